// What a view can be weighed by. A measure reads its amounts from a tree's nodes (`ofNodes`) and
// from a function's figures (`self`, if that has a meaning, and `total`).

import { formatCount, formatTime } from "../drawing/units.js";

/** A sum of overlapping waits may exceed the run, and is then never shown as one time. */
function waitFormat(run) {
  return (wait, calls) => {
    if (!wait) return "";
    return wait <= run || calls === 1 ? formatTime(wait) : "overlapping";
  };
}

function longestThread(data) {
  const threads = data.choices.filter(({ kind }) => kind === "thread");
  return Math.max(...(threads.length ? threads : data.choices).map(({ time }) => time));
}

/** Those that the profile has, by their keys in the address. */
export function measuresOf(data, view) {
  const onCpuClock = data.fact("clock") === "cpu";
  const measures = new Map();
  const add = (key, measure) => measures.set(key, { key, format: formatTime, ...measure });
  add("elapsed", {
    title: onCpuClock ? "CPU" : "Elapsed",
    ofNodes: (side) => side.self,
    self: (figures) => figures.self,
    total: (figures) => figures.cumulative,
  });
  if (!onCpuClock && view.sides.every((side) => side.blocking)) {
    add("cpu", {
      title: "CPU",
      ofNodes: (side) => side.self.map((time, node) => Math.max(0, time - side.blocked[node])),
      self: (figures) => Math.max(0, figures.self - figures.blocked),
      total: (figures) => Math.max(0, figures.cumulative - figures.cumulativeBlocked),
    });
    add("blocked", {
      title: "Blocked",
      ofNodes: (side) => side.blocked,
      self: (figures) => figures.blocked,
      total: (figures) => figures.cumulativeBlocked,
    });
  }
  if (view.tree.sides.some((side) => side.wait.some((wait) => wait > 0))) {
    add("awaiting", {
      title: "Awaiting",
      overlaps: true,
      format: waitFormat(longestThread(data)),
      ofNodes: (side) => side.wait,
      total: (figures) => figures.wait,
    });
  }
  if (view.calls > 0 && !data.profiles.some((profile) => profile.sampled)) {
    add("calls", {
      title: "Calls",
      format: formatCount,
      whole: view.calls, // cut stacks do not have them all
      ofNodes: (side) => side.calls.map((calls, node) => (view.tree.functions[node] === data.collector ? 0 : calls)),
      total: (figures) => figures.calls,
    });
  }
  return measures;
}

function withCallees(tree, own) {
  const totals = own.slice();
  for (let node = tree.count - 1; node > 0; node--) totals[tree.parents[node]] += totals[node];
  return totals;
}

/** A coroutine's wait holds those of the coroutines that it awaits. This is the rest. */
function withoutCallees(tree, waits) {
  const below = new Float64Array(tree.count);
  for (let node = tree.count - 1; node > 0; node--) below[tree.parents[node]] += Math.max(waits[node], below[node]);
  return waits.map((wait, node) => Math.max(0, wait - below[node]));
}

/**
 * Each node's `own` amounts and its `total` with callees, as `values` by side and as `weights`.
 * In a comparison a stack weighs the more of its two values, so that what is gone stays visible.
 */
export function weigh(tree, measure) {
  const read = tree.sides.map(measure.ofNodes);
  const values = measure.overlaps ? read.map((waits) => withoutCallees(tree, waits)) : read;
  const weights = values.length === 1 ? values[0] : values[0].map((value, node) => Math.max(value, values[1][node]));
  const total = {
    values: measure.overlaps ? read : values.map((own) => withCallees(tree, own)),
    weights: withCallees(tree, weights),
  };
  return { tree, own: { values, weights }, total };
}
