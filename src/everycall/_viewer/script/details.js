// The selected function: its figures, callers, callees and source.

import { figureColumns, nameColumn } from "./columns.js";
import { NEW } from "./data.js";
import { byId, element } from "./dom.js";
import { Table } from "./table.js";
import { formatCount, formatCounted, formatTime } from "./units.js";

const EDGES_AT_FIRST = 6;

export class Details {
  constructor(data, onSelect) {
    Object.assign(this, { data, onSelect });
  }

  show(view, id) {
    if (id === null) return byId("details").replaceChildren();
    const described = this.data.functionWith(id);
    const place = described.shortPath ? `${described.file}:${described.line}` : "built in";
    byId("details").replaceChildren(
      element("h2", "", described.name),
      element("p", "faint", place),
      element("p", "", this.summarise(view.rows.get(id)?.figures[NEW])),
      this.listEdges(view, id, "Callers", "callee", "caller"),
      this.listEdges(view, id, "Callees", "caller", "callee"),
      described.shortPath ? this.listSource(id) : "",
    );
    byId("details").scrollTop = 0;
  }

  summarise(figures) {
    if (!figures) return "";
    const parts = [`${formatTime(figures.cumulative)} cumulative`, `${formatTime(figures.self)} self`];
    if (figures.calls >= 0) parts.push(formatCounted(figures.calls, this.data.sampled ? "sample" : "call"));
    if (!this.data.sampled && !this.data.isComparison && figures.calls > figures.primitive) {
      parts.push(`${formatCount(figures.calls - figures.primitive)} of them recursive`);
    }
    if (figures.resumes) parts.push(formatCounted(figures.resumes, "resume"));
    if (figures.wait) parts.push(`waited ${formatTime(figures.wait)}`);
    return parts.join("  ·  ");
  }

  listEdges(view, id, title, ownEnd, otherEnd) {
    const edges = [...view.edges.values()].filter((edge) => edge[ownEnd] === id);
    if (!edges.length) return "";
    const columns = [...figureColumns(this.data, view, true), nameColumn(this.data, title, otherEnd)];
    const table = new Table(columns, otherEnd, EDGES_AT_FIRST, this.onSelect);
    table.show(edges);
    table.box.className = title.toLowerCase();
    for (const row of table.rows.values()) {
      row.tabIndex = 0;
      row.addEventListener("keydown", ({ key }) => key === "Enter" && row.click());
    }
    return table.box;
  }

  listSource(id) {
    const { sources } = this.data;
    const file = sources?.find((each) => id in each.functions);
    const span = file?.functions[id] ?? (sources ? "it did not run" : "the page was made without it");
    if (typeof span === "string") return element("p", "faint", `No source: ${span}.`);
    const listing = element("pre", "source");
    for (let line = span[0]; line <= span[1]; line++) {
      if (line in file.lines) {
        listing.append(element("span", "faint", String(line)), `${file.lines[line]}\n`);
      } else if (line - 1 in file.lines) {
        listing.append(element("span", "faint", "…"), "\n");
      }
    }
    return listing;
  }
}
