// The list of tables, kept up to date while they are built.

import { get, request } from "./api.js";
import { $, element, guarded, percent } from "./dom.js";

const PAGE = 8;
const isActive = ({ status }) => status === "queued" || status === "running";

function describe({ settings, cost, summary }) {
  if (settings.sun_distance_au) return `Own emission at ${settings.sun_distance_au} au`;
  const asked = `Tolerance ${percent(settings.tolerance)}`;
  if (summary) return `${asked} · error ${percent(summary.accuracy.rms)}`;
  return cost ? `${asked} · ${cost.directions.toLocaleString("en")} directions` : asked;
}

export class TableList {
  #limit = PAGE;
  #items = new Map();
  #asked = 0;
  #timer;

  /** `onUpdate` is told of the selected table each time the list is read. */
  constructor(onOpen, onUpdate) {
    Object.assign(this, { onOpen, onUpdate, selected: null });
    $("more").onclick = guarded(() => {
      this.#limit = Math.min(2 * this.#limit, 1000);
      return this.refresh();
    });
  }

  async refresh() {
    const asked = ++this.#asked;
    const later = (milliseconds) => {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.refresh().catch(() => {}), milliseconds);
    };
    later(5000);
    const { items: tables, next_cursor } = await get(`v1/tables?limit=${this.#limit}`);
    if (this.selected && !tables.some(({ id }) => id === this.selected)) {
      tables.unshift(...(await get(`v1/tables/${this.selected}`).then((table) => [table], () => [])));
    }
    if (asked !== this.#asked) return;
    if (tables.some(isActive)) later(400);
    this.#items = new Map(tables.map((table) => [table.id, this.#item(table)]));
    // Rows are changed in place, since one that is replaced would lose a click or the focus.
    const rows = [...this.#items.values()].map(({ row }) => row);
    if (rows.length !== $("tables").children.length || rows.some((row, at) => row !== $("tables").children[at])) {
      $("tables").replaceChildren(...rows);
    }
    $("no-tables").hidden = tables.length > 0;
    $("more").hidden = next_cursor === null;
    this.onUpdate(tables.find(({ id }) => id === this.selected));
  }

  #item(table) {
    const item = this.#items.get(table.id) ?? this.#newItem(table);
    const running = table.status === "running";
    item.row.ariaCurrent = String(table.id === this.selected);
    item.status.className = `status ${table.status}`;
    item.status.textContent = running ? `running, ${Math.round(100 * table.progress)} %` : table.status;
    item.facts.textContent = describe(table);
    item.action.textContent = (item.active = isActive(table)) ? "Cancel" : "Delete";
    Object.assign(item.bar, { hidden: !running, value: table.progress });
    item.error.textContent = table.error ?? "";
    return item;
  }

  #newItem(table) {
    const item = {
      open: element("button", { className: "open cut", title: table.name }, table.name),
      status: element("span"),
      facts: element("span", { className: "note" }),
      action: element("button", { className: "quiet" }),
      bar: element("progress", { ariaLabel: "Progress" }),
      error: element("p", { className: "error" }),
    };
    item.row = element("li", {}, ...Object.values(item));
    item.open.onclick = guarded(() => this.onOpen(table));
    item.action.onclick = guarded(async () => {
      if (item.active) await request(`v1/tables/${table.id}/cancel`, "POST");
      else if (confirm(`Delete this table of ${table.name}?`)) await request(`v1/tables/${table.id}`, "DELETE");
      await this.refresh();
    });
    return item;
  }
}
