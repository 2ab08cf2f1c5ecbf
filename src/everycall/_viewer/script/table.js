// A sortable table whose rows select a function. It draws a page of rows at a time.

import { button, element } from "./dom.js";
import { formatCount } from "./units.js";

export class Table {
  /** `end` is the key under which a record has the function that its row selects. */
  constructor(columns, end, pageSize, onSelect) {
    Object.assign(this, { columns, end, pageSize, onSelect, selected: null });
    this.sortColumn = columns[0];
    this.falling = true;
    this.box = element("div");
  }

  show(records) {
    const keyOf = (record) => {
      const value = this.sortColumn.value(record);
      return Number.isNaN(value) ? -Infinity : value;
    };
    const sign = this.falling ? -1 : 1;
    this.records = records
      .map((record) => [keyOf(record), record])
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
      this.records.slice(0, this.limit).map((record) => [record[this.end], this.drawRow(record)]),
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
    if (column === this.sortColumn) made.setAttribute("aria-sort", this.falling ? "descending" : "ascending");
    return made;
  }

  drawRow(record) {
    const made = element("tr", "", ...this.columns.map((column) => column.cell(record)));
    made.addEventListener("click", () => this.onSelect(record[this.end]));
    return made;
  }

  mark(id) {
    this.rows.get(this.selected)?.removeAttribute("aria-selected");
    this.rows.get(id)?.setAttribute("aria-selected", "true");
    this.selected = id;
  }

  /** Selects the row that is `steps` below the selected one. */
  step(steps) {
    const at = this.records.findIndex((record) => record[this.end] === this.selected) + steps;
    const place = Math.max(0, Math.min(this.records.length - 1, at));
    if (!this.records.length) return;
    while (place >= this.limit) this.extend();
    this.onSelect(this.records[place][this.end]);
    this.rows.get(this.selected).scrollIntoView({ block: "nearest" });
  }
}
