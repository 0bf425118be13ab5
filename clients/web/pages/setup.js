// Setting a rig up: its levels, the test on a plain tube, and the baseline of the nightly check.

import {Answer, ask, fields, hasEnded, headNames, offer, radiusOf, runJob, table, verdictLine}
  from "./bench.js";
import {control} from "./control.js";
import {byId, make, requestJson} from "./dom.js";
import {brief, fixed, moment, place} from "./format.js";
import {hideHands, showHands} from "./simulated.js";
import {jobOf, lab, order, scanLink} from "./lab.js";
import {element, fill, reveal, say} from "./show.js";
import {addView, address, given, linkTo, setAddress} from "./view.js";
import {plainWords, showWarnings} from "./words.js";

const LEVELS_PATIENCE_MS = 300000;

/** @type {Record<string, string>} */
const FIGURES = {
  tuning_cents: "Tuning (cents)", travel_error_mm: "Error of the travel (mm)",
  zero_error_mm: "Error of the zero (mm)", position_error_mm: "Worst position (mm)",
  gain_range_db: "Range of the gain (dB)", timing_range_us: "Range of the timing (µs)",
  radius_mm: "Radius (mm)", probe_diameter_mm: "Rod diameter (mm)", misfit_db: "Misfit (dB)",
  wall_loss_ratio: "Wall losses, against theory", gain_db: "Gain (dB)", phase_deg: "Phase (°)",
  delay_samples: "Delay (samples)", skew_samples: "Skew (samples)", drift_ppm: "Drift (ppm)",
  noise_rise_db: "Rise of noise (dB)", distortion_rise_db: "Rise of distortion (dB)",
  warming_k: "Warming (K)", head_error_percent: "Error of the head (%)",
};
/** @param {string} key */
const figureName = (key) => FIGURES[key] ?? key.replace(/_/g, " ");
/** @param {string[]} texts */
const faults = (texts) => texts.map((text) => make("p", {className: "bad"}, plainWords(text)));
/** @param {string} text */
const waiting = (text) => [make("p", {className: "faint"}, text)];

/** @param {{settings: Record<string, string | number>, ring_ms: number}} advice */
function describeAdvice({settings, ring_ms: ringMs}) {
  const line = Object.entries(settings).map(([key, value]) => `${key} = ${JSON.stringify(value)};`);
  return [
    make("p", {}, `The sound rings for ${ringMs} ms. With the probe here, these settings gave a ` +
      `good take: ${brief(Number(settings.level_db))} dBFS, ${settings.averages} × ` +
      `${settings.seconds} s, ${settings.low_hz} to ${settings.high_hz} Hz, ` +
      `${settings.taps} taps.`),
    make("div", {className: "row"},
      make("a", {id: "levels-use", className: "button", href: linkTo("rig", settings)},
        "Use them in a new scan"),
      make("button", {type: "button", onclick: () => setAddress({level_db: settings.level_db})},
        "Use that level on this page")),
    make("p", {className: "faint"}, "To keep them, set them under “measure” in the daemon's " +
      "configuration: ", make("code", {}, line.join(" "))),
  ];
}

/** @param {any} found The result of `borescan levels`. */
function describeLevels(found) {
  const position = lab.status?.stage?.position_mm ?? null;
  return [
    verdictLine(found.passed, found.passed ? "The levels are good." : "The rig is not ready."),
    ...faults(found.problems),
    table(["Input", "Noise (dBFS)", "Headroom (dB)", "SNR (dB)", "Gain change (dB)"],
      found.channels.map((/** @type {any} */ each) => ({
        cells: [each.name, ...[each.noise_db, each.headroom_db, each.snr_db, each.gain_change_db]
          .map((value) => fixed(value, 1))],
        bad: each.verdict !== "good",
      }))),
    make("p", {className: "faint"}, `These were measured at ${brief(found.level_db)} dBFS` +
      `${position === null ? "" : `, with the probe at ${place(position)}`}. ` +
      "The sound is louder deeper in the instrument."),
    ...found.advice ? describeAdvice(found.advice) : [],
  ];
}

async function checkLevels() {
  const result = element("levels-result"), keys = given({"level-db": address().get("level_db")});
  const {position_mm: depth} = fields("levels-form");
  result.replaceChildren();
  showWarnings(result, []);
  const moved = depth ? await runJob("stage", {action: "move", position_mm: depth}) : null;
  if (moved?.error) throw new Error(moved.error.message);
  result.replaceChildren(...waiting("Several sweeps are playing. Keep the room quiet."));
  try {
    const found = await requestJson("api/bench/levels", keys, LEVELS_PATIENCE_MS);
    result.replaceChildren(...describeLevels(found));
    showWarnings(result, found.warnings);
  } catch (error) {
    result.replaceChildren();
    throw error;
  }
}

function tube() {
  const keys = address();
  return {"length-mm": keys.get("length"), "radius-mm": radiusOf(keys.get("diameter")),
    "celsius": keys.get("celsius"), "humidity-percent": keys.get("humidity"),
    "probe-diameter-mm": keys.get("rod")};
}

async function scanTube() {
  const keys = fields("verify-form");
  const {plan} = await ask("verify", {...tube(), "by-hand": keys.by_hand});
  const {job} = await order("scan", {...plan, ...keys});
  setAddress({tube: plan.name, tube_job: job});
}

