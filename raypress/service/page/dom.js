// Small helpers for the document. Text is only ever added as text, never as markup.

export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const option = (value, text = value) => element("option", { value }, text);
export const rounded = (value, digits = 3) => String(Number(value.toPrecision(digits)));
export const percent = (share) => `${rounded(100 * share, 2)} %`;
export const size = (extent) => extent.map((length) => rounded(length)).join(" × ");
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

export function complain(error) {
  $("alert-text").textContent = error?.message ?? "";
  $("alert").hidden = !error;
}

let pending = 0;

/** An event handler that shows that it is busy, and shows its error. */
export const guarded = (action) => async (...values) => {
  complain(null);
  document.body.ariaBusy = String(++pending > 0);
  try {
    await action(...values);
  } catch (error) {
    complain(error);
  } finally {
    document.body.ariaBusy = String(--pending > 0);
  }
};

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** A cleared 2D context in CSS pixels, as sharp as the screen. */
export function sharpContext(canvas) {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = `12px ${getComputedStyle(canvas).fontFamily}`;
  context.textAlign = "center";
  context.textBaseline = "middle";
  return context;
}

/** Calls `move` for each position of a pressed pointer. */
export function onDrag(target, move) {
  target.onpointerdown = (event) => {
    target.setPointerCapture(event.pointerId);
    move(event);
  };
  target.onpointermove = (event) => target.hasPointerCapture(event.pointerId) && move(event);
}
