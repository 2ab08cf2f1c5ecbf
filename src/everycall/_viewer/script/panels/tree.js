// The call tree. It opens along its heavy branches, and draws only the rows in sight.

import { colourOfFrame } from "../drawing/colours.js";
import { changeCell, nameLabel, shareCell } from "../drawing/columns.js";
import { amountOf, foldLabel, showFrameStatus } from "../drawing/describe.js";
import { bringIntoSight, button, byId, element, drawerOf } from "../drawing/dom.js";
import { ROW_STEPS } from "../drawing/table.js";
import { formatCount } from "../drawing/units.js";
import { NEW, OLD, ROOT } from "../model/data.js";
import { memo } from "../model/memo.js";

const BRANCH_HEIGHT = 24;
const INDENT = 14;
const LEAST_SHARE_TO_OPEN = 0.1;
const DEEPEST_TO_OPEN = 200;

export class TreePanel {
  constructor(scene) {
    Object.assign(this, { scene, box: byId("branches"), canvas: element("div"), choices: memo(), moves: memo() });
    this.box.append(this.canvas);
    this.box.addEventListener("keydown", (event) => this.onKey(event));
    this.draw = drawerOf(this.box, () => this.drawRows());
  }

  show() {
    const { root, state, view, data } = this.scene;
    this.expanded = this.choices([view, state.invert], () => new Map());
    this.cursor = state.frame ? root.find(state.frame) : null;
    let moved = false;
    this.moves([this.cursor], () => {
      moved = true;
      for (let above = this.cursor?.parent; above; above = above.parent) this.expanded.set(above.key, true);
    });
    this.hasCalls = !state.invert && !view.sides[NEW].estimated;
    byId("tree-heading").replaceChildren(
      element("span", "figure wide", this.scene.measure.title),
      data.isComparison ? element("span", "figure", "Change") : "",
      this.hasCalls ? element("span", "figure count", "Calls") : "",
    );
    this.listRows();
    if (moved && this.cursor) bringIntoSight(this.box, this.rows.indexOf(this.cursor) * BRANCH_HEIGHT, 2 * BRANCH_HEIGHT);
    this.draw();
    showFrameStatus(this.scene, this.cursor ?? root);
  }

  isExpanded(frame) {
    const isHeavy = frame.weight >= LEAST_SHARE_TO_OPEN * this.scene.root.weight && frame.depth < DEEPEST_TO_OPEN;
    return this.expanded.get(frame.key) ?? (isHeavy || frame.isOpened || !frame.parent);
  }

  listRows() {
    this.rows = [];
    for (const pending = [this.scene.root]; pending.length; ) {
      const frame = pending.pop();
      this.rows.push(frame);
      if (this.isExpanded(frame)) for (const child of frame.children.toReversed()) pending.push(child);
    }
    this.canvas.style.height = `${this.rows.length * BRANCH_HEIGHT}px`;
  }

  drawRows() {
    const first = Math.floor(this.box.scrollTop / BRANCH_HEIGHT);
    const rows = this.rows.slice(first, first + Math.ceil(this.box.clientHeight / BRANCH_HEIGHT) + 1);
    // The rows in sight share a third of the width for their indents, however deep they are.
    const depths = rows.map((frame) => frame.depth);
    const room = Math.floor(this.box.clientWidth / 3 / INDENT);
    const skipped = Math.max(0, Math.min(Math.min(...depths), Math.max(...depths) - room));
    const step = INDENT * Math.min(1, room / (Math.max(...depths) - skipped));
    this.canvas.replaceChildren(...rows.map((frame, at) => this.drawRow(frame, first + at, (frame.depth - skipped) * step, step)));
    if (rows.includes(this.cursor)) this.box.setAttribute("aria-activedescendant", "current-branch");
    else this.box.removeAttribute("aria-activedescendant");
  }

  drawRow(frame, place, indentWidth, step) {
    const { scene } = this;
    const described = scene.data.functionWith(frame.id);
    const [indent, swatch] = [element("span", step === INDENT ? "indent" : "twist"), element("i", colourOfFrame(frame, described))];
    indent.style.width = `${indentWidth}px`;
    const isExpanded = this.isExpanded(frame);
    const twist = element("span", "twist", frame.children.length ? (isExpanded ? "▾" : "▸") : "");
    const row = element(
      "div", scene.matches?.has(frame.id) ? "branch matched" : "branch",
      ...this.drawFigures(frame), indent, twist, swatch, nameLabel("span", "label", described), this.drawFold(frame),
    );
    row.style.top = `${place * BRANCH_HEIGHT}px`;
    Object.assign(row, { role: "treeitem", ariaLevel: frame.depth + 1, ariaSelected: frame === this.cursor });
    if (frame.children.length) row.ariaExpanded = isExpanded;
    if (frame === this.cursor) row.id = "current-branch";
    row.addEventListener("click", (event) => {
      if (event.target.closest(".fold")) return;
      if (event.target === twist || event.detail === 2) this.expanded.set(frame.key, !isExpanded);
      this.moveTo(frame);
    });
    return row;
  }

  drawFigures(frame) {
    const { scene } = this;
    const cells = [shareCell("span", amountOf(scene, frame), frame.values[NEW], scene.whole)];
    if (scene.data.isComparison) cells.push(changeCell("span", frame.values[NEW] - frame.values[OLD], scene.measure.format));
    if (this.hasCalls) cells.push(element("span", "count faint", frame.id > ROOT ? formatCount(frame.calls) : ""));
    for (const cell of cells) cell.classList.add("figure");
    return cells;
  }

  drawFold(frame) {
    if (!frame.isOpened && !frame.hidden?.count) return null;
    const made = button(frame.isOpened ? "− fold" : `+ ${foldLabel(frame)}`, () => this.toggleFold(frame), "fold");
    made.tabIndex = -1;
    return made;
  }

  toggleFold(frame) {
    this.expanded.delete(frame.key);
    this.scene.toggleFold(frame);
    this.box.focus();
  }

  moveTo(frame) {
    this.scene.address.adjust(this.scene.selectingFrame(frame));
  }

  onKey(event) {
    const cursor = this.cursor ?? this.scene.root;
    const isExpanded = this.isExpanded(cursor) && cursor.children.length > 0;
    const turn = () => {
      this.expanded.set(cursor.key, !isExpanded);
      this.moveTo(cursor);
    };
    const actions = {
      ArrowLeft: () => (isExpanded ? turn() : this.moveTo(cursor.parent ?? cursor)),
      ArrowRight: () => (isExpanded ? this.moveTo(cursor.children[0]) : turn()),
      Enter: turn,
      " ": () => this.toggleFold(cursor),
    };
    if (Object.hasOwn(ROW_STEPS, event.key)) {
      const place = this.rows.indexOf(cursor) + ROW_STEPS[event.key];
      this.moveTo(this.rows[Math.max(0, Math.min(this.rows.length - 1, place))]);
    } else if (Object.hasOwn(actions, event.key)) {
      actions[event.key]();
    } else {
      return;
    }
    event.preventDefault();
  }
}
