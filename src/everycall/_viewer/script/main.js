// Holds what the reader has chosen, and connects the controls to the parts of the page.

import { legend } from "./colours.js";
import { figureColumns, nameColumn } from "./columns.js";
import { NEW, PageData } from "./data.js";
import { Details } from "./details.js";
import { byId } from "./dom.js";
import { Flame } from "./flame.js";
import { invertedFrames, timeInside, topDownFrames } from "./frames.js";
import { showRun, showTotals } from "./header.js";
import { Table } from "./table.js";
import { formatCounted, formatShare, formatTime } from "./units.js";

const ROWS_AT_FIRST = 150;
const TABLE_STEPS = { ArrowDown: 1, ArrowUp: -1, PageDown: 10, PageUp: -10 };

const page = new PageData();
const flame = new Flame(page, selectFunction);
const details = new Details(page, selectFunction);
const shown = { view: null, table: null };

function isPressed(id) {
  return byId(id).getAttribute("aria-pressed") === "true";
}

function selectFunction(id) {
  flame.selected = id;
  flame.draw();
  shown.table.mark(id);
  details.show(shown.view, id);
}

function showGraph() {
  const { tree, foldedTree, sides } = shown.view;
  const drawn = isPressed("fold") ? foldedTree : tree;
  flame.show((isPressed("invert") ? invertedFrames : topDownFrames)(drawn), !sides[NEW].estimated);
}

function applySearch() {
  const words = byId("search").value.trim().toLowerCase();
  const { rows, tree, sides } = shown.view;
  const found = [...rows.values()].filter(({ id }) => {
    const { name, shortPath } = page.functionWith(id);
    return !words || `${name} ${shortPath}`.toLowerCase().includes(words);
  });
  flame.matches = words ? new Set(found.map(({ id }) => id)) : null;
  byId("matches").textContent = "";
  if (words) {
    const time = timeInside(tree, flame.matches);
    const share = formatShare(time, sides[NEW].time);
    byId("matches").textContent = `${formatCounted(found.length, "function")}: ${formatTime(time)} (${share})`;
  }
  shown.table.show(found);
  flame.draw();
}

function showThreads(choice) {
  shown.view = page.view(choice);
  const columns = [...figureColumns(page, shown.view, false), nameColumn(page, "Function", "id")];
  shown.table = new Table(columns, "id", ROWS_AT_FIRST, selectFunction);
  byId("functions").replaceChildren(shown.table.box);
  showTotals(page, shown.view, page.choices[choice]);
  showGraph();
  applySearch();
  selectFunction(shown.view.rows.has(flame.selected) ? flame.selected : (shown.table.records[0]?.id ?? null));
}

function stepBack() {
  if (byId("search").value) {
    byId("search").value = "";
    applySearch();
  } else {
    flame.zoomTo(flame.root);
  }
  byId("flame").focus();
}

function onShortcut(event) {
  if (event.ctrlKey || event.metaKey || event.altKey || byId("help").open) return;
  const buttons = { i: "invert", f: "fold", t: "theme", "?": "help-button" };
  if (event.key === "Escape") {
    stepBack();
  } else if (event.target === byId("search")) {
    if (event.key !== "Enter") return;
    byId("functions").focus();
    shown.table.step(-Infinity);
  } else if (event.key === "/") {
    byId("search").focus();
    byId("search").select();
  } else if (Object.hasOwn(buttons, event.key)) {
    byId(buttons[event.key]).click();
  } else if (Object.hasOwn(TABLE_STEPS, event.key) && byId("functions").contains(event.target)) {
    shown.table.step(TABLE_STEPS[event.key]);
  } else {
    return;
  }
  event.preventDefault();
}

for (const id of ["invert", "fold"]) {
  byId(id).addEventListener("click", () => {
    byId(id).setAttribute("aria-pressed", String(!isPressed(id)));
    showGraph();
  });
}
byId("reset").addEventListener("click", () => flame.zoomTo(flame.root));
byId("search").addEventListener("input", applySearch);
byId("threads").addEventListener("change", ({ target }) => showThreads(target.selectedIndex));
byId("theme").addEventListener("click", () => document.documentElement.classList.toggle("dark"));
byId("help-button").addEventListener("click", () => byId("help").showModal());
document.addEventListener("keydown", onShortcut);

document.documentElement.classList.toggle("dark", matchMedia("(prefers-color-scheme: dark)").matches);
byId("legend").append(...legend(page.isComparison));
showRun(page);
showThreads(0);
