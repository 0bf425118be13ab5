// The listener's page. The server keeps the place and counts the plays; this only shows them.
import {Refusal, byId, make, requestFile, requestJson} from "./dom.js";
import {play, wake} from "./player.js";

/**
 * @typedef {object} State
 * @property {boolean} abx
 * @property {number} gap_s
 * @property {number} training
 * @property {number} most_plays
 * @property {string} [listener] this and the rest, once someone has joined
 * @property {number} trials
 * @property {number} answered
 * @property {number} plays
 * @property {number} sound_s
 * @property {boolean} [returning]
 * @property {string} [truth] of the training trial that was just answered
 */

const SAME_DIFFERENT = {
  task: "You will hear two sounds, one after the other. Say whether they are the same, or " +
    "different in any way.",
  question: "Are the two sounds the same?",
  lamps: ["1", "2"],
  choices: [{word: "same", label: "Same", key: "S"},
    {word: "different", label: "Different", key: "D"}],
  truth: (/** @type {string} */ word) => `they were ${word === "same" ? "the same" : word}`,
};

const ABX = {
  task: "You will hear three sounds: A, B and X. A and B differ, and X is one of them. Say which.",
  question: "Is X the same as A, or as B?",
  lamps: ["A", "B", "X"],
  choices: [{word: "A", label: "X is A", key: "A"}, {word: "B", label: "X is B", key: "B"}],
  truth: (/** @type {string} */ word) => `X was ${word}`,
};

const PATIENCE_MS = 20000, SLOW_MS = 1500;

const element = (/** @type {string} */ id) => byId(id, HTMLElement);
const button = (/** @type {string} */ id) => byId(id, HTMLButtonElement);
const choiceButtons = [button("one"), button("other")];
const nameField = byId("name", HTMLInputElement);

/** @type {State | undefined} */
let state;
let busy = false;

const designOf = (/** @type {State} */ {abx}) => abx ? ABX : SAME_DIFFERENT;

