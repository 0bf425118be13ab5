// The rig at a glance, and the form that starts a scan.

import {control, fieldsOf} from "./control.js";
import {byId, make, Refusal, requestJson} from "./dom.js";
import {brief, counted, fixed, moment, place} from "./format.js";
import {lab, mayStartJob, order, scanLink} from "./lab.js";
import {knownScans, stateOf} from "./list.js";
import {fill, input, reveal, say} from "./show.js";
import {addView, setAddress} from "./view.js";
import {plainWords} from "./words.js";

/** @typedef {import("./types.js").Status} Status */

const METER_DB = 120, LEAST_HEADROOM_DB = 3, LOW_DISK_BYTES = 2e9, OLD_CHECK_MS = 36 * 3600e3;
const LIST_STALE_MS = 10000;
const form = byId("new-scan", HTMLFormElement);
/** For each kind of the daemon's obstacles: a few words for the lamp, and what to do. */
const REMEDIES = new Map([
  ["audio", ["no audio", "Check the sound card and its cables."]],
  ["disk", ["the disk is full", "Free some space on it."]],
  ["alarm", ["see the alarm", "Fix its cause, then press Acknowledge and Check now."]],
  ["check", ["the check failed", "Fix its cause, then press Check now."]],
  ["stage", ["plug in the stage", "Plug it in and press Home, or move the probe by hand."]],
  ["position", ["home the stage", "Press Home or Set, or move the probe by hand."]],
]);

/** Why the daemon is not ready, the gravest first. */
export function obstacles() {
  return (lab.status?.obstacles ?? []).map(({kind, cause}) => {
    const [brief, remedy] = REMEDIES.get(kind) ?? [kind, ""];
    /** @type {"warn" | "bad"} */
    const tone = kind === "position" ? "warn" : "bad";
    return {brief, tone, text: `${plainWords(cause)} ${remedy}`};
  });
}

/** @param {Status} status */
function showJack(status) {
  say("jack", status.jack ? `${brief(status.rate_hz / 1000)} kHz` : "Not ready",
    status.jack ? "" : "bad");
  const period = `Period ${status.period_frames}, ${counted(status.xruns, "xrun")}`;
  say("jack-more", [
    status.jack && period + (status.freewheel ? ", freewheeling" : ""),
    `Out: ${status.speaker}`,
    `In: ${status.microphones.map((microphone) => microphone.name).join(", ")}`,
  ].filter(Boolean).join("\n"));
}

/** @param {Status["stage"]} stage */
function showStage(stage) {
  if (!stage) say("stage", "None", "");
  else if (stage.state === "moving") say("stage", "Moving", "");
  else if (stage.position_mm === null) say("stage", "Position unknown", "warn");
  else say("stage", place(stage.position_mm), "");
  say("stage-more", !stage ? "The probe is moved by hand." :
    `Scans can go from ${brief(stage.min_mm)} to ${place(stage.max_mm)}`);
  reveal("stage-form", stage);
  reveal("new-by-hand", stage);
  reveal("new-home", stage && stage.position_mm === null && stage.state !== "moving");
}

/** @param {Status} status */
function showCalibration({calibrated, calibration}) {
  const check = calibration.last_check, next = calibration.next_check_at;
  if (!check) say("check", calibration.baseline ? "Not checked" : "No baseline", "warn");
  else if (!check.passed) say("check", "Failed", "bad");
  else if (Date.now() - Date.parse(check.created_at) < OLD_CHECK_MS) say("check", "Passed", "good");
  else say("check", "Passed, not lately", "warn");
  say("check-more", [
    check && `Checked ${moment(check.created_at)}`,
    check?.cause,
    next ? `Next ${moment(next)}` : "No nightly check is set",
    calibrated ? "Levels are in pascals" : "Uncalibrated: 1.0 counts as 1 Pa",
  ].filter(Boolean).join("\n"));
  byId("calibrate", HTMLButtonElement).disabled = !mayStartJob() || !calibration.baseline;
}

/** @param {import("./types.js").Ir} ir */
function meter({microphone, peak_db: peak = NaN, noise_db: noise = NaN, ...ir}) {
  const share = (/** @type {number} */ db) => Math.min(Math.max(1 + db / METER_DB, 0), 1) || 0;
  const tone = ir.channel_verdict !== "good" ? "bad" : peak > -LEAST_HEADROOM_DB ? "warn" : "good";
  const parts = ["noise", "sound"].map((className) => make("span", {className}));
  parts[0].style.width = `${100 * share(noise)}%`;
  parts[1].style.width = `${100 * Math.max(share(peak) - share(noise), 0)}%`;
  const figures = `noise ${fixed(noise)} · peak ${fixed(peak, 1)} dBFS · ` +
    `SNR ${fixed(ir.snr_db)} dB`;
  return make("div", {},
    make("div", {className: "row spread"},
      make("b", {}, microphone), make("span", {className: "faint"}, figures)),
    make("div", {className: `meter ${tone}`}, ...parts),
    make("div", {className: "ruler"},
      ...["−120", "−90", "−60", "−30", "0 dBFS"].map((text) => make("span", {}, text))));
}

