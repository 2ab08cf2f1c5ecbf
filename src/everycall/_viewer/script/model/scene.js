// All that follows from the data and the reader's choices, and the moves that views share.

import { NEW } from "./data.js";
import { invertedFrames, outermostNodes, topDownFrames } from "./frames.js";
import { measuresOf, weigh } from "./measures.js";
import { memo } from "./memo.js";

export class Scene {
  constructor(data, address) {
    Object.assign(this, { data, address });
    this.memos = { view: memo(), weighed: memo(), root: memo(), matches: memo() };
  }

  get state() {
    return this.address.state;
  }

  /** An address may have been typed by hand, so whatever it names may not be there. */
  update() {
    const { data, state, memos } = this;
    this.choice = data.choices[Number(state.threads)] ?? data.choices[0];
    memos.view([this.choice], () => {
      this.view = data.view(data.choices.indexOf(this.choice));
      this.measures = measuresOf(data, this.view);
      this.hottestLine = this.findHottestLine();
      this.firstPlace = this.findFirstPlace();
    });
    this.measure = this.measures.get(state.measure) ?? this.measures.get("elapsed");
    this.weighed = memos.weighed([this.measure], () => weigh(this.view.tree, this.measure));
    this.whole = this.measure.overlaps ? NaN : (this.measure.whole ?? this.weighed.total.values[NEW][0]);
    this.matches = memos.matches([this.view, state.search], () => this.findMatches());
    const isChosen = state.function !== "" && this.view.rows.has(Number(state.function));
    this.selected = isChosen ? Number(state.function) : this.firstPlace.id;
    this.line = isChosen ? Number(state.line) || null : this.firstPlace.line;
  }

  get opened() {
    return new Set(this.state.open.split(".").filter(Boolean).map(Number));
  }

  get root() {
    const { invert, unfold, open } = this.state;
    return this.memos.root([this.weighed, invert, unfold, open], () => {
      const opened = unfold ? null : this.opened;
      return invert ? invertedFrames(this.weighed, opened) : topDownFrames(this.weighed, opened, this.measure.key === "elapsed");
    });
  }

  findHottestLine() {
    const own = this.data.isComparison ? [] : this.view.lines.filter(({ id }) => this.data.isOwn(id));
    return own.reduce((best, line) => (line.self > (best?.self ?? 0) ? line : best), null);
  }

  /** The function to show until the reader chooses one, and perhaps its line. */
  findFirstPlace() {
    const { rows } = this.view;
    const finding = this.data.findings.find(({ id, kind }) => kind !== "imports" && rows.has(id) && this.data.isOwn(id));
    if (finding) return finding.lines.find(({ id }) => id === finding.id) ?? finding;
    if (this.hottestLine) return this.hottestLine;
    const size = ({ figures: [now, before] }) => Math.abs(now.self - (before?.self ?? 0));
    const ranked = [...rows.values()].sort((left, right) => size(right) - size(left));
    const readable = ranked.filter(({ id }) => this.data.hasSource(id));
    return readable.find(({ id }) => this.data.isOwn(id)) ?? readable[0] ?? ranked[0] ?? { id: null };
  }

  findMatches() {
    const words = this.state.search.trim().toLowerCase();
    if (!words) return null;
    return new Set([...this.view.rows.keys()].filter((id) => {
      const { name, shortPath } = this.data.functionWith(id);
      return `${name} ${shortPath}`.toLowerCase().includes(words);
    }));
  }

  /** The changes of state that select a function, or the function of a frame. */
  selecting(id, line = "") {
    return id >= 0 ? { function: id, line } : {};
  }

  selectingFrame(frame) {
    return { ...this.selecting(frame.id), frame: frame.key };
  }

  /** Those that select a node, and open the fold that hides it. */
  revealing(node) {
    const { functions, homes, folds } = this.view.tree;
    const open = [...(folds[node] ? this.opened.add(homes[node]) : this.opened)].join(".");
    return { ...this.selecting(functions[node]), invert: "", frame: node, open };
  }

  /** Those that show the heaviest call of a function in the call tree. */
  locating(id) {
    const { weights } = this.weighed.total;
    const nodes = outermostNodes(this.view.tree, (each) => each === id);
    const heaviest = nodes.reduce((best, node) => (weights[node] > weights[best] ? node : best), nodes[0]);
    return { view: "tree", ...(nodes.length ? this.revealing(heaviest) : this.selecting(id)) };
  }

  toggleFold(frame) {
    if (!frame.isOpened && !frame.hidden?.count) return;
    const { opened } = this;
    for (const node of frame.nodes) {
      if (frame.isOpened) opened.delete(node);
    }
    if (!frame.isOpened) opened.add(frame.nodes[0]);
    this.address.go({ ...this.selectingFrame(frame), open: [...opened].join(".") });
  }
}
