// Plots as SVG. A series is {segments, style, dots, maximum}. A segment is a list of [x, y], or
// for a polar plot of [degrees, level], and nothing is drawn between segments.

import { element, fill, shape } from "./dom.js";

const painters = new WeakMap();
const resizes = new ResizeObserver((entries) => entries.forEach(({ target }) => repaint(target)));

function repaint(host) {
  const { clientWidth: width, clientHeight: height } = host;
  fill(host, width > 90 && height > 60 && painters.get(host)?.(width, height));
}

function paint(host, label, painter) {
  const picture = (width, height) => shape("svg", { role: "img", "aria-label": label }, painter(width, height));
  painters.set(host, picture);
  resizes.observe(host);
  repaint(host);
}

function ticksOf({ low, high, logarithmic }, most) {
  if (logarithmic && high / low > 8) {
    const digits = high / low > 300 ? [1] : [1, 2, 5];
    const decades = Array.from({ length: 13 }, (_, index) => 10 ** (index - 6));
    const ticks = decades.flatMap((decade) => digits.map((digit) => digit * decade));
    return ticks.filter((tick) => low <= tick && tick <= high);
  }
  const least = (high - low) / Math.max(most, 2);
  const decade = 10 ** Math.floor(Math.log10(least));
  const step = [1, 2, 5, 10].find((digit) => digit * decade >= least * 0.999) * decade;
  const first = Math.ceil(low / step - 1e-6);
  const count = Math.floor(high / step + 1e-6) - first + 1;
  return Array.from({ length: count }, (_, index) => (first + index) * step);
}

function scaleOf({ low, high, logarithmic }, from, to) {
  const warp = logarithmic ? Math.log : (value) => value;
  return (value) => from + ((to - from) * (warp(value) - warp(low))) / (warp(high) - warp(low));
}

const tickText = (value) => String(Number(value.toPrecision(9))).replace("-", "−");
const text = (x, y, anchor, words, more = {}) => shape("text", { x, y, "text-anchor": anchor, ...more }, words);
const line = (kind, [x1, y1], [x2, y2]) => shape("line", { class: kind, x1, y1, x2, y2 });

function drawn({ segments, style = 0, dots, thin, maximum }, place) {
  const runs = dots ? segments.flat().map((point) => [point]) : segments.filter(({ length }) => length);
  const at = (point) => place(point).map((value) => value.toFixed(1)).join(" ");
  const path = runs.map((points) => `M${points.map(at).join("L")}h0.01`).join("");
  const kind = `${dots ? "dots" : "curve"} series-${style % 4}${thin ? " thin" : ""}`;
  const [cx, cy] = maximum ? place(maximum) : [];
  return [
    runs.length > 0 && shape("path", { class: kind, d: path }),
    maximum && shape("circle", { class: `maximum series-${style % 4}`, cx, cy, r: 4.5 }),
  ];
}

/** `x` and `y` are {label, low, high, logarithmic}; `cursor` is a value of y. */
export function plotXY(host, { label, x, y, series, cursor }) {
  paint(host, label, (width, height) => {
    const [left, right, top, bottom] = [50, width - 18, 6, height - 34];
    const across = scaleOf(x, left, right);
    const up = scaleOf(y, bottom, top);
    const within = (value, low, high) => Math.min(Math.max(value, low), high);
    const place = ([a, b]) => [within(across(a), left, right), within(up(b), top, bottom)];
    const sideways = { transform: `translate(11 ${(top + bottom) / 2}) rotate(-90)` };
    return [
      shape("rect", { class: "frame", x: left, y: top, width: right - left, height: bottom - top }),
      ticksOf(x, (right - left) / 60).map((tick) => [
        line("grid", [across(tick), top], [across(tick), bottom]),
        text(across(tick), bottom + 15, "middle", tickText(tick)),
      ]),
      ticksOf(y, (bottom - top) / 24).map((tick) => [
        line("grid", [left, up(tick)], [right, up(tick)]),
        text(left - 6, up(tick) + 4, "end", tickText(tick)),
      ]),
      text((left + right) / 2, height - 2, "middle", x.label),
      text(0, 0, "middle", y.label, sideways),
      cursor !== undefined && line("cursor", place([x.low, cursor]), place([x.high, cursor])),
      series.map((one) => drawn(one, place)),
    ];
  });
}

/** 0° is at the top, and angles run clockwise. `cursor` is an angle. */
export function plotPolar(host, { label, level, series, cursor }) {
  paint(host, label, (width, height) => {
    const [cx, cy, radius] = [width / 2, height / 2, Math.min(width / 2 - 32, height / 2 - 18)];
    const outwards = scaleOf(level, 0, radius);
    const at = (degrees, distance) => [
      cx + distance * Math.sin((degrees * Math.PI) / 180),
      cy - distance * Math.cos((degrees * Math.PI) / 180),
    ];
    const place = ([degrees, value]) => at(degrees, Math.max(outwards(value), 0));
    const rings = ticksOf(level, radius / 30).filter((tick) => tick > level.low);
    const spokes = Array.from({ length: 12 }, (_, index) => index * 30);
    return [
      shape("circle", { class: "frame", cx, cy, r: radius }),
      rings.map((tick) => shape("circle", { class: "grid", cx, cy, r: outwards(tick) })),
      spokes.map((degrees) => {
        const [x, y] = at(degrees, radius + (degrees % 180 ? 17 : 10));
        return [line("grid", [cx, cy], at(degrees, radius)), text(x, y + 4, "middle", `${degrees}°`)];
      }),
      cursor !== undefined && line("cursor", [cx, cy], at(cursor, radius)),
      series.map((one) => drawn(one, place)),
      rings.map((tick) => text(cx + 4, cy - outwards(tick) + 12, "start", tickText(tick), { class: "ring-label" })),
    ];
  });
}

export function legendKey(style, words) {
  const sample = shape("path", { class: `curve series-${style % 4}`, d: "M0 4H20" });
  return element("span", { class: "key" }, shape("svg", { width: 20, height: 8 }, sample), words);
}

/** Each has `points`, or a fixed `value_db`, which is only named since it may hold for one path alone. */
export function plotCorrections(host, legend, corrections) {
  const tables = corrections.map((one) => ({ ...one, points: one.points.filter(([mhz]) => mhz > 0) })).filter(({ points }) => points.length > 0);
  const points = tables.flatMap((one) => one.points);
  const frequencies = points.map(([mhz]) => mhz).sort((a, b) => a - b);
  const [low, high] = frequencies[0] < frequencies.at(-1) ? [frequencies[0], frequencies.at(-1)] : [30, 1000];
  const [least, most] = [Math.min, Math.max].map((pick) => points.reduce((found, [, db]) => pick(found, db), 0));
  plotXY(host, {
    label: "The corrections against frequency",
    x: { label: "Frequency, MHz", low, high, logarithmic: true },
    y: { label: "dB or dB/m", low: Math.floor(least / 5) * 5, high: Math.floor(most / 5) * 5 + 5 },
    series: tables.map(({ points }, style) => ({ segments: [points], style })),
  });
  const words = ({ name, polarization }) => [name, polarization].filter(Boolean).join(", ");
  const constants = corrections.filter(({ value_db }) => value_db !== null).map((one) => element("span", {}, `${words(one)}: ${one.value_db.toFixed(2)} dB`));
  fill(legend, tables.map((one, style) => legendKey(style, words(one))), constants);
}
