// A search's two cuts, as the Run, Result and History screens draw them.

import { legendKey, plotPolar, plotXY } from "./plot.js";

const POLARIZATIONS = ["horizontal", "vertical"];
const DEPTH_DB = 30;

export const styleOf = (cut) => POLARIZATIONS.indexOf(cut.polarization);
export const polarizationKeys = () => POLARIZATIONS.map((name, style) => legendKey(style, name));
export const highestOf = (cut) => Math.max(cut.peak_dbuv_m ?? -200, ...[...cut.azimuth_segments, ...cut.height_segments].flat().map(([, level]) => level));
export const strongestOf = (cuts) => cuts.reduce((best, cut) => (highestOf(cut) > highestOf(best) ? cut : best));

/** Deep enough to show the weaker of two patterns too. */
function levelAxis(cuts) {
  const tops = cuts.length > 0 ? cuts.map(highestOf) : [85];
  const high = Math.ceil((Math.max(...tops) + 1) / 10) * 10;
  const low = Math.min(high - DEPTH_DB, Math.floor(Math.min(...tops) / 10) * 10 - 10);
  return { label: "Peak field, dBµV/m", low, high };
}

/** A sample below the scale is left out: on the frame it would show a level that it lacks. */
const onScale = (cut, points, { low }) => (cut.finished === false ? points.filter(([, level]) => level >= low) : points);

// A cut has a `style`. It is drawn as dots while `finished` is false.

export function plotAzimuth(host, cuts, cursor) {
  const level = levelAxis(cuts);
  const series = cuts.map((cut) => ({
    segments: cut.azimuth_segments.map((points) => onScale(cut, points, level)),
    style: cut.style,
    dots: cut.finished === false,
    maximum: cut.peak_dbuv_m && [cut.azimuth_deg, cut.peak_dbuv_m],
  }));
  plotPolar(host, { label: "Peak field against azimuth", level, series, cursor });
}

export function plotHeight(host, cuts, cursor, limitsCm = [100, 400]) {
  const x = levelAxis(cuts);
  const series = cuts.map((cut) => ({
    segments: cut.height_segments.map((points) => onScale(cut, points, x).map(([cm, level]) => [level, cm])),
    style: cut.style,
    dots: cut.finished === false,
    maximum: cut.peak_dbuv_m && [cut.peak_dbuv_m, cut.height_cm],
  }));
  const y = { label: "Antenna height, cm", low: Math.min(limitsCm[0], 100), high: Math.max(limitsCm[1], 400) };
  plotXY(host, { label: "Peak field against height", x, y, series, cursor });
}
