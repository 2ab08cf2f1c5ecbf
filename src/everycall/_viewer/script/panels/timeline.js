// The calls of each thread in the order of time. src/core/viewer/timeline.h describes the data.

import { colourOfFunction } from "../drawing/colours.js";
import { fittedName, showStatus } from "../drawing/describe.js";
import { bringIntoSight, button, byId, element, drawerOf } from "../drawing/dom.js";
import { NARROWEST_FRAME, NARROWEST_LABEL, ROW_HEIGHT, placedFrame, rowsInSight } from "../drawing/graph.js";
import { formatCounted, formatTime } from "../drawing/units.js";

const SHORTEST_RANGE = 100;
const TICK_WIDTH = 110;
const LEAST_DRAG = 4;
const FEWEST_LEVELS = 5;
const LEAST_SHARE_OF_NOTE = 0.05;

/** Where a thread's own work begins: below what started it, if project code fills much of it. */
function firstLevelOfNote(data, rows) {
  const length = (calls) => calls.reduce((sum, { start, end }) => sum + end - start, 0);
  const least = length(rows[0] ?? []) * LEAST_SHARE_OF_NOTE;
  return Math.max(0, rows.findIndex((calls) => length(calls.filter(({ id }) => data.isOwn(id))) >= least));
}

/** Gives each track its `rows`: for each depth, the calls in order. */
function readTimeline(data) {
  const timeline = { ...data.timeline(), end: SHORTEST_RANGE };
  timeline.tracks = timeline.tracks.map(({ track, calls }) => {
    const rows = [];
    for (let at = 0; at < calls.length; at += 4) {
      const call = { id: calls[at], start: calls[at + 2], end: calls[at + 2] + calls[at + 3] };
      (rows[calls[at + 1]] ??= []).push(call);
      timeline.end = Math.max(timeline.end, call.end);
    }
    const levels = rows.filter(Boolean);
    return { ...data.tracks[track], rows: levels, firstOfNote: firstLevelOfNote(data, levels) };
  });
  return timeline;
}

function timelineNote({ unlisted, dropped, filtered }) {
  const lacks = [[unlisted, "too short for the page"], [filtered, "under the least duration"], [dropped, "after the log was full"]]
    .filter(([count]) => count)
    .map(([count, reason]) => `${formatCounted(count, "call")} ${reason}`);
  return `Times are as recorded, with the profiler's cost.${lacks.length ? ` Left out: ${lacks.join("; ")}.` : ""}`;
}

export class TimelinePanel {
  constructor(scene) {
    Object.assign(this, { scene, box: byId("lanes"), canvas: element("div"), callOf: new WeakMap(), deepened: new Set() });
    this.box.append(this.canvas);
    this.draw = drawerOf(this.box, () => this.drawRows());
    byId("timeline-zoom").append(
      button("−", () => this.scale(2)), button("+", () => this.scale(0.5)),
      button("All", () => scene.address.go({ range: "" })),
    );
    this.box.addEventListener("keydown", (event) => this.onKey(event));
    this.box.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    this.box.addEventListener("pointerdown", (event) => this.onPress(event));
    this.box.addEventListener("mouseover", ({ target }) => this.describe(this.callOf.get(target)));
  }

  show() {
    const { data, choice, state } = this.scene;
    this.timeline ??= readTimeline(data);
    this.tracks = this.timeline.tracks
      .filter(({ keys, busy }) => choice.kind === "all" || (choice.kind === "busy" && busy) || keys.includes(choice.key));
    // Threads share the height until the reader asks for all the levels of one.
    const share = Math.floor(this.box.clientHeight / ROW_HEIGHT / this.tracks.length) - 1;
    this.levels = this.tracks.length > 1 ? Math.max(FEWEST_LEVELS, share) : Infinity;
    // Each row is a track, for its heading, or its calls at one depth.
    this.rows = this.tracks.flatMap((track) => [track, ...track.rows.slice(...this.levelsOf(track))]);
    const [start, end] = state.range.split("-").map(Number);
    [this.start, this.end] = end > start && Number.isFinite(end) ? [start, end] : [0, this.timeline.end];
    byId("timeline-note").textContent = timelineNote(this.timeline);
    this.canvas.style.height = `${this.rows.length * ROW_HEIGHT}px`;
    this.draw();
  }

  /** The first level that is shown, and the one after the last. */
  levelsOf(track) {
    const { length } = track.rows;
    if (this.deepened.has(track) || length <= this.levels) return [0, length];
    const first = Math.min(track.firstOfNote, length - this.levels);
    return [first, first + this.levels];
  }

  drawRows() {
    const [first, last] = rowsInSight(this.box);
    const scale = this.box.clientWidth / (this.end - this.start);
    const drawn = document.createDocumentFragment();
    for (let row = Math.max(0, first); row <= last && row < this.rows.length; row++) {
      if (Array.isArray(this.rows[row])) this.drawCalls(drawn, row, scale);
      else drawn.append(this.drawHeading(this.rows[row], row));
    }
    this.canvas.replaceChildren(drawn);
    this.drawAxis(scale);
  }

  drawHeading(track, row) {
    const made = element("div", "lane", this.scene.data.processes > 1 ? `${track.name} in ${track.process}` : track.name);
    made.style.top = `${row * ROW_HEIGHT}px`;
    if (track.rows.length > this.levels) {
      const [first, end] = this.levelsOf(track);
      const label = this.deepened.has(track) ? "Show fewer levels" : `Levels ${first + 1} to ${end}. Show all ${track.rows.length}`;
      made.append(button(label, () => {
        if (!this.deepened.delete(track)) this.deepened.add(track);
        this.show();
        this.box.focus();
      }, "link"));
    }
    return made;
  }

