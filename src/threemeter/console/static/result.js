// The Result screen: the findings, and each document page by page.

import { byId, element, fill, setText } from "./dom.js";
import { button, capitalized, errorNotice, figureList, noteList, notice, panel, readingsTable, table, verdictBadge } from "./parts.js";
import { plotAzimuth, polarizationKeys, strongestOf, styleOf } from "./patterns.js";
import { call, latestOnly, queue } from "./server.js";

let latest = null;
let chosen = null;
let view = { document: null };

const inTurn = queue();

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
  byId("result-bar").hidden = byId("result-views").hidden = true;
  for (const id of ["result-error", "result-body"]) fill(byId(id));
  turnTo(null);
  if (chosen !== null) load(chosen);
}

function show(result) {
  if (result.name !== chosen) return;
  byId("result-bar").hidden = byId("result-views").hidden = false;
  const tabs = [[null, "findings"], ...Object.entries(result.documents)];
  fill(byId("result-tabs"), tabs.map(([document, words]) => button(capitalized(words), () => turnTo(document), { "data-document": String(document) })));
  turnTo(null);
  Object.assign(byId("amend"), { hidden: !result.amendable, href: `#amend?${new URLSearchParams({ run: result.name })}` });
  fill(byId("redo-orientation"), result.orientations.map((name) => element("option", { value: name }, name)));
  byId("redo-orientation").hidden = byId("redo").hidden = result.orientations.length === 0;
  fill(byId("result-name"), [result.device, result.name].filter(Boolean).join("  ·  "));
  const met = result.ok ? "Every rule is met" : "Not every rule is met";
  const title = result.revised ? `${met}, as an earlier version computed it` : met;
  const simulated = result.simulated && "No real device was measured. Do not file this result.";
  fill(
    byId("result-body"),
    notice(result.revised ? "caution" : result.ok ? "good" : "bad", result.simulated ? `SIMULATED: ${title}` : title, [[result.conclusion, simulated].filter(Boolean).join(" ")]),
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
    element("div", { class: "stack" }, levels, readings.length > 0 && panel("Readings", readingsTable(readings)), cuts?.length > 0 && pattern(cuts)),
  );
}

function pattern(cuts) {
  const { orientation } = strongestOf(cuts);
  const host = element("div", { class: "plot" });
  plotAzimuth(host, cuts.filter((cut) => cut.orientation === orientation).map((cut) => ({ ...cut, style: styleOf(cut) })));
  const title = ["Azimuth", element("small", {}, `orientation ${orientation}, peak field, dBµV/m; only where it was measured`)];
  return panel(title, element("div", { class: "legend" }, polarizationKeys()), host);
}

function finding({ title, clause, verdict, margin, conclusion, headroom, together, reasons, rows, notes, steps }) {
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
    emissions(rows),
    noteList([...reasons, ...notes]),
    derivation(steps),
  );
}

function emissions(rows) {
  const headings = ["Frequency, MHz", "Peak, dBµV/m", "Average", "Quasi-peak", "Margin, dB", "Verdict", "Remarks"];
  const cells = ({ figures, verdict, remarks }) => [...figures, verdictBadge(verdict), remarks];
  return rows.length > 0 && table(headings, rows.map(cells), [0, 1, 2, 3, 4]);
}

function derivation(steps) {
  const rows = steps.map(({ label, formula, inputs, value }) => [label, [formula, element("p", { class: "muted" }, inputs)], value]);
  return rows.length > 0 && element("details", {}, element("summary", {}, "Derivation"), table(["Step", "Formula", "Value"], rows, [2]));
}

/** Shows a document, or with null the findings. */
function turnTo(document) {
  const own = (view = { name: chosen, document });
  for (const tab of byId("result-tabs").children) tab.ariaPressed = tab.dataset.document === String(document);
  for (const page of byId("pages").children) URL.revokeObjectURL(page.src);
  fill(byId("pages"));
  byId("pages").hidden = document === null;
  byId("result-body").hidden = document !== null;
  setText(byId("download-what"), document === "test-report" ? "Test report:" : "Exhibit:");
  if (document === null) return;
  writing(async () => {
    const count = view === own ? await call("count_pages", own) : 0;
    for (let number = 1; number <= count && view === own; number++) {
      const picture = await call("show_page", { ...own, number });
      if (view === own) byId("pages").append(element("img", { src: URL.createObjectURL(picture), alt: `Page ${number} of ${count}` }));
    }
  });
}

function writing(work) {
  fill(byId("result-error"));
  inTurn(async () => {
    fill(byId("download-status"), "Writing the document…");
    await work().catch(showError("The document was not written"));
    fill(byId("download-status"));
  });
}

for (const control of document.querySelectorAll("[data-format]")) {
  control.addEventListener("click", () => {
    const request = { name: chosen, document: view.document ?? "exhibit", format: control.dataset.format };
    writing(async () => {
      const href = URL.createObjectURL(await call("exhibit", request));
      const part = request.format === "xlsx" ? "" : `-${request.document}`; // a spreadsheet holds the whole run
      element("a", { href, download: `${request.name.split("/").pop()}${part}.${request.format}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    });
  });
}

byId("redo").addEventListener("click", () => {
  const request = { name: chosen, redo: [byId("redo-orientation").value], ask: true };
  call("resume", request).then(() => (location.hash = "run"), showError("It is not measured again"));
});
