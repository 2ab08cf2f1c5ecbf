// Frames are coloured by where their code comes from, or in a comparison by how they changed.

import { NEW, OLD, ROOT } from "../model/data.js";
import { element } from "./dom.js";

const TINTS = { project: [26, 100], package: [208, 70], stdlib: [150, 35], builtin: [265, 45] };
const ORIGIN_LABELS = {
  project: "your code", package: "packages", stdlib: "standard library", builtin: "built in",
};
const SLOWER_HUE = 4;
const FASTER_HUE = 212;
const HUE_SPREAD = 12;

function tint(target, hue, saturation) {
  target.classList.add("tinted");
  target.style.setProperty("--hue", hue);
  target.style.setProperty("--saturation", `${saturation}%`);
}

function hueOffset(text) {
  let hash = 0;
  for (const character of text) hash = (hash * 31 + character.codePointAt(0)) % 9973;
  return (hash % HUE_SPREAD) - HUE_SPREAD / 2;
}

export function paintFunction(target, { id, origin, module }) {
  if (id <= ROOT) {
    target.classList.add(id === ROOT ? "neutral" : "missing");
  } else {
    const [hue, saturation] = TINTS[origin] ?? TINTS.builtin;
    tint(target, hue + hueOffset(module), saturation);
  }
}

export function paintFrame(target, frame, described) {
  if (frame.values.length === 1 || frame.id < ROOT) return paintFunction(target, described);
  const growth = frame.weight > 0 ? (frame.values[NEW] - frame.values[OLD]) / frame.weight : 0;
  tint(target, growth > 0 ? SLOWER_HUE : FASTER_HUE, Math.min(100, 160 * Math.abs(growth)));
}

export function legend(isComparison) {
  const entries = isComparison
    ? [["slower", SLOWER_HUE, 100], ["the same", 0, 0], ["faster", FASTER_HUE, 100]]
    : Object.entries(TINTS).map(([origin, colour]) => [ORIGIN_LABELS[origin], ...colour]);
  return entries.flatMap(([label, hue, saturation]) => {
    const swatch = element("i");
    tint(swatch, hue, saturation);
    return [swatch, label];
  });
}
