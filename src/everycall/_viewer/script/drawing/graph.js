// Draws frames as a flame graph: only the rows in sight, and only the frames wide enough to see.

import { colourOfFrame } from "./colours.js";
import { amountOf, changeOf, fittedName, foldLabel, showFrameStatus } from "./describe.js";
import { drawerOf, element } from "./dom.js";

export const ROW_HEIGHT = 22;
export const NARROWEST_FRAME = 4;
export const NARROWEST_LABEL = 30;
const NARROWEST_AMOUNT = 150;
const SPARE_ROWS = 2;

export function placedFrame(kind, row, left, span) {
  const made = element("div", `frame ${kind}${span < NARROWEST_LABEL ? "" : " labelled"}`);
  made.style.cssText = `top:${row * ROW_HEIGHT}px;left:${Math.round(left)}px;width:${Math.round(left + span) - Math.round(left) - 1}px`;
  return made;
}

/** The first and the last row of `box` that are worth drawing. */
export function rowsInSight(box) {
  const first = Math.floor(box.scrollTop / ROW_HEIGHT) - SPARE_ROWS;
  return [first, first + Math.ceil(Math.max(box.clientHeight, 200) / ROW_HEIGHT) + 2 * SPARE_ROWS];
}

export class Graph {
  /** With `upwardRows`, the graph grows upwards for that many rows, and leaves out its first frame. */
  constructor(scene, box, onChoose, upwardRows = 0) {
    Object.assign(this, { scene, box, upwardRows, canvas: element("div"), frameOf: new WeakMap() });
    box.append(this.canvas);
    const withFrame = (action) => ({ target }) => {
      const drawn = target.closest(".frame");
      if (drawn) action(this.frameOf.get(drawn), drawn.classList.contains("fold"));
    };
    box.addEventListener("click", withFrame((frame, isFold) => (isFold ? scene.toggleFold(frame) : onChoose(frame))));
    box.addEventListener("mouseover", withFrame((frame) => showFrameStatus(scene, frame)));
    this.draw = drawerOf(box, () => this.drawFrames());
  }

  show(top, cursor = null) {
    const isDrawn = top === this.top && this.box.clientWidth === this.width;
    if (top.key !== this.top?.key) this.box.scrollTop = 0;
    Object.assign(this, { top, cursor });
    if (isDrawn) this.mark();
    else this.draw();
  }

  mark() {
    const { matches, selected } = this.scene;
    for (const [made, frame] of this.drawnFrames) {
      made.classList.toggle("unmatched", Boolean(matches) && !matches.has(frame.id));
      made.classList.toggle("selected", frame.id === selected);
      made.classList.toggle("cursor", frame === this.cursor);
    }
  }

  /** Returns [kind, frame, row, left, span] for each thing to draw. */
  layOut(lastRow) {
    const items = [["", this.top, 0, 0, this.width]];
    for (const [kind, frame, row, left, span] of items) {
      if (kind || row >= lastRow || !(frame.weight > 0)) continue;
      let next = left;
      let narrow = 0;
      for (const child of frame.children) {
        const childSpan = (span * child.weight) / frame.weight;
        if (childSpan >= NARROWEST_FRAME) {
          items.push(["", child, row + 1, next, childSpan]);
          next += childSpan;
        } else {
          narrow += childSpan;
        }
      }
      if (narrow >= NARROWEST_FRAME) items.push(["missing", frame, row + 1, next, narrow]);
      const rest = left + span - next - narrow;
      if (frame.hidden?.count && rest >= NARROWEST_LABEL) items.push(["fold", frame, row + 1, next + narrow, rest]);
    }
    return items;
  }

  drawFrames() {
    this.width = this.box.clientWidth;
    this.drawnFrames = [];
    const [first, last] = this.upwardRows ? [1, this.upwardRows] : rowsInSight(this.box);
    const items = this.layOut(last);
    const deepest = items.at(-1)[2];
    const drawn = document.createDocumentFragment();
    for (const [kind, frame, row, left, span] of items) {
      if (row < first) continue;
      const place = [this.upwardRows ? deepest - row : row, left, span];
      const made = kind ? placedFrame(kind, ...place) : this.drawFrame(frame, ...place);
      if (kind === "fold") made.title = made.textContent = `+ ${foldLabel(frame)}`;
      if (kind === "missing") made.title = "Frames too narrow to draw";
      this.frameOf.set(made, frame);
      drawn.append(made);
    }
    this.mark();
    this.canvas.style.height = `${(deepest + (this.upwardRows ? 0 : 1)) * ROW_HEIGHT}px`;
    this.canvas.replaceChildren(drawn);
  }

  drawFrame(frame, row, left, span) {
    const { data } = this.scene;
    const described = data.functionWith(frame.id);
    const made = placedFrame(colourOfFrame(frame, described), row, left, span);
    if (span >= NARROWEST_LABEL) made.textContent = fittedName(described, span);
    if (span >= NARROWEST_AMOUNT) {
      made.append(element("small", "", (data.isComparison ? changeOf : amountOf)(this.scene, frame)));
    }
    made.title = described.name;
    this.drawnFrames.push([made, frame]);
    return made;
  }
}
