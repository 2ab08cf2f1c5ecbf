// The findings of the first screen. Each leads to its place in a view.

import { button, byId, element } from "../drawing/dom.js";
import { missingLine, quotedLine } from "../drawing/syntax.js";
import { formatChange, formatCount, formatCounted, formatTime } from "../drawing/units.js";
import { NEW, OLD } from "../model/data.js";
import { memo } from "../model/memo.js";

const MOST_CHANGES = 4;
const MOST_STAND_INS = 3;
const LAST_PLACE_OF_HOTTEST_LINE = 3;
const MEASURE_OF_KIND = { blocked: "blocked", awaits_others: "blocked", suspended: "awaiting" };
const LEAST_SHARE_TO_NAME = 0.02;

function largestRows(view, size, count) {
  const least = LEAST_SHARE_TO_NAME * Math.max(...view.sides.map((side) => side.time));
  const ranked = [...view.rows.values()].sort((left, right) => size(right) - size(left));
  return ranked.filter((row, at) => size(row) > (at ? least : 0)).slice(0, count);
}

function largestChanges({ data, view }) {
  const change = ({ figures }) => figures[NEW].self - figures[OLD].self;
  return largestRows(view, (row) => Math.abs(change(row)), MOST_CHANGES).map((row) => {
    const [now, before] = row.figures;
    const isCounted = !data.profiles.some(({ sampled }) => sampled) && now.calls >= 0 && before.calls >= 0;
    const calls = isCounted && now.calls !== before.calls
      ? `, and from ${formatCount(before.calls)} to ${formatCounted(now.calls, data.countedThing(row.id))}` : "";
    return {
      id: row.id,
      lines: [],
      tone: change(row) > 0 ? "worse" : "better",
      text: `${data.functionWith(row.id).name} went from ${formatTime(before.self)} to ${formatTime(now.self)} of self time (${formatChange(change(row), formatTime)})${calls}.`,
    };
  });
}

/** A profile without stacks has no findings. */
function heaviestFunctions({ data, view }) {
  return largestRows(view, (row) => row.figures[NEW].self, MOST_STAND_INS).map(({ id, figures: [{ self, calls }] }) => {
    const count = calls >= 0 ? ` (${formatCounted(calls, data.countedThing(id))})` : "";
    return { id, lines: [], text: `${data.functionWith(id).name} took ${formatTime(self)} itself${count}.` };
  });
}

/** The summary's, with as many of their lines as fit one screen, and the project's hottest line. */
function findingsOfRun(scene) {
  const { data, view, hottestLine } = scene;
  const isHottest = ({ id, line }) => id === hottestLine?.id && line === hottestLine.line;
  const findings = (data.findings.length ? data.findings : heaviestFunctions(scene)).map((finding, rank) => {
    const isKept = (line, at) => (finding.kind === "imports" ? data.hasSource(line.id) : !rank || !at);
    return { ...finding, lines: finding.lines.filter((line, at) => isKept(line, at) || isHottest(line)) };
  });
  const lines = findings.flatMap((finding) => finding.lines);
  const matters = hottestLine && (!lines.length || hottestLine.self >= LEAST_SHARE_TO_NAME * view.sides[NEW].time);
  if (matters && !lines.some(isHottest)) {
    const { id, line, self } = hottestLine;
    const text = `The project's hottest line is in ${data.functionWith(id).name}.`;
    findings.splice(LAST_PLACE_OF_HOTTEST_LINE, 0, { id, text, lines: [{ id, line, time: self }] });
  }
  return findings;
}

export class FindingsPanel {
  constructor(scene) {
    Object.assign(this, { scene, box: byId("findings"), contents: memo() });
  }

  show() {
    const { scene } = this;
    this.contents([scene.view], () => {
      const { isComparison } = scene.data;
      const findings = isComparison ? largestChanges(scene) : findingsOfRun(scene);
      const nothing = !scene.view.rows.size ? "This profile is empty: no call was recorded."
        : isComparison ? "No function's self time changed." : "No time was recorded.";
      const scope = scene.choice.kind !== "all" && scene.data.findings.length ? ", in all threads" : "";
      this.box.replaceChildren(
        element("h3", "", isComparison ? "What changed" : `Where the time went${scope}`),
        ...(findings.length ? findings.map((finding, at) => this.draw(finding, at + 1)) : [element("p", "", nothing)]),
      );
    });
  }

  draw(finding, number) {
    const sentence = button(element("span", `rank ${finding.tone ?? ""}`, String(number)), () => this.follow(finding), "sentence");
    sentence.append(element("span", "", finding.text));
    return element("div", "finding", sentence, ...finding.lines.map((line) => this.drawLine(line)));
  }

  drawLine({ id, line, time }) {
    const { data, address } = this.scene;
    const made = button(element("b", "", time === null ? "from" : formatTime(time)), () => {
      address.go({ ...this.threadsWith(id), view: "source", function: id, line });
    }, "quote");
    const file = data.functionWith(id).shortPath.split("/").at(-1);
    made.append(quotedLine(data, id, line) ?? missingLine(data, id), element("span", "faint", `${file}:${line}`));
    return made;
  }

  /** The summary covers all threads, so its function may be in none of those that are shown. */
  threadsWith(id) {
    const { view, data } = this.scene;
    if (id === null || view.rows.has(id)) return {};
    return { threads: data.choices.findIndex(({ kind }) => kind === "all"), zoom: "", frame: "", open: "" };
  }

  follow({ id, kind, lines }) {
    const { scene } = this;
    const { collector } = scene.data;
    if (kind === "collector") return scene.address.go({ ...this.threadsWith(collector), view: "sandwich", ...scene.selecting(collector) });
    if (kind === "imports") return scene.address.go({ view: "tree", search: "<module>", measure: "elapsed" });
    scene.address.go({ ...this.threadsWith(id), view: "tree", measure: MEASURE_OF_KIND[kind] ?? "elapsed" });
    scene.address.adjust({ ...scene.locating(id), line: lines[0]?.id === id ? lines[0].line : "" });
  }
}
