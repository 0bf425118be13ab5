// A phrase, heard through the instrument.

import {make, request} from "./dom.js";
import {messageOf, place} from "./format.js";
import {fill, input, onSubmit, say} from "./show.js";
import {pointName} from "./store.js";

/** @typedef {import("./store.js").Scan} Scan */

/** @type {AudioContext | null} */
let audio = null;
/** @type {{button: HTMLElement, source: AudioBufferSourceNode} | null} */
let playing = null;

function silence() {
  playing?.source.stop();
  playing?.button.replaceChildren("▶ Play");
  playing = null;
}

/** @param {HTMLElement} button @param {string} url */
async function toggle(button, url) {
  const wasPlaying = playing?.button === button;
  silence();
  if (wasPlaying) return;
  say("analysis-state", "");
  audio = audio ?? new AudioContext();
  try {
    const buffer = await audio.decodeAudioData(await (await request(url)).arrayBuffer());
    const source = new AudioBufferSourceNode(audio, {buffer});
    silence();
    playing = {button, source};
    button.replaceChildren("■ Stop");
    source.onended = () => playing?.source === source && silence();
    source.connect(audio.destination);
    source.start();
  } catch (error) {
    say("analysis-state", messageOf(error), "bad");
  }
}

/**
 * Heard at the reference point, or else at the outermost.
 * @param {Scan} scan
 * @param {number} i
 */
function player(scan, i) {
  const point = scan.reference ?? scan.points.at(0);
  if (!point) return make("p", {className: "faint"}, `${scan.name} has no point yet.`);
  const url = () => `api/phrase?${new URLSearchParams({
    scan: scan.name,
    point: pointName(point),
    rate_hz: String(point.rate_hz),
    notes: input("notes").value,
  })}`;
  const button = make("button", {id: `play-${i}`, className: "primary"}, "▶ Play");
  const link = make("a", {className: "button", href: url(), download: ""}, "↓ WAV");
  button.onclick = () => toggle(button, url());
  link.onclick = () => link.setAttribute("href", url());
  return make("div", {className: "row"}, button, link, make("b", {}, scan.name),
    make("span", {className: "faint"}, `heard at ${place(point.position_mm)}`));
}

/** @param {Scan[]} scans */
export async function showPlayers(scans) {
  fill("players", scans.map((scan) => scan.revision), () => scans.map(player));
  return [];
}

onSubmit("tab-listen", () => {});
addEventListener("hashchange", silence);
