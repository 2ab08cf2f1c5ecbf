// Frames are coloured by where their code comes from, or in a comparison by how they changed.

import { NEW, OLD, ROOT } from "./data.js";
import { element } from "./dom.js";

const TINTS = { project: [30, 100], package: [205, 75], stdlib: [135, 40], builtin: [265, 45] };
const ORIGIN_LABELS = {
  project: "your code", package: "packages", stdlib: "standard library", builtin: "built in",
};
const SLOWER_HUE = 4;
const FASTER_HUE = 212;
const HUE_SPREAD = 24;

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

export function paintFrame(target, frame, { origin, module }) {
  if (frame.id < ROOT) {
    target.classList.add("missing");
  } else if (frame.times.length > 1) {
    const growth = frame.weight > 0 ? (frame.times[NEW] - frame.times[OLD]) / frame.weight : 0;
    tint(target, growth > 0 ? SLOWER_HUE : FASTER_HUE, Math.min(100, 160 * Math.abs(growth)));
  } else if (frame.id === ROOT) {
    target.classList.add("neutral");
  } else {
    tint(target, TINTS[origin][0] + hueOffset(module), TINTS[origin][1]);
  }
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
