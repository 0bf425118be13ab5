// What the verbs find, and the parts of a page that show it.

import {Refusal, requestJson} from "./dom.js";
import {messageOf} from "./format.js";
import {lab} from "./lab.js";
import {element, inTurn, reveal, say} from "./show.js";
import {given} from "./view.js";

/**
 * @typedef {{frequency_hz: number, magnitude: number, q: number | null, note: string,
 *   cents: number}} Peak
 * @typedef {{kind?: string, position_mm: number, x_mm?: number | null,
 *   x_uncertainty_mm?: number, radius_mm?: number, depth_mm?: number, diameter_mm?: number,
 *   uncertainty_mm?: number, length_mm?: number, volume_mm3?: number, open?: boolean,
 *   fingering?: string | null, valve?: string | null, along_loop_mm?: number | null}} Fault
 * @typedef {{from_mm?: number, to_mm?: number, from_x_mm?: number, to_x_mm?: number,
 *   least_dent_mm: number | null, least_dent_percent: number, least_leak_mm?: number}} Examined
 * @typedef {{fingering: string, resonance: number, note: string, cents: number | null,
 *   usual: boolean, change_cents?: number | null}} Note
 */

/**
 * A verb's --json, as far as the pages read it, and a column of its table.
 * @typedef {object} Analysis
 * @property {(name: string) => number[]} column
 * @property {string[]} warnings
 * @property {string} name
 * @property {boolean} calibrated
 * @property {number} celsius
 * @property {number} from_mm
 * @property {number} to_mm
 * @property {number} position_mm
 * @property {number} uncertainty_percent
 * @property {Peak[]} peaks
 * @property {Peak[]} minima
 * @property {Fault[]} dents
 * @property {Fault[]} [leaks]
 * @property {Fault[]} holes
 * @property {{from_mm: number, to_mm: number}[]} [not_plane]
 * @property {Examined | null} examined
 * @property {{valve: string, examined: boolean}[]} [loops]
 * @property {string | null} [fingering]
 * @property {Note[]} notes
 * @property {number} transposition
 * @property {{advice: string}[]} slides
 * @property {number | null} mean_cents
 * @property {number | null} spread_cents
 * @property {number | null} tuned_rms_cents
 * @property {string} waves
 * @property {string} basis
 * @property {string} picture
 */

/**
 * @typedef {{peaks: {first_hz: number, second_hz: number, cents: number}[], look_mm: number,
 *   air_cents: number, first: Analysis, second: Analysis, changes: Fault[] | null,
 *   examined: Examined | null, verdict: string, warnings: string[]}} Comparison
 * @typedef {import("./view.js").Keys} Keys
 * @typedef {(operands: Keys) => Promise<Source>} Open
 */

const MOST_KEPT = 32, RECHECK_MS = 10000;
const PASSING_FAILURES = ["unreachable", "unavailable", "busy", "denied", "io"];

/** @type {Map<string, {result: Promise<any>, settled: boolean}>} The last used comes last. */
const kept = new Map();

/** @param {string} path @param {Keys} keys */
export const apiLink = (path, keys) => `api/${path}?${new URLSearchParams(given(keys))}`;

/** Some scans and impedances, as the daemon has just shown them to this token. */
export class Source {
  /** @param {string} stamp @param {() => void} onWait */
  constructor(stamp, onWait) {
    this.stamp = stamp;
    this.onWait = onWait;
  }

  /** @param {Keys} operands @param {() => void} onWait Called if a result is not at hand. */
  static async open(operands, onWait = () => {}) {
    return new Source((await requestJson(apiLink("stamp", operands))).stamp, onWait);
  }

  /**
   * Computes something of them, unless that was done when they were just the same.
   * @template T
   * @param {string} name
   * @param {() => Promise<T>} compute
   * @returns {Promise<T>}
   */
  keep(name, compute) {
    const key = `${this.stamp} ${name}`;
    const entry = kept.get(key) ?? {result: compute(), settled: false};
    kept.delete(key);
    kept.set(key, entry);
    if (kept.size > MOST_KEPT) kept.delete(kept.keys().next().value);
    if (!entry.settled) this.onWait();
    entry.result.catch((error) => {
      if (!(error instanceof Refusal) || PASSING_FAILURES.includes(error.code)) kept.delete(key);
    }).then(() => entry.settled = true);
    return entry.result;
  }

