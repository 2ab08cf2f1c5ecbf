// The table of functions.

import { figureColumns, nameColumn } from "../drawing/columns.js";
import { byId } from "../drawing/dom.js";
import { Table } from "../drawing/table.js";
import { memo } from "../model/memo.js";

const FUNCTIONS_AT_FIRST = 80;

export class FunctionsPanel {
  constructor(scene) {
    Object.assign(this, { scene, box: byId("functions"), tables: memo(), listings: memo() });
    this.box.addEventListener("keydown", (event) => this.table.onKey(event));
  }

  show() {
    const { scene } = this;
    const brief = scene.state.view === "sandwich";
    this.tables([scene.measure, brief], () => {
      const columns = [...figureColumns(scene, brief), nameColumn(scene.data, "Function", "id")];
      const select = ({ id }) => scene.address.adjust(scene.selecting(id));
      this.table = new Table(columns, ({ id }) => id, FUNCTIONS_AT_FIRST, select);
      this.box.replaceChildren(this.table.box);
    });
    this.listings([this.table, scene.matches], () => {
      this.table.show([...scene.view.rows.values()].filter(({ id }) => scene.matches?.has(id) ?? true));
    });
    this.table.mark(scene.selected);
  }
}
