// The source of the selected function, with the heat of each line.

import { functionSummary } from "../drawing/describe.js";
import { button, byId, element } from "../drawing/dom.js";
import { colouredLine } from "../drawing/syntax.js";
import { formatCounted, formatTime } from "../drawing/units.js";
import { NEW } from "../model/data.js";
import { memo } from "../model/memo.js";

const PARTLY_SAMPLED = 1;

export class SourcePanel {
  constructor(scene) {
    Object.assign(this, { scene, box: byId("source"), contents: memo() });
  }

  show() {
    const { measure, selected, line, state } = this.scene;
    this.contents([measure, selected, line, state.view], () => this.fill(selected, state.view === "source"));
  }

  fill(id, wholeFile) {
    const { data, line } = this.scene;
    const described = data.functionWith(id);
    const file = data.fileOf.get(id);
    const span = file?.functions[id] ?? (data.sources ? "it did not run in this profile" : "the page was made without it");
    const hasText = typeof span !== "string";
    const heat = this.heatOf(id, wholeFile ? file : null);
    const lacks = !described.shortPath ? ["It is built in, and has no Python source."]
      : hasText ? this.lacksOf(id, file, heat) : [`No source: ${span}.`];

    // The lines of a file that has changed are other lines, so they get no heat.
    const shownHeat = file?.changed && hasText ? new Map() : heat;
    const written = file && (hasText || !file.changed) ? Object.keys(file.lines).map(Number) : [];
    const numbers = new Set(written.filter((each) => wholeFile || (hasText && each >= span[0] && each <= span[1])));
    const listing = this.list([...new Set([...numbers, ...shownHeat.keys()])], numbers, file, shownHeat);
    this.box.replaceChildren(this.about(described, lacks), listing);
    const hottest = this.scene.view.lines
      .filter((row) => row.id === id)
      .reduce((best, row) => (row.cumulative > (best?.cumulative ?? 0) ? row : best), null);
    const target = file?.changed ? null : listing.querySelector(`[data-line="${line ?? hottest?.line}"]`);
    target?.classList.add("chosen");
    const centre = target ?? (hasText && listing.querySelector(`[data-line="${span[0]}"]`));
    if (centre) listing.scrollTop = centre.offsetTop - listing.clientHeight / (target ? 2 : 8);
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
  heatOf(id, file) {
    const { view, data } = this.scene;
    const heat = new Map();
    for (const row of view.lines) {
      const isWanted = row.id === id || (file && data.fileOf.get(row.id) === file);
      if (isWanted && row.cumulative > (heat.get(row.line)?.cumulative ?? 0)) heat.set(row.line, row);
    }
    return heat;
  }

  lacksOf(id, file, heat) {
    const { view, measure, data } = this.scene;
    const { lineCoverage, linesCut } = view.sides[NEW];
    if (file.changed) return ["The file has changed since the run, so this may not be what ran, and it has no heat."];
    if (!lineCoverage) return ["This profile has no line samples, so its lines have no heat."];
    return [
      !view.lines.some((row) => row.id === id) && "No line sample fell in this function.",
      heat.size && (measure.key !== "elapsed" || data.isComparison) && `Heat is the whole time of each line${data.isComparison ? " in the new profile" : ", whatever the measure"}.`,
      lineCoverage === PARTLY_SAMPLED && "Only some of the merged runs had line samples.",
      linesCut && "Some sampled stacks were cut, so lines may lack time.",
    ].filter(Boolean);
  }

  list(numbers, written, file, heat) {
    const listing = element("div", "listing");
    listing.tabIndex = 0;
    listing.hidden = !numbers.length;
    const most = [...heat.values()].reduce((largest, row) => Math.max(largest, row.cumulative), 0);
    const gutter = (time, number) => [heat.size ? element("span", "time", time) : null, element("span", "number", number)];
    numbers.sort((left, right) => left - right).forEach((number, at) => {
      if (at && number > numbers[at - 1] + 1) listing.append(element("div", "line", ...gutter("", "…")));
      const row = heat.get(number);
      const code = written.has(number) ? colouredLine(file, number) : element("code", "comment", "not in the page");
      const made = element("div", "line", ...gutter(row ? formatTime(row.cumulative) : "", String(number)), code);
      made.dataset.line = number;
      if (row) {
        made.style.setProperty("--share", row.cumulative / most);
        made.title = `${formatTime(row.self)} on the line and in its builtins, from ${formatCounted(row.samples, "sample")}`;
      }
      listing.append(made);
    });
    return listing;
  }
}
