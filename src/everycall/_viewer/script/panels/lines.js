// The table of the hottest lines.

import { shareCell } from "../drawing/columns.js";
import { byId, element } from "../drawing/dom.js";
import { quotedLine } from "../drawing/syntax.js";
import { Table } from "../drawing/table.js";
import { formatTime } from "../drawing/units.js";
import { NEW } from "../model/data.js";
import { memo } from "../model/memo.js";

const LINES_AT_FIRST = 60;

export class LinesPanel {
  constructor(scene) {
    Object.assign(this, { scene, box: byId("lines"), listings: memo() });
    const timeColumn = (title, name) => ({
      title,
      value: (row) => row[name],
      cell: (row) => shareCell("td", formatTime(row[name]), row[name], scene.view.sides[NEW].time),
    });
    const placeOf = ({ id, line }) => `${scene.data.functionWith(id).shortPath}:${line}`;
    const cell = (row) => {
      const place = element("span", scene.data.isOwn(row.id) ? "own" : "", placeOf(row));
      return element("td", "name", place, quotedLine(scene.data, row.id, row.line));
    };
    const columns = [timeColumn("On the line", "self"), { title: "Line", isName: true, value: placeOf, cell }];
    const select = ({ id, line }) => scene.address.adjust(scene.selecting(id, line));
    this.table = new Table(columns, ({ id, line }) => `${id} ${line}`, LINES_AT_FIRST, select);
    this.box.append(this.table.box);
    this.box.addEventListener("keydown", (event) => this.table.onKey(event));
  }

  show() {
    const { view, matches, selected, line } = this.scene;
    this.listings([view, matches], () => this.table.show(view.lines.filter(({ id }) => matches?.has(id) ?? true)));
    this.table.mark(`${selected} ${line}`);
  }
}
