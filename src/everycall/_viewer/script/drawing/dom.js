// Builds elements. Strings only ever become text nodes, so a name cannot become markup.

export function byId(id) {
  return document.getElementById(id);
}

export function element(tag, className = "", ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children.filter((child) => child !== null));
  return made;
}

export function button(label, action, className = "") {
  const made = element("button", className, label);
  made.type = "button";
  made.addEventListener("click", action);
  return made;
}

export function toggleButton(label, isPressed, action) {
  const made = button(label, action);
  made.setAttribute("aria-pressed", String(isPressed));
  return made;
}

/** Replaces the children of `box`, and keeps the focus at the same place among them. */
export function refill(box, children) {
  const focused = [...box.children].indexOf(document.activeElement);
  box.replaceChildren(...children);
  if (focused >= 0) (box.children[focused] ?? box.lastElementChild)?.focus();
}

/** Calls `draw` when `box` scrolls or changes its size. Returns the function that draws at once. */
export function drawerOf(box, draw) {
  const place = () => `${box.clientWidth} ${box.clientHeight} ${box.scrollTop}`;
  let drawnPlace = null;
  const drawNow = () => {
    draw();
    drawnPlace = place();
  };
  const catchUp = () => drawnPlace && box.clientWidth && place() !== drawnPlace && drawNow();
  box.addEventListener("scroll", catchUp);
  new ResizeObserver(() => requestAnimationFrame(catchUp)).observe(box);
  return drawNow;
}

/** Scrolls no further than it must to show the stretch of `height` at `top`. */
export function bringIntoSight(box, top, height) {
  box.scrollTop = Math.min(top, Math.max(box.scrollTop, top + height - box.clientHeight));
}
