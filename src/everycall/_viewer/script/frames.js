// The frames of a flame graph, made only as they are needed.
//
// A frame has `id` (its function), `parent`, `depth`, `weight`, `times` by side, and `children`,
// the heaviest first. In a comparison each stack weighs the more of its two times, so that what
// is gone stays visible.

import { ROOT } from "./data.js";

class Frame {
  constructor(parent, id, weight, times, findChildren) {
    Object.assign(this, { parent, id, weight, times, findChildren });
    this.depth = parent ? parent.depth + 1 : 0;
  }

  get children() {
    this.found ??= this.findChildren(this).sort((left, right) => right.weight - left.weight);
    return this.found;
  }
}

function selfWeights(tree) {
  const [first, second = first] = tree.sides;
  return first.self.map((time, node) => Math.max(time, second.self[node]));
}

function withCallees(tree, selfValues) {
  const totals = selfValues.slice();
  for (let node = tree.count - 1; node > 0; node--) totals[tree.parents[node]] += totals[node];
  return totals;
}

/** Callers above their callees. These frames also have the `tally` of their node. */
export function topDownFrames(tree) {
  const weights = withCallees(tree, selfWeights(tree));
  const totals = tree.sides.map((side) => withCallees(tree, side.self));
  const firstChild = new Int32Array(tree.count);
  const nextSibling = new Int32Array(tree.count);
  for (let node = tree.count - 1; node > 0; node--) {
    nextSibling[node] = firstChild[tree.parents[node]];
    firstChild[tree.parents[node]] = node;
  }
  const make = (parent, node) => {
    const times = totals.map((total) => total[node]);
    const frame = new Frame(parent, tree.functions[node], weights[node], times, (self) => {
      const children = [];
      for (let child = firstChild[node]; child; child = nextSibling[child]) {
        children.push(make(self, child));
      }
      return children;
    });
    const { calls, resumes, self, wait } = tree.sides[0];
    frame.tally = { calls: calls[node], resumes: resumes[node], self: self[node], wait: wait[node] };
    return frame;
  };
  return make(null, 0);
}

/** Each function with its self time, and under it the callers that led there. */
export function invertedFrames(tree) {
  const weights = selfWeights(tree);
  // `leaves` are the nodes whose self time a frame holds; `next` is where each stack goes on.
  const make = (parent, id, leaves, next) => {
    const sum = (values) => leaves.reduce((total, leaf) => total + values[leaf], 0);
    return new Frame(parent, id, sum(weights), tree.sides.map((side) => sum(side.self)), (self) => {
      const groups = new Map();
      next.forEach((node, at) => {
        if (node === 0) return;
        if (!groups.has(tree.functions[node])) groups.set(tree.functions[node], [[], []]);
        const group = groups.get(tree.functions[node]);
        group[0].push(leaves[at]);
        group[1].push(tree.parents[node]);
      });
      return Array.from(groups, ([caller, group]) => make(self, caller, ...group));
    });
  };
  const leaves = [];
  for (let node = 1; node < tree.count; node++) if (weights[node] > 0) leaves.push(node);
  return make(null, ROOT, leaves, leaves);
}

/** The new side's time in the stacks that hold one of the `matches`, each counted once. */
export function timeInside(tree, matches) {
  const inside = new Uint8Array(tree.count);
  let time = 0;
  for (let node = 1; node < tree.count; node++) {
    inside[node] = inside[tree.parents[node]] || matches.has(tree.functions[node]);
    if (inside[node]) time += tree.sides[0].self[node];
  }
  return time;
}
