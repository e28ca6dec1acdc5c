// The frame: which screen is shown, the warning bands, and Stop.

import * as bench from "./bench.js";
import * as calculator from "./calculator.js";
import * as chamber from "./chamber.js";
import { byId, setText } from "./dom.js";
import * as history from "./history.js";
import * as plan from "./plan.js";
import { showPrompt } from "./prompt.js";
import * as result from "./result.js";
import * as run from "./run.js";
import { call, watch } from "./server.js";

// A screen may have `enter(argument)`, called on opening it, and `follow(state, isShown)`.
const SCREENS = { chamber, lab: chamber.lab, bench, plan, run, result, amend: plan.amend, history, calculator };
const ACTIVITIES = { check: "Checking the bench", run: "Measuring", test: "Testing an address" };

let current = null;
let state = null;

function navigate() {
  const [name, query] = location.hash.slice(1).split("?");
  current = Object.hasOwn(SCREENS, name) ? name : state.run?.active ? "run" : state.chamber === null ? "chamber" : "bench";
  for (const other of Object.keys(SCREENS)) byId(`${other}-screen`).hidden = other !== current;
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${current === "amend" ? "result" : current}` ? "page" : null;
  }
  render();
  SCREENS[current].enter?.(new URLSearchParams(query));
}

function render() {
  const busy = Boolean(state.job?.active);
  const where = state.chamber ?? "No chamber";
  document.title = `${state.simulated ? "SIMULATED · " : ""}Threemeter · ${where}`;
  byId("simulated").hidden = !state.simulated;
  byId("stop").classList.toggle("armed", busy);
  setText(byId("chamber"), where);
  setText(byId("activity"), activity(state.job));
  for (const button of document.querySelectorAll("[data-needs-bench]")) button.disabled = busy;
  showPrompt(state, current);
  for (const [name, screen] of Object.entries(SCREENS)) screen.follow?.(state, name === current);
}

function activity(job) {
  if (!job?.active) return "Idle";
  if (job.state === "stopping") return "Stopping";
  return job.prompt ? "Waiting for the operator" : ACTIVITIES[job.kind];
}

function showConnection(connected) {
  byId("lost").hidden = connected;
  document.body.classList.toggle("disconnected", !connected);
}

function stop() {
  call("stop").catch(() => showConnection(false));
}

byId("stop").addEventListener("click", stop);
addEventListener("keydown", (event) => event.key === "Escape" && stop());
addEventListener("hashchange", () => state && navigate());

watch((latest) => {
  showConnection(latest !== null);
  if (latest === null) return;
  state = latest;
  if (current === null) navigate();
  else render();
});
