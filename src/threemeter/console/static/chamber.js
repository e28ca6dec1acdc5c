// The Chamber and Lab screens.

import { element, fill, update } from "./dom.js";
import { Editor } from "./editor.js";
import { badge, button, errorLines, fixed, noteList, panel } from "./parts.js";
import { plotCorrections } from "./plot.js";
import { call } from "./server.js";

const ROLES = ["analyzer", "turntable", "mast"];

let testing = null;
let job = null;

const slot = (where) => editor.form.querySelector(`[data-slot="${where}"]`);

export const lab = new Editor("lab", "Lab", [
  button("Discard changes", () => lab.discard()),
  button("Save", () => lab.act("Nothing was saved", () => lab.save()), { id: "save-lab", class: "primary" }),
]);
fill(lab.result, panel("On every document", element("p", { class: "muted" }, "The letterhead also goes on the documents of earlier runs, when they are next shown or downloaded.")));

const editor = new Editor(
  "chamber",
  "Chamber",
  [
    button("Discard changes", () => editor.discard()),
    button("Save", () => editor.act("Nothing was saved", () => editor.save()), { id: "save-chamber" }),
    button("Save and check", () => editor.act("The bench was not checked", () => editor.save().then(check)), { class: "primary", "data-needs-bench": true }),
  ],
  { extra, reviewed, replacing: (values) => editor.words.answers.forEach((key) => delete values[key]) },
);

export const enter = (query) => editor.enter(query);

async function check() {
  await call("check", { move: false });
  location.hash = "bench";
}

function extra(where, values) {
  if (ROLES.includes(where)) {
    const test = button("Test the address", () => identify(where), { id: `test-${where}`, "data-needs-bench": true });
    return element("div", { class: "adding" }, test, element("span", { "data-slot": where, role: "status" }));
  }
  return /correction\[\d+\]$/.test(where) && Object.assign(element("div", { class: "correction", "data-slot": where }), { values });
}

function identify(role) {
  editor.act("The address was not tested", async () => {
    testing = { role, job: await call("identify", { draft: editor.draft, role }) };
    fill(slot(role), "Asking… One that is silent may be aligning, and is waited for. Stop ends that.");
    showAnswer();
  });
}

// An answer holds for the address that was tested.
editor.form.addEventListener("input", ({ target }) => {
  const role = target.closest(".group")?.dataset.where;
  if (!ROLES.includes(role)) return;
  if (testing?.role === role) testing = null;
  fill(slot(role));
});

export function follow(state) {
  job = state.job;
  showAnswer();
}

function showAnswer() {
  if (testing === null || job?.id !== testing.job || job.active) return;
  const words = job.found ? [badge("good", "Answers"), " ", job.found] : [badge("bad", "Failed"), " ", errorLines(job.error).filter(Boolean).join(" ")];
  fill(slot(testing.role), words);
  testing = null;
}

function reviewed({ corrections = {}, uncertainty_db }) {
  for (const [where, found] of Object.entries(corrections)) {
    const host = slot(where);
    if (host) update(host, found, () => (found.question ? question(found, where, host.values) : curves(found)));
  }
  const { text, values } = editor.draft;
  update(editor.result, [text === "", "simulation" in values, uncertainty_db], ([isNew, isSimulated]) => [
    isNew && offer("No instruments at hand?", "Set up a chamber of simulated instruments in this folder.", "Try it on a simulated chamber", simulate),
    isSimulated && offer("This chamber is simulated", "Its instruments and tables are made up.", "Set up a real chamber instead", startAfresh),
    panel("How levels are corrected", element("p", { class: "muted" }, "Field = reading + antenna factor + cable loss − preamplifier gain. Each curve is drawn as it enters that sum. Give a horn for above 1 GHz a receive path of its own.")),
    uncertainty_db && panel("Expanded uncertainty", `${fixed(uncertainty_db, 2)} dB, at k = 2`),
  ]);
}

const offer = (title, words, action, act) => panel(title, element("div", { class: "stack" }, element("p", { class: "muted" }, words), button(action, act)));

function simulate() {
  editor.act("The simulated chamber was not set up", async () => {
    const saved = await call("simulate");
    if (editor.unsaved) editor.take({ ...editor.draft, text: saved.text }, true); // the real one can be finished later
    else editor.take(saved, false, "saved");
    await check();
  });
}

function startAfresh() {
  editor.take({ ...editor.draft, values: structuredClone(editor.words.blank.chamber) }, true);
}

function curves({ curves = [], notes = [] }) {
  if (!curves.some(({ points }) => points.length > 0)) return null;
  const [legend, host] = [element("div", { class: "legend" }), element("div", { class: "plot" })];
  plotCorrections(host, legend, curves);
  return [curves.length > 1 && legend, host, noteList(notes)];
}

/** An answer is the value of a key. One that must be typed brings up that key's field. */
function question({ question, key, answers = [] }, where, values) {
  const choose = (answer) => () => {
    values[key] = answer;
    editor.rebuild(editor.idOf(`${where}.${key}`));
    editor.changed();
  };
  const words = key?.replace("_", " ");
  const buttons = answers.length > 0 ? answers.map((answer) => button(answer, choose(answer))) : button(`Give the ${words}`, choose(values[key] ?? ""));
  return element("div", { class: "question stack" }, element("p", {}, question), key && element("div", { class: "adding" }, answers.length > 0 && `The ${words} is`, buttons));
}
