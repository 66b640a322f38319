// A model that is put together from dropped meshes: a unit for each, and optics for each of its materials.

import { $, counted, element, option, size } from "./dom.js";

const FIRST_FINISH = "black_blanket";
const SHARES = ["specular", "diffuse"];

export class Editor {
  parts = [];

  constructor(choices, onChange) {
    Object.assign(this, { choices, onChange });
  }

  add(file, preview, buffers) {
    this.#remove(this.parts.find((part) => part.file.name === file.name));
    if (!this.parts.length) $("name").value = file.name.replace(/(\.\w+)(\.gz)?$/, "");
    const optics = [null, ...preview.names].map((name) => ({ name, ...this.#finish(FIRST_FINISH) }));
    const part = { file, buffers, preview, optics, units: preview.declaredUnit ?? "" };
    part.card = this.#card(part);
    this.parts.push(part);
    $("parts").append(part.card);
    this.onChange();
  }

  clear() {
    for (const part of [...this.parts]) this.#remove(part);
  }

  files() {
    return [...new Set(this.parts.flatMap(({ file, buffers }) => [file, ...buffers]))];
  }

  shapes() {
    return this.parts.map(({ preview, optics, units }) => ({ ...preview, optics, scale: this.choices.units[units] ?? 1 }));
  }

  modelFile() {
    const materials = [];
    const parts = this.parts.map(({ file, preview, optics, units }, index) => {
      const define = ({ name, finish, specular, diffuse }) => {
        const label = `${name ?? "other"}`.replace(/[\0-\x1f]/g, " ").slice(0, 150) + (index ? ` (${index + 1})` : "");
        const key = materials.some(([known]) => known === label) ? `${label} ${materials.length}` : label;
        materials.push([key, finish ? { finish } : { specular, diffuse }]);
        return key;
      };
      const named = Object.fromEntries(optics.slice(1).map((each) => [each.name, define(each)]));
      return { mesh: file.name, units, materials: named, ...(preview.unnamed && { material: define(optics[0]) }) };
    });
    const mass = $("mass").value ? { mass_kg: $("mass").valueAsNumber } : {};
    const model = { name: $("name").value, ...mass, materials: Object.fromEntries(materials), parts };
    return new File([JSON.stringify(model, null, 2)], "model.json");
  }

  #finish(finish) {
    const { specular = 0, diffuse = 0 } = this.choices.finishes[finish];
    return { finish, specular, diffuse };
  }

  #remove(part) {
    part?.card.remove();
    this.parts = this.parts.filter((other) => other !== part);
  }

  #card(part) {
    const { file, preview, optics } = part;
    const facts = element("p", { className: "note" });
    const describe = () => {
      const extent = size(preview.extent.map((length) => length * (this.choices.units[part.units] ?? 1)));
      facts.textContent = `${counted(preview.triangles, "triangle")} · ${extent} ${part.units ? "m" : "in which unit?"}`;
    };
    const units = element("select", { required: true, ariaLabel: `Unit of ${file.name}` },
      option("", "unit…"), ...Object.keys(this.choices.units).map((unit) => option(unit)));
    units.value = part.units;
    units.onchange = () => {
      part.units = units.value;
      describe();
      this.onChange();
    };
    describe();
    const remove = element("button", { type: "button", className: "quiet", ariaLabel: `Remove ${file.name}` }, "✕");
    remove.onclick = () => {
      this.#remove(part);
      this.onChange();
    };
    const heads = ["Material", "Finish", "Specular", "Diffuse"].map((text) => element("th", {}, text));
    const rows = optics.slice(preview.unnamed ? 0 : 1).map((each) => this.#row(each, optics.length > 1 ? "other faces" : "all faces"));
    const name = element("strong", { className: "cut", title: file.name }, file.name);
    return element("div", { className: "part" },
      element("div", { className: "top" }, name, units, remove),
      facts,
      element("table", {}, element("tr", {}, ...heads), ...rows));
  }

  #row(optics, unnamed) {
    const name = optics.name ?? unnamed;
    const finishes = Object.keys(this.choices.finishes).map((key) => option(key, key.replaceAll("_", " ")));
    const finish = element("select", { ariaLabel: `Finish of ${name}` }, ...finishes, option("", "own values"));
    const inputs = SHARES.map((key) =>
      element("input", { type: "number", min: 0, max: 1, step: "any", required: true, ariaLabel: `${key} share of ${name}`, value: optics[key] }));
    const changed = (values) => {
      Object.assign(optics, values);
      finish.value = optics.finish;
      inputs[1].setCustomValidity(optics.specular + optics.diffuse > 1 + 1e-9 ? "Specular and diffuse add to more than 1." : "");
      this.onChange();
    };
    finish.value = optics.finish;
    finish.onchange = () => {
      changed(finish.value ? this.#finish(finish.value) : { finish: "" });
      SHARES.forEach((key, index) => (inputs[index].value = optics[key]));
    };
    SHARES.forEach((key, index) => {
      inputs[index].oninput = () => changed({ finish: "", [key]: inputs[index].valueAsNumber || 0 });
    });
    const cells = [finish, ...inputs].map((control) => element("td", {}, control));
    return element("tr", {}, element("td", { className: "cut", title: name }, name), ...cells);
  }
}
