// The search box: how much its matches weigh, and stepping through them in the view that is shown.

import { byId } from "./drawing/dom.js";
import { formatCount, formatCounted, formatShare } from "./drawing/units.js";
import { NEW } from "./model/data.js";
import { outermostNodes } from "./model/frames.js";
import { memo } from "./model/memo.js";

export class Search {
  /** `shownPanels` returns those of the present view, by name. */
  constructor(scene, shownPanels) {
    Object.assign(this, { scene, shownPanels, box: byId("search"), searches: memo() });
    this.box.addEventListener("input", () => scene.address.adjust({ search: this.box.value }));
    this.box.addEventListener("keydown", (event) => event.key === "Enter" && this.step(event.shiftKey ? -1 : 1));
    byId("next").addEventListener("click", () => this.step(1));
    byId("previous").addEventListener("click", () => this.step(-1));
  }

  show() {
    const { matches, weighed, state } = this.scene;
    if (this.box.value !== state.search) this.box.value = state.search;
    byId("next").disabled = byId("previous").disabled = !matches?.size;
    this.searches([matches, weighed, state.view, state.invert], () => {
      Object.assign(this, { steps: null, place: null });
      byId("matches").textContent = this.summary = matches ? this.summarise() : "";
    });
  }

  /** A stack that holds several matches counts once. */
  summarise() {
    const { matches, weighed, measure, whole } = this.scene;
    const count = formatCounted(matches.size, "function");
    if (measure.overlaps || !matches.size) return count;
    const amount = outermostNodes(weighed.tree, (id) => matches.has(id))
      .reduce((sum, node) => sum + weighed.total.values[NEW][node], 0);
    return `${count}: ${measure.format(amount)} (${formatShare(amount, whole)})`;
  }

  step(direction) {
    if (!this.scene.matches) return;
    this.steps ??= this.findSteps();
    const { length } = this.steps;
    if (!length) return;
    this.place = ((this.place ?? (direction > 0 ? -1 : 0)) + direction + length) % length;
    this.steps[this.place]();
    byId("matches").textContent = `${formatCount(this.place + 1)} of ${formatCount(length)}  ·  ${this.summary}`;
  }

  findSteps() {
    const { scene } = this;
    const { address, matches, weighed } = scene;
    const { timeline, functions, lines } = this.shownPanels();
    const table = (functions ?? lines)?.table;
    if (timeline) return timeline.stepsTo(matches);
    if (table) return table.records.map((_, place) => () => table.pick(place));
    if (scene.state.invert) {
      return scene.root.children.filter(({ id }) => matches.has(id)).map((frame) => () => address.adjust(scene.selectingFrame(frame)));
    }
    const { count, parents, functions: ids } = weighed.tree;
    const { weights } = weighed.total;
    const nodes = [];
    for (let node = 1; node < count; node++) {
      const isShown = weights[node] > 0 || scene.measure.key === "elapsed";
      if (isShown && matches.has(ids[node]) && ids[parents[node]] !== ids[node]) nodes.push(node);
    }
    // The folds that a step opens close again with the next.
    const { open } = scene.state;
    return nodes.sort((left, right) => weights[right] - weights[left]).map((node) => () => {
      scene.state.open = open;
      address.adjust(scene.revealing(node));
    });
  }
}
