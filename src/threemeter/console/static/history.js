// The History screen: the runs folder, searched as the operator types.

import { compare } from "./comparison.js";
import { byId, element, fill } from "./dom.js";
import { badge, errorNotice, minute, table, verdictBadge } from "./parts.js";
import { resultLink } from "./result.js";
import { call, latestOnly } from "./server.js";

const MOST_ROWS = 200;
const STATUSES = {
  "broken-off": ["caution", "Broken off"],
  damaged: ["bad", "Damaged"],
  "newer-format": ["caution", "Newer format"],
};

let runs = [];
let picked = [];
let job = { key: null, busy: false, running: null };

const showError = (title) => (error) => fill(byId("history-error"), errorNotice(title, error));
const load = latestOnly(() => call("list_runs"), take, showError("The runs could not be listed"));

export function enter() {
  fill(byId("history-error"));
  load();
}

export function follow({ job: current, run }, isShown) {
  const key = `${current?.id} ${current?.active} ${run?.name}`;
  if (key === job.key) return;
  job = { key, busy: Boolean(current?.active), running: run?.active ? run.name : null };
  if (isShown) load();
}

function take(listed) {
  runs = listed;
  list();
}

function wordsOf(run) {
  const texts = [run.name, run.started, run.title, run.model, run.fcc_id, run.sample_serial, run.derived_from, run.status, ...run.verdicts, ...run.serials];
  return [...texts, run.simulated && "simulated"].filter(Boolean).join(" ").toLowerCase();
}

function list() {
  const wanted = byId("search").value.toLowerCase().split(/\s+/);
  const found = runs.filter((run) => wanted.every((word) => wordsOf(run).includes(word)));
  const more = found.length > MOST_ROWS ? `, the newest ${MOST_ROWS} shown` : "";
  fill(byId("history-count"), `${found.length} of ${runs.length} runs${more}. Tick two to compare them.`);
  const headings = ["Compare", "Started", "Device", "Sample", "FCC ID", "Verdicts", "Run", ""];
  fill(byId("runs"), table(headings, found.slice(0, MOST_ROWS).map(row), [7]));
}

function row(run) {
  const { name } = run;
  const finished = !(run.status in STATUSES);
  const box = { type: "checkbox", value: name, checked: picked.includes(name), onchange: pick };
  return [
    finished && element("input", { ...box, "aria-label": `Compare ${name}` }),
    minute(run.started),
    run.title,
    run.sample_serial,
    run.fcc_id,
    [standing(run), run.simulated && [" ", badge("caution", "SIMULATED")]],
    [name, lineage(run)],
    finished ? element("a", { class: "button", href: resultLink(name) }, "Open") : remedy(run),
  ];
}

function lineage({ run_id, derived_from }) {
  const later = runs.filter((run) => run.derived_from === run_id && run_id !== null).map((run) => run.run_id);
  const lines = [derived_from && `derives from ${derived_from}`, later.length > 0 && `corrected in ${later.join(", ")}`];
  return lines.filter(Boolean).map((line) => element("small", { class: "muted" }, line));
}

function standing({ name, status, verdicts }) {
  if (name === job.running) return badge("muted", "Running");
  return status in STATUSES ? badge(...STATUSES[status]) : verdicts.map((verdict) => [verdictBadge(verdict), " "]);
}

function remedy({ name, status, problem }) {
  if (status !== "broken-off") return element("span", { class: "problem" }, problem);
  const resume = () => call("resume", { name, ask: true }).then(() => (location.hash = "run"), showError("The run was not resumed"));
  return element("button", { type: "button", "data-needs-bench": true, disabled: job.busy, onclick: resume }, "Resume");
}

function pick({ target }) {
  picked = target.checked ? [...picked.slice(-1), target.value] : picked.filter((name) => name !== target.value);
  for (const box of byId("runs").querySelectorAll("input")) box.checked = picked.includes(box.value);
  compare(picked);
}

byId("search").addEventListener("input", list);
