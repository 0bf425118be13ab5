// The resonances: the impedance with its table of notes, and the standing wave of each.

import {Chart} from "./chart.js";
import {byId, make} from "./dom.js";
import {brief, fixed, place, signed} from "./format.js";
import {DEPTH, FREQUENCY} from "./frame.js";
import {analyse, isKnown} from "./known.js";
import {cell, element, fill, input} from "./show.js";
import {pascals} from "./store.js";

/** @typedef {import("./store.js").Scan} Scan */
/** @typedef {import("./types.js").Peak} Peak */

const SHOWN_PEAKS = 14, MOST_APART_CENTS = 150;
const impedance = new Chart("impedance"), wave = new Chart("wave");
const resonance = byId("resonance", HTMLSelectElement);

/** @param {number} hz @param {number} fromHz */
const cents = (hz, fromHz) => 1200 * Math.log2(hz / fromHz);
/** @param {Peak} peak */
const noteOf = (peak) => peak.note.replace("b", "♭").replace("#", "♯");

/**
 * The same resonance among another scan's.
 * @param {Peak} peak
 * @param {Peak[]} others
 */
function counterpart(peak, others) {
  /** @param {Peak} other */
  const apart = (other) => Math.abs(cents(other.frequency_hz, peak.frequency_hz));
  return others.filter((other) => apart(other) < MOST_APART_CENTS)
    .sort((one, other) => apart(one) - apart(other)).at(0);
}

/** @param {number} offCents */
function tuner(offCents) {
  const bar = make("span");
  bar.style.left = `${50 + Math.min(offCents, 0)}%`;
  bar.style.width = `${Math.abs(offCents)}%`;
  return make("div", {className: "tuner"}, bar);
}

/** @param {Peak[]} peaks @param {Peak[]} [others] */
function showPeaks(peaks, others) {
  const titles = ["Peak", "Hz", "Note", "Cents", "", "MPa·s/m³", "Q"];
  if (others) titles.push("Overlay, Hz", "Cents higher");
  const rows = peaks.map((peak, i) => {
    const other = others && (counterpart(peak, others)?.frequency_hz ?? NaN);
    return make("tr", {}, ...[
      String(i + 1), fixed(peak.frequency_hz, 1), make("b", {}, noteOf(peak)), signed(peak.cents),
      tuner(peak.cents), fixed(peak.magnitude / 1e6, 1), fixed(peak.q),
      ...other === undefined ? [] : [fixed(other, 1), signed(cents(other, peak.frequency_hz), 1)],
    ].map((content) => cell("number", content)));
  });
  const heads = titles.map((title) => make("th", {className: "number"}, title));
  element("peaks").replaceChildren(
    make("thead", {}, make("tr", {}, ...heads)), make("tbody", {}, ...rows));
}

/** @param {Scan[]} scans */
export async function drawImpedance(scans) {
  const results = await Promise.all(scans.map((scan) => analyse("impedance", scan)));
  const peaks = results[0].peaks ?? [], last = peaks.slice(0, SHOWN_PEAKS).at(-1);
  impedance.show({
    title: `Impedance toward the bell, from ${place(results[0].position_mm ?? NaN)}`,
    x: {...FREQUENCY, from: 0, to: last ? 1.08 * last.frequency_hz : 5000},
    y: {label: "Magnitude", unit: "MPa·s/m³", zero: true},
    curves: results.map(({column}, tone) => {
      const imaginary = column("imag");
      const y = column("real").map((real, i) => Math.hypot(real, imaginary[i]) / 1e6);
      return {name: scans[tone].name, tone, x: column("frequency_hz"), y};
    }),
    marks: peaks.map((peak) => {
      const text = `${noteOf(peak)} ${signed(peak.cents)}`;
      return {x: peak.frequency_hz, y: peak.magnitude / 1e6, text};
    }),
  });
  showPeaks(peaks, results[1]?.peaks);
  return results.flatMap((result) => result.warnings ?? []);
}

/**
 * At a chosen resonance, an overlay is shown at its own frequency of it.
 * @param {Scan[]} scans
 */
export async function drawWave(scans) {
  const [peaks, others] = await Promise.all(scans.map(async (scan) => {
    const result = isKnown(scan) ? await analyse("impedance", scan).catch(() => null) : null;
    return result?.peaks ?? [];
  }));
  const before = resonance.options.length > 1 ? resonance.value : "3";
  fill("resonance", peaks, () => [new Option("none", ""), ...peaks.map((peak, i) => new Option(
    `${i + 1} · ${noteOf(peak)} · ${fixed(peak.frequency_hz, 1)} Hz`, String(i), false,
    String(i) === before))]);
  const peak = resonance.value ? peaks[Number(resonance.value)] : undefined;
  if (peak) input("wave-hz").value = peak.frequency_hz.toFixed(1);
  const typed = input("wave-hz").valueAsNumber;
  const curves = await Promise.all(scans.map(async (scan, tone) => {
    const hz = (peak && tone ? counterpart(peak, others) ?? peak : peak)?.frequency_hz ?? typed;
    const values = await scan.values("amplitudes", scan.points, {frequency_hz: hz});
    const x = scan.points.map((point) => point.position_mm), y = values.map(([value]) => value);
    /** @type {import("./chart.js").Curve} */
    const curve = {name: `${scan.name}, ${brief(hz, 4)} Hz`, tone, x, y, band: [y.map(() => 0), y]};
    return curve;
  }));
  const depths = curves.flatMap(({x}) => x.length ? [x[0], x[x.length - 1]] : []);
  wave.show(!depths.length ? null : {
    title: "Pressure along the bore",
    x: {...DEPTH, from: Math.min(...depths), to: Math.max(...depths, depths[0] + 1)},
    y: {label: "Amplitude", unit: pascals(scans), zero: true},
    curves,
  });
  return peaks.length ? [] : ["Resonances are listed here once the impedance has been analysed."];
}

element("wave-hz").oninput = () => {
  resonance.value = "";
};
