// The intonation grid: each note of each fingering, and how to set the slides.

import {make} from "./dom.js";
import {counted, fixed, noteName, signed} from "./format.js";
import {fill, say} from "./show.js";
import {showWarnings} from "./words.js";

/** @typedef {import("./verbs.js").Note} Note */

/** A note that is off by this much has the strongest tint. */
const FAR_CENTS = 40, STRONGEST_PERCENT = 45;

/** @param {Note | undefined} note */
function noteCell(note) {
  if (!note) return make("td");
  const cents = note.cents ?? NaN, change = note.change_cents;
  const made = make("td", {className: note.usual ? "usual" : ""},
    make("span", {}, `${noteName(note.note)} ${signed(cents)}`),
    ...change === undefined ? [] : [make("small", {}, `(${signed(change ?? NaN, 1)})`)]);
  made.style.setProperty("--tint", cents < 0 ? "var(--accent)" : "var(--brass)");
  made.style.setProperty("--off",
    `${STRONGEST_PERCENT * Math.min(Math.abs(cents || 0) / FAR_CENTS, 1)}%`);
  return made;
}

/** @param {import("./verbs.js").Analysis} tuning @param {string} before Its set, if any. */
export function showTuning(tuning, before) {
  const {notes, slides, transposition} = tuning;
  const names = !transposition ? "as they sound" : "as they are written, " +
    `${counted(Math.abs(transposition), "semitone")} ${transposition > 0 ? "above" : "below"} ` +
    "their sound";
  const resonances = [...new Set(notes.map((note) => note.resonance))].sort((a, b) => a - b);
  /** @param {string} fingering */
  const row = (fingering) => make("tr", {}, make("th", {scope: "row"}, fingering),
    ...resonances.map((resonance) => noteCell(notes.find((note) => {
      return note.fingering === fingering && note.resonance === resonance;
    }))));
  fill("grid", notes, () => [
    make("thead", {}, make("tr", {}, ...["Fingering", ...resonances].map((title) => {
      return make("th", {scope: "col"}, String(title));
    }))),
    make("tbody", {}, ...[...new Set(notes.map((note) => note.fingering))].map(row))]);
  say("grid-key", `Each cell is one of the impedance's ${tuning.basis}, in cents from equal ` +
    `temperament. The notes are named ${names}. ` +
    "The usual way to play a note is bold: blue if it is flat, and brown if sharp. " +
    `${before && `The change since “${before}” is in brackets. `}` +
    "A player's breath and embouchure move all the notes.");
  say("tuning-sum", tuning.mean_cents === null ? "" :
    `The usual notes lie ${signed(tuning.mean_cents, 1)} cents from the scale on average, and ` +
    `${fixed(tuning.spread_cents, 1)} cents RMS about that average.` + (!slides.length ? "" :
      ` With the advice below, they would lie about ${fixed(tuning.tuned_rms_cents, 1)} cents ` +
      "RMS from the scale."));
  fill("slides", slides, () => slides.map(({advice}) => make("li", {}, advice)));
  showWarnings("grid-panel", tuning.warnings);
}