/** @type {Answer<any>} The verdict of `borescan verify`, or else why the scan is unfinished. */
const verification = new Answer(async ({job, ...keys}) => {
  const {scan} = await requestJson(`api/scan?${new URLSearchParams(given({name: keys.scan}))}`);
  if (scan.complete) return ask("verify", keys);
  return {unfinished: (await ask("job", {job, wait_s: 0})).error?.message ?? ""};
});

/** @param {any} found */
function describeVerification(found) {
  if (!found.checks) {
    return [verdictLine(false, "The scan did not finish."), ...faults([found.unfinished])];
  }
  return [
    verdictLine(found.passed, found.passed ? "Passed: the rig measures correctly." : "Failed."),
    ...faults(found.causes.map((/** @type {{text: string}} */ cause) => cause.text)),
    table(["Figure", "Found", "Least", "Most"], found.checks.map((/** @type {any} */ each) => ({
      cells: [figureName(each.name) + (each.passed ? "" : " ✗"),
        ...[each.value, each.least, each.most].map((value) => fixed(value, 2))],
      bad: !each.passed,
    }))),
    make("p", {className: "faint"}, `${found.positions} positions from ${found.from_mm} to ` +
      `${found.to_mm} mm were judged, from ${found.low_hz} to ${found.high_hz} Hz.`),
  ];
}

/** @param {URLSearchParams} keys */
function showVerification(keys) {
  const scan = keys.get("tube"), job = scan ? jobOf(scan) : null, stage = lab.status?.stage;
  const found = verification.to(scan && !job ? {scan, job: keys.get("tube_job"), ...tube()} : null,
    lab.ended?.arguments?.scan === scan && lab.ended?.job);
  const note = !scan ? "" : job?.awaiting ? "Open the scan, and move the probe by hand." :
    job ? `${job.progress?.done ?? 0} of ${job.progress?.total ?? "the"} positions are done.` :
      "The scan is being judged.";
  fill("verify-result", [found, verification.problem, note], () => found ?
    describeVerification(found) : verification.problem ?
      [verdictLine(false, verification.problem)] : waiting(note));
  showWarnings("verify-result", found?.warnings);
  reveal("verify-scan", scan);
  byId("verify-scan", HTMLAnchorElement).href = scanLink(scan ?? "");
  reveal("levels-depth", stage);
  reveal("verify-by-hand", stage);
  reveal("verify-home", stage && stage.position_mm === null);
}

/** @type {Answer<import("./bench.js").Outcome>} */
const check = new Answer((keys) => ask("job", {...keys, wait_s: 0}));

/** @param {import("./bench.js").Outcome} job */
function describeCheck({arguments: {baseline}, result, error}) {
  if (error) return [verdictLine(false, `The check did not run. ${plainWords(error.message)}`)];
  const texts = baseline ?
    ["Not approved. The baseline is unchanged.", "Approved as the baseline."] :
    ["Failed.", "Passed: the rig is as it was at the baseline."];
  const rows = (result.findings ?? []).map((/** @type {any} */ each) => ({
    cells: [each.microphone, figureName(each.figure) + (each.passed ? "" : " ✗"),
      fixed(each.value, 2), fixed(each.limit, 2)],
    bad: !each.passed,
  }));
  return [
    verdictLine(result.passed, texts[Number(result.passed)]),
    ...faults(result.faults ?? []),
    make("details", {hidden: !rows.length}, make("summary", {}, "All figures"),
      table(["Microphone", "Figure", "Found", "Limit"], rows, 2)),
  ];
}

/** @param {URLSearchParams} keys */
function showBaseline(keys) {
  const baseline = /** @type {{created_at: string}} */ (lab.status?.calibration.baseline);
  const job = check.to(keys.has("check") ? {job: keys.get("check")} : null, lab.ended?.job);
  const ended = job && hasEnded(job) ? job : null;
  say("baseline-state", !lab.status ? "" : !baseline ? "No baseline has been approved yet." :
    `The baseline was approved on ${moment(baseline.created_at)}.`);
  offer("baseline-head", headNames(), "none");
  reveal("baseline-check", baseline);
  element("baseline-approve").classList.toggle("primary", !baseline);
  fill("baseline-result", [ended, check.problem, keys.has("check")], () => ended ?
    describeCheck(ended) : waiting(check.problem || (keys.has("check") ? "Checking." : "")));
  showWarnings("baseline-result", ended?.result?.warnings);
}

/** @param {object} keys */
async function startCheck(keys) {
  setAddress({check: (await order("calibrate", keys)).job});
}

/** @param {URLSearchParams} keys */
function show(keys) {
  showVerification(keys);
  showBaseline(keys);
  const size = [keys.get("length"), keys.get("diameter")];
  if (size.every(Boolean)) showHands("Mount that tube", [`tube ${size.join()}`]);
  else showHands();
}

control("levels-form", checkLevels);
control("verify-form", scanTube);
control("baseline-check", () => startCheck({}));
control("baseline-form", () => (!lab.status?.calibration.baseline ||
  confirm("A new baseline accepts every change since the old one. Is the rig known to be good?")) &&
  startCheck({...fields("baseline-form"), baseline: true}));
addView("setup", {name: "Set-up", show, leave: hideHands});
