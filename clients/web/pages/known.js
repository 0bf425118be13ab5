// The one known radius that each scan's analyses rest on, and the verbs that compute them.

import {make, requestJson} from "./dom.js";
import {fill, input, memory} from "./show.js";

/** @typedef {import("./store.js").Scan} Scan */
/** @typedef {{position_mm: string, radius_mm: string}} Known */
/** @typedef {import("./types.js").Findings & {column: (name: string) => number[]}} Analysis */

const MOST_KEPT = 16;

/** @type {Map<string, Known>} By the scan's name. */
const given = new Map(memory.read("known") ?? []);
/** @type {Map<string, Promise<Analysis>>} */
const kept = new Map();
let options = {at_mm: "", a4_hz: ""};

/** @param {Scan} scan */
export const isKnown = (scan) => given.has(scan.name);

/** @param {Scan[]} scans */
export function showKnown(scans) {
  fill("known-rows", scans.map((scan) => [scan.name, !scan.points.length]), () => {
    return scans.map((scan, i) => {
      const known = given.get(scan.name), number = {type: "number", step: "any", required: true};
      const middle = String(scan.points[scan.points.length >> 1]?.position_mm ?? "");
      return make("div", {className: "row"},
        make("label", {className: "inline"}, "At a depth of",
          make("input", {...number, id: `depth-${i}`, value: known?.position_mm ?? middle}), "mm"),
        make("label", {className: "inline"}, "the radius is",
          make("input", {...number, id: `radius-${i}`, value: known?.radius_mm ?? ""}), "mm"),
        scans.length > 1 ? make("b", {}, scan.name) : "");
    });
  });
  input("at-mm").placeholder = String(scans[0].points.at(-1)?.position_mm ?? "");
}

/**
 * Takes what the form holds.
 * @param {Scan[]} scans
 */
export function acceptKnown(scans) {
  scans.forEach((scan, i) => given.set(scan.name, {
    position_mm: input(`depth-${i}`).value,
    radius_mm: input(`radius-${i}`).value,
  }));
  options = {at_mm: input("at-mm").value, a4_hz: input("a4-hz").value};
  memory.write("known", [...given]);
}

/** @param {string} what @param {Scan} scan */
export function queryOf(what, scan) {
  const at = options.at_mm || String(scan.points.at(-1)?.position_mm ?? "");
  const more = ["impedance", "report"].includes(what) ? {...options, at_mm: at} : {};
  return new URLSearchParams({what, scan: scan.name, ...given.get(scan.name), ...more}).toString();
}

/** @param {string} query @returns {Promise<Analysis>} */
async function fetchAnalysis(query) {
  /** @type {{result: import("./types.js").Findings, table: string}} */
  const {result, table} = await requestJson(`api/analysis?${query}`);
  const [header, ...rows] = table.trimEnd().split(/\r?\n/).map((line) => line.split(","));
  return {...result, column: (name) => rows.map((row) => parseFloat(row[header.indexOf(name)]))};
}

/** @param {"impedance" | "intensity" | "power" | "bore"} what @param {Scan} scan */
export function analyse(what, scan) {
  const query = queryOf(what, scan), key = `${query} ${scan.revision}`;
  const analysis = kept.get(key) ?? fetchAnalysis(query);
  kept.set(key, analysis);
  analysis.catch(() => kept.delete(key));
  if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
  return analysis;
}
