// The frames of the graphs and of the call tree, made only as they are needed.
//
// A frame stands for some `nodes` of a weighed tree (measures.js). It has `id` (its function),
// `parent`, `depth`, `weight`, `values` by side, `children` (the heaviest first), and a `key` by
// which its root can `find` it again. Which nodes a fold hides was decided when the page was made.

import { FOLDED_RECURSION, NEW, ROOT } from "./data.js";

function sumOver(nodes, values) {
  let sum = 0;
  for (const node of nodes) sum += values[node];
  return sum;
}

function groupOf(groups, id, make) {
  if (!groups.has(id)) groups.set(id, make());
  return groups.get(id);
}

class Frame {
  constructor(source, parent, id, nodes, amounts) {
    Object.assign(this, { source, parent, id, nodes });
    this.depth = parent ? parent.depth + 1 : 0;
    this.weight = sumOver(nodes, amounts.weights);
    this.values = amounts.values.map((values) => sumOver(nodes, values));
  }

  get children() {
    this.found ??= this.findChildren()
      .filter((child) => child.weight > 0 || this.source.keepsWeightless)
      .sort((left, right) => right.weight - left.weight);
    return this.found;
  }

  tally(name, side = NEW) {
    return sumOver(this.nodes, this.source.tree.sides[side][name]);
  }
}

/** A caller above its callees. */
class CalleeFrame extends Frame {
  constructor(source, parent, id, nodes) {
    super(source, parent, id, nodes, source.total);
    const { opened, tree } = source;
    this.key = String(nodes[0]);
    this.isOpened = opened?.size > 0 && nodes.some((node) => opened.has(node));
    this.showsAll = !opened || this.isOpened || Boolean(parent?.showsAll && tree.folds[nodes[0]]);
  }

  findChildren() {
    const { firstChild, nextSibling, functions, folds, sides } = this.source.tree;
    const groups = new Map();
    const pending = [...this.nodes];
    this.hiddenNodes = { count: 0, recursive: 0, recursiveCalls: 0 };
    while (pending.length) {
      for (let child = firstChild[pending.pop()]; child; child = nextSibling[child]) {
        if (this.showsAll || !folds[child]) {
          groupOf(groups, functions[child], Array).push(child);
          continue;
        }
        pending.push(child);
        this.hiddenNodes.count++;
        if (folds[child] === FOLDED_RECURSION) {
          this.hiddenNodes.recursive++;
          this.hiddenNodes.recursiveCalls += sides[NEW].calls[child];
        }
      }
    }
    return Array.from(groups, ([id, nodes]) => new CalleeFrame(this.source, this, id, nodes));
  }

  /** What its closed fold holds. */
  get hidden() {
    return this.children && this.hiddenNodes;
  }

  get calls() {
    return this.tally("calls") + this.hidden.recursiveCalls;
  }

  /** The frame that shows the node `key`, or the fold that hides it. */
  find(key) {
    const { parents, count } = this.source.tree;
    const path = new Uint8Array(count);
    for (let node = Number(key); node > 0 && node < count; node = parents[node]) path[node] = 1;
    for (let frame = this; ; ) {
      const below = frame.children.find((child) => child.nodes.some((node) => path[node]));
      if (!below) return frame;
      frame = below;
    }
  }
}

/** A callee above its callers. `next` has, for each of `nodes`, where its stack goes on. */
class CallerFrame extends Frame {
  constructor(source, parent, id, nodes, next) {
    super(source, parent, id, nodes, source.amounts);
    this.next = next;
    this.key = `${nodes[0]}-${this.depth}`;
  }

  findChildren() {
    const { tree, opened } = this.source;
    const groups = new Map();
    const newGroup = () => [[], []];
    this.next.forEach((next, at) => {
      const node = opened ? tree.homes[next] : next;
      if (node === 0) return;
      const group = groupOf(groups, tree.functions[node], newGroup);
      group[0].push(this.nodes[at]);
      group[1].push(tree.parents[node]);
    });
    return Array.from(groups, ([id, group]) => new CallerFrame(this.source, this, id, ...group));
  }

  find(key) {
    const [node, depth] = key.split("-").map(Number);
    for (let frame = this; ; ) {
      const below = frame.depth < depth && frame.children.find((child) => child.nodes.includes(node));
      if (!below) return frame;
      frame = below;
    }
  }
}

/** `opened` is the set of nodes whose folds are open, or null if nothing is folded. */
export function topDownFrames(weighed, opened, keepsWeightless) {
  return new CalleeFrame({ ...weighed, opened, keepsWeightless }, null, ROOT, [0]);
}

/** Each function with its own amount, and under it the callers that led there. */
export function invertedFrames(weighed, opened) {
  const leaves = [];
  for (let node = 1; node < weighed.tree.count; node++) if (weighed.own.weights[node] > 0) leaves.push(node);
  return new CallerFrame({ ...weighed, opened, amounts: weighed.own }, null, ROOT, leaves, leaves);
}

/** The nodes of the functions that `isWanted`, but for those below another of them. */
export function outermostNodes(tree, isWanted) {
  const inside = new Uint8Array(tree.count);
  const nodes = [];
  for (let node = 1; node < tree.count; node++) {
    inside[node] = inside[tree.parents[node]];
    if (!inside[node] && isWanted(tree.functions[node])) {
      inside[node] = 1;
      nodes.push(node);
    }
  }
  return nodes;
}

/** The callers and the callees of one function, over all its stacks. */
export function sandwichFrames(weighed, id) {
  const nodes = outermostNodes(weighed.tree, (each) => each === id);
  const source = { ...weighed, opened: null, amounts: weighed.total };
  const above = nodes.map((node) => weighed.tree.parents[node]);
  return [new CallerFrame(source, null, id, nodes, above), new CalleeFrame(source, null, id, nodes)];
}
