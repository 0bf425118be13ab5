// The resonances: the impedance with its table of notes, and the standing wave of each.

import {Chart} from "./chart.js";
import {make} from "./dom.js";
import {brief, fixed, messageOf, noteName, place, signed} from "./format.js";
import {DEPTH, FREQUENCY} from "./frame.js";
import {isKnown} from "./known.js";
import {cell, fill, input, say} from "./show.js";
import {pascals} from "./store.js";
import {warningsOf} from "./verbs.js";
import {setAddress} from "./view.js";

/** @typedef {import("./analysis.js").Study} Study */
/** @typedef {import("./verbs.js").Peak} Peak */
/** @typedef {import("./verbs.js").Comparison} Comparison */

const SHOWN_PEAKS = 14, USUAL_RESONANCE = 4, USUAL_HZ = 466;
const impedance = new Chart("impedance"), wave = new Chart("wave");

/** @param {boolean[]} calibrated Of each curve. */
export function unitWarnings(calibrated) {
  return new Set(calibrated).size < 2 ? [] :
    ["only one of the two scans is calibrated, so their levels cannot be compared"];
}

/**
 * A scan does not store its family, so the user tells it.
 * @param {URLSearchParams} keys
 */
export const familyOf = (keys) => keys.get("minima") ? "flute" : null;

/** @param {Peak} peak @param {Comparison | null} comparison */
function pairOf(peak, comparison) {
  return comparison?.peaks.find((pair) => Math.abs(pair.first_hz - peak.frequency_hz) < 0.05);
}

/**
 * With an overlay, `compare` chooses the depth for both, and pairs their peaks.
 * @param {Study} study
 */
async function findResonances({scans, keys, source}) {
  const names = scans.map((scan) => scan.name);
  const family = familyOf(keys), view = {look_from_mm: keys.get("look"), family};
  let problem = "";
  const comparison = names.length < 2 ? null :
    await source.compare({scan: names[0], other: names[1], ...view})
      .catch((error) => {
        problem = `The overlay cannot be compared. ${messageOf(error)}`;
        return null;
      });
  const options = {look_from_mm: comparison?.look_mm ?? view.look_from_mm, a4_hz: keys.get("a4")};
  const results = await Promise.all(names.slice(0, comparison ? 2 : 1).map((scan) => {
    return source.analyse("impedance", {scan, ...options, family});
  }));
  const warnings = [...problem ? [problem] : [], ...warningsOf(names, results, comparison)];
  return {names, results, comparison, warnings, peaks: results[0][family ? "minima" : "peaks"]};
}

/** @param {number} offCents */
function tuner(offCents) {
  const bar = make("span");
  bar.style.left = `${50 + Math.min(offCents, 0)}%`;
  bar.style.width = `${Math.abs(offCents)}%`;
  return make("div", {className: "tuner"}, bar);
}

/** @param {Peak[]} peaks @param {Comparison | null} comparison @param {boolean} minima */
function showPeaks(peaks, comparison, minima) {
  const titles = [minima ? "Minimum" : "Peak", "Hz", "Note", "Cents", "",
    ...comparison ? ["Overlay, cents higher", "Overlay, Hz"] : [], "MPa·s/m³", "Q"];
  /** @param {Peak} peak @param {number} i */
  const row = (peak, i) => {
    const pair = pairOf(peak, comparison);
    return make("tr", {}, ...[
      String(i + 1), fixed(peak.frequency_hz, 1), make("b", {}, noteName(peak.note)),
      signed(peak.cents), tuner(peak.cents),
      ...comparison ? [signed(pair?.cents ?? NaN, 1), fixed(pair?.second_hz, 1)] : [],
      fixed(peak.magnitude / 1e6, minima ? 3 : 1), fixed(peak.q),
    ].map((content) => cell("number", content)));
  };
  fill("peaks", [peaks, comparison?.peaks, minima], () => [
    make("thead", {}, make("tr", {}, ...titles.map((title) => {
      return make("th", {className: "right"}, title);
    }))),
    make("tbody", {}, ...peaks.map(row))]);
}

/** @param {string[]} names @param {Comparison} comparison */
function describeAir(names, {first, second, air_cents: cents}) {
  return `The air was at ${fixed(first.celsius, 1)} °C in “${names[0]}”, and at ` +
    `${fixed(second.celsius, 1)} °C in “${names[1]}”. That alone moves the overlay's notes by ` +
    `${signed(cents, 1)} cents.`;
}

