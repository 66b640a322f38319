// A finished table: its error, its map, its values under the Sun, and its downloads.

import { evaluate, request } from "./api.js";
import { $, element, guarded, option, percent, rounded, save } from "./dom.js";
import { ForceMap, sampleSky } from "./map.js";
import { direction } from "./vectors.js";

const FORMAT_NAMES = {
  spad: "GMAT SPAD",
  basilisk: "Basilisk",
  pyrtx: "pyRTX",
  csv: "CSV",
  json: "JSON",
  binary: "C, Fortran, Java",
};

const WHOLE_FORMATS = ["json", "binary"]; // they hold every band

const fact = (term, text, className = "") =>
  element("div", {}, element("dt", {}, term), element("dd", { className }, text));

export class Result {
  #sun = [0, 0];
  #reading = false;

  constructor(formats, onPick) {
    this.map = new ForceMap($("map"), onPick);
    $("band").onchange = guarded(() => this.#sample());
    $("quantity").onchange = () => this.map.show(this.rows, $("quantity").value);
    const buttons = ["", ...formats].map((format) =>
      element("button", { onclick: guarded(() => this.#download(format)) }, FORMAT_NAMES[format] ?? (format || "NetCDF")));
    $("downloads").append(element("span", { className: "note" }, "Download"), ...buttons);
  }

  async show(table) {
    this.table = table;
    $("result").hidden = true;
    if (!table) return;
    const { accuracy, degree, bands } = table.summary;
    $("result-name").textContent = table.name;
    $("result-warnings").textContent = table.warnings.join("\n");
    $("band").replaceChildren(...bands.map((band) => option(band)));
    $("band").hidden = bands.length < 2;
    $("accuracy").replaceChildren(
      fact("Force error, RMS", percent(accuracy.rms), accuracy.tolerance_met ? "met" : "missed"),
      fact(`Worst of ${accuracy.directions} checks`, percent(accuracy.worst)),
      fact("Torque error, RMS", percent(accuracy.torque_rms)),
      fact("Degree", String(degree)),
    );
    await this.#sample();
  }

  moveSun(longitude, latitude) {
    this.#sun = [longitude, latitude];
    this.map.moveSun(longitude, latitude);
    this.#read();
  }

  async #sample() {
    const { table } = this;
    const rows = await sampleSky(table.id, $("band").value);
    if (table !== this.table) return;
    $("result").hidden = false;
    this.map.show((this.rows = rows), $("quantity").value);
    this.moveSun(...this.#sun);
  }

  /** One request at a time, until it has caught up with the Sun. */
  async #read() {
    if (this.#reading || $("result").hidden) return;
    const sun = this.#sun;
    this.#reading = true;
    const row = await evaluate(this.table.id, $("band").value, [direction(...sun)]).catch(() => null);
    this.#reading = false;
    const vector = (start) => [...row.subarray(start, start + 3)].map((part) => rounded(part, 4)).join(", ");
    $("readout").textContent = row
      ? `Under this Sun, per unit of pressure: force (${vector(0)}) m² · torque (${vector(3)}) m³ · cross-section ${rounded(row[6], 4)} m²`
      : "";
    if (sun !== this.#sun) this.#read();
  }

  async #download(format) {
    const band = format && !WHOLE_FORMATS.includes(format) ? `&band=${$("band").value}` : "";
    const response = await request(`v1/tables/${this.table.id}/file${format && `?format=${format}${band}`}`);
    const name = response.headers.get("Content-Disposition").split("UTF-8''")[1];
    save(await response.blob(), decodeURIComponent(name));
  }
}
