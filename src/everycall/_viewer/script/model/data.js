// Reads the data of the page. src/core/viewer/page.h and view.h describe its format.

export const ROOT = -1;
export const CUT = -2;
export const PRUNED = -3;
export const NEW = 0;
export const OLD = 1;
export const FOLDED_RECURSION = 2;

const COLLECTOR_NAME = "<garbage collection>";
const STAND_INS = { [ROOT]: "all", [CUT]: "(stacks cut)", [PRUNED]: "(pruned)" };
const FIGURES = ["calls", "primitive", "resumes", "self", "cumulative", "wait", "blocked", "cumulativeBlocked"];
const TALLY = ["calls", "resumes", "self", "wait", "blocked"];

export class PageData {
  constructor() {
    this.parts = document.getElementById("profile-data").textContent.split("\n");
    Object.assign(this, JSON.parse(this.parts.pop()));
    this.functions = this.functions.map(([name, module, origin, shortPath, file, line], id) => ({
      id, name, module, origin, shortPath, file, line,
    }));
    this.sources = JSON.parse(document.getElementById("source-data").textContent);
    this.findings = JSON.parse(document.getElementById("finding-data").textContent);
    this.fileOf = new Map(
      (this.sources ?? []).flatMap((file) => Object.keys(file.functions).map((id) => [Number(id), file])),
    );
    this.collector = this.functions.find(({ name, origin }) => origin === "builtin" && name === COLLECTOR_NAME)?.id;
    this.isComparison = this.profiles.length > 1;
    this.sampled = Boolean(this.profiles[NEW].sampled);
  }

  functionWith(id) {
    return this.functions[id] ?? { id, name: STAND_INS[id], module: "", origin: "none" };
  }

  /** "<string>" is not the project's: it is what starts a module, or what a library made with exec. */
  isOwn(id) {
    const { origin, module } = this.functionWith(id);
    return origin === "project" && module !== "<string>";
  }

  /** What the counts of a function count. */
  countedThing(id) {
    return this.sampled ? "sample" : id === this.collector ? "collection" : "call";
  }

  hasSource(id) {
    return Array.isArray(this.fileOf.get(id)?.functions[id]);
  }

  fact(key) {
    return this.profiles[NEW].facts.find((fact) => fact[0] === key)?.[1];
  }

  timeline() {
    return JSON.parse(this.parts.at(-1));
  }

  /** The table, the lines and the tree of one choice of threads. */
  view(choice) {
    const { sides, nodes, pruned } = JSON.parse(this.parts[choice]);
    const rows = readRecords(sides, "rows", ["id"]);
    const edges = readRecords(sides, "edges", ["caller", "callee"]);
    const lines = readLines(sides[NEW].lines);
    // A sample counts as primitive only for its last function, and a collection is no call.
    let calls = 0;
    for (const { id, figures } of rows.values()) {
      if (id !== this.collector) calls += figures[NEW][this.sampled ? "primitive" : "calls"];
    }
    return { sides, pruned, calls, rows, edges, lines, tree: readTree(nodes, sides.length) };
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

function readLines(values) {
  const lines = [];
  for (let at = 0; at < values.length; at += 5) {
    const [id, line, self, cumulative, samples] = values.slice(at, at + 5);
    lines.push({ id, line, self, cumulative, samples });
  }
  return lines;
}

/** Parents come before children, and node 0 is the root. A node's home shows it while folded. */
function readTree(values, sideCount) {
  const count = 1 + values.length / (3 + TALLY.length * sideCount);
  const [parents, functions, folds, homes, firstChild, nextSibling] = Array.from(
    { length: 6 },
    () => new Int32Array(count),
  );
  const column = (name) => [name, new Float64Array(count)];
  const sides = Array.from({ length: sideCount }, () => Object.fromEntries(TALLY.map(column)));
  functions[0] = ROOT;
  for (let node = 1, at = 0; node < count; node++) {
    parents[node] = node - values[at++];
    functions[node] = values[at++];
    folds[node] = values[at++];
    homes[node] = folds[node] ? homes[parents[node]] : node;
    for (const side of sides) {
      side.calls[node] = values[at++];
      side.resumes[node] = values[at++];
      side.self[node] = values[at++];
      side.wait[node] = values[at++];
      side.blocked[node] = values[at++];
    }
  }
  for (let node = count - 1; node > 0; node--) {
    nextSibling[node] = firstChild[parents[node]];
    firstChild[parents[node]] = node;
  }
  return { count, parents, functions, folds, homes, firstChild, nextSibling, sides };
}