function showLevels() {
  const take = lab.take, ended = lab.ended;
  fill("levels", take, () => !take ?
    [make("p", {className: "faint"}, "There has been no take lately.")] : [
      ...(take.irs ?? []).map(meter),
      make("p", {className: take.cause ? "bad" : "faint"},
        `Take ${take.id}, ${moment(take.recorded_at)}: ${take.cause ?? take.verdict}`),
      ...(take.warnings ?? []).map((text) => make("p", {className: "warn"}, plainWords(text))),
    ]);
  const failed = !lab.status?.job && ended?.state === "failed";
  say("outcome", failed ? `The last job failed. ${plainWords(ended.error?.message ?? "")}` : "");
}

/** @param {Status} status */
function showSuggestions(status) {
  const scans = knownScans(LIST_STALE_MS);
  const names = [...new Set(scans.flatMap((scan) => scan.instrument || []))];
  fill("instrument-names", names, () => names.map((name) => new Option(name)));
  // A lab seldom changes its rod, and one that is left out spoils the analyses.
  const rod = scans.find((scan) => !scan.imported)?.probe_diameter_mm;
  input("rod-mm").defaultValue = String(rod ?? "");
  for (const [name, value] of Object.entries(status.defaults ?? {})) {
    const field = form.elements.namedItem(name);
    if (field instanceof HTMLInputElement && value) field.placeholder = brief(value);
  }
}

function showRig() {
  const status = lab.status;
  if (!status) return;
  const free = status.disk_free_bytes ?? NaN;
  const lines = status.job ? [] : obstacles();
  reveal("obstacles", lines.length);
  fill("obstacles", lines, () => lines.map(({text, tone}) => {
    return make("p", {className: `notice ${tone}`}, text);
  }));
  showSuggestions(status);
  showJack(status);
  showStage(status.stage);
  showCalibration(status);
  say("disk", `${fixed(free / 1e9, 1)} GB`, free < LOW_DISK_BYTES ? "warn" : "");
  showLevels();
}

/** @param {string} name Of a scan that exists. */
async function offerChoice(name) {
  /** @type {{scans: import("./types.js").Details[]}} */
  const {scans} = await requestJson("api/scans");
  const old = scans.find((scan) => scan.name === name);
  let number = 2;
  while (scans.some((scan) => scan.name === `${name} ${number}`)) number++;
  say("taken-text", `There is a scan “${name}” already` + (!old ? "." :
    `: ${old.instrument}, begun ${moment(old.created_at)}, ${stateOf(old).text.toLowerCase()}.`));
  byId("taken-open", HTMLAnchorElement).href = scanLink(name);
  Object.assign(byId("taken-rename", HTMLButtonElement),
    {value: `${name} ${number}`, textContent: `Start as “${name} ${number}”`});
  reveal("taken", true);
  byId("taken-open", HTMLAnchorElement).focus();
}

/** @param {string} [otherName] */
async function startScan(otherName) {
  const keys = fieldsOf(form), name = otherName ?? String(keys.name).trim();
  reveal("taken", false);
  try {
    await order("scan", {...keys, name, new: true});
  } catch (error) {
    if (!(error instanceof Refusal && error.code === "conflict" && /^name:/.test(error.message))) {
      throw error;
    }
    await offerChoice(name);
    return;
  }
  setAddress({name: ""}); // Back then leads to the same form, for the next scan.
  location.hash = scanLink(name);
}

addView("rig", {name: "Scan", show: showRig, leave: () => reveal("taken", false)});
control(form, () => startScan());
control("taken-rename", () => startScan(byId("taken-rename", HTMLButtonElement).value));
form.addEventListener("input", () => reveal("taken", false));
control("stage-form", () => {
  return order("stage", {action: "set", position_mm: input("stage-mm").valueAsNumber});
});
control("home", () => confirm("Homing moves the probe. Is its way clear?") &&
  order("stage", {action: "home"}));
control("calibrate", () => order("calibrate"));
control("try", () => order("measure", {trial: true, retries: 0}));
