// Along the bore: its radius, and the sound's energy.

import {Chart} from "./chart.js";
import {byId} from "./dom.js";
import {brief, fixed, place} from "./format.js";
import {DEPTH, FREQUENCY} from "./frame.js";
import {analyse} from "./known.js";
import {fill, say} from "./show.js";

/** @typedef {import("./store.js").Scan} Scan */
/** @typedef {import("./known.js").Analysis} Analysis */
/** @typedef {import("./chart.js").Curve} Curve */

const outline = new Chart("outline"), radius = new Chart("radius");
const intensity = new Chart("intensity"), power = new Chart("power");
const band = byId("band", HTMLSelectElement);

/** @param {Scan[]} scans */
function depthsOf(scans) {
  const ends = scans.flatMap(({points}) => [points[0], points[points.length - 1]])
    .map((point) => point.position_mm);
  return {...DEPTH, from: Math.min(...ends), to: Math.max(...ends)};
}

/** @param {import("./types.js").Dent} dent */
function describe(dent) {
  return `${dent.depth_mm < 0 ? "a bulge" : "a dent"} of ${fixed(Math.abs(dent.depth_mm), 2)} mm ` +
    `at ${fixed(dent.position_mm)} mm, ${fixed(dent.length_mm)} mm long`;
}

/** @param {Scan[]} scans */
export async function drawBore(scans) {
  const results = await Promise.all(scans.map((scan) => analyse("bore", scan)));
  const sides = results.map(({column}, tone) => ({
    name: scans[tone].name, tone, x: column("position_mm"), y: column("radius_mm"),
  }));
  outline.show({
    title: "Outline, not to scale",
    x: depthsOf(scans),
    y: {label: "Radius", unit: "mm"},
    curves: sides.flatMap((side) => {
      const y = side.y.map((value) => -value);
      return /** @type {Curve[]} */ ([{...side, band: [y, side.y]}, {...side, name: "", y}]);
    }),
  });
  radius.show({
    title: "Radius, within two standard deviations",
    x: depthsOf(scans),
    y: {label: "Radius", unit: "mm", log: true},
    curves: sides.map((side) => {
      const doubt = results[side.tone].column("uncertainty_mm");
      const [low, high] = [-2, 2].map((times) => {
        return side.y.map((value, i) => Math.max(value + times * doubt[i], value / 100));
      });
      return {...side, band: [low, high]};
    }),
    marks: (results[0].dents ?? []).map((dent) => {
      return {x: dent.position_mm, y: dent.radius_mm, text: "▼"};
    }),
    shades: (results[0].not_plane ?? []).map((stretch) => {
      return {from: stretch.from_mm, to: stretch.to_mm, text: "waves may not be plane"};
    }),
  });
  say("dents", results.map(({dents = []}, i) => {
    return `${scans[i].name}: ${dents.map(describe).join("; ") || "no dent was found"}.`;
  }).join(" "));
  return results.flatMap((result) => result.warnings ?? []);
}

/**
 * In dB re 1 pW, or 1 pW/m².
 * @param {number} value
 */
const level = (value) => value > 0 ? 10 * Math.log10(value) + 120 : NaN;
/** @param {Analysis[]} results */
const caveat = (results) => results.every((result) => result.calibrated) ? "" : ", uncalibrated";

/** @param {Scan[]} scans @param {Analysis[]} results */
function showSpectra(scans, results) {
  intensity.show({
    title: `Intensity at ${place(results[0].position_mm ?? NaN)}, where it is usable`,
    x: {...FREQUENCY, from: 50, to: 10000, log: true},
    y: {label: "Level", unit: `dB re 1 pW/m²${caveat(results)}`, span: 70},
    curves: results.flatMap(({column}, tone) => {
      const usable = column("usable"), x = column("frequency_hz");
      const active = column("active_w_m2").map((value, i) => usable[i] ? level(value) : NaN);
      const reactive = column("reactive_w_m2").map((value) => level(Math.abs(value)));
      return [
        {name: `${scans[tone].name}, active, outward`, tone, x, y: active},
        {name: "reactive, either sign", tone, x, y: reactive, dashed: true},
      ];
    }),
  });
}

/** @param {Scan[]} scans @param {Analysis[]} results */
function showPower(scans, results) {
  const bands = [...new Set(results[0].column("band_hz"))], wanted = Number(band.value) || 1000;
  fill("band", bands, () => bands.map((hz) => {
    return new Option(`${brief(hz, 3)} Hz`, String(hz), false, hz === wanted);
  }));
  power.show({
    title: "Power that flows toward the bell",
    x: depthsOf(scans),
    y: {label: "Level", unit: `dB re 1 pW${caveat(results)}`, span: 60},
    curves: results.map(({column}, tone) => {
      const inBand = column("band_hz").map((hz) => hz === Number(band.value));
      const [x, watts] = ["position_mm", "power_w"].map((name) => {
        return column(name).filter((_, i) => inBand[i]);
      });
      return {name: scans[tone].name, tone, x, y: watts.map(level)};
    }),
  });
}

/**
 * The power needs the bore's shape, and so can fail where the intensity does not.
 * @param {Scan[]} scans
 */
export async function drawIntensity(scans) {
  const spectra = await Promise.all(scans.map((scan) => analyse("intensity", scan)));
  const warnings = spectra.flatMap((result) => result.warnings ?? []);
  showSpectra(scans, spectra);
  await Promise.all(scans.map((scan) => analyse("power", scan))).then(
    (results) => showPower(scans, results),
    (error) => {
      power.show(null);
      warnings.push(`No power along the bore: ${error.message}`);
    });
  return warnings;
}
