// Requests to the service.

import { $ } from "./dom.js";

let asking = null;

export function askForKey(wasWrong) {
  asking ??= new Promise((resolve) => {
    if (wasWrong) $("key-note").textContent = "That key was not accepted.";
    $("key-dialog").onclose = () => {
      sessionStorage.setItem("key", $("key").value.trim());
      $("key").value = "";
      asking = null;
      resolve();
    };
    $("key-dialog").showModal();
  });
  return asking;
}

export async function request(path, method = "GET", body = undefined, type = undefined) {
  for (;;) {
    const key = sessionStorage.getItem("key");
    const headers = { ...(key && { Authorization: `Bearer ${key}` }), ...(type && { "Content-Type": type }) };
    $("change-key").hidden = !key;
    const response = await fetch(path, { method, body, headers }).catch(() => {
      throw new Error("The server does not answer. Builds that it has accepted resume when it is back.");
    });
    if (response.ok) return response;
    if (response.status !== 401) {
      const problem = await response.json().catch(() => ({}));
      throw new Error(problem.detail ?? `The server answered with status ${response.status}.`);
    }
    await askForKey(Boolean(key));
  }
}

export const get = async (path) => (await request(path)).json();
export const post = async (path, value) =>
  (await request(path, "POST", JSON.stringify(value), "application/json")).json();

export async function uploadModel(model, meshes) {
  const form = new FormData();
  form.append("model", model);
  for (const mesh of meshes) form.append("meshes", mesh);
  return (await request("v1/models", "POST", form)).json();
}

async function unpack(response) {
  const data = await response.arrayBuffer();
  const length = new DataView(data).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(data, 4, length)));
  return { ...header, rows: new Float32Array(data, 4 + length) };
}

export async function meshPreview(file, buffers) {
  const form = new FormData();
  form.append("mesh", file);
  for (const buffer of buffers) form.append("others", buffer);
  return unpack(await request("page/mesh", "POST", form));
}

export const modelPreview = async (id) => unpack(await request(`page/models/${id}`));

/** Seven numbers for each direction: force, torque and cross-section. */
export async function evaluate(id, band, directions) {
  const body = new Float64Array(directions.flat());
  const response = await request(`v1/tables/${id}/evaluate?band=${band}`, "POST", body, "application/octet-stream");
  return new Float64Array(await response.arrayBuffer());
}
