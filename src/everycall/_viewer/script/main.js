// Puts the page together: each view is a few panels, drawn from the scene when the address changes.

import { Controls } from "./controls.js";
import { legend } from "./drawing/colours.js";
import { byId } from "./drawing/dom.js";
import { showRun, showTotals } from "./header.js";
import { Address } from "./model/address.js";
import { PageData } from "./model/data.js";
import { memo } from "./model/memo.js";
import { Scene } from "./model/scene.js";
import { FindingsPanel } from "./panels/findings.js";
import { FlamePanel } from "./panels/flame.js";
import { FunctionsPanel } from "./panels/functions.js";
import { LinesPanel } from "./panels/lines.js";
import { SandwichPanel } from "./panels/sandwich.js";
import { SourcePanel } from "./panels/source.js";
import { TimelinePanel } from "./panels/timeline.js";
import { TreePanel } from "./panels/tree.js";
import { Search } from "./search.js";

const VIEWS = {
  overview: { title: "Overview", panels: ["findings", "source", "flame"] },
  flame: { title: "Flame graph", panels: ["flame"] },
  tree: { title: "Call tree", panels: ["tree", "source"] },
  functions: { title: "Functions", panels: ["functions", "source"] },
  sandwich: { title: "Callers and callees", panels: ["functions", "sandwich"] },
  source: { title: "Source", panels: ["lines", "source"] },
  timeline: { title: "Timeline", panels: ["timeline"] },
};

function panelNames({ view }, shownView) {
  if (!view.rows.size) return ["findings"];
  return VIEWS[shownView].panels.map((name) => (name === "lines" && !view.lines.length ? "functions" : name));
}

function openPage() {
  const data = new PageData();
  const scene = new Scene(data, new Address(render));
  const titles = new Map(Object.entries(VIEWS).map(([key, { title }]) => [key, title]));
  if (!data.tracks.length) titles.delete("timeline");
  const panels = {
    findings: new FindingsPanel(scene), flame: new FlamePanel(scene), tree: new TreePanel(scene),
    functions: new FunctionsPanel(scene), sandwich: new SandwichPanel(scene), lines: new LinesPanel(scene),
    source: new SourcePanel(scene), timeline: new TimelinePanel(scene),
  };
  let shown;
  const search = new Search(scene, () => shown);
  const controls = new Controls(scene, titles, search);
  const surroundings = memo();

  function render() {
    scene.update();
    const view = titles.has(scene.state.view) ? scene.state.view : "overview";
    shown = Object.fromEntries(panelNames(scene, view).map((name) => [name, panels[name]]));
    surroundings([view, scene.measure, scene.state.invert, scene.state.unfold], () => {
      document.querySelector("main").className = scene.view.rows.size ? view : "empty";
      document.querySelector("nav").hidden = byId("legend").hidden = !scene.view.rows.size;
      for (const name of Object.keys(panels)) byId(name).hidden = !shown[name];
      byId("status").replaceChildren();
      byId("legend").replaceChildren(...legend(data.isComparison && view !== "timeline"));
      showTotals(scene);
      controls.show(view);
    });
    search.show();
    for (const panel of Object.values(shown)) panel.show();
  }

  showRun(data);
  render();
}

openPage();
