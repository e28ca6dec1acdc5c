// The small parts that several screens show.

import { element } from "./dom.js";

const SIGNS = { good: "✓", caution: "!", bad: "✕", muted: "–" };
const VERDICT_TONES = { exempt: "good", pass: "good", "not-applicable": "caution", inconclusive: "caution" };

export const capitalized = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const spoken = (name) => capitalized(name.replaceAll("-", " "));
export const fixed = (value, decimals) => (value ?? null) === null ? "–" : value.toFixed(decimals);
export const minute = (timestamp) => (timestamp ?? "").slice(0, 16).replace("T", " ");

export const button = (words, onclick, attributes = {}) => element("button", { type: "button", onclick, ...attributes }, words);

/** A sign and a word, so that nothing rests on colour alone. */
export function badge(tone, text) {
  const sign = element("span", { "aria-hidden": "true" }, `${SIGNS[tone]} `);
  return element("span", { class: `badge ${tone}` }, sign, text);
}

export const verdictBadge = (verdict) => badge(VERDICT_TONES[verdict] ?? "bad", spoken(verdict));

export function notice(tone, title, lines, ...buttons) {
  const paragraphs = lines.filter(Boolean).map((line) => element("p", {}, line));
  const heading = element("h2", {}, `${SIGNS[tone]} ${title}`);
  return element("div", { class: `notice ${tone}` }, element("div", {}, heading, paragraphs), buttons);
}

export function errorLines(error) {
  return [error.cause, error.remedy && `To fix: ${error.remedy}`, ...(error.notes ?? [])];
}

export const errorNotice = (title, error) => notice("bad", title, errorLines(error));

export function panel(title, ...children) {
  return element("div", { class: "panel" }, element("h2", {}, title), children);
}

/** `numbers` lists the columns that are set flush right. */
export function table(headings, rows, numbers = []) {
  const cells = (tag, row) =>
    row.map((cell, index) => element(tag, { class: numbers.includes(index) && "number" }, cell));
  return element(
    "table",
    {},
    element("thead", {}, element("tr", {}, cells("th", headings))),
    element("tbody", {}, rows.map((row) => element("tr", {}, cells("td", row)))),
  );
}

export function figureList(pairs) {
  const entry = ([label, value]) => element("div", {}, element("dt", {}, label), element("dd", {}, value));
  return element("dl", { class: "figures" }, pairs.map(entry));
}

export function noteList(notes) {
  return notes.length > 0 && element("ul", { class: "notes" }, notes.map((note) => element("li", {}, note)));
}

export function readingsTable(readings) {
  const rows = readings.map((reading) => [
    reading.orientation,
    reading.polarization,
    `${fixed(reading.azimuth_deg, 0)}°`,
    `${fixed(reading.height_cm, 0)} cm`,
    fixed(reading.peak_dbuv_m, 2),
  ]);
  return table(["Orientation", "Polarization", "Azimuth", "Height", "Peak, dBµV/m"], rows, [2, 3, 4]);
}
