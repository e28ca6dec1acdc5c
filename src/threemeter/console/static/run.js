// The Run screen.

import { byId, element, fill, setText, update } from "./dom.js";
import { errorLines, errorNotice, fixed, noteList, notice, readingsTable } from "./parts.js";
import { plotAzimuth, plotHeight, polarizationKeys, styleOf } from "./patterns.js";
import { plotXY } from "./plot.js";
import { resultLink } from "./result.js";
import { call } from "./server.js";

const ENDINGS = { stopping: "Stopping", stopped: "Stopped", failed: "Broken off", finished: "Finished" };
const GAUGE = { belowDb: 40, aboveDb: 10 };

let watched = null;
let drawnRun = null;

fill(byId("run-legend"), polarizationKeys());

export function follow({ run }, isShown) {
  if (isShown && run?.state === "finished" && watched === run.id) location.hash = resultLink(run.name);
  watched = run?.active ? run.id : null;
  const text = JSON.stringify(run);
  if (!isShown || text === drawnRun) return;
  drawnRun = text;
  byId("no-run").hidden = run !== null;
  byId("live").hidden = run === null;
  if (run === null) return;
  showStep(run);
  showReadouts(run);
  update(byId("run-end"), [run.id, run.state], () => ending(run));
  showLevels(run);
  showTrace(run.trace);
}

function showStep({ step, device, state }) {
  const count = step && `${step.done} of ${step.total} searches done`;
  const subject = [device, step?.transmitter, step && `position ${step.orientation}`, step?.polarization, count];
  setText(byId("run-subject"), subject.filter(Boolean).join("  ·  "));
  setText(byId("run-step"), ENDINGS[state] ?? step?.title ?? "Connecting to the instruments");
  const [done, total] = [step?.done ?? 0, step?.total ?? 1];
  const kind = (index) => (index < done ? "done" : index === done && state === "running" && "current");
  Object.assign(byId("run-progress"), { ariaValueNow: done, ariaValueMax: total });
  fill(byId("run-progress"), Array.from({ length: total }, (_, index) => element("span", { class: kind(index) })));
}

function showReadouts({ position, elapsed_s, left_s, active }) {
  const unit = (words) => element("small", {}, words);
  const clock = (seconds) => [`${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`, unit("min")];
  const now = active ? position : null; // the axes run on a little after the last reading
  fill(byId("azimuth"), fixed(now?.azimuth_deg, 1), now && "°");
  fill(byId("height"), fixed(now?.height_cm, 0), now && unit("cm"));
  fill(byId("elapsed"), clock(elapsed_s));
  fill(byId("time-left"), !active ? "–" : left_s === null ? unit("estimating") : left_s ? clock(left_s) : unit("nearly done"));
}

function ending({ state, error, name }) {
  if (state === "finished") {
    return notice("muted", "The run is finished", [], element("a", { class: "button primary", href: resultLink(name) }, "See the result"));
  }
  if (error === null) return null;
  const refused = (refusal) => byId("run-end").append(errorNotice("The run was not resumed", refusal));
  const onclick = () => call("resume", { name }).catch(refused);
  const resume = name && element("button", { type: "button", "data-needs-bench": true, onclick }, "Resume");
  const [tone, title] = state === "stopped" ? ["caution", "Stopped: no verdict"] : ["bad", "Fault: no verdict"];
  return notice(tone, title, errorLines(error), resume);
}

function showLevels({ levels, step, position, limits_cm, notes, error, active }) {
  const scans = levels?.scans ?? [];
  const cuts = scans.filter((scan) => scan.orientation === step.orientation).map((scan) => ({ ...scan, style: styleOf(scan) }));
  const now = active ? position : null;
  plotAzimuth(byId("polar"), cuts, now?.azimuth_deg);
  plotHeight(byId("height-scan"), cuts, now?.height_cm, limits_cm);
  const read = scans.filter((scan) => scan.finished);
  fill(byId("run-readings"), readingsTable(read), noteList(notes));
  if (error) fill(byId("best"), element("p", { class: "muted" }, "The run did not finish, so no level is compared with a limit."));
  else if (scans.length === 0) fill(byId("best"), element("p", { class: "muted" }, "No level yet."));
  else fill(byId("best"), highest(scans[levels.best], levels.distance_m), tightestFirst(levels.limits).map(gauge));
}

/** A low window cuts the list short, and must not hide the limit that decides. */
function tightestFirst(limits) {
  const rank = ({ margin_db }) => margin_db ?? 0;
  return [...limits].sort((a, b) => rank(a) - rank(b));
}

function highest(scan, distanceM) {
  const where = `${scan.orientation}, ${scan.polarization}, ${fixed(scan.azimuth_deg, 0)}°, ${fixed(scan.height_cm, 0)} cm`;
  return [
    element("p", { class: "headline" }, fixed(scan.peak_dbuv_m, 2), element("small", {}, ` dBµV/m peak at ${distanceM} m`)),
    element("p", { class: "muted" }, where),
  ];
}

function gauge({ label, level, limit, margin_db }) {
  const known = margin_db !== null;
  const over = known && margin_db < 0;
  const bar = element("span");
  const share = known ? (GAUGE.belowDb - margin_db) / (GAUGE.belowDb + GAUGE.aboveDb) : 0;
  bar.style.width = `${100 * Math.min(Math.max(share, 0), 1)}%`;
  const margin = known ? `${fixed(Math.abs(margin_db), 2)} dB ${over ? "OVER" : "under"}` : "not read yet";
  const pair = (left, right, attributes = {}) => element("p", attributes, element("span", {}, left), right);
  return element(
    "div",
    { class: "gauge" },
    pair(label, element("b", { class: over ? "bad" : !known && "muted" }, margin)),
    element("div", { class: over ? "bar over" : "bar" }, bar),
    pair(level, `limit ${limit}`, { class: "muted" }),
  );
}

function showTrace(trace) {
  const { levels_dbm = [], center_mhz = 0, span_khz = 0, sweep_time_ms = 100, reference_dbm = 0 } = trace ?? {};
  const halfMhz = span_khz / 2000;
  const x = span_khz
    ? { label: "Frequency, MHz", low: center_mhz - halfMhz, high: center_mhz + halfMhz }
    : { label: "Time, ms", low: 0, high: sweep_time_ms };
  const y = { label: "Level, dBm", low: reference_dbm - 80, high: reference_dbm };
  const points = levels_dbm.map((level, index) => [x.low + ((x.high - x.low) * index) / (levels_dbm.length - 1), level]);
  plotXY(byId("trace"), { label: "The analyzer's last trace", x, y, series: [{ segments: [points], thin: true }] });
  const settings = trace && [
    `${fixed(center_mhz, 4)} MHz`,
    span_khz ? `span ${fixed(span_khz, 0)} kHz` : "zero span",
    `RBW ${trace.rbw_khz} kHz`,
    `${trace.detector} detector`,
    `attenuation ${trace.attenuation_db} dB`,
  ];
  setText(byId("trace-settings"), settings?.join("  ·  "));
}
