// The source of the selected function, with the heat of each line.

import { functionSummary } from "../drawing/describe.js";
import { button, byId, element } from "../drawing/dom.js";
import { colouredLine, missingLine } from "../drawing/syntax.js";
import { formatCounted, formatTime } from "../drawing/units.js";
import { NEW } from "../model/data.js";
import { memo } from "../model/memo.js";

const PARTLY_SAMPLED = 1;
const LINES_OF_CONTEXT = 14;
const LONG_LISTING = 80;
const MARGIN_ABOVE = 6;

export class SourcePanel {
  constructor(scene) {
    Object.assign(this, { scene, box: byId("source"), contents: memo() });
  }

  show() {
    const { measure, selected, line, state } = this.scene;
    this.contents([measure, selected, line, state.view], () => this.fill(selected, state.view === "source"));
  }

  fill(id, wholeFile) {
    const { data } = this.scene;
    const described = data.functionWith(id);
    const file = data.fileOf.get(id);
    const span = file?.functions[id] ?? (data.sources ? "it did not run in this profile" : "the page was made without it");
    const hasText = typeof span !== "string";
    const lacks = !described.shortPath ? ["It is built in, and has no Python source."]
      : hasText ? this.lacksOf(id, file) : [`No source: ${span}.`];
    const isNear = (line, reach) => wholeFile || (hasText && line >= span[0] - reach && line <= span[1] + reach);

    // The lines of a file that has changed are other lines, so text and heat never meet.
    const texts = file && (hasText || !file.changed) ? Object.keys(file.lines).map(Number) : [];
    const written = new Set(texts.filter((line) => isNear(line, LINES_OF_CONTEXT)));
    const isWanted = (row) => row.id === id || (file && data.fileOf.get(row.id) === file && (wholeFile || written.has(row.line)));
    const heat = this.heatOf(file?.changed && hasText ? () => false : isWanted);
    const listing = this.list(written, file, heat, (line) => !hasText || isNear(line, 0));
    this.box.replaceChildren(this.about(described, lacks), listing);
    this.scrollTo(listing, heat.size ? (this.scene.line ?? this.hottestLineOf(id)) : null, hasText ? span[0] : null);
  }

  hottestLineOf(id) {
    return this.scene.view.lines
      .filter((row) => row.id === id)
      .reduce((best, row) => (row.cumulative > (best?.cumulative ?? 0) ? row : best), null)?.line;
  }

  scrollTo(listing, chosenLine, firstLine) {
    const [chosen, first] = [chosenLine, firstLine].map((line) => listing.querySelector(`[data-line="${line}"]`));
    chosen?.classList.add("chosen");
    const top = Math.max(first?.offsetTop ?? 0, (chosen?.offsetTop ?? 0) - listing.clientHeight / 2);
    listing.scrollTop = top - MARGIN_ABOVE;
  }

  about({ id, name, shortPath, file, line }, lacks) {
    const { scene } = this;
    const place = element("span", "faint", shortPath ? `${shortPath}:${line}` : "");
    place.title = file;
    const links = [
      scene.state.view !== "tree" ? button("In the tree", () => scene.address.go(scene.locating(id)), "link") : null,
      button("Callers", () => scene.address.go({ view: "sandwich" }), "link"),
    ];
    return element(
      "div", "about", element("div", "", element("h2", "", name), place, ...links),
      element("p", "", functionSummary(scene, id)), ...lacks.map((lack) => element("p", "faint", lack)),
    );
  }

  /** By line. Where functions share one, as a lambda does, the outer has the time of both. */
  heatOf(isWanted) {
    const heat = new Map();
    for (const row of this.scene.view.lines) {
      if (isWanted(row) && row.cumulative > (heat.get(row.line)?.cumulative ?? 0)) heat.set(row.line, row);
    }
    return heat;
  }

  lacksOf(id, file) {
    const { view, measure, data } = this.scene;
    const { lineCoverage, linesCut } = view.sides[NEW];
    if (file.changed) return ["The file has changed since the run, so this may not be what ran, and it has no heat."];
    if (!lineCoverage) return ["This profile has no line samples, so its lines have no heat."];
    return [
      !view.lines.some((row) => row.id === id) && "No line sample fell in this function.",
      (measure.key !== "elapsed" || data.isComparison) && `Heat is the whole time of each line${data.isComparison ? " in the new profile" : ", whatever the measure"}.`,
      lineCoverage === PARTLY_SAMPLED && "Only some of the merged runs had line samples.",
      linesCut && "Some sampled stacks were cut, so lines may lack time.",
    ].filter(Boolean);
  }

  /** The lines that are not `isInFocus` are only context. */
  list(written, file, heat, isInFocus) {
    const numbers = [...new Set([...written, ...heat.keys()])];
    const listing = element("div", numbers.length > LONG_LISTING ? "listing long" : "listing");
    listing.tabIndex = 0;
    listing.hidden = !numbers.length;
    const most = [...heat.values()].filter((row) => isInFocus(row.line)).reduce((largest, row) => Math.max(largest, row.cumulative), 0);
    const gutter = (time, number) => [heat.size ? element("span", "time", time) : null, element("span", "number", number)];
    numbers.sort((left, right) => left - right).forEach((number, at) => {
      if (at && number > numbers[at - 1] + 1) listing.append(element("div", "line context", ...gutter("", "…")));
      const row = heat.get(number);
      const code = written.has(number) ? colouredLine(file, number) : missingLine(this.scene.data, row.id);
      const made = element("div", isInFocus(number) ? "line" : "line context", ...gutter(row ? formatTime(row.cumulative) : "", String(number)), code);
      made.dataset.line = number;
      if (row) {
        if (isInFocus(number)) made.style.setProperty("--share", row.cumulative / most);
        made.title = `${formatTime(row.self)} on the line and in its builtins, from ${formatCounted(row.samples, "sample")}`;
      }
      listing.append(made);
    });
    return listing;
  }
}