/** @param {Study} study */
export async function loadImpedance(study) {
  const {names, results, comparison, warnings, peaks} = await findResonances(study);
  const lookMm = results[0].position_mm, last = peaks.slice(0, SHOWN_PEAKS).at(-1);
  const minima = Boolean(familyOf(study.keys));
  return () => {
    impedance.show({
      title: `Impedance toward the bell, ${comparison ? "both " : ""}from ${place(lookMm)}. ` +
        `The notes are its ${minima ? "minima, as for a flute" : "maxima, as for lips or a reed"}`,
      x: {...FREQUENCY, from: 0, to: last ? 1.08 * last.frequency_hz : 5000},
      y: {label: "Magnitude", unit: "MPa·s/m³", zero: !minima, log: minima},
      curves: results.map(({column, uncertainty_percent: percent}, tone) => {
        const imaginary = column("imag"), name = `${names[tone]}, ±${fixed(percent, 2)} % RMS`;
        const y = column("real").map((real, i) => Math.hypot(real, imaginary[i]) / 1e6);
        return {name, tone, x: column("frequency_hz"), y};
      }),
      marks: peaks.map((peak) => {
        const text = `${noteName(peak.note)} ${signed(peak.cents)}`;
        return {x: peak.frequency_hz, y: peak.magnitude / 1e6, text, below: minima};
      }),
      warnings,
    });
    input("look").placeholder = String(lookMm);
    say("peaks-air", comparison ? describeAir(names, comparison) :
      `The air was at ${fixed(results[0].celsius, 1)} °C.`);
    showPeaks(peaks, comparison, minima);
  };
}

/** @param {Study} study */
async function listResonances(study) {
  const scans = study.scans.filter((scan) => isKnown(scan.details));
  try {
    if (scans[0] !== study.scans[0]) throw new Error("They need a measured diameter.");
    return await findResonances({...study, scans});
  } catch (error) {
    const names = study.scans.map((scan) => scan.name);
    const warnings = warningsOf(names, study.scans.map((scan) => scan.details ?? {}));
    warnings.push(`No resonances are listed. ${messageOf(error)}`);
    return {peaks: [], comparison: null, warnings};
  }
}

/**
 * At a resonance, an overlay is shown at its own frequency of it, if it has one.
 * @param {Study} study
 */
export async function loadWave(study) {
  const {scans, keys, source} = study, {peaks, comparison, warnings} = await listResonances(study);
  const usual = Math.min(USUAL_RESONANCE, peaks.length);
  const peak = keys.has("hz") ? undefined : peaks[Number(keys.get("resonance") ?? usual) - 1];
  const firstHz = peak?.frequency_hz ?? Number(keys.get("hz") ?? USUAL_HZ);
  const frequencies = [firstHz, (peak && pairOf(peak, comparison)?.second_hz) ?? firstHz];
  const sides = await Promise.all(scans.map((scan, tone) => {
    const hz = frequencies[tone], {points} = scan, x = points.map((point) => point.position_mm);
    return source.keep(JSON.stringify([scan.name, hz, x]), async () => {
      const y = (await scan.values("amplitudes", points, {frequency_hz: hz})).map(([pa]) => pa);
      return {name: `${scan.name}, ${brief(hz, 4)} Hz`, x, y, inPascals: scan.inPascals};
    });
  }));
  const depths = sides.flatMap(({x}) => x.length ? [x[0], x[x.length - 1]] : []);
  if (!depths.length) throw new Error("The scan has no positions yet.");
  return () => {
    fill("resonance", [peaks, keys.has("hz")], () => [
      ...peak ? [] : [new Option("none", "", true)],
      ...peaks.map((each, i) => new Option(
        `${i + 1} · ${noteName(each.note)} · ${fixed(each.frequency_hz, 1)} Hz`, String(i + 1),
        Boolean(peak) && i + 1 === usual, each === peak))]);
    input("hz").placeholder = fixed(firstHz, 1);
    wave.show({
      title: "Pressure along the bore",
      x: {...DEPTH, from: Math.min(...depths), to: Math.max(...depths, depths[0] + 1)},
      y: {label: "Amplitude", unit: pascals(sides), zero: true},
      curves: sides.map((side, tone) => ({...side, tone, band: [side.y.map(() => 0), side.y]})),
      warnings: [...warnings, ...unitWarnings(sides.map((side) => side.inPascals))],
    });
  };
}

document.getElementById("resonance")?.addEventListener("change", () => setAddress({hz: null}));