  /** @param {string} what @param {Keys} keys @returns {Promise<Analysis>} */
  analyse(what, keys) {
    const url = what === "bell" ? apiLink(what, keys) : apiLink("analysis", {what, ...keys});
    return this.keep(url, async () => {
      /** @type {{result: Analysis, table?: string, picture: string}} */
      const {result, table = "", picture} = await inTurn(() => requestJson(url));
      const [header, ...rows] = table.trimEnd().split(/\r?\n/).map((line) => line.split(","));
      /** @param {string} name */
      const column = (name) => rows.map((row) => parseFloat(row[header.indexOf(name)]));
      return {...result, warnings: result.warnings ?? [], picture, column};
    });
  }

  /** @param {Keys} keys @returns {Promise<Comparison>} */
  compare(keys) {
    return /** @type {Promise<any>} */ (this.analyse("comparison", keys));
  }
}

/**
 * Each once, and with the name of what it concerns if there are two.
 * @param {string[]} names
 * @param {{warnings?: string[]}[]} results
 * @param {Comparison | null} [comparison] It repeats many of theirs.
 */
export function warningsOf(names, results, comparison) {
  const own = results.flatMap(({warnings = []}) => warnings);
  return [
    ...results.flatMap(({warnings = []}, i) => {
      return warnings.map((text) => results.length > 1 ? `“${names[i]}”: ${text}` : text);
    }),
    ...comparison?.warnings.filter((text) => !own.some((each) => text.includes(each))) ?? [],
  ];
}

/** An element that is shown only with findings in it. Its ID-state says why it is not. */
export class Section {
  /** @param {string} id */
  constructor(id) {
    this.id = id;
    this.shown = {subject: "", settings: "", lab: ""};
    this.turn = 0;
    this.checkedAt = Infinity;
  }

  /** @param {string} reason @param {"" | "bad"} tone */
  close(reason = "", tone = "") {
    this.shown = {subject: "", settings: "", lab: ""};
    this.turn++;
    reveal(this.id, false);
    element(this.id).removeAttribute("aria-busy");
    say(`${this.id}-state`, reason, tone);
  }

  /**
   * Does the work if something is new, and now and then, since not every change raises an event.
   * @param {unknown} subject The findings of another are hidden at once.
   * @param {unknown} settings Those of others are only dimmed.
   * @param {(open: Open) => Promise<() => void>} work Gives the function that draws.
   */
  async show(subject, settings, work) {
    // A running scan is analysed on demand and at its end, not at every take.
    const scanned = lab.status?.job?.kind === "scan" && lab.status.job.arguments.scan;
    const grows = Boolean(scanned) && JSON.stringify(subject).includes(JSON.stringify(scanned));
    const before = this.shown, now = {
      subject: JSON.stringify(subject),
      settings: JSON.stringify([subject, settings]),
      lab: JSON.stringify([grows, !lab.status]),
    };
    const due = !grows && performance.now() - this.checkedAt > RECHECK_MS;
    if (now.settings === before.settings && now.lab === before.lab && !due) return;
    const body = element(this.id), turn = ++this.turn;
    const wait = () => {
      if (turn !== this.turn) return;
      body.setAttribute("aria-busy", "true");
      say(`${this.id}-state`, "Analysing…", "");
    };
    if (now.subject !== before.subject) reveal(this.id, false);
    if (now.settings !== before.settings) wait();
    this.shown = now;
    this.checkedAt = Infinity;
    if (!lab.status) return;
    let problem = "";
    try {
      const draw = await work((operands) => Source.open(operands, wait));
      if (turn === this.turn) draw();
    } catch (error) {
      problem = messageOf(error);
    }
    if (turn !== this.turn) return;
    this.checkedAt = performance.now();
    body.removeAttribute("aria-busy");
    reveal(this.id, !problem);
    say(`${this.id}-state`, problem, "bad");
  }
}
