// The resonances, as they are now. Figures that are not of the last good moment are greyed out.

import {ask, bench, fields, hasEnded, headNames, offer, radiusOf} from "./bench.js";
import {control} from "./control.js";
import {make} from "./dom.js";
import {fixed, noteName, signed} from "./format.js";
import {hideHands, showHands} from "./simulated.js";
import {lab, order} from "./lab.js";
import {cell, element, fill, reveal, say} from "./show.js";
import {addView, address, given, setAddress, showAgain} from "./view.js";
import {plainWords, showWarnings} from "./words.js";

/**
 * @typedef {{frequency_hz: number, note: string, cents: number, uncertainty_cents: number | null,
 *   q: number | null, harmonic: number}} Resonance
 * @typedef {{number: number, verdict: string, resonances?: Resonance[],
 *   warnings?: string[]}} Reading
 */

const POLL_MS = 80, FRESH_MS = 1500;

/** @type {import("./bench.js").Outcome | null} The job that is watched, or that was. */
let job = null;
/** @type {Reading | null} The last that had figures. */
let figures = null;
let following = false, fresh = false, wantsZero = false, expiry = 0, ownJob = 0;

const runningJob = () => lab.status?.job?.kind === "resonances" ? lab.status.job.job : 0;

/** @param {import("./bench.js").Outcome} next @param {boolean} first */
function note(next, first) {
  if (next.job !== job?.job) figures = null;
  // The first answer may hold a reading of any age.
  if (!first && next.reading && next.reading.number !== job?.reading?.number) {
    if (next.reading.resonances) figures = next.reading;
    if (wantsZero && next.reading.verdict === "good") setZero(next.reading.resonances);
    fresh = true;
    clearTimeout(expiry);
    expiry = setTimeout(() => {
      fresh = false;
      showReading();
    }, FRESH_MS);
  }
  job = next;
}

/**
 * Asking is also what tells the daemon that someone is watching.
 * @param {number} id
 */
async function follow(id) {
  following = true;
  for (let first = true; !element("live").hidden && !document.hidden; first = false) {
    const askedMs = performance.now();
    const next = await ask("job", {job: id, wait_s: 0}).catch(() => null);
    if (!next) break;
    note(next, first || performance.now() - askedMs > FRESH_MS);
    if (hasEnded(next)) break;
    showReading();
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  following = fresh = wantsZero = false;
  showReading();
}

/** Each resonance is known by its place in the series, which a slide does not change. */
function zeroHz() {
  const pairs = (address().get("zero") ?? "").split(",").map((pair) => pair.split(":").map(Number));
  return new Map(pairs.map(([harmonic, hz]) => [harmonic, hz]));
}

/** @param {Resonance[]} all */
function setZero(all) {
  wantsZero = false;
  const unique = all.filter(({harmonic}) => all.filter((r) => r.harmonic === harmonic).length < 2);
  setAddress({zero: unique.map((each) => `${each.harmonic}:${each.frequency_hz}`).join()});
}

/** @param {Resonance} resonance @param {number} zero In Hz, or NaN. */
function row({frequency_hz: hz, note, cents, uncertainty_cents: doubt, q}, zero) {
  const needle = make("span");
  needle.style.left = `${50 + cents}%`;
  needle.style.width = `${2 * (doubt ?? 0)}%`;
  return make("tr", {},
    cell("note", noteName(note)),
    cell("number cents", signed(cents, 1)),
    cell("number faint", doubt === null ? "±?" : `±${fixed(Math.ceil(10 * doubt) / 10, 1)}`),
    cell("needle", make("div", {}, needle)),
    cell("number change", signed(1200 * Math.log2(hz / zero), 1)),
    cell("number spare", fixed(hz, 1)),
    cell("number spare", fixed(q)));
}

/** @returns {[string, "" | "good" | "warn" | "bad"]} */
function state() {
  const reading = job?.reading, old = figures ? " The figures below are old." : "";
  if (!lab.status) return [`The lab does not answer.${old}`, "bad"];
  if (!job) return ["Put the instrument on the head, and press Start.", ""];
  if (job.state === "failed") return [`${plainWords(job.error?.message ?? "")}${old}`, "bad"];
  if (job.result?.ended_because) return [`It ended, as ${job.result.ended_because}.${old}`, ""];
  if (hasEnded(job)) return [`Stopped.${old}`, ""];
  if (!fresh) return [`Waiting for a reading.${old}`, "warn"];
  const air = `${reading.sensed_celsius === null ? "assuming" : "in"} air of ` +
    `${fixed(reading.celsius, 1)} °C`;
  if (reading.verdict === "good") return [`Live, ${air}`, "good"];
  if (reading.resonances) return ["Movement or noise makes these figures rough.", "warn"];
  return [`Bad take. ${plainWords(reading.cause)}${old}`, "bad"];
}

function showReading() {
  const current = fresh && lab.status && job?.reading?.number === figures?.number;
  const zeros = zeroHz(), keys = job?.arguments;
  say("live-state", ...state());
  element("live-table").className = !current ? "old" : figures?.verdict === "good" ? "" : "warn";
  reveal("live-figures", figures);
  fill("live-rows", [figures, [...zeros]], () => figures?.resonances?.map((each) => {
    return row(each, zeros.get(each.harmonic) ?? NaN);
  }) ?? []);
  say("live-basis", `The impedance's ${keys?.minima ? "minima" : "maxima"}, by the head ` +
    `“${keys?.head}”, in cents from the nearest sounding note at A4 = ${keys?.a4_hz ?? 440} Hz.`);
  showWarnings("live-figures", figures?.warnings);
}

function show() {
  const id = runningJob(), watched = id || (job && !hasEnded(job) && job.job);
  if (watched && lab.status && !following && !document.hidden) follow(watched);
  offer("live-head", headNames());
  reveal("live-form", !id && headNames().length);
  reveal("live-running", id);
  reveal("live-no-head", bench() && !headNames().length);
  showReading();
  showHands("Put the instrument on the head", ["head instrument"]);
}

function leave() {
  hideHands();
  if (ownJob && ownJob === runningJob()) order("cancel", {job: ownJob}).catch(() => null);
}

control("live-form", async () => {
  const {diameter, ...keys} = fields("live-form");
  ({job: ownJob} = await order("resonances", given({...keys, radius_mm: radiusOf(diameter)})));
  if (!following) follow(ownJob); // It may have failed already, and then says why.
  showAgain();
});
control("live-zero", () => wantsZero = true);
control("live-end", () => order("cancel", {job: runningJob()}));
addView("live", {name: "Live", show, leave});
