// What the reader has chosen. It lives in the fragment of the page's address, so that reloading,
// going back and a shared link all work. Every value is a string.

const DEFAULTS = {
  view: "overview", measure: "elapsed", threads: "0", search: "", function: "", line: "",
  zoom: "", frame: "", invert: "", unfold: "", open: "", range: "",
};
// Browsers refuse to change the address many times a second.
const QUIET_MILLISECONDS = 150;

export class Address {
  constructor(onChange) {
    this.onChange = onChange;
    this.read();
    addEventListener("hashchange", () => {
      clearTimeout(this.pending);
      this.pending = null;
      this.read();
      onChange();
    });
  }

  read() {
    const given = new URLSearchParams(location.hash.slice(1));
    this.state = Object.fromEntries(Object.entries(DEFAULTS).map(([key, value]) => [key, given.get(key) ?? value]));
  }

  /** A step that Back undoes. */
  go(changes) {
    if (this.pending) this.write("replaceState");
    this.apply(changes);
    this.write("pushState");
  }

  /** A small move, such as a key in a search, that gets no step of its own. */
  adjust(changes) {
    this.apply(changes);
    clearTimeout(this.pending);
    this.pending = setTimeout(() => this.write("replaceState"), QUIET_MILLISECONDS);
  }

  apply(changes) {
    for (const [key, value] of Object.entries(changes)) this.state[key] = String(value);
    this.onChange();
  }

  write(method) {
    clearTimeout(this.pending);
    this.pending = null;
    const chosen = Object.entries(this.state).filter(([key, value]) => value !== DEFAULTS[key]);
    const fragment = String(new URLSearchParams(chosen));
    // A notebook's frame has no address of its own.
    if (location.protocol !== "about:" && fragment !== location.hash.slice(1)) {
      history[method](null, "", `#${fragment}`);
    }
  }
}
