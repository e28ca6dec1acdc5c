// The Plan screen, and the same form for amending a finished run.

import { filePicker, select, split } from "./controls.js";
import { byId, element, update } from "./dom.js";
import { Editor } from "./editor.js";
import { withMarkets } from "./markets.js";
import { button, noteList, panel, table } from "./parts.js";
import { resultLink } from "./result.js";
import { call } from "./server.js";

const OF_A_RUN = "copied from a run, without that test's serial number, conditions, names and photographs";

let isBusy = false;
let hasChamber = false;

const open = (request, said = "opened") => plan.act("That plan was not opened", () => plan.open(request, said).then(listEarlier));
const earlier = element("select", { id: "earlier", "aria-label": "Earlier plans and drafts" });

const plan = new Editor(
  "plan",
  "Plan",
  [
    earlier,
    button("Open", () => open({ name: earlier.value }, earlier.value.endsWith("/inputs/plan.toml") ? OF_A_RUN : undefined), { id: "open-earlier" }),
    filePicker("plan-file", "Open a file…", openFile, { accept: ".toml" }),
    button("New", () => open({}, "new")),
    button("Discard changes", () => plan.discard().then(listEarlier)),
    button("Save", () => plan.act("The plan was not saved", () => plan.save().then(listEarlier)), { id: "save-plan" }),
    button("Start the run", () => plan.act("The run was not started", start), { id: "start", class: "primary" }),
  ],
  { reviewed: summarize, instead: withMarkets },
);

const amendment = new Editor(
  "amend",
  "Amend",
  [
    button("Discard changes", () => amendment.discard()),
    button("Make the amended run", () => amendment.act("No run was made", amendRun), { id: "make-amended", class: "primary" }),
  ],
  { reviewed: summarize, instead: withMarkets },
);

export const amend = { enter: (query) => (query.get("run") ? amendment.enter(query) : (location.hash = "history")) };
export const enter = (query) => plan.enter(query).then(() => plan.act("The plans could not be listed", listEarlier));

export function follow({ job, chamber }) {
  [isBusy, hasChamber] = [Boolean(job?.active), chamber !== null];
  showStart();
}

function showStart() {
  byId("start").disabled = isBusy && !plan.review.known;
  update(byId("start"), plan.review.known ? "Evaluate" : "Start the run", (text) => text);
}

async function start() {
  await plan.save();
  const { known } = await call("review", { draft: plan.draft, keep: false });
  if (known) location.hash = resultLink(await plan.record());
  else await call("start", { name: plan.draft.name }).then(() => (location.hash = "run"));
}

async function amendRun() {
  location.hash = resultLink(await amendment.record());
  amendment.forget();
}

async function listEarlier() {
  const plans = await call("list_drafts");
  const group = (label) => element("optgroup", { label }, plans.filter((one) => one.group === label).map((one) => element("option", { value: one.name }, one.label)));
  update(earlier, plans, () => (plans.length > 0 ? [...new Set(plans.map((one) => one.group))].map(group) : element("option", {}, "No earlier plans")));
  earlier.disabled = byId("open-earlier").disabled = plans.length === 0;
}

async function openFile([file]) {
  if (!file) return;
  const bytes = new Uint8Array(await file.slice(0, 1e6).arrayBuffer()); // more is refused anyway
  await open({ name: file.name, data: btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join("")) }, ({ values }) => copyOf(file.name, values));
}

/** A browser hands over the one file, and none of those that lay beside it. */
const copyOf = (name, { table, photo }) => `a copy of ${name}${table || photo?.length ? ": choose its table and photographs again" : ""}`;

// Several frequencies in one field become as many transmitters.
plan.form.addEventListener("focusout", ({ target }) => {
  const number = target.id.match(/^plan:transmitter\[(\d+)\]\.frequency_mhz$/)?.[1];
  const channels = number ? split(target.value, "number") : [];
  if (channels.length < 2) return;
  const rows = plan.draft.values.transmitter;
  const { name, ...row } = rows[number - 1];
  target.value = channels[0];
  rows.splice(number - 1, 1, ...channels.map((mhz) => ({ ...structuredClone(row), ...(name && { name: `${name}, ${mhz} MHz` }), frequency_mhz: mhz })));
  plan.changed();
  setTimeout(() => plan.rebuild()); // once the focus has arrived where it is going
});

function summarize({ transmitters, time, columns = [], notes = [] }, editor) {
  showStart();
  const headings = editor.draft.values.headings ?? {};
  update(editor.result, [transmitters, time, columns, headings, notes, hasChamber, editor.draft.id], () => [
    columns.length > 0 && panel("The table's headings", table(["Heading", "Read as"], columns.map(([heading, meaning]) => [heading, meaningOf(editor, heading, meaning, headings[heading])]))),
    editor === amendment && panel("A new run", muted("The original stays as it is. The new run has the same measurement, and lists what you changed.")),
    editor === plan && panel("Chamber time", time ? duration(time) : muted(hasChamber ? "Known once there is a sound plan with something to measure." : "No chamber is set up, so only known levels can be evaluated.")),
    notes.length > 0 && panel("Notes", noteList(notes)),
    transmitters && panel("Transmitters and their rules", transmitters.map(({ name, measured, rules }) => element("p", {}, name, muted(`${measured ? "measured" : "declared"}  ·  ${rules.join(", ")}`, "small")))),
    editor === plan && panel("Orientations", byId("prompt-picture").firstElementChild.cloneNode()),
  ]);
}

const muted = (text, tag = "p") => element(tag, { class: "muted" }, text);

function duration({ tasks, usual_s, slower }) {
  const minutes = Math.ceil(usual_s / 60);
  const caveat = slower ? " A grid, rare bursts and whole cuts take longer." : "";
  return [element("p", { class: "headline" }, `about ${minutes} min`), muted(`${tasks} ${tasks > 1 ? "tasks" : "task"} at 12 °/s, without your own time.${caveat}`)];
}

function meaningOf(editor, heading, meaning, chosen) {
  const options = [[undefined, chosen ? "(by its words)" : meaning], ...editor.words.meanings.map((one) => [one, one === chosen ? meaning : one])];
  return select({ id: editor.idOf(`heading ${heading}`), "aria-label": `Meaning of ${heading}` }, options, chosen, (value) => {
    const { [heading]: _, ...others } = editor.draft.values.headings ?? {};
    editor.draft.values.headings = value ? { ...others, [heading]: value } : others;
    editor.rebuild();
    editor.changed();
  });
}
