// The tabs, the choices of measure, threads and folding, and the keys that work everywhere.

import { byId, refill, toggleButton } from "./drawing/dom.js";

const NO_PLACE = { zoom: "", frame: "" };

export class Controls {
  /** `views` has the title of each view, by its key in the address. */
  constructor(scene, views, search) {
    Object.assign(this, { scene, views, search });
    byId("threads").addEventListener("change", ({ target }) => {
      scene.address.go({ ...NO_PLACE, open: "", threads: target.selectedIndex });
    });
    byId("theme").addEventListener("click", () => document.documentElement.classList.toggle("dark"));
    byId("help-button").addEventListener("click", () => byId("help").showModal());
    document.addEventListener("keydown", (event) => this.onKey(event));
    const prefersDark = matchMedia("(prefers-color-scheme: dark)");
    const followSystem = () => document.documentElement.classList.toggle("dark", prefersDark.matches);
    prefersDark.addEventListener("change", followSystem);
    followSystem();
  }

  show(shownView) {
    const { address, state, measures, measure, data, choice } = this.scene;
    refill(byId("tabs"), Array.from(this.views, ([view, title]) => toggleButton(title, view === shownView, () => address.go({ view }))));
    refill(byId("measures"), Array.from(measures.values(), ({ key, title }) => toggleButton(title, key === measure.key, () => address.go({ measure: key }))));
    byId("measures").hidden = measures.size < 2 || shownView === "timeline";
    byId("threads").selectedIndex = data.choices.indexOf(choice);
    for (const options of document.querySelectorAll(".options")) {
      refill(options, [
        toggleButton("Fold libraries", !state.unfold, () => this.toggleFolding()),
        toggleButton("Inverted", Boolean(state.invert), () => this.toggleInversion()),
      ]);
    }
  }

  toggleFolding() {
    const { address, state } = this.scene;
    address.go({ unfold: state.unfold ? "" : "1", open: "" });
  }

  toggleInversion() {
    const { address, state } = this.scene;
    address.go({ ...NO_PLACE, invert: state.invert ? "" : "1" });
  }

  focusView() {
    document.querySelector("section:not([hidden])[tabindex], section:not([hidden], #source) [tabindex]")?.focus();
  }

  stepBack() {
    const { address, state } = this.scene;
    address.go(state.search ? { search: "" } : { ...NO_PLACE, range: "" });
    this.focusView();
  }

  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey || byId("help").open) return;
    if (event.target.matches("input, select") && event.key !== "Escape") return;
    const { address, measures, measure } = this.scene;
    const keys = [...measures.keys()];
    const actions = {
      Escape: () => this.stepBack(),
      "/": () => {
        byId("search").focus();
        byId("search").select();
      },
      n: () => this.search.step(1),
      N: () => this.search.step(-1),
      m: () => address.go({ measure: keys[(keys.indexOf(measure.key) + 1) % keys.length] }),
      i: () => this.toggleInversion(),
      f: () => this.toggleFolding(),
      t: () => byId("theme").click(),
      "?": () => byId("help-button").click(),
    };
    [...this.views.keys()].forEach((view, at) => {
      actions[at + 1] = () => {
        address.go({ view });
        this.focusView();
      };
    });
    if (!Object.hasOwn(actions, event.key)) return;
    event.preventDefault();
    actions[event.key]();
  }
}
