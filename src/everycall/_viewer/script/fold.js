// Folds library frames: one stays if the project calls it, and takes the time of those below it.

import { emptyTree } from "./data.js";

export function foldLibraries(tree, functions) {
  const folded = emptyTree(tree.count, tree.sides.length);
  const homes = new Int32Array(tree.count);
  const children = new Map();
  const isLibrary = (node) => (functions[tree.functions[node]]?.origin ?? "project") !== "project";
  for (let node = 1; node < tree.count; node++) {
    const parent = tree.parents[node];
    const stays = !isLibrary(node) || !isLibrary(parent);
    homes[node] = homes[parent];
    if (stays) {
      const key = `${homes[parent]} ${tree.functions[node]}`;
      if (!children.has(key)) {
        folded.parents[folded.count] = homes[parent];
        folded.functions[folded.count] = tree.functions[node];
        children.set(key, folded.count++);
      }
      homes[node] = children.get(key);
    }
    tree.sides.forEach((side, at) => {
      for (const name of stays ? Object.keys(side) : ["self"]) {
        folded.sides[at][name][homes[node]] += side[name][node];
      }
    });
  }
  return folded;
}
