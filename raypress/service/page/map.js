// A table's response over all directions of the Sun, as a map in longitude and latitude.

import { evaluate } from "./api.js";
import { element, onDrag, rounded, sharpContext } from "./dom.js";
import { direction, dot } from "./vectors.js";

const STEP_DEG = 2;
const [COLUMNS, ROWS] = [360 / STEP_DEG + 1, 180 / STEP_DEG + 1];
const DIRECTIONS = Array.from({ length: COLUMNS * ROWS }, (_, index) =>
  direction(STEP_DEG * (index % COLUMNS) - 180, 90 - STEP_DEG * Math.floor(index / COLUMNS)));
// Brightness rises evenly, so that the map also reads in grey.
const RAMP = [[20, 24, 66], [68, 48, 130], [150, 62, 132], [220, 100, 92], [250, 170, 80], [252, 240, 170]];
const MARGIN = { left: 40, right: 70, top: 8, bottom: 22 };

const QUANTITIES = {
  force: (row) => Math.hypot(...row.subarray(0, 3)),
  sideways: (row, sun) => Math.hypot(...sun.map((part, axis) => row[axis] - part * dot(row, sun))),
  torque: (row) => Math.hypot(...row.subarray(3, 6)),
  section: (row) => row[6],
};

function colour(share) {
  const position = Math.min(share * (RAMP.length - 1), RAMP.length - 1.001);
  const index = Math.floor(position);
  return [...RAMP[index].map((low, part) => low + (position - index) * (RAMP[index + 1][part] - low)), 255];
}

function picture(shares, width) {
  const made = element("canvas", { width, height: shares.length / width });
  made.getContext("2d").putImageData(new ImageData(new Uint8ClampedArray(shares.flatMap(colour)), width), 0, 0);
  return made;
}

const SCALE = picture(Array.from({ length: 64 }, (_, row) => 1 - row / 63), 1);

export const sampleSky = (id, band) => evaluate(id, band, DIRECTIONS);

export class ForceMap {
  #sun = [0, 0];

  constructor(canvas, onPick) {
    this.canvas = canvas;
    onDrag(canvas, ({ offsetX, offsetY }) => {
      const [left, top, width, height] = this.#box();
      onPick((360 * (offsetX - left)) / width - 180, 90 - (180 * (offsetY - top)) / height);
    });
    new ResizeObserver(() => this.#draw()).observe(canvas);
  }

  show(rows, quantity) {
    const values = DIRECTIONS.map((sun, index) => QUANTITIES[quantity](rows.subarray(7 * index, 7 * index + 7), sun));
    [this.low, this.high] = [Math.min(...values), Math.max(...values)];
    // A constant must not be stretched into a picture of its rounding.
    const span = Math.max(this.high - this.low, 1e-6 * Math.abs(this.high), 1e-12);
    this.picture = picture(values.map((value) => (value - this.low) / span), COLUMNS);
    this.#draw();
  }

  moveSun(longitude, latitude) {
    this.#sun = [longitude, latitude];
    this.#draw();
  }

  #box() {
    const { left, right, top, bottom } = MARGIN;
    return [left, top, this.canvas.clientWidth - left - right, this.canvas.clientHeight - top - bottom];
  }

  #draw() {
    if (!this.picture) return;
    const context = sharpContext(this.canvas);
    const [left, top, width, height] = this.#box();
    const x = (longitude) => left + (width * (longitude + 180)) / 360;
    const y = (latitude) => top + (height * (90 - latitude)) / 180;
    context.drawImage(this.picture, 0.5, 0.5, COLUMNS - 1, ROWS - 1, left, top, width, height);
    context.drawImage(SCALE, left + width + 12, top, 10, height);
    context.fillStyle = getComputedStyle(this.canvas).color;
    for (const longitude of [-180, -90, 0, 90, 180]) context.fillText(`${longitude}°`, x(longitude), top + height + 13);
    for (const latitude of [-90, -45, 0, 45, 90]) context.fillText(`${latitude}°`, left - 19, y(latitude));
    context.textAlign = "left";
    for (const share of [0, 0.5, 1]) {
      context.fillText(rounded(this.low + share * (this.high - this.low)), left + width + 27, top + height * (1 - share));
    }
    context.beginPath();
    context.arc(x(this.#sun[0]), y(this.#sun[1]), 6, 0, 2 * Math.PI);
    for (const [strokeStyle, lineWidth] of [["#0009", 4.5], ["#fff", 2]]) {
      Object.assign(context, { strokeStyle, lineWidth }).stroke();
    }
  }
}
