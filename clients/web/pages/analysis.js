// The tabs beside the map: which is shown, its settings, and its downloads.

import {byId} from "./dom.js";
import {familyOf, loadImpedance, loadWave} from "./impedance.js";
import {isKnown, NOT_KNOWN, revisionOf, showKnown} from "./known.js";
import {jobOf, lab} from "./lab.js";
import {loadIntensity, intensityDepth} from "./intensity.js";
import {loadBore} from "./shape.js";
import {element, reveal} from "./show.js";
import {apiLink, Section, Source} from "./verbs.js";

/**
 * What a tab is made from: the scan and any overlay, and the address.
 * @typedef {{scans: import("./store.js").Scan[], keys: URLSearchParams, source: Source}} Study
 */

const RESONANCE_KEYS = ["look", "a4", "minima"];

/**
 * @type {Map<string, {name: string, keys: string[], needsDiameter?: boolean,
 *   load: (study: Study) => Promise<() => void>}>} `load` gives the function that draws.
 */
export const ANALYSES = new Map([
  ["impedance",
    {name: "Impedance", keys: RESONANCE_KEYS, needsDiameter: true, load: loadImpedance}],
  ["wave", {name: "Standing wave", keys: [...RESONANCE_KEYS, "resonance", "hz"], load: loadWave}],
  ["intensity",
    {name: "Intensity", keys: ["depth", "band"], needsDiameter: true, load: loadIntensity}],
  ["bore", {name: "Bore", keys: [], needsDiameter: true, load: loadBore}],
]);

const section = new Section("analysis");
let preparedKey = "", lastStamp = "";

/** @param {Study["scans"]} scans */
const operandsOf = (scans) => ({scan: scans[0].name, other: scans[1]?.name});

/**
 * If the daemon's scans are not those last seen, the page's own lists are fetched again first.
 * @param {import("./verbs.js").Open} open
 * @param {Study["scans"]} scans
 */
async function openAfresh(open, scans) {
  const opening = open(operandsOf(scans));
  const stamp = await opening.then((source) => source.stamp, () => "");
  if (stamp !== lastStamp) {
    lastStamp = stamp;
    await Promise.all(scans.map((scan) => Object.assign(scan, {wantsAll: true}).load()));
  }
  return opening;
}

/**
 * Once one tab is drawn, computes the others in turn, so that each opens at once.
 * @param {Study["scans"]} scans
 * @param {URLSearchParams} keys
 * @param {unknown} revisions
 */
async function prepare(scans, keys, revisions) {
  const key = JSON.stringify([revisions, RESONANCE_KEYS.map((each) => keys.get(each))]);
  if (key === preparedKey || !lab.status || lab.status.job) return;
  preparedKey = key;
  delete element("tabs").dataset.prepared;
  // A tab shows its own failure when it is opened.
  const source = await Source.open(operandsOf(scans)).catch(() => null);
  for (const {load} of ANALYSES.values()) {
    if (source && key === preparedKey) await load({scans, keys, source}).catch(() => null);
  }
  if (key === preparedKey) element("tabs").dataset.prepared = scans[0].name;
}

/** @param {Study["scans"][0]} scan @param {URLSearchParams} keys */
function linkDownloads(scan, keys) {
  const look = {look_from_mm: keys.get("look"), a4_hz: keys.get("a4"), family: familyOf(keys)};
  const options = {
    impedance: look, report: look, intensity: {position_mm: intensityDepth(scan, keys)},
    power: {}, bore: {},
  };
  for (const [what, more] of Object.entries(options)) {
    byId(`get-${what}`, HTMLAnchorElement).href =
      apiLink("download", {what, scan: scan.name, ...more});
  }
}

/** @param {string} tab @param {Study["scans"]} all @param {URLSearchParams} keys */
export function showAnalysis(tab, all, keys) {
  const view = ANALYSES.get(tab), known = all.filter((scan) => isKnown(scan.details));
  for (const part of element("scan-body").querySelectorAll("[data-tabs]")) {
    part.toggleAttribute("hidden", !part.matches(`[data-tabs~="${tab}"]`));
  }
  showKnown("known", view ? all.flatMap((scan) => scan.details ?? []) : [], () => {
    return Promise.all(all.map((scan) => scan.load()));
  });
  reveal("overlay-unknown", view?.needsDiameter && known[0] === all[0] && known[1] !== all[1]);
  linkDownloads(all[0], keys);
  const revisions = all.map(({name, details, points}) => [details && revisionOf(details),
    jobOf(name) ? 0 : points.reduce((newest, point) => Math.max(newest, point.id), 0)]);
  const scans = view?.needsDiameter ? known : all;
  if (!view || scans[0] !== all[0]) {
    section.close(view ? NOT_KNOWN : "");
  } else {
    section.show([tab, scans.map((scan) => scan.name)],
      [revisions, view.keys.map((key) => keys.get(key))],
      async (open) => view.load({scans, keys, source: await openAfresh(open, scans)}));
    const waits = element("analysis").hasAttribute("aria-busy");
    if (known[0] === all[0] && !waits) prepare(known, keys, revisions);
  }
}