/** @param {string} id @param {string} text */
function say(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/** @param {State} now */
function showWelcome(now) {
  say("task", designOf(now).task);
  const plays = now.most_plays > 1 ? `up to ${now.most_plays} times` : "only once";
  const training = now.training ? " The test starts with a short practice." : "";
  say("rules", `You can play each trial ${plays}. If you are unsure, guess.${training}`);
}

/** @param {State} now */
function showTrial(now) {
  const design = designOf(now);
  const training = now.answered < now.training;
  const done = training ? now.answered : now.answered - now.training;
  const all = training ? now.training : now.trials - now.training;
  const left = now.most_plays - now.plays;
  say("count", `${training ? "Practice" : "Trial"} ${done + 1} of ${all}`);
  Object.assign(byId("progress", HTMLProgressElement), {max: all, value: done});
  say("question", design.question);
  say("play-label", !now.plays ? "Play" : left ? `Play again (${left} left)` : "No plays left");
  button("play").disabled = busy || left <= 0;
  for (const choice of choiceButtons) choice.disabled = busy || !now.plays;
  if (element("lamps").children.length === design.lamps.length) return;
  element("lamps").replaceChildren(...design.lamps.map(name => make("span", {}, name)));
  design.choices.forEach(({label, key}, index) =>
    choiceButtons[index].replaceChildren(label, make("kbd", {}, key)));
}

function show() {
  if (!state) return;
  const view = !state.listener ? "welcome" : state.returning ? "returning" :
    state.answered < state.trials ? "trial" : "done";
  for (const id of ["welcome", "returning", "trial", "done"]) element(id).hidden = id !== view;
  element("leave").hidden = view !== "trial";
  button("leave").disabled = busy;
  say("who", state.returning ? "" : state.listener ?? "");
  say("known", `${state.listener} has already answered ${state.answered} of ${state.trials}.`);
  if (view === "welcome") showWelcome(state);
  if (view === "welcome" && !busy) nameField.focus();
  if (view === "trial") showTrial(state);
}

/**
 * Says so if the server is slow.
 * @template T
 * @param {(url: string, body: object, patienceMs: number) => Promise<T>} send
 * @param {string} path
 * @param {object} body
 */
function ask(send, path, body) {
  const slow = setTimeout(say, SLOW_MS, "waiting", "Waiting for the server…");
  return send(`api/${path}`, body, PATIENCE_MS).finally(() => {
    clearTimeout(slow);
    say("waiting", "");
  });
}

/** @param {State} now @param {number} play */
const nameOfPlay = (now, play) => `${now.answered} ${play} ${now.listener}`;

// Each window has a listener of its own, who outlasts a reload.
async function refresh() {
  state = await ask(requestJson, "state", {listener: sessionStorage.getItem("listener") ?? ""});
  if (state && sessionStorage.getItem("unheard") === nameOfPlay(state, state.plays)) state.plays--;
}

/**
 * Does one thing at a time. After a failure the server is asked where things stand, since an
 * answer may have been saved although its reply was lost.
 * @param {() => Promise<void>} action
 */
async function act(action) {
  if (busy) return;
  busy = true;
  say("trouble", "");
  show();
  try {
    await action();
  } catch (error) {
    const away = error instanceof Refusal && error.code === "unreachable";
    say("trouble", (error instanceof Error ? error.message : String(error)) +
      (away ? " Your earlier answers are safe; please try again in a moment." : ""));
    if (!away) await refresh().catch(() => undefined);
  }
  busy = false;
  show();
}

async function join() {
  const listener = nameField.value.normalize().replace(/\s+/g, " ").trim();
  state = await ask(requestJson, "join", {listener});
  if (!state?.returning) sessionStorage.setItem("listener", listener);
}

/** @param {string} listener */
async function become(listener) {
  sessionStorage.setItem("listener", listener);
  nameField.value = "";
  say("feedback", "");
  await refresh();
}

async function hear() {
  if (!state) return;
  say("feedback", "");
  const output = await wake();
  // A play that is asked for again by its number counts once, so a lost reply costs none.
  const keys = {listener: state.listener, trial: state.answered + 1, play: state.plays + 1};
  const name = nameOfPlay(state, keys.play), lamps = [...element("lamps").children];
  sessionStorage.setItem("unheard", name);
  const wav = await (await ask(requestFile, "play", keys)).arrayBuffer();
  sessionStorage.removeItem("unheard");
  await play(output, wav, lamps, state.sound_s, state.gap_s).catch(error => {
    sessionStorage.setItem("unheard", name);
    throw error;
  });
  state.plays++;
}

/** @param {number} choice @param {Event} event */
async function answer(choice, event) {
  if (!state) return;
  const design = designOf(state);
  const {word} = design.choices[choice];
  choiceButtons[choice].blur(); // so that Space plays the next trial
  state = await ask(requestJson, "answer", {
    listener: state.listener,
    trial: state.answered + 1,
    answer: word,
    answered_by: event.isTrusted && !navigator.webdriver ? "person" : "scripted",
  });
  if (!state?.truth) return;
  const right = state.truth === word;
  const last = state.answered === state.training ? " The practice is over: now it counts." : "";
  element("feedback").className = `notice ${right ? "good" : "warn"}`;
  say("feedback",
    `Your last answer was ${right ? "right" : "wrong"}: ${design.truth(state.truth)}.${last}`);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  if (!state || element("trial").hidden || event.ctrlKey || event.metaKey || event.altKey) return;
  const choice = designOf(state).choices.findIndex(({key}) => key === event.key.toUpperCase());
  const ownsSpace = event.target instanceof HTMLButtonElement && event.target !== button("play");
  if (choice < 0 && (event.key !== " " || ownsSpace)) return;
  event.preventDefault();
  if (event.repeat) return;
  if (choice < 0 && !button("play").disabled) act(hear);
  if (choice >= 0 && !choiceButtons[choice].disabled) act(() => answer(choice, event));
}

element("welcome").addEventListener("submit", event => {
  event.preventDefault();
  act(join);
});
button("resume").addEventListener("click", () => act(() => become(state?.listener ?? "")));
for (const id of ["rename", "leave", "next"])
  button(id).addEventListener("click", () => act(() => become("")));
button("play").addEventListener("click", () => act(hear));
choiceButtons.forEach((choice, index) =>
  choice.addEventListener("click", event => act(() => answer(index, event))));
document.addEventListener("keydown", onKey);
act(refresh);
