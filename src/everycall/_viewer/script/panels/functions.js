// The table of functions.

import { figureColumns, nameColumn } from "../drawing/columns.js";
import { bringIntoSight, byId } from "../drawing/dom.js";
import { Table } from "../drawing/table.js";
import { memo } from "../model/memo.js";

const FUNCTIONS_AT_FIRST = 80;
const HEADING_HEIGHT = 40;

export class FunctionsPanel {
  constructor(scene) {
    Object.assign(this, { scene, box: byId("functions"), tables: memo(), listings: memo(), moves: memo() });
    this.box.addEventListener("keydown", (event) => this.table.onKey(event));
  }

  show() {
    const { scene } = this;
    const brief = scene.state.view !== "functions";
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
    this.moves([this.table, scene.selected], () => {
      const row = this.table.rows.get(scene.selected);
      if (row) bringIntoSight(this.box, row.offsetTop - HEADING_HEIGHT, HEADING_HEIGHT + row.offsetHeight);
    });
  }
}
