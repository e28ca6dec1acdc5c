// The control for one key, chosen by its kind and shape. The server reads and judges what is typed.

import { element } from "./dom.js";
import { button } from "./parts.js";

const HINTS = { resource: "TCPIP0::host::port::SOCKET" };

const listed = (value) => [value ?? []].flat();

/** Numbers may have decimal commas, and names commas of their own, so a semicolon comes first. */
export function split(text, kind) {
  const mark = text.includes(";") ? ";" : kind === "number" ? /,\s/ : ",";
  return text.split(mark).map((part) => part.trim()).filter(Boolean);
}

const joined = (values) => listed(values).join(listed(values).some((one) => String(one).includes(",")) ? "; " : ", ");
const lines = (text) => text.split("\n").filter((line) => line.trim());

function text(attributes, value, set, tag = String(value).includes("\n") ? "textarea" : "input") {
  const control = element(tag, { ...attributes, oninput: () => set(control.value.trim()) });
  control.value = value ?? "";
  return control;
}

export function select(attributes, options, value, set) {
  const known = options.some(([one]) => one === value) ? options : [...options, [value, String(value)]];
  const oninput = ({ target }) => set(known[target.selectedIndex][0]);
  return element("select", { ...attributes, oninput }, known.map(([one, words]) => element("option", { value: one ?? "", selected: one === value }, words)));
}

export function tick(attributes, checked, set, ...words) {
  return element("label", { class: "tick" }, element("input", { type: "checkbox", ...attributes, checked, oninput: ({ target }) => set(target.checked) }), element("span", {}, words));
}

/** `options` are [value, words]. `set` gets those that are ticked. */
export function ticks(id, options, chosen, set) {
  const boxes = options.map(([value, ...words]) => tick({ id: `${id}:${value}`, value }, chosen.includes(value), () => set(ticked()), words));
  const ticked = () => options.map(([value]) => value).filter((_, index) => boxes[index].control.checked);
  return element("div", { class: "ticks" }, boxes);
}

export function filePicker(id, words, take, more = {}) {
  const input = element("input", { type: "file", id, hidden: true, ...more });
  input.addEventListener("change", () => take([...input.files]).finally(() => (input.value = "")));
  return [button(words, () => input.click(), { id: `${id}:button` }), input];
}

/** `usual` is what holds while the key has no value. `titles` explain some choices. */
export function controlOf({ name, label, kind, shape, choices }, attributes, value, usual, set, titles) {
  if (kind === "switch" && usual !== null) return tick(attributes, value ?? usual, (on) => set(on === usual ? undefined : on), label);
  if (kind === "switch") return select(attributes, [[undefined, ""], [true, "yes"], [false, "no"]], value, set);
  if (choices.length > 0 && shape === "list") {
    const chosen = listed(value ?? usual).flatMap((one) => String(one).toLowerCase().split(/[\s,;|]+/));
    return ticks(attributes.id, choices.map((one) => [one, one, titles[one] && element("small", {}, titles[one])]), chosen, set);
  }
  if (choices.length > 0) return select(attributes, [[undefined, usual ? `(${usual})` : ""], ...choices.map((one) => [one, one])], value, set);
  if (kind === "mapping") {
    const read = (typed) => Object.fromEntries(lines(typed).map((line) => line.match(/^\s*(.*?)\s*(?:=\s*([^=]*))?$/).slice(1).map((part) => part?.trim() ?? "")));
    const shown = Object.entries(value ?? {}).map((pair) => pair.join(" = ")).join("\n");
    return text({ ...attributes, placeholder: "One a line: heading = meaning" }, shown, (typed) => set(read(typed)), "textarea");
  }
  if (shape === "lists") {
    const read = (typed) => set(lines(typed).map((line) => split(line, kind)));
    return text({ ...attributes, placeholder: "One group a line: first, second" }, listed(value).map(joined).join("\n"), read, "textarea");
  }
  if (shape === "pair") {
    const end = (at) => ({ ...attributes, placeholder: usual?.[at], ...(at && { id: `${attributes.id}:2`, name: `${name}:2`, "aria-label": `${label}, second value` }) });
    const read = () => set(ends.some((one) => one.value.trim()) ? ends.map((one, at) => one.value.trim() || (usual?.[at] ?? "")) : undefined);
    const ends = [0, 1].map((at) => text(end(at), listed(value)[at], read));
    return ends;
  }
  const plain = { ...attributes, placeholder: kind === "date" ? "year-month-day" : (HINTS[name] ?? joined(usual)) };
  return shape === "list" ? text(plain, joined(value), (typed) => set(split(typed, kind))) : text(plain, value, set);
}
