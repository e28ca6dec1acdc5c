// The Bench screen: the last check.

import { byId, element, fill } from "./dom.js";
import { badge, capitalized, errorNotice, fixed, minute, spoken, table } from "./parts.js";
import { legendKey, plotXY } from "./plot.js";
import { call, latestOnly } from "./server.js";

// The worst comes first.
const STATUSES = {
  failed: ["bad", "Failed"],
  warning: ["caution", "Warning"],
  skipped: ["muted", "Skipped"],
  ok: ["good", "OK"],
};

let seen = null;

const showError = (error) => fill(byId("bench-error"), error && errorNotice("The bench was not checked", error));
const load = latestOnly(() => call("bench"), showReport, showError);

for (const [id, move] of [["check", false], ["check-moving", true]]) {
  byId(id).addEventListener("click", () => call("check", { move }).catch(showError));
}

export function follow({ check }) {
  const key = `${check?.id} ${check?.state}`;
  if (key === seen) return;
  seen = key;
  showError(check?.error);
  fill(byId("bench-summary"), check?.active ? "Checking…" : "Not checked.");
  byId("bench-report").hidden = true;
  if (check?.state === "finished") load();
}

function showReport(report) {
  if (report === null) return;
  byId("bench-report").hidden = false;
  const order = Object.keys(STATUSES);
  const counts = order.map((status) => [report.items.filter((item) => item.status === status).length, status]);
  const tally = counts.filter(([count]) => count).map(([count, status]) => `${count} ${status}`);
  const verdict = report.ok ? badge("good", "Ready") : badge("bad", "Not ready");
  fill(byId("bench-summary"), verdict, `${tally.join(", ")}  ·  checked ${minute(report.at)}`);
  const items = [...report.items].sort((a, b) => order.indexOf(a.status) - order.indexOf(b.status));
  fill(byId("bench-items"), table(["Status", "Part", "Check", "Found"], items.map(itemRow)));
  const instruments = Object.entries(report.instruments).map(([role, identity]) => [
    spoken(role),
    identity.model || identity.text,
    identity.serial,
    identity.driver,
  ]);
  fill(byId("bench-instruments"), instruments.length ? table(["Role", "Model", "Serial", "Driver"], instruments) : "None answered.");
  fill(byId("bench-calibration"), table(["Equipment", "Serial", "Due"], report.calibration.map(calibrationRow)));
  showCorrections(report.corrections);
}

function itemRow({ status, group, name, detail, remedy }) {
  const advice = remedy && element("p", { class: "muted" }, remedy);
  return [badge(...STATUSES[status]), spoken(group), capitalized(name), [element("p", { class: status === "ok" && "muted" }, detail), advice]];
}

function calibrationRow({ name, serial, due, days_left }) {
  if (due === null) return [capitalized(name), serial, badge("caution", "No date")];
  return [capitalized(name), serial, days_left < 0 ? badge("bad", `Overdue since ${due}`) : `${due}, in ${days_left} days`];
}

function showCorrections(corrections) {
  const usable = corrections.map((one) => ({ ...one, points: one.points.filter(([mhz]) => mhz > 0) }));
  const frequencies = usable.flatMap(({ points }) => points.map(([mhz]) => mhz)).sort((a, b) => a - b);
  const [low, high] = frequencies[0] < frequencies.at(-1) ? [frequencies[0], frequencies.at(-1)] : [30, 1000];
  const series = usable.map(({ points, value_db }, style) => ({
    segments: [value_db === null ? points : [[low, value_db], [high, value_db]]],
    style,
  }));
  const values = series.flatMap(({ segments }) => segments[0].map(([, db]) => db));
  const least = values.reduce((a, b) => Math.min(a, b), 0);
  const most = values.reduce((a, b) => Math.max(a, b), 0);
  plotXY(byId("bench-curves"), {
    label: "The corrections against frequency",
    x: { label: "Frequency, MHz", low, high, logarithmic: true },
    y: { label: "dB; antenna dB/m", low: Math.floor(least / 5) * 5, high: Math.floor(most / 5) * 5 + 5 },
    series,
  });
  const words = ({ name, polarization, value_db }) =>
    [name, polarization, value_db !== null && `${fixed(value_db, 2)} dB`].filter(Boolean).join(", ");
  fill(byId("bench-legend"), usable.map((one, style) => legendKey(style, words(one))));
}
