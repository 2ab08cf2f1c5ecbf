// The flame graph of the whole run: its zoom, its breadcrumbs and its keys.

import { showFrameStatus } from "../drawing/describe.js";
import { bringIntoSight, button, byId, element, refill } from "../drawing/dom.js";
import { Graph, NARROWEST_LABEL, ROW_HEIGHT } from "../drawing/graph.js";

const LAST_CRUMBS = 4;

export class FlamePanel {
  constructor(scene) {
    this.scene = scene;
    this.box = byId("graph");
    this.graph = new Graph(scene, this.box, (frame) => this.zoomTo(frame));
    this.box.addEventListener("keydown", (event) => this.onKey(event));
    this.box.addEventListener("mouseleave", () => showFrameStatus(scene, this.cursor));
  }

  show() {
    const { root, state } = this.scene;
    const before = this.cursor;
    this.zoomed = root.find(state.zoom);
    this.cursor = state.frame ? root.find(state.frame) : this.zoomed;
    if (!this.isLegible(this.cursor)) this.zoomed = this.cursor;
    this.graph.show(this.zoomed, this.cursor);
    const top = (this.cursor.depth - this.zoomed.depth) * ROW_HEIGHT;
    if (this.cursor !== before && top) {
      this.graph.canvas.style.height = `${Math.max(this.graph.canvas.offsetHeight, top + 2 * ROW_HEIGHT)}px`;
      bringIntoSight(this.box, top, 2 * ROW_HEIGHT);
    }
    this.showCrumbs();
    showFrameStatus(this.scene, this.cursor);
  }

  isLegible(frame) {
    let above = frame;
    while (above && above !== this.zoomed) above = above.parent;
    return above && frame.weight * this.box.clientWidth >= NARROWEST_LABEL * this.zoomed.weight;
  }

  zoomTo(frame) {
    const place = frame.parent ? { ...this.scene.selectingFrame(frame), zoom: frame.key } : { zoom: "", frame: "" };
    this.scene.address.go(place);
  }

  showCrumbs() {
    const path = [];
    for (let frame = this.zoomed; frame; frame = frame.parent) path.push(frame);
    // The gap in a long path leads to the frame just above those that are named.
    const hasGap = path.length > LAST_CRUMBS + 2;
    const shown = hasGap ? [...path.slice(0, LAST_CRUMBS + 1), path.at(-1)] : path;
    const crumbs = shown.reverse().flatMap((frame, at) => {
      const { name } = this.scene.data.functionWith(frame.id);
      const crumb = button(hasGap && at === 1 ? "…" : name, () => this.zoomTo(frame), "link");
      crumb.title = name;
      return [element("span", "", "›"), crumb];
    });
    if (this.zoomed.isOpened) {
      crumbs.push(element("span"), button("(fold again)", () => this.scene.toggleFold(this.zoomed), "link"));
    }
    refill(byId("crumbs"), crumbs.slice(1));
  }

  onKey(event) {
    const { cursor, scene } = this;
    const siblings = cursor.parent?.children ?? [];
    const moveTo = (frame) => frame && scene.address.adjust({ ...scene.selectingFrame(frame), zoom: this.zoomed.key });
    const actions = {
      ArrowUp: () => moveTo(cursor.parent),
      ArrowDown: () => moveTo(cursor.children[0]),
      ArrowLeft: () => moveTo(siblings[siblings.indexOf(cursor) - 1]),
      ArrowRight: () => moveTo(siblings[siblings.indexOf(cursor) + 1]),
      Enter: () => this.zoomTo(cursor),
      " ": () => scene.toggleFold(cursor),
    };
    if (!Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  }
}
