// The Run screen.

import { byId, element, fill, setText, update } from "./dom.js";
import { errorLines, errorNotice, fixed, noteList, notice, readingsTable, table } from "./parts.js";
import { plotAzimuth, plotHeight, polarizationKeys, styleOf } from "./patterns.js";
import { legendKey, plotXY } from "./plot.js";
import { resultLink } from "./result.js";
import { call } from "./server.js";

const ENDINGS = { stopping: "Stopping", stopped: "Stopped", failed: "Broken off", finished: "Finished" };
const GAUGE = { belowDb: 40, aboveDb: 10 };

let watched = null;
let drawnRun = null;

fill(byId("run-legend"), polarizationKeys());
fill(byId("prescan-legend"), polarizationKeys(), legendKey(3, "lowest limit"));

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
  const before = byId("tasks").firstChild;
  update(byId("tasks"), [run.tasks, run.active], taskList);
  if (byId("tasks").firstChild !== before) byId("tasks").querySelector("[aria-current]")?.scrollIntoView({ block: "nearest" });
  update(byId("run-end"), [run.id, run.state], () => ending(run));
  showLevels(run);
  showPrescan(run.active ? run.prescan : null);
  showTrace(run.trace);
}

function showStep({ step, device, state, tasks, prompt }) {
  const [done, total] = [tasks.filter(([, isDone]) => isDone).length, tasks.length];
  const subject = [device, step?.transmitter, step?.orientation && `orientation ${step.orientation}`, step?.polarization];
  setText(byId("run-subject"), subject.filter(Boolean).join("  ·  "));
  setText(byId("run-step"), ENDINGS[state] ?? (prompt ? "Waiting for you" : (step?.title ?? "Connecting to the instruments")));
  const kind = (index) => (index < done ? "done" : index === done && state === "running" && "current");
  Object.assign(byId("run-progress"), { ariaValueNow: done, ariaValueMax: total });
  fill(byId("run-progress"), Array.from({ length: total }, (_, index) => element("span", { class: kind(index) })));
}

function taskList([tasks, active]) {
  const current = active ? tasks.findIndex(([, isDone]) => !isDone) : -1;
  return tasks.map(([title, isDone], index) => {
    const [sign, words] = isDone ? ["✓", "done"] : index === current ? ["▶", "under way"] : ["○", "to do"];
    const mark = element("span", { role: "img", "aria-label": words }, sign);
    return element("li", { class: isDone && "good", "aria-current": index === current && "step" }, mark, title.replace(" (", "\n("));
  });
}

function showReadouts({ position, elapsed_s, left_s, active, tasks }) {
  const unit = (words) => element("small", {}, words);
  const clock = (seconds) => [`${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`, unit("min")];
  const overdue = tasks.filter(([, isDone]) => !isDone).length > 0 ? "more than usual" : "nearly done";
  const now = active ? position : null; // the axes run on a little after the last reading
  fill(byId("azimuth"), fixed(now?.azimuth_deg, 1), now && "°");
  fill(byId("height"), fixed(now?.height_cm, 0), now && unit("cm"));
  fill(byId("elapsed"), clock(elapsed_s));
  fill(byId("time-left"), !active ? "–" : left_s === null ? unit("estimating") : left_s ? clock(left_s) : unit(overdue));
}

function ending({ state, error, name }) {
  if (state === "finished") {
    return notice("muted", "The run is finished", [], element("a", { class: "button primary", href: resultLink(name) }, "See the result"));
  }
  if (error === null) return null;
  const refused = (refusal) => byId("run-end").append(errorNotice("The run was not resumed", refusal));
  const onclick = () => call("resume", { name, ask: true }).catch(refused);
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

/** While a task has a prescan, that takes the place of the fundamental's pattern. */
function showPrescan(prescan) {
  byId("run-grid").classList.toggle("prescanning", prescan !== null);
  if (prescan === null) return;
  const { path, parts, suspects } = prescan;
  const points = parts.flatMap(({ levels, limits }) => [...levels, ...limits]);
  const ends = (at) => [Math.min(...points.map((point) => point[at])), Math.max(...points.map((point) => point[at]))];
  const [[low, high], [least, most]] = [ends(0), ends(1)];
  const near = (mhz) => parts.flatMap(({ levels }) => levels.filter(([at]) => Math.abs(at - mhz) <= (high - low) / 500).map(([, level]) => level));
  plotXY(byId("prescan"), {
    label: "The prescan so far, with the lowest limit",
    x: { label: "Frequency, MHz", low, high },
    y: { label: "Peak field, dBµV/m", low: Math.floor(least / 10) * 10, high: Math.ceil(most / 10) * 10 + 5 },
    series: [
      ...parts.map((part) => ({ segments: [part.levels], style: styleOf(part), thin: true })),
      { segments: parts.map(({ limits }) => limits), style: 3, thin: true },
      ...suspects.filter(([mhz]) => near(mhz).length > 0).map(([mhz]) => ({ segments: [], style: 2, maximum: [mhz, Math.max(...near(mhz))] })),
    ],
  });
  setText(byId("prescan-path"), `path ${path}, maximum hold`);
  const rows = suspects.map(([mhz, margin_db]) => [fixed(mhz, 2), fixed(margin_db, 1)]);
  fill(byId("suspects"), rows.length > 0 ? table(["Frequency, MHz", "Peak under the lowest limit, dB"], rows, [1]) : element("p", { class: "muted" }, "None so far."));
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
