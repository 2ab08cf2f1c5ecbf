// The columns of the tables. Each has a title, a value to sort by, and a cell for a record.

import { NEW, OLD } from "../model/data.js";
import { element } from "./dom.js";
import { formatChange, formatCount, formatShare, formatTime } from "./units.js";

/** Has a bar and a percentage, unless `whole` is NaN. */
export function shareCell(tag, text, value, whole) {
  if (!Number.isFinite(value) || Number.isNaN(whole)) return element(tag, "wide", text);
  const made = element(tag, "share", text, element("span", "faint", formatShare(value, whole)));
  made.style.setProperty("--share", `${whole > 0 ? (100 * value) / whole : 0}%`);
  return made;
}

export function changeCell(tag, change, format) {
  return element(tag, change > 0 ? "worse" : change < 0 ? "better" : "faint", formatChange(change, format));
}

export function nameLabel(tag, className, { name, origin, shortPath, line }) {
  const place = shortPath ? element("span", "faint", `${shortPath}:${line}`) : null;
  const made = element(tag, origin === "project" ? `${className} own` : className, name, place);
  made.title = name;
  return made;
}

function plainColumn(title, read, format) {
  const value = (record) => read(record.figures[NEW]);
  return { title, value, cell: (record) => element("td", "", format(value(record))), isOptional: true };
}

function shareColumn(title, read, { measure, whole }) {
  const value = (record) => read(record.figures[NEW]);
  const cell = (record) => shareCell("td", measure.format(value(record), record.figures[NEW].calls), value(record), whole);
  return { title, value, cell };
}

function changeColumn(title, read, format) {
  const change = ({ figures }) => read(figures[NEW]) - read(figures[OLD]);
  return { title, value: (record) => Math.abs(change(record)), cell: (record) => changeCell("td", change(record), format) };
}

/** `end` is the key under which a record has the function to name. */
export function nameColumn(data, title, end) {
  const cell = (record) => nameLabel("td", "name", data.functionWith(record[end]));
  return { title, isName: true, value: (record) => data.functionWith(record[end]).name, cell };
}

/** The first is the one to sort by. With `brief`, only those that fit beside another panel. */
export function figureColumns(scene, brief) {
  const { data, view, measure } = scene;
  const counts = data.sampled ? "Samples" : "Calls";
  const callsOf = (figures) => figures.calls;
  const totalTitle = measure.self ? "Cumulative" : measure.title;
  const total = shareColumn(totalTitle, measure.total, scene);
  const hasSelf = measure.self && !brief;
  const addsCalls = measure.key !== "calls" && data.profiles.every(({ sampled }) => Boolean(sampled) === data.sampled);
  if (data.isComparison) {
    return [
      hasSelf && changeColumn("Self change", measure.self, measure.format),
      changeColumn(`${totalTitle} change`, measure.total, measure.format),
      addsCalls && { ...changeColumn(`${counts} change`, callsOf, formatCount), isOptional: true },
      !brief && { ...total, isOptional: true },
    ].filter(Boolean);
  }
  const resumes = !brief && [...view.rows.values()].some((row) => row.figures[NEW].resumes > 0);
  return [
    hasSelf && shareColumn("Self", measure.self, scene),
    total,
    addsCalls && plainColumn(counts, callsOf, formatCount),
    resumes && plainColumn("Resumes", (figures) => figures.resumes || NaN, formatCount),
    hasSelf && !data.sampled && plainColumn("Per call", (figures) => measure.total(figures) / figures.primitive, formatTime),
  ].filter(Boolean);
}
