// What surrounds the views: totals, notes, the choice of threads, and the facts of the run.

import { byId, element } from "./drawing/dom.js";
import { formatChange, formatCount, formatCounted, formatTime } from "./drawing/units.js";
import { NEW, OLD } from "./model/data.js";

function choiceLabel(choice, processCount) {
  const process = choice.process + (choice.processId === "0" ? "" : ` [${choice.processId}]`);
  const label = {
    all: `All ${formatCounted(choice.threads, "thread")}`,
    busy: formatCounted(choice.threads, "busy thread"),
    process: `Process ${process}`,
    thread: choice.name + (processCount > 1 ? ` in ${process}` : ""),
  }[choice.kind];
  return `${label}: ${formatTime(choice.time)}${choice.busy ? "" : ", idle"}`;
}

export function showRun(data) {
  const select = byId("threads");
  select.append(...data.choices.map((choice) => element("option", "", choiceLabel(choice, data.processes))));
  if (data.unlisted) {
    select.append(element("option", "", `${formatCount(data.unlisted)} more: use --thread`));
    select.lastChild.disabled = true;
  }
  select.hidden = data.choices.length < 2;
  if (data.sources?.some((file) => Object.keys(file.lines).length)) {
    byId("holds").textContent = "This page holds the source of functions that ran; --no-source leaves it out.";
  }
  for (const [key, value] of data.profiles[NEW].facts) {
    byId("facts").append(element("dt", "", key), element("dd", "", value));
  }
}

function totalsOf({ data, view, choice }) {
  if (!view.rows.size) return [];
  const { time, removed } = view.sides[NEW];
  const parts = [formatTime(time) + (data.fact("clock") === "cpu" ? " of CPU time" : "")];
  if (choice.threads > 1) parts[0] += ` summed over ${formatCount(choice.threads)} threads`;
  if (data.isComparison) {
    const before = view.sides[OLD].time;
    parts.push(`was ${formatTime(before)}`, formatChange(time - before, formatTime));
    return parts;
  }
  if (view.calls >= 0) parts.push(formatCounted(view.calls, data.countedThing(null)));
  parts.push(formatCounted(view.rows.size, "function"));
  if (removed) parts.push(`${formatTime(removed)} of profiler cost removed`);
  return parts;
}

function notesOf({ data, view, choice, measure }) {
  const facts = data.profiles.flatMap((profile) => profile.facts);
  const notes = facts.filter(([key]) => key === "warning").map(([, value]) => value);
  if (view.sides.some((side) => side.estimated)) {
    notes.push("The graphs and the tree are an estimate: the file has callers but no stacks, so some of these may never have happened. The tables are as recorded.");
  }
  if (view.sides.some((side) => side.cut)) {
    notes.push("Some stacks were cut at the node budget. The table is exact.");
  }
  if (view.pruned) {
    notes.push(`The ${formatCount(view.pruned)} lightest stacks are pruned, and hatched in the graph. The table is exact.`);
  }
  const all = data.choices.find(({ kind }) => kind === "all");
  if (choice.threads < all.threads) {
    const others = all.threads - choice.threads;
    const leftOut = formatCounted(others, choice === data.choices[0] ? "idle thread" : "thread");
    notes.push(`Showing ${formatCount(choice.threads)} of ${formatCounted(all.threads, "thread")}. Left out: ${leftOut}, calls included. The list above has all threads.`);
  }
  if (measure.overlaps) {
    notes.push("Awaits overlap, so they have no total and no shares. A figure is the time for which at least one call was suspended.");
  }
  return notes;
}

export function showTotals(scene) {
  byId("totals").textContent = totalsOf(scene).join("  ·  ");
  byId("notes").replaceChildren(...notesOf(scene).map((note) => element("li", "", note)));
}
