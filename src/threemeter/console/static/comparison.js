// Two runs laid over each other.

import { byId, element, fill } from "./dom.js";
import { badge, errorNotice, table, verdictBadge } from "./parts.js";
import { plotAzimuth, plotHeight, strongestOf } from "./patterns.js";
import { legendKey } from "./plot.js";
import { call, latestOnly } from "./server.js";

const host = byId("comparison");
const results = (names) => Promise.all(names.length === 2 ? names.map((name) => call("result", { name })) : []);

export const compare = latestOnly(results, show, (error) => {
  host.hidden = true;
  fill(byId("history-error"), errorNotice("The runs cannot be compared", error));
});

/** What can be chosen of a run: each search of each transmitter, or a known level as a whole. */
function choicesOf({ transmitters, plots }) {
  return transmitters.flatMap((transmitter) => {
    const cuts = plots[transmitter.name]?.cuts ?? [];
    if (cuts.length === 0) return [{ transmitter, label: `${transmitter.name}, no pattern` }];
    const strongest = strongestOf(cuts);
    return [strongest, ...cuts.filter((cut) => cut !== strongest)].map((cut) => {
      const words = [transmitters.length > 1 && transmitter.name, cut.orientation, cut.polarization, cut === strongest && "strongest"];
      return { transmitter, cut, label: words.filter(Boolean).join(", ") };
    });
  });
}

function show(pair) {
  host.hidden = pair.length === 0;
  fill(byId("history-error"));
  if (host.hidden) return;
  const choices = pair.map(choicesOf);
  const [figures, polar, height] = [element("div"), element("div", { class: "plot" }), element("div", { class: "plot" })];
  const selects = pair.map(({ name }, side) =>
    element("select", { "aria-label": `Pattern of ${name}`, onchange: draw }, choices[side].map(({ label }) => element("option", {}, label))),
  );
  function draw() {
    const chosen = selects.map((select, side) => choices[side][select.selectedIndex]);
    const cuts = chosen.flatMap(({ cut }, style) => (cut ? [{ ...cut, style }] : []));
    plotAzimuth(polar, cuts);
    plotHeight(height, cuts);
    fill(figures, table(["Whole transmitter", "", ""], sideBySide(chosen.map(({ transmitter }) => transmitter))));
  }
  const headings = pair.map(({ name, simulated }, side) => [legendKey(side, name), simulated && [" ", badge("caution", "SIMULATED")]]);
  const plotPanel = (plot, ...title) => element("div", { class: "panel fills" }, element("h2", {}, title), plot);
  fill(
    host,
    element("div", { class: "panel scrolls", tabindex: 0 }, table(["Run", ...headings], [["Pattern", ...selects]]), figures),
    plotPanel(polar, "Azimuth", element("small", {}, "peak field, dBµV/m")),
    plotPanel(height, "Height"),
  );
  draw();
}

function sideBySide(transmitters) {
  const columns = transmitters.map(({ figures, findings }) => {
    const verdicts = findings.map(({ rule, verdict, margin }) => [rule, [verdictBadge(verdict), " ", margin]]);
    return new Map([...verdicts, ...figures]);
  });
  const labels = new Set(columns.flatMap((column) => [...column.keys()]));
  return [...labels].map((label) => [label, ...columns.map((column) => column.get(label) ?? "–")]);
}