  /** Neighbours that are too short to see become one hatched stretch. */
  drawCalls(drawn, row, scale) {
    const stretches = [];
    for (const call of this.rows[row]) {
      if (call.end < this.start || call.start > this.end) continue;
      const left = (Math.max(call.start, this.start) - this.start) * scale;
      const right = (Math.min(call.end, this.end) - this.start) * scale;
      const previous = stretches.at(-1);
      if (right - left >= NARROWEST_FRAME) drawn.append(this.drawCall(call, row, left, right - left));
      else if (previous && left - previous[1] < NARROWEST_FRAME) previous[1] = right;
      else stretches.push([left, right]);
    }
    for (const [left, right] of stretches) {
      drawn.appendChild(placedFrame("missing", row, left, Math.max(2, right - left))).title = "Calls too short to draw";
    }
  }

  drawCall(call, row, left, span) {
    const { data, matches, selected } = this.scene;
    const described = data.functionWith(call.id);
    const made = placedFrame(colourOfFunction(described), row, left, span);
    made.classList.toggle("unmatched", Boolean(matches) && !matches.has(call.id));
    if (span >= NARROWEST_LABEL) made.textContent = fittedName(described, span);
    made.title = described.name;
    made.classList.toggle("selected", call.id === selected);
    this.callOf.set(made, call);
    return made;
  }

  drawAxis(scale) {
    const ticks = [];
    if (scale > 0) {
      const power = 10 ** Math.floor(Math.log10(TICK_WIDTH / scale));
      const step = power * [1, 2, 5, 10].find((factor) => factor * power * scale >= TICK_WIDTH * 0.99);
      const first = Math.ceil(this.start / step);
      // Three digits cannot tell close ticks apart, so those count from the first.
      const isClose = this.end / step > 100;
      for (let at = 0; at < 40 && (first + at) * step < this.end; at++) {
        ticks.push(element("span", "", isClose && at ? `+${formatTime(at * step)}` : formatTime((first + at) * step)));
        ticks[at].style.left = `${((first + at) * step - this.start) * scale}px`;
      }
    }
    byId("axis").replaceChildren(...ticks);
  }

  describe(call) {
    if (call) showStatus(this.scene.data.functionWith(call.id).name, [formatTime(call.end - call.start), `from ${formatTime(call.start)}`]);
  }

  /** The change of state that shows `length` from `start`, within the run. */
  ranging(start, length) {
    const kept = Math.min(this.timeline.end, Math.max(SHORTEST_RANGE, length));
    const from = Math.round(Math.max(0, Math.min(this.timeline.end - kept, start)));
    return { range: `${from}-${from + Math.round(kept)}` };
  }

  zoomingTo({ id, start, end }) {
    return { ...this.scene.selecting(id), ...this.ranging(start - (end - start) / 10, (end - start) * 1.2) };
  }

  scale(factor, fixedPoint = 0.5) {
    const length = this.end - this.start;
    this.scene.address.adjust(this.ranging(this.start + length * fixedPoint * (1 - factor), length * factor));
  }

  pan(share) {
    const length = this.end - this.start;
    this.scene.address.adjust(this.ranging(this.start + length * share, length));
  }

  /** For a search: a step to each call of `matches`, in the order of time. */
  stepsTo(matches) {
    return this.tracks
      .flatMap((track) => track.rows.flatMap((calls, depth) => calls.filter(({ id }) => matches.has(id)).map((call) => ({ call, track, depth }))))
      .sort((left, right) => left.call.start - right.call.start)
      .map(({ call, track, depth }) => () => {
        const [first, end] = this.levelsOf(track);
        if (depth < first || depth >= end) this.deepened.add(track);
        this.scene.address.adjust(this.zoomingTo(call));
        bringIntoSight(this.box, this.rows.indexOf(track.rows[depth]) * ROW_HEIGHT, ROW_HEIGHT);
        this.describe(call);
      });
  }

  onKey(event) {
    const actions = {
      "+": () => this.scale(0.5), "=": () => this.scale(0.5), "-": () => this.scale(2),
      ArrowLeft: () => this.pan(-0.2), ArrowRight: () => this.pan(0.2),
    };
    if (!Object.hasOwn(actions, event.key) || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  }

  onWheel(event) {
    const width = this.box.clientWidth;
    if (event.ctrlKey || event.metaKey) {
      this.scale(2 ** Math.max(-0.5, Math.min(0.5, event.deltaY / 50)), (event.clientX - this.box.getBoundingClientRect().left) / width);
    } else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
      this.pan(event.deltaX / width);
    } else {
      return;
    }
    event.preventDefault();
  }

  /** A drag pans, and a click zooms to a call. */
  onPress({ target, clientX, button: pressed }) {
    if (pressed || target === this.box || target.matches("button")) return;
    const call = this.callOf.get(target);
    const listeners = new AbortController();
    const listen = (type, action) => addEventListener(type, action, { signal: listeners.signal });
    let last = clientX;
    let dragged = false;
    listen("pointermove", (event) => {
      dragged ||= Math.abs(event.clientX - clientX) >= LEAST_DRAG;
      if (!dragged) return;
      this.pan((last - event.clientX) / this.box.clientWidth);
      last = event.clientX;
    });
    listen("pointercancel", () => listeners.abort());
    listen("pointerup", () => {
      listeners.abort();
      if (call && !dragged) this.scene.address.go(this.zoomingTo(call));
    });
  }
}
