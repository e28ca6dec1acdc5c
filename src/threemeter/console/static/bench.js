// The Bench screen: the last check.

import { byId, element, fill } from "./dom.js";
import { badge, capitalized, errorNotice, minute, spoken, table } from "./parts.js";
import { plotCorrections } from "./plot.js";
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
  byId("bench-outdated").hidden = !check?.outdated;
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
  plotCorrections(byId("bench-curves"), byId("bench-legend"), report.corrections);
}

function itemRow({ status, group, name, detail, remedy }) {
  const advice = remedy && element("p", { class: "muted" }, remedy);
  return [badge(...STATUSES[status]), spoken(group), capitalized(name), [element("p", { class: status === "ok" && "muted" }, detail), advice]];
}

function calibrationRow({ name, serial, due, days_left }) {
  if (due === null) return [capitalized(name), serial, badge("caution", "No date")];
  return [capitalized(name), serial, days_left < 0 ? badge("bad", `Overdue since ${due}`) : `${due}, in ${days_left} days`];
}
