// A form, built from the server's description of a file's keys. It edits the values in place.
// A key is known by where it lies, as the server's faults name it: path[2].correction[1].file.

import { controlOf, filePicker } from "./controls.js";
import { element, fill } from "./dom.js";
import { button, capitalized } from "./parts.js";

const LONG = /^(resource|instruction|address|caption|description)$|_reason$/;

const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);
const isGiven = (value) => value !== undefined && !(typeof value === "object" && Object.keys(value).length === 0);
const faultLine = (id) => element("p", { class: "fault", id: `${id}:fault` });
const rowName = (key, index) => `${capitalized(key.name)} ${index + 1}`;

/** A value that the form has no control for stays in the file until it is removed. */
function fits({ kind, shape }, value) {
  if (kind !== "table") return kind !== "any";
  return value === undefined || (shape === "one" ? isTable(value) : Array.isArray(value) && value.every(isTable));
}

/**
 * `editor` has `changed()`, `rebuild(focusId)`, `upload(file)`, `idOf(where)`, the Set `unfolded`,
 * and three hooks: `extra(where, values)` adds to a table, `instead(where, field, editor)` stands
 * for a field, and `replacing(values)` is told that a table gets another file.
 */
export function buildForm(panels, root, editor, titles) {
  const restructure = (change, focus) => () => {
    change();
    editor.rebuild(focus && editor.idOf(focus));
    editor.changed();
  };

  function kept(values, prefix, name) {
    const words = `${name} = ${JSON.stringify(values[name]).replace(/^(.{90}).+/, "$1…")}`;
    const remove = button("Remove", restructure(() => delete values[name]), { "aria-label": `Remove ${name}` });
    return element("div", { class: "kept wide", "data-where": prefix + name }, element("code", {}, words), remove, faultLine(editor.idOf(prefix + name)));
  }

  function field(key, values, prefix) {
    const where = prefix + key.name;
    if (!fits(key, values[key.name])) return key.name in values && kept(values, prefix, key.name);
    if (key.kind === "table") return element("div", { class: "wide part" }, table(key, values, where, prefix ? "h3" : "h2"));
    const id = editor.idOf(where);
    const set = (value) => {
      if (value === undefined || value.length === 0) delete values[key.name];
      else values[key.name] = value;
      editor.changed();
    };
    const inherited = /^transmitter\[\d+\]\.$/.test(prefix) ? root[key.name] : undefined;
    const attributes = { id, name: key.name, "aria-describedby": `${id}:fault ${editor.idOf("help")}` };
    const control = controlOf(key, attributes, values[key.name], inherited ?? key.default, set, titles);
    const take = async ([file]) => {
      const name = file && (await editor.upload(file));
      if (!name) return;
      if (values[key.name] && values[key.name] !== name) editor.replacing(values);
      restructure(() => (values[key.name] = name), `${where}:file:button`)();
    };
    const words = [key.label, key.unit].filter(Boolean).join(", ");
    const isGroup = control.className === "ticks";
    const size = isGroup && key.choices.length > 3 ? "wide" : isGroup || ["file", "mapping"].includes(key.kind) || key.shape === "lists" || LONG.test(key.name) ? "double" : "";
    const own = { class: `field ${size}`, "data-where": where, "data-help": `${key.help} (${key.name})`, ...(isGroup && { role: "group", "aria-label": words }) };
    const node = element(
      "div",
      own,
      control.className !== "tick" && element("label", { for: !isGroup && id }, words),
      element("div", { class: "entry" }, control, key.kind === "file" && filePicker(`${id}:file`, "Choose…", take)),
      faultLine(id),
    );
    if (key.kind === "file") node.takeFiles = take;
    return editor.instead(where, node, editor);
  }

  /** The usual keys and those with a value come first. The rest are built when they are asked for. */
  function fields(keys, values, prefix, foldId) {
    const isFirst = (key) => key.first || isGiven(values[key.name]) || (key.kind === "any" && key.name in values);
    const grid = (chosen) => element("div", { class: "fields" }, chosen.map((key) => field(key, values, prefix)));
    const rest = keys.filter((key) => !isFirst(key) && key.kind !== "any");
    const more = element("details", { open: editor.unfolded.has(foldId) }, element("summary", { id: editor.idOf(`${foldId}:more`) }, "More"));
    const unfold = () => {
      editor.unfolded[more.open ? "add" : "delete"](foldId);
      if (more.open && more.children.length === 1) more.append(grid(rest));
    };
    const first = grid(keys.filter(isFirst));
    more.addEventListener("toggle", unfold);
    unfold();
    return [first, rest.length > 0 && more];
  }

  const unknown = (keys, values, prefix) =>
    Object.keys(values).filter((name) => !keys.some((key) => key.name === name)).map((name) => kept(values, prefix, name));

  function group(key, values, where, ...heading) {
    const own = element("div", {}, fields(key.keys, values, `${where}.`, where), unknown(key.keys, values, `${where}.`));
    const label = heading.length > 0 ? heading[0].firstChild.textContent : key.label;
    const node = element("div", { class: "group", role: "group", "aria-label": label, "data-where": where }, heading, own, editor.extra(where, values), faultLine(editor.idOf(where)));
    node.takeFiles = [...own.querySelectorAll(":scope > .fields > .field")].find((one) => one.takeFiles)?.takeFiles;
    return node;
  }

  function table(key, values, where, tag) {
    const heading = element(tag, {}, key.label, element("small", {}, key.help));
    if (key.shape === "one") return [heading, group(key, (values[key.name] ??= {}), where)];
    const rows = (values[key.name] ??= []);
    const add = (row, at = rows.length) => restructure(() => rows.splice(at, 0, row), `${where}[${at + 1}].${key.keys[0].name}`)();
    const shown = rows.map((row, index) => {
      const action = (words, act) => button(words, act, { "aria-label": `${words} ${rowName(key, index).toLowerCase()}` });
      const copy = action("Copy", () => add(structuredClone(row), index + 1));
      const remove = action("Remove", restructure(() => rows.splice(index, 1), `${where}:add`));
      return group(key, row, `${where}[${index + 1}]`, element("div", { class: "row-head" }, element("b", {}, rowName(key, index)), copy, remove));
    });
    const hasFiles = key.keys.some(({ name }) => name === "file");
    const adding = element("div", { class: "adding" }, button(`Add ${key.name}`, () => add({}), { id: editor.idOf(`${where}:add`) }), hasFiles && "or drop files here");
    const node = element("div", { class: "rows", "data-where": where }, heading, shown, adding, faultLine(editor.idOf(where)));
    node.takeFiles = hasFiles && (async (files) => {
      for (const one of files) await editor.upload(one).then((file) => file && add({ file }));
    });
    return node;
  }

  const panel = ({ title, keys }, number) => {
    const content = title ? [element("h2", {}, title), fields(keys, root, "", `panel${number}`)] : field(keys[0], root, "");
    return element("div", { class: "panel" }, content);
  };
  const strays = unknown(panels.flatMap(({ keys }) => keys), root, "");
  return [strays.length > 0 && element("div", { class: "panel" }, strays), panels.map(panel)];
}

/** Puts each fault beside its field, or with the table that holds it. Gives those with no place. */
export function showFaults(form, faults) {
  const places = new Map([...form.querySelectorAll("[data-where]")].map((place) => [place.dataset.where, place]));
  for (const line of form.querySelectorAll(".fault")) fill(line);
  for (const control of form.querySelectorAll("[aria-invalid]")) control.ariaInvalid = null;
  return faults.filter(({ where, cause, remedy }) => {
    let near = where;
    while (near && !places.get(near)?.checkVisibility()) near = near.replace(/(\[\d+\]|\.?[^.\]]*\]?)$/, "");
    if (!near) return true;
    const [place, key] = [places.get(near), where.slice(near.length).match(/\.(.*)/)?.[1]];
    place.querySelector(":scope > .fault").append(`✕ ${key ? `${key}: ${cause}` : capitalized(cause)} ${remedy} `);
    if (place.matches(".field")) place.querySelector("input, select, textarea").ariaInvalid = "true";
    return false;
  });
}

// A file that is dropped anywhere else must not take the page away.
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  if (event.dataTransfer.files.length === 0) return;
  event.preventDefault();
  event.composedPath().find((node) => node.takeFiles)?.takeFiles([...event.dataTransfer.files]);
});
