// A sortable table whose rows can be selected. It draws a page of rows at a time.

import { button, element } from "./dom.js";
import { formatCount } from "./units.js";

export const ROW_STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 };

export class Table {
  /** `keyOf` tells records apart, and `onSelect` gets the record of a chosen row. */
  constructor(columns, keyOf, pageSize, onSelect) {
    Object.assign(this, { columns, keyOf, pageSize, onSelect, selected: null, rowsTakeFocus: false });
    this.sortColumn = columns[0];
    this.falling = true;
    this.box = element("div");
  }

  show(records) {
    const rankOf = (record) => {
      const value = this.sortColumn.value(record);
      return Number.isNaN(value) ? -Infinity : value;
    };
    const sign = this.falling ? -1 : 1;
    this.records = records
      .map((record) => [rankOf(record), record])
      .sort(([left], [right]) => sign * ((left > right) - (left < right)))
      .map(([, record]) => record);
    this.limit = this.pageSize;
    this.draw();
  }

  sortBy(column) {
    this.falling = column === this.sortColumn ? !this.falling : !column.isName;
    this.sortColumn = column;
    this.show(this.records);
    this.box.querySelector("[aria-sort] button").focus();
  }

  draw() {
    const head = element("tr", "", ...this.columns.map((column) => this.drawHeading(column)));
    this.rows = new Map(
      this.records.slice(0, this.limit).map((record) => [this.keyOf(record), this.drawRow(record)]),
    );
    const body = element("tbody");
    for (const row of this.rows.values()) body.append(row);
    this.box.replaceChildren(element("table", "", element("thead", "", head), body));
    const rest = this.records.length - this.limit;
    if (rest > 0) this.box.append(button(`${formatCount(rest)} more`, () => this.extend(), "more"));
    this.mark(this.selected);
  }

  extend() {
    this.limit *= 4;
    this.draw();
  }

  drawHeading(column) {
    const made = element("th", column.isName ? "name" : "", button(column.title, () => this.sortBy(column)));
    if (column.isOptional) made.classList.add("optional");
    if (column === this.sortColumn) made.setAttribute("aria-sort", this.falling ? "descending" : "ascending");
    return made;
  }

  drawRow(record) {
    const made = element("tr", "", ...this.columns.map((column) => column.cell(record)));
    this.columns.forEach((column, at) => column.isOptional && made.children[at].classList.add("optional"));
    made.addEventListener("click", () => this.onSelect(record));
    if (this.rowsTakeFocus) {
      made.tabIndex = 0;
      made.addEventListener("keydown", ({ key }) => key === "Enter" && made.click());
    }
    return made;
  }

  mark(key) {
    this.rows.get(this.selected)?.removeAttribute("aria-selected");
    this.rows.get(key)?.setAttribute("aria-selected", "true");
    this.selected = key;
  }

  /** Selects the row that is `steps` below the selected one. */
  step(steps) {
    if (!this.records.length) return;
    const at = this.records.findIndex((record) => this.keyOf(record) === this.selected) + steps;
    this.pick(Math.max(0, Math.min(this.records.length - 1, at)));
  }

  pick(place) {
    while (place >= this.limit) this.extend();
    this.onSelect(this.records[place]);
    this.rows.get(this.selected)?.scrollIntoView({ block: "nearest" });
  }

  onKey(event) {
    if (!Object.hasOwn(ROW_STEPS, event.key)) return;
    event.preventDefault();
    this.step(ROW_STEPS[event.key]);
  }
}
