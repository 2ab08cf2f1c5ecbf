// Frames are coloured by where their code comes from, or in a comparison by how they changed.
// The colours themselves are classes in page.css.

import { NEW, OLD, ROOT } from "../model/data.js";
import { element } from "./dom.js";

const ORIGIN_LABELS = {
  project: "your code", package: "packages", stdlib: "standard library", builtin: "built in",
};
const CHANGE_LABELS = { "slower by-4": "slower", neutral: "the same", "faster by-4": "faster" };
const SHADES = 3;
// The shares of a frame by which it must have changed for each deeper colour.
const DEGREES_OF_CHANGE = [0.03, 0.12, 0.3, 0.55];

/** Tells neighbours from different modules apart. */
function shadeOf(module) {
  let hash = 0;
  for (let at = 0; at < module.length; at++) hash = (hash * 31 + module.charCodeAt(at)) % 9973;
  return hash % SHADES;
}

export function colourOfFunction({ id, origin, module }) {
  if (id <= ROOT) return id === ROOT ? "neutral" : "missing";
  return `tinted ${origin} shade-${shadeOf(module)}`;
}

export function colourOfFrame(frame, described) {
  if (frame.values.length === 1 || frame.id < ROOT) return colourOfFunction(described);
  const growth = frame.weight > 0 ? (frame.values[NEW] - frame.values[OLD]) / frame.weight : 0;
  const degree = DEGREES_OF_CHANGE.filter((least) => Math.abs(growth) >= least).length;
  return degree ? `tinted ${growth > 0 ? "slower" : "faster"} by-${degree}` : "neutral";
}

export function legend(isComparison) {
  return Object.entries(isComparison ? CHANGE_LABELS : ORIGIN_LABELS)
    .flatMap(([colour, label]) => [element("i", `tinted ${colour}`), label]);
}
