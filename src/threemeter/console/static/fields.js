// Form fields that edit a key of a plan, and show its faults. The server judges every value.

import { element, fill } from "./dom.js";
import { capitalized, errorNotice, notice, spoken } from "./parts.js";
import { call } from "./server.js";

const CHOICE_NAMES = { "head-body": "Head and body", measure: "During the search", prompt: "After a prompt" };

let count = 0;
let loaded = null;

/** The labels and units of the product's vocabulary, its rules, and the first plan. */
export async function vocabulary() {
  loaded ??= await call("forms");
  return loaded;
}

export function assign(values, key, value) {
  if (value.length > 0) values[key] = value;
  else delete values[key];
}

/** Wraps a control, with a place for the faults of the key at `where`. */
export function faultable(tag, attributes, where, control, ...children) {
  const fault = element("p", { class: "fault", id: `fault-${++count}` });
  control.setAttribute("aria-describedby", fault.id);
  return element(tag, { ...attributes, "data-where": where }, children, fault);
}

/** With `list`, the text is split at commas. `prefix` is where `values` lies in the plan. */
export function field(values, prefix, { key, label, unit, hint, choices, list, wide }) {
  const id = `field-${++count}`;
  const options = choices?.map((choice) => element("option", { value: choice }, CHOICE_NAMES[choice] ?? spoken(choice)));
  const control = element(choices ? "select" : "input", { id, name: key, placeholder: hint }, options);
  control.value = [values[key] ?? choices?.[0] ?? ""].flat().join(", ");
  control.addEventListener("input", () => {
    const text = control.value.trim();
    assign(values, key, list ? text.split(",").map((part) => part.trim()).filter(Boolean) : text);
  });
  const unitId = unit && `${id}-unit`;
  const entry = element("div", { class: "entry" }, control, unit && element("span", { class: "unit", id: unitId }, unit));
  if (unit) control.setAttribute("aria-labelledby", `${id}-label ${unitId}`);
  const caption = element("label", { for: id, id: `${id}-label` }, label);
  return faultable("div", { class: wide ? "field wide" : "field" }, prefix + key, control, caption, entry);
}

/** Puts each fault beside its field, and the others in `rest`. Gives the first faulty control. */
export function showFaults(form, rest, title, error) {
  const places = [...form.querySelectorAll("[data-where]")];
  const controlOf = (place) => place.querySelector("input, select");
  for (const place of places) {
    fill(place.querySelector(".fault"));
    controlOf(place).ariaInvalid = null;
  }
  const unplaced = [];
  for (const { where, cause, remedy } of error?.faults ?? []) {
    const place = places.find(({ dataset }) => dataset.where === where.replace(/\[\d+\]$/, ""));
    if (place) {
      place.querySelector(".fault").append(`✕ ${capitalized(cause)} ${remedy} `);
      controlOf(place).ariaInvalid = "true";
    } else {
      unplaced.push(`${where ? `${where}: ` : ""}${cause} ${remedy}`);
    }
  }
  if (error?.faults.length === 0) fill(rest, errorNotice(title, error));
  else fill(rest, unplaced.length > 0 && notice("bad", title, unplaced));
  return form.querySelector("[aria-invalid]");
}
