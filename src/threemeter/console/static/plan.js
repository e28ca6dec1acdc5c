// The Plan screen. The form edits the plan in place, so that keys which it lacks are kept.

import { byId, element, fill } from "./dom.js";
import { assign, faultable, field, showFaults, vocabulary } from "./fields.js";
import { errorNotice, noteList, panel } from "./parts.js";
import { call } from "./server.js";

const DRAFT = "threemeter-plan";
const BLANK = { transmitter: [{ frequency_mhz: 433.92, rules: ["kdb447498-v06", "rss102-6", "fcc-15.231"] }] };
const DEVICE = [
  { key: "name", label: "Device name", wide: true },
  { key: "model", label: "Model" },
  { key: "serial", label: "Serial number" },
  { key: "fcc_id", label: "FCC ID" },
  { key: "ic", label: "IC number" },
  { key: "applicant", label: "Applicant", wide: true },
];
const MEASUREMENT = [
  { key: "orientations", label: "Positions of the device", hint: "X, Y, Z", list: true, wide: true },
  { key: "burst_interval_s", label: "Burst interval, if over 1 s", unit: "s" },
  { key: "duty", label: "Read the pulse duty cycle", choices: ["measure", "prompt"] },
];
const TRANSMITTER = [
  { key: "name", label: "Transmitter name", wide: true },
  { key: "frequency_mhz" },
  { key: "separation_mm" },
  { key: "gain_dbi", hint: "0 is assumed" },
  { key: "tune_up_db", hint: "0" },
  { key: "duty_cycle", hint: "1", unit: "0 to 1" },
  { key: "modulation", label: "Modulation" },
  { key: "exposure", choices: ["head-body", "extremity"] },
  { key: "population", choices: ["general", "occupational"] },
];
const REPORT = [
  { key: "number", label: "Report number" },
  { key: "signatory", label: "Signatory" },
  { key: "separation_reason", label: "Why that separation holds", wide: true },
];

const form = byId("plan-form");
let plan = null;

const keepDraft = () => sessionStorage.setItem(DRAFT, JSON.stringify(plan));

export async function enter() {
  try {
    const words = await vocabulary();
    if (plan === null) edit(JSON.parse(sessionStorage.getItem(DRAFT)) ?? words.plan ?? BLANK, words);
    await listEarlier();
  } catch (error) {
    fill(byId("plan-error"), errorNotice("The form could not be loaded", error));
  }
}

function edit(opened, { terms, rules }) {
  plan = { device: {}, measurement: {}, report: {}, ...opened };
  const fields = (values, prefix, specs) =>
    element("div", { class: "fields" }, specs.map((spec) => field(values, prefix, spec)));
  const transmitters = plan.transmitter.map((values, index) => {
    const prefix = `transmitter[${index + 1}].`;
    const own = fields(values, prefix, TRANSMITTER.map((spec) => ({ ...terms[spec.key], ...spec })));
    const title = plan.transmitter.length > 1 ? `Transmitter ${index + 1}` : "Transmitter";
    const card = panel(title, own, ruleChoices(values, prefix, rules));
    card.classList.add("transmitter");
    return card;
  });
  const kept = keptKeys();
  const column = (...panels) => element("div", { class: "stack" }, panels);
  fill(
    form,
    column(
      panel("Device", fields(plan.device, "device.", DEVICE)),
      panel("Measurement", fields(plan.measurement, "measurement.", MEASUREMENT)),
      kept.length > 0 && panel("Also in this plan, and kept", noteList(kept)),
    ),
    column(transmitters, panel("Exhibit", fields(plan.report, "report.", REPORT))),
  );
}

function ruleChoices(values, prefix, rules) {
  const boxes = Object.keys(rules).map((name) =>
    element("input", { type: "checkbox", value: name, checked: values.rules?.includes(name) }),
  );
  const choose = () => assign(values, "rules", boxes.filter((box) => box.checked).map((box) => box.value));
  const labels = boxes.map((box) =>
    element("label", {}, box, element("span", {}, rules[box.value], element("small", {}, box.value))),
  );
  const legend = element("legend", {}, "Rules. With none, the FCC's exposure rule for the separation applies.");
  boxes.forEach((box) => box.addEventListener("input", choose));
  return faultable("fieldset", { class: "rules" }, `${prefix}rules`, boxes[0], legend, labels);
}

function keptKeys() {
  const { device, measurement, report, transmitter, ...top } = plan;
  const others = (values, prefix, specs) =>
    Object.entries(values)
      .filter(([key]) => !specs.some((spec) => spec.key === key))
      .map(([key, value]) => `${prefix}${key} = ${JSON.stringify(value).replace(/^(.{120}).+/, "$1…")}`);
  return [
    ...others(top, "", []),
    ...others(device, "device.", DEVICE),
    ...transmitter.flatMap((values, index) => others(values, `transmitter[${index + 1}].`, [...TRANSMITTER, { key: "rules" }])),
    ...others(measurement, "measurement.", MEASUREMENT),
    ...others(report, "report.", REPORT),
  ];
}

async function listEarlier() {
  const plans = await call("list_plans");
  const group = (label) => {
    const own = plans.filter((one) => one.group === label);
    return element("optgroup", { label }, own.map((one) => element("option", { value: one.name }, one.label)));
  };
  const groups = [...new Set(plans.map((one) => one.group))].map(group);
  fill(byId("earlier"), plans.length > 0 ? groups : element("option", {}, "No earlier plans"));
  byId("earlier").disabled = byId("open-earlier").disabled = plans.length === 0;
}

async function submit(action, title, succeed) {
  fill(byId("plan-status"));
  try {
    const answer = await call(action, { plan });
    showFaults(form, byId("plan-error"), title, null);
    await succeed(answer);
  } catch (error) {
    fill(byId("plan-status"), element("span", { class: "bad" }, `✕ ${title}.`));
    showFaults(form, byId("plan-error"), title, error)?.focus();
  }
}

async function open(request) {
  fill(byId("plan-status"));
  try {
    edit(await call("open_plan", request), await vocabulary());
    keepDraft();
    fill(byId("plan-error"));
    fill(byId("plan-status"), `Opened ${request.name}`);
  } catch (error) {
    fill(byId("plan-error"), errorNotice("That plan was not opened", error));
  }
}

form.addEventListener("input", () => {
  keepDraft();
  fill(byId("plan-status"));
});
form.addEventListener("keydown", (event) => {
  if (event.key === "Enter") event.preventDefault(); // only the Start button moves motors
});
form.addEventListener("submit", (event) => {
  event.preventDefault();
  submit("measure", "The run was not started", () => (location.hash = "run"));
});
byId("save-plan").addEventListener("click", () =>
  submit("save_plan", "The plan was not saved", (path) => {
    fill(byId("plan-status"), `Saved as ${path}`);
    return listEarlier();
  }),
);
byId("open-earlier").addEventListener("click", () => open({ name: byId("earlier").value }));
byId("choose-file").addEventListener("click", () => byId("plan-file").click());
byId("plan-file").addEventListener("change", ({ target }) => {
  const [file] = target.files;
  const reader = new FileReader();
  reader.onload = () => open({ name: file.name, data: reader.result.split(",")[1] ?? "" });
  reader.onerror = () => fill(byId("plan-error"), errorNotice("That plan was not opened", { cause: reader.error.message }));
  reader.onloadend = () => (target.value = "");
  if (file) reader.readAsDataURL(file);
});
