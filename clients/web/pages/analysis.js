// The tabs beside the map: which is shown, when it is computed anew, and its downloads.

import {make} from "./dom.js";
import {messageOf} from "./format.js";
import {drawImpedance, drawWave} from "./impedance.js";
import {acceptKnown, isKnown, queryOf, showKnown} from "./known.js";
import {jobOf} from "./lab.js";
import {showPlayers} from "./phrase.js";
import {drawBore, drawIntensity} from "./shape.js";
import {element, fill, oneAtATime, onSubmit, reveal, say} from "./show.js";

/** @typedef {import("./store.js").Scan} Scan */

/**
 * @type {Map<string, {name: string, tables: string[], needsRadius?: boolean,
 *   draw: (scans: Scan[]) => Promise<string[]>}>} `draw` gives warnings.
 */
const VIEWS = new Map([
  ["impedance", {name: "Impedance", tables: ["impedance"], needsRadius: true, draw: drawImpedance}],
  ["wave", {name: "Standing wave", tables: [], draw: drawWave}],
  ["intensity",
    {name: "Intensity", tables: ["intensity", "power"], needsRadius: true, draw: drawIntensity}],
  ["bore", {name: "Bore", tables: ["bore"], needsRadius: true, draw: drawBore}],
  ["listen", {name: "Listen", tables: [], draw: showPlayers}],
]);

export const TABS = new Map([...VIEWS].map(([id, view]) => [id, view.name]));

/** @type {Scan[]} */
let scans = [];
let tab = "", drawnKey = "";

/** @param {string[]} tables */
function showDownloads(tables) {
  const links = !tables.length ? [] : [...tables, "report"].map((what) => ({
    id: `get-${what}`,
    href: `api/download?${queryOf(what, scans[0])}`,
    textContent: what === "report" ? "↓ Report (PDF)" : `↓ CSV of ${what}`,
  }));
  reveal("downloads", links.length);
  fill("downloads", links, () => links.map((link) => {
    return make("a", {...link, className: "button", download: ""});
  }));
}

const draw = oneAtATime(async () => {
  const view = VIEWS.get(tab), key = drawnKey, panel = `tab-${tab}`;
  if (!view) return;
  const usable = scans.filter((scan) => !view.needsRadius || isKnown(scan));
  const advice = usable.length === scans.length ? [] :
    ["Give the inner radius at one depth, where the tube is plain. All else is scaled by it."];
  if (usable[0] !== scans[0]) {
    reveal(panel, false);
    say("analysis-state", advice[0], "");
    return;
  }
  say("analysis-state", "Analysing…", "");
  element(panel).classList.add("stale");
  try {
    const warnings = [...advice, ...await view.draw(usable)];
    if (key !== drawnKey) return;
    if (jobOf(scans[0].name)) warnings.push("The scan is still running.");
    reveal(panel, true);
    showDownloads(view.tables);
    say("analysis-state", warnings.join(" "), "warn");
  } catch (error) {
    if (key !== drawnKey) return;
    reveal(panel, !view.needsRadius);
    say("analysis-state", messageOf(error), "bad");
    if (/** @type {{code?: string}} */ (error).code?.match(/^un(available|reachable)$/)) {
      drawnKey = "";
    }
  } finally {
    element(panel).classList.remove("stale");
  }
});

/**
 * A running scan is not analysed again at every take, but on demand and at its end.
 * @param {string} shownTab
 * @param {Scan[]} shownScans
 * @param {string} overlayProblem
 */
export function showAnalysis(shownTab, shownScans, overlayProblem) {
  const key = JSON.stringify([shownTab, overlayProblem,
    shownScans.map((scan) => jobOf(scan.name) ? scan.name : scan.revision)]);
  const moved = shownTab !== tab || shownScans[0] !== scans[0];
  tab = shownTab;
  scans = shownScans;
  if (key === drawnKey) return;
  drawnKey = key;
  for (const id of moved ? VIEWS.keys() : []) reveal(`tab-${id}`, false);
  showDownloads([]);
  reveal("known", VIEWS.get(tab)?.needsRadius);
  for (const id of ["at-label", "a4-label"]) reveal(id, tab === "impedance");
  showKnown(scans);
  say("analysis-state", overlayProblem, "bad");
  draw();
}

onSubmit("known", () => {
  acceptKnown(scans);
  draw();
});
onSubmit("wave-form", draw);
element("resonance").addEventListener("change", draw);
element("band").addEventListener("change", draw);
