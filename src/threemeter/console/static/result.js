// The Result screen.

import { byId, element, fill } from "./dom.js";
import { errorNotice, figureList, noteList, notice, panel, readingsTable, table, verdictBadge } from "./parts.js";
import { plotAzimuth, polarizationKeys, strongestOf, styleOf } from "./patterns.js";
import { call, latestOnly } from "./server.js";

let latest = null;
let chosen = null;

export const resultLink = (name) => `#result?${new URLSearchParams({ run: name })}`;

const showError = (title) => (error) => fill(byId("result-error"), errorNotice(title, error));
const load = latestOnly((name) => call("result", { name }), show, showError("No result can be shown"));

export function follow({ run }) {
  latest = run?.state === "finished" ? run.name : null;
}

/** Without a name, only the latest run's own result is shown: never an older one in its place. */
export function enter(query) {
  chosen = query.get("run") ?? latest;
  byId("no-result").hidden = chosen !== null;
  byId("result-bar").hidden = true;
  for (const id of ["result-error", "result-body", "download-status"]) fill(byId(id));
  if (chosen !== null) load(chosen);
}

function show(result) {
  if (result.name !== chosen) return;
  byId("result-bar").hidden = false;
  fill(byId("result-name"), [result.device, result.name].filter(Boolean).join("  ·  "));
  const title = result.ok ? "Every rule is met" : "Not every rule is met";
  const simulated = result.simulated && "No real device was measured. Do not file this result.";
  fill(
    byId("result-body"),
    notice(result.ok ? "good" : "bad", result.simulated ? `SIMULATED: ${title}` : title, [[result.conclusion, simulated].filter(Boolean).join(" ")]),
    result.transmitters.map((one) => transmitter(one, result.plots[one.name]?.cuts)),
    result.simultaneous.map(finding),
    panel("Notes", noteList([...result.notes, `The run's SHA-256 hash: ${result.hash}`])),
  );
}

function transmitter({ name, figures, readings, steps, notes, findings }, cuts) {
  const levels = panel(name, element("div", { class: "stack" }, figureList(figures), noteList(notes), derivation(steps)));
  return element(
    "div",
    { class: "columns" },
    element("div", { class: "stack" }, findings.map(finding)),
    element("div", { class: "stack" }, levels, readings.length > 0 && panel("Readings", readingsTable(readings)), cuts && pattern(cuts)),
  );
}

function pattern(cuts) {
  const { orientation } = strongestOf(cuts);
  const host = element("div", { class: "plot" });
  plotAzimuth(host, cuts.filter((cut) => cut.orientation === orientation).map((cut) => ({ ...cut, style: styleOf(cut) })));
  const title = ["Azimuth", element("small", {}, `position ${orientation}, peak field, dBµV/m`)];
  return panel(title, element("div", { class: "legend" }, polarizationKeys()), host);
}

function finding({ title, clause, verdict, margin, conclusion, headroom, together, reasons, notes, steps }) {
  return element(
    "div",
    { class: "panel finding" },
    element(
      "div",
      { class: "title" },
      verdictBadge(verdict),
      element("h3", {}, title, together ? `: ${together} together` : null, element("small", {}, clause)),
      margin && element("span", { class: "margin" }, element("span", { class: "eyebrow" }, "margin "), margin),
    ),
    element("p", {}, conclusion, headroom && ` ${headroom}`),
    noteList([...reasons, ...notes]),
    derivation(steps),
  );
}

function derivation(steps) {
  const rows = steps.map(({ label, formula, inputs, value }) => [label, [formula, element("p", { class: "muted" }, inputs)], value]);
  return rows.length > 0 && element("details", {}, element("summary", {}, "Derivation"), table(["Step", "Formula", "Value"], rows, [2]));
}

async function download(name, format) {
  fill(byId("result-error"));
  fill(byId("download-status"), "Writing the exhibit…");
  try {
    const href = URL.createObjectURL(await call("exhibit", { name, format }));
    element("a", { href, download: `${name.split("/").pop()}-exhibit.${format}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } catch (error) {
    showError("The exhibit was not written")(error);
  }
  fill(byId("download-status"));
}

for (const button of document.querySelectorAll("[data-format]")) {
  button.addEventListener("click", () => download(chosen, button.dataset.format));
}
