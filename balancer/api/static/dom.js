// Builds elements. Strings only ever become text nodes, so users' text cannot become markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(typeof attributes === "string" ? { class: attributes } : attributes)) {
    if (value !== "") node.setAttribute(name, value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter(Boolean);

/** `attributes` is an object, or just the class. Children that are null, false or empty are left out. */
export const html = (tag, attributes, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const shown = new Map();
const SMALLEST_FIT = 4;
let fitted = false;
addEventListener("resize", () => {
  fitted = false;
  fitToScreen();
});

/** Leaves an unchanged part alone, so that a click, the focus or a selection survives the next poll. */
export function show(id, ...children) {
  const nodes = present(children);
  const key = nodes.map((node) => node.outerHTML ?? node).join("");
  if (shown.get(id) === key) return;
  shown.set(id, key);
  fitted = false;
  document.getElementById(id).replaceChildren(...nodes);
}

/** Nobody can scroll a wall display, so a crowded page gets smaller type. */
export function fitToScreen() {
  const root = document.documentElement;
  for (let fit = 0; !fitted; fit++) {
    root.dataset.fit = fit;
    fitted = fit === SMALLEST_FIT || root.scrollHeight <= root.clientHeight;
  }
}
