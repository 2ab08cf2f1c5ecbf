// Draws the flame graph: only the rows in sight, and only the frames wide enough to see.

import { paintFrame } from "./colours.js";
import { NEW, OLD, PRUNED, ROOT } from "./data.js";
import { byId, element } from "./dom.js";
import { formatChange, formatCounted, formatShare, formatTime } from "./units.js";

const ROW_HEIGHT = 20;
const SPARE_ROWS = 12;
const NARROWEST_FRAME = 3;
const NARROWEST_LABEL = 26;
const CHARACTER_WIDTH = 6.8;

export class Flame {
  constructor(data, onSelect) {
    Object.assign(this, { data, onSelect, matches: null, selected: null });
    this.box = byId("flame");
    this.frameOf = new WeakMap();
    this.box.addEventListener("scroll", () => this.draw());
    this.box.addEventListener("click", ({ target }) => this.zoomTo(this.frameOf.get(target)));
    this.box.addEventListener("mouseover", ({ target }) => this.describe(this.frameOf.get(target)));
    this.box.addEventListener("mouseleave", () => this.describe(this.cursor));
    this.box.addEventListener("keydown", (event) => this.onKey(event));
    new ResizeObserver(() => this.size() === this.drawnSize || this.draw()).observe(this.box);
  }

  /** `counted` says whether the counts of its frames are real calls. */
  show(root, counted) {
    Object.assign(this, { root, counted, zoomed: root, cursor: root });
    this.box.scrollTop = 0;
    this.draw();
    this.describe(root);
  }

  zoomTo(frame) {
    if (!frame) return;
    this.zoomed = frame;
    this.moveTo(frame);
  }

  moveTo(frame) {
    this.cursor = frame;
    let above = frame;
    while (above && above !== this.zoomed) above = above.parent;
    if (!above) this.zoomed = frame;
    const width = (frame.weight / this.zoomed.weight) * this.box.clientWidth;
    if (width < NARROWEST_FRAME) this.zoomed = frame;
    if (frame.id >= 0) this.onSelect(frame.id);
    this.draw();
    const top = frame.depth * ROW_HEIGHT;
    const lowest = top + 3 * ROW_HEIGHT - this.box.clientHeight;
    this.box.scrollTop = Math.min(top, Math.max(this.box.scrollTop, lowest));
    this.describe(frame);
  }

  onKey(event) {
    const { cursor } = this;
    const siblings = cursor.parent?.children ?? [];
    const moves = {
      ArrowUp: () => cursor.parent,
      ArrowDown: () => cursor.children[0],
      ArrowLeft: () => siblings[siblings.indexOf(cursor) - 1],
      ArrowRight: () => siblings[siblings.indexOf(cursor) + 1],
    };
    if (event.key === "Enter") this.zoomTo(cursor);
    if (!Object.hasOwn(moves, event.key)) return;
    event.preventDefault();
    this.moveTo(moves[event.key]() ?? cursor);
  }

  size() {
    return `${this.box.clientWidth} ${this.box.clientHeight}`;
  }

  draw() {
    if (!this.root) return;
    this.drawnSize = this.size();
    const width = this.box.clientWidth;
    const first = Math.floor(this.box.scrollTop / ROW_HEIGHT) - SPARE_ROWS;
    const last = first + Math.ceil(this.box.clientHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;
    const drawn = document.createDocumentFragment();
    for (let above = this.zoomed.parent; above && above.depth >= first; above = above.parent) {
      drawn.append(this.drawFrame(above, 0, width, "ancestor"));
    }
    let deepest = this.zoomed.depth;
    const pending = [[this.zoomed, 0, width]];
    while (pending.length) {
      const [frame, left, span] = pending.pop();
      deepest = Math.max(deepest, frame.depth);
      if (frame.depth >= first) drawn.append(this.drawFrame(frame, left, span));
      if (frame.depth >= last || !(frame.weight > 0)) continue;
      let next = left;
      let narrow = 0;
      for (const child of frame.children) {
        const childSpan = (span * child.weight) / frame.weight;
        if (childSpan >= NARROWEST_FRAME) {
          pending.push([child, next, childSpan]);
          next += childSpan;
        } else {
          narrow += childSpan;
        }
      }
      if (narrow >= NARROWEST_FRAME && frame.depth >= first) {
        drawn.append(this.drawNarrowChildren(frame, next, narrow));
      }
    }
    byId("frames").style.height = `${(deepest + 2) * ROW_HEIGHT}px`;
    byId("frames").replaceChildren(drawn);
    byId("reset").disabled = this.zoomed === this.root;
  }

  drawFrame(frame, left, span, kind = "") {
    const described = this.data.functionWith(frame.id);
    const made = placedFrame(kind, frame.depth, left, span);
    const { name, module } = described;
    const fits = name.length * CHARACTER_WIDTH < span || !name.startsWith(`${module}.`);
    if (span >= NARROWEST_LABEL) {
      made.textContent = fits ? name : name.slice(module.length + 1).replace("<module>", module);
    }
    made.title = name;
    paintFrame(made, frame, described);
    made.classList.toggle("unmatched", Boolean(this.matches) && !this.matches.has(frame.id));
    made.classList.toggle("selected", frame.id === this.selected);
    made.classList.toggle("cursor", frame === this.cursor);
    this.frameOf.set(made, frame);
    return made;
  }

  drawNarrowChildren(parent, left, span) {
    const made = placedFrame("missing", parent.depth + 1, left, span);
    made.title = "Frames too narrow to draw";
    this.frameOf.set(made, parent);
    return made;
  }

  describe(frame) {
    if (!frame) return;
    const time = frame.times[NEW];
    const parts = [`${formatTime(time)} (${formatShare(time, this.root.times[NEW])})`];
    const { tally } = frame;
    if (frame.times.length > 1) {
      const before = frame.times[OLD];
      parts.push(`was ${formatTime(before)}`, formatChange(time - before, formatTime));
    }
    if (tally && frame.id === PRUNED) parts.push("stacks that the page had no room for");
    if (tally && frame.id > ROOT) {
      parts.push(`self ${formatTime(tally.self)}`);
      if (this.counted) parts.push(formatCounted(tally.calls, "call"));
      if (tally.resumes) parts.push(formatCounted(tally.resumes, "resume"));
      if (tally.wait) parts.push(`waited ${formatTime(tally.wait)}`);
    }
    const name = element("b", "", this.data.functionWith(frame.id).name);
    byId("status").replaceChildren(name, parts.join("  ·  "));
  }
}

function placedFrame(kind, depth, left, span) {
  const made = element("div", `frame ${kind}`);
  Object.assign(made.style, { top: `${depth * ROW_HEIGHT}px`, left: `${left}px`, width: `${span}px` });
  return made;
}
