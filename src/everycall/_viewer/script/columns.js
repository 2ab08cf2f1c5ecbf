// The columns of the tables. Each has a title, a value to sort by, and a cell for a record.

import { NEW, OLD } from "./data.js";
import { element } from "./dom.js";
import { formatChange, formatCount, formatShare, formatTime } from "./units.js";

function plainColumn(title, read, format) {
  const value = (record) => read(record.figures[NEW]);
  return { title, value, cell: (record) => element("td", "", format(value(record))) };
}

function shareColumn(title, name, total) {
  const value = (record) => record.figures[NEW][name];
  const cell = (record) => {
    const time = value(record);
    if (!Number.isFinite(time)) return element("td");
    const share = element("span", "faint", formatShare(time, total));
    const made = element("td", "share", formatTime(time), share);
    made.style.setProperty("--share", `${total > 0 ? (100 * time) / total : 0}%`);
    return made;
  };
  return { title, value, cell };
}

function changeColumn(title, name, format) {
  const change = ({ figures }) => figures[NEW][name] - figures[OLD][name];
  const cell = (record) => {
    const amount = change(record);
    const tone = amount > 0 ? "worse" : amount < 0 ? "better" : "faint";
    return element("td", tone, formatChange(amount, format));
  };
  return { title, value: (record) => Math.abs(change(record)), cell };
}

/** `end` is the key under which a record has the function to name. */
export function nameColumn(data, title, end) {
  const cell = (record) => {
    const { name, origin, shortPath, line } = data.functionWith(record[end]);
    const place = shortPath ? element("span", "faint", `${shortPath}:${line}`) : null;
    const made = element("td", origin === "project" ? "name own" : "name", name, place);
    made.title = name;
    return made;
  };
  return { title, isName: true, value: (record) => data.functionWith(record[end]).name, cell };
}

/** The first is the one to sort by. With `brief`, only those that fit beside the table. */
export function figureColumns(data, view, brief) {
  const total = view.sides[NEW].time;
  const counts = data.sampled ? "Samples" : "Calls";
  const cumulative = shareColumn("Cumulative", "cumulative", total);
  const calls = plainColumn(counts, (figures) => figures.calls, formatCount);
  if (data.isComparison) {
    const changes = [changeColumn("Cumulative change", "cumulative", formatTime)];
    if (data.profiles[OLD].sampled === data.profiles[NEW].sampled) {
      changes.push(changeColumn(`${counts} change`, "calls", formatCount));
    }
    return brief ? changes : [changeColumn("Self change", "self", formatTime), ...changes, cumulative];
  }
  if (brief) return [cumulative, calls];
  const columns = [shareColumn("Self", "self", total), cumulative, calls];
  const rows = [...view.rows.values()];
  for (const [title, name, format] of [["Resumes", "resumes", formatCount], ["Waited", "wait", formatTime]]) {
    if (rows.some((row) => row.figures[NEW][name] > 0)) {
      columns.push(plainColumn(title, (figures) => figures[name] || NaN, format));
    }
  }
  if (!data.sampled) {
    columns.push(plainColumn("Per call", (figures) => figures.cumulative / figures.primitive, formatTime));
  }
  return columns;
}
