// One function between its callers and its callees: as graphs of all its stacks, and as tables.

import { figureColumns, nameColumn } from "../drawing/columns.js";
import { functionSummary } from "../drawing/describe.js";
import { byId, element } from "../drawing/dom.js";
import { Graph } from "../drawing/graph.js";
import { Table } from "../drawing/table.js";
import { sandwichFrames } from "../model/frames.js";
import { memo } from "../model/memo.js";

const EDGES_AT_FIRST = 5;
const CALLER_ROWS = 6;

export class SandwichPanel {
  constructor(scene) {
    Object.assign(this, { scene, box: byId("sandwich"), contents: memo() });
    const choose = ({ id }) => this.select(id);
    this.graphs = [
      new Graph(scene, element("div", "graph above"), choose, CALLER_ROWS),
      new Graph(scene, element("div", "graph below"), choose),
    ];
  }

  select(id) {
    this.scene.address.go(this.scene.selecting(id));
  }

  show() {
    const { weighed, selected } = this.scene;
    const tops = this.contents([weighed, selected], () => {
      this.fill(selected);
      return sandwichFrames(weighed, selected);
    });
    this.graphs.forEach((graph, at) => graph.show(tops[at]));
  }

  fill(id) {
    const hadFocus = this.box.contains(document.activeElement);
    this.box.replaceChildren(
      element("h2", "", this.scene.data.functionWith(id).name),
      element("p", "faint", functionSummary(this.scene, id)),
      element("h3", "", "Callers above, callees below"),
      this.graphs[0].box,
      this.graphs[1].box,
      this.listEdges(id, "Callers", "callee", "caller"),
      this.listEdges(id, "Callees", "caller", "callee"),
    );
    if (hadFocus) this.box.querySelector("tbody tr")?.focus();
  }

  listEdges(id, title, ownEnd, otherEnd) {
    const edges = [...this.scene.view.edges.values()].filter((edge) => edge[ownEnd] === id);
    if (!edges.length) return element("p", "edges faint", `No ${title.toLowerCase()} were recorded.`);
    const columns = [...figureColumns(this.scene, true), nameColumn(this.scene.data, title, otherEnd)];
    const table = new Table(columns, (edge) => edge[otherEnd], EDGES_AT_FIRST, (edge) => this.select(edge[otherEnd]));
    table.rowsTakeFocus = true;
    table.show(edges);
    table.box.className = `edges ${title.toLowerCase()}`;
    return table.box;
  }
}
