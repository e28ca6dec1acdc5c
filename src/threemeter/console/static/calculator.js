// The Calculator screen: a known level under every rule, judged by the server at each keystroke.

import { byId, element, fill } from "./dom.js";
import { field, showFaults, vocabulary } from "./fields.js";
import { errorNotice, figureList, noteList, table, verdictBadge } from "./parts.js";
import { call, latestOnly } from "./server.js";

const GROUPS = {
  "Known level: give one": [
    { key: "field_dbuv_m" },
    { key: "distance_m", hint: "3" },
    { key: "eirp_dbm" },
    { key: "conducted_dbm" },
    { key: "eirp_mw" },
    { key: "conducted_mw" },
  ],
  "Transmitter and use": [
    { key: "frequency_mhz" },
    { key: "separation_mm" },
    { key: "gain_dbi", hint: "0 is assumed" },
    { key: "tune_up_db", hint: "0" },
    { key: "pulse_duty_cycle", hint: "1", unit: "0 to 1" },
    { key: "duty_cycle", hint: "1", unit: "0 to 1" },
    { key: "exposure", choices: ["head-body", "extremity"] },
    { key: "population", choices: ["general", "occupational"] },
  ],
};
const POWERS = ["Peak field", "EIRP", "ERP", "Conducted power", "Average field"];

const form = byId("calculator-form");
const values = { frequency_mhz: "433.92", field_dbuv_m: "80", separation_mm: "5" };
const markFaults = (error) => showFaults(form, byId("calculator-error"), "No verdict", error);

const evaluate = latestOnly(() => call("evaluate", { values }), show, (error) => {
  markFaults(error);
  fill(byId("calculator-result"), form.querySelector("[aria-invalid]") && "No verdict until the marked fields are put right.");
});

export async function enter() {
  try {
    const { terms } = await vocabulary();
    const group = ([title, specs]) => {
      const fields = specs.map((spec) => field(values, "", { ...terms[spec.key], ...spec }));
      return element("div", {}, element("h2", {}, title), element("div", { class: "fields" }, fields));
    };
    fill(form, element("div", { class: "stack" }, Object.entries(GROUPS).map(group)));
    evaluate();
  } catch (error) {
    fill(byId("calculator-error"), errorNotice("The form could not be loaded", error));
  }
}

function show({ figures, findings, notes }) {
  markFaults(null);
  fill(
    byId("calculator-result"),
    figureList(figures.filter(([label]) => POWERS.includes(label))),
    table(["Rule", "Verdict", "Margin", "Headroom or reason"], findings.map(row), [2]),
    noteList(notes),
  );
}

function row({ rule, title, verdict, margin, headroom, conclusion, reasons, notes }) {
  const more = [...(headroom ? [conclusion] : []), ...reasons, ...notes];
  const count = element("span", { class: "muted" }, ` ${more.length} ${more.length > 1 ? "notes" : "note"}`);
  const words = headroom ?? conclusion;
  const why = more.length > 0 ? element("details", {}, element("summary", {}, words, count), noteList(more)) : words;
  return [[rule, element("small", {}, title)], verdictBadge(verdict), margin ?? "–", why];
}

form.addEventListener("input", () => evaluate());
form.addEventListener("submit", (event) => event.preventDefault());
