// Building elements. Text only ever becomes a text node, so users' words cannot become markup.

export const byId = (id) => document.getElementById(id);

const present = (value) => value !== null && value !== undefined && value !== false;

function dress(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice(2), value);
    else if (present(value)) node.setAttribute(name, value === true ? "" : value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter(present));
  return node;
}

export function element(tag, attributes = {}, ...children) {
  return dress(document.createElement(tag), attributes, children);
}

export function shape(tag, attributes = {}, ...children) {
  return dress(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const shownIn = new WeakMap();

/** Rebuilds `node` only when `data` differs from last time. A control with an id keeps the focus. */
export function update(node, data, build) {
  const text = JSON.stringify(data ?? null);
  if (shownIn.get(node) === text) return;
  shownIn.set(node, text);
  const focused = node.contains(document.activeElement) && document.activeElement.id;
  fill(node, build(data));
  if (focused) byId(focused)?.focus();
}

export function setText(node, text) {
  update(node, text, () => text);
}
