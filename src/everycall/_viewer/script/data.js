// Reads the data of the page. src/core/viewer/page.h and view.h describe its format.

import { byId } from "./dom.js";

export const ROOT = -1;
export const CUT = -2;
export const PRUNED = -3;
export const NEW = 0;
export const OLD = 1;

const STAND_INS = { [ROOT]: "all", [CUT]: "(stacks cut)", [PRUNED]: "(pruned)" };
const FIGURES = ["calls", "primitive", "resumes", "self", "cumulative", "wait"];
const TALLY = ["calls", "resumes", "self", "wait"];

export class PageData {
  constructor() {
    this.lines = byId("profile-data").textContent.split("\n");
    Object.assign(this, JSON.parse(this.lines.pop()));
    this.functions = this.functions.map(([name, module, origin, shortPath, file, line], id) => ({
      id, name, module, origin, shortPath, file, line,
    }));
    this.sources = JSON.parse(byId("source-data").textContent);
    this.isComparison = this.profiles.length > 1;
    this.sampled = Boolean(this.profiles[NEW].sampled);
  }

  functionWith(id) {
    return this.functions[id] ?? { id, name: STAND_INS[id], module: "", origin: "none" };
  }

  /** The table and the trees of one choice of threads. */
  view(choice) {
    const { sides, nodes, pruned, folded } = JSON.parse(this.lines[choice]);
    const rows = readRecords(sides, "rows", ["id"]);
    const edges = readRecords(sides, "edges", ["caller", "callee"]);
    const tree = readTree(nodes, sides.length);
    const foldedTree = folded ? readTree(folded.nodes, sides.length) : tree;
    return { sides, pruned, rows, edges, tree, foldedTree };
  }
}

/** Joins the sides: each record has its keys, and `figures` for each side. */
function readRecords(sides, list, keys) {
  const records = new Map();
  const nothing = Object.fromEntries(FIGURES.map((name) => [name, 0]));
  // A file without stacks counts resumes as calls, so the other side must too.
  const resumesAreCalls = sides.length > 1 && sides.some((side) => side.estimated);
  sides.forEach((side, sideNumber) => {
    const values = side[list];
    for (let at = 0; at < values.length; ) {
      const identity = keys.length === 1 ? values[at] : `${values[at]} ${values[at + 1]}`;
      const record = records.get(identity) ?? { figures: sides.map(() => nothing) };
      const figures = {};
      for (const key of keys) record[key] = values[at++];
      for (const name of FIGURES) figures[name] = values[at++] ?? NaN;
      if (figures.calls < 0) figures.calls = figures.primitive = NaN;
      if (resumesAreCalls) Object.assign(figures, { calls: figures.calls + figures.resumes, resumes: 0 });
      record.figures[sideNumber] = figures;
      records.set(identity, record);
    }
  });
  return records;
}

/** Parents come before children, and node 0 is the root. */
function emptyTree(capacity, sideCount) {
  const column = (name) => [name, new Float64Array(capacity)];
  return {
    count: 1,
    parents: new Int32Array(capacity),
    functions: new Int32Array(capacity).fill(ROOT),
    sides: Array.from({ length: sideCount }, () => Object.fromEntries(TALLY.map(column))),
  };
}

function readTree(values, sideCount) {
  const tree = emptyTree(1 + values.length / (2 + TALLY.length * sideCount), sideCount);
  for (let at = 0; at < values.length; tree.count++) {
    const node = tree.count;
    tree.parents[node] = node - values[at++];
    tree.functions[node] = values[at++];
    for (const side of tree.sides) {
      side.calls[node] = values[at++];
      side.resumes[node] = values[at++];
      side.self[node] = values[at++];
      side.wait[node] = values[at++];
    }
  }
  return tree;
}
