// Frames and functions in words.

import { NEW, OLD, PRUNED, ROOT } from "../model/data.js";
import { byId, element } from "./dom.js";
import { formatChange, formatCount, formatCounted, formatShare, formatTime } from "./units.js";

const CHARACTER_WIDTH = 6.6;

export function amountOf(scene, frame, side = NEW) {
  const { format, overlaps } = scene.measure;
  if (!overlaps) return format(frame.values[side]);
  return frame.id === ROOT ? "" : format(frame.values[side], frame.tally("calls", side));
}

export function changeOf(scene, frame) {
  return formatChange(frame.values[NEW] - frame.values[OLD], scene.measure.format);
}

export function foldLabel({ hidden }) {
  return hidden.recursive === hidden.count
    ? `${formatCounted(hidden.count, "level")} of recursion`
    : formatCounted(hidden.count, "library frame");
}

/** The name, or if that is wider than `width`, the name without its module. */
export function fittedName({ name, module }, width) {
  const fits = name.length * CHARACTER_WIDTH < width || !name.startsWith(`${module}.`);
  return fits ? name : name.slice(module.length + 1).replace("<module>", () => module);
}

export function showStatus(name, parts) {
  byId("status").replaceChildren(element("b", "", name), parts.filter(Boolean).join("  ·  "));
}

export function showFrameStatus(scene, frame) {
  const share = Number.isNaN(scene.whole) ? "" : ` (${formatShare(frame.values[NEW], scene.whole)})`;
  const parts = [amountOf(scene, frame) + share];
  if (scene.data.isComparison) parts.push(`was ${amountOf(scene, frame, OLD)}`, changeOf(scene, frame));
  if (frame.id === PRUNED) parts.push("stacks that the page had no room for");
  if (frame.id > ROOT && frame.hidden && !scene.view.sides[NEW].estimated) {
    parts.push(formatCounted(frame.calls, scene.data.countedThing(frame.id)));
    if (frame.tally("resumes")) parts.push(formatCounted(frame.tally("resumes"), "resume"));
  }
  showStatus(scene.data.functionWith(frame.id).name, parts);
}

export function functionSummary({ data, view, measures }, id) {
  const [figures, before] = view.rows.get(id).figures;
  const time = (name) => `${formatTime(figures[name])} ${name}${before ? ` (was ${formatTime(before[name])})` : ""}`;
  const parts = [time("cumulative"), time("self")];
  if (figures.calls >= 0) parts.push(formatCounted(figures.calls, data.countedThing(id)));
  if (!data.sampled && !data.isComparison && figures.calls > figures.primitive) {
    parts.push(`${formatCount(figures.calls - figures.primitive)} of them recursive`);
  }
  if (figures.resumes) parts.push(formatCounted(figures.resumes, "resume"));
  if (measures.has("blocked") && figures.cumulativeBlocked > figures.cumulative / 20) {
    parts.push(`blocked ${formatTime(figures.cumulativeBlocked)}`);
  }
  if (figures.wait && measures.has("awaiting")) {
    parts.push(`awaited ${measures.get("awaiting").format(figures.wait, figures.calls)}`);
  }
  return parts.join("  ·  ");
}
