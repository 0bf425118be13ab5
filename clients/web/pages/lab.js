// The daemon as last seen, and orders to it.
//
// The state is polled, not streamed: a browser holds only six connections to a server, and a
// stream in each of its tabs would leave none for Stop. A visible page's poll waits a moment for
// an event, so news comes at once.

import {requestJson} from "./dom.js";
import {messageOf} from "./format.js";
import {oneAtATime, say} from "./show.js";

const WAIT_S = 0.5, POLL_MS = 80, SLOW_POLL_MS = 1000, PATIENCE_MS = 15000;

export const lab = {
  /** @type {import("./types.js").Status | null} Null while there is a problem. */
  status: null,
  /** @type {import("./types.js").Failure | null} */
  problem: null,
  role: "",
  tokenName: "",
  broughtToken: false,
  /** @type {import("./types.js").Take | null} */
  take: null,
  /** @type {import("./types.js").Job | null} The last job to end. */
  ended: null,
};

/** @type {(() => void)[]} */
const listeners = [];
let timer = 0;

/** @param {() => void} listener Called after every poll. */
export function watch(listener) {
  listeners.push(listener);
}

export const poll = oneAtATime(async () => {
  const patience = new AbortController();
  const deadline = setTimeout(() => patience.abort(), PATIENCE_MS);
  const waitS = lab.status && !document.hidden ? WAIT_S : 0;
  const url = `api/state?after=${lab.status?.last_event ?? 0}&wait_s=${waitS}`;
  const state = await requestJson(url, undefined, patience.signal).catch((error) => ({
    problem: {code: "unreachable", message: messageOf(error)},
  }));
  clearTimeout(deadline);
  lab.status = state.status ?? null;
  lab.problem = state.problem ?? null;
  lab.role = state.role ?? "";
  lab.tokenName = state.name ?? "";
  lab.broughtToken = Boolean(state.signed_in);
  lab.take = lab.status && (state.take ?? lab.take);
  lab.ended = lab.status && (state.ended ?? lab.ended);
  clearTimeout(timer);
  timer = setTimeout(poll, lab.status && !document.hidden ? POLL_MS : SLOW_POLL_MS);
  for (const listener of listeners) listener();
});

export const mayControl = () => lab.role === "control";
export const mayStartJob = () => mayControl() && !lab.status?.job;

/**
 * The running job, if it is that scan's.
 * @param {string} name
 */
export function jobOf(name) {
  const job = lab.status?.job;
  return job?.kind === "scan" && job.arguments.scan === name ? job : null;
}

/**
 * A running scan makes way for a retake, but another retake does not.
 * @param {string} name
 */
export function mayRetake(name) {
  const run = jobOf(name)?.arguments;
  if (!run) return mayStartJob();
  return mayControl() && run.retake_from_mm === undefined && !run.retake_reference;
}

/**
 * Posts a request, and shows its refusal.
 * @param {string} path
 * @param {object} keys
 * @returns {Promise<boolean>} Whether it was accepted.
 */
export async function send(path, keys = {}) {
  say("refusal", "");
  try {
    await requestJson(`api/${path}`, keys);
    return true;
  } catch (error) {
    say("refusal", messageOf(error));
    scrollTo(0, 0);
    return false;
  } finally {
    poll();
  }
}

/** @param {string} verb @param {object} [keys] */
export const order = (verb, keys) => send(`order/${verb}`, keys);

/** @param {string} name @param {Record<string, string>} [more] */
export function scanLink(name, more = {}) {
  return `#scan?${new URLSearchParams({name, ...more})}`;
}
