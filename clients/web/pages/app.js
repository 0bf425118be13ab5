// The masthead, and the notices above every view.

import {control, enableControls, showFailure} from "./control.js";
import {byId, make, requestJson} from "./dom.js";
import {messageOf} from "./format.js";
import {redrawAll} from "./frame.js";
import {lab, mayControl, order, poll, scanLink, send, watch} from "./lab.js";
import {obstacles} from "./rig.js";
import {element, fill, input, memory, reveal, say} from "./show.js";
import {showView} from "./view.js";
import {plainWords} from "./words.js";

const STOP_PATIENCE_MS = 1500;
const NOT_STOPPED = "The rig may still be running. Switch off the motor and the amplifier by hand.";
const JOBS = new Map([["measure", "Measuring"], ["impedance", "Measuring"], ["resonances", "Live"],
  ["stage", "The stage moves"], ["record", "Recording"]]);
const darkSystem = matchMedia("(prefers-color-scheme: dark)");

function applyTheme(theme = memory.read("theme")) {
  document.documentElement.dataset.theme = theme ?? "";
  redrawAll();
}

function switchTheme() {
  const system = darkSystem.matches ? "dark" : "light";
  const other = (document.documentElement.dataset.theme || system) === "dark" ? "light" : "dark";
  const choice = other === system ? null : other;
  memory.write("theme", choice);
  applyTheme(choice);
}

function showLamp() {
  const job = lab.status?.job, scan = job?.kind === "scan" ? job.arguments.scan : undefined;
  const [obstacle] = obstacles();
  byId("lamp", HTMLAnchorElement).href = scan === undefined ? "#rig" : scanLink(scan);
  if (lab.problem?.code === "denied") say("lamp", "Signed out", "warn");
  else if (!lab.status) say("lamp", "No connection", "bad");
  else if (job?.awaiting) say("lamp", `Move the probe by hand: ${scan}`, "warn");
  else if (scan !== undefined) say("lamp", `Scanning ${scan}`, "");
  else if (job) say("lamp", JOBS.get(job.kind) ?? "Busy", "");
  else if (obstacle) say("lamp", `Not ready: ${obstacle.brief}`, obstacle.tone);
  else say("lamp", "Ready", "good");
}

function showAlarms() {
  const alarms = lab.status?.calibration.alarms ?? [];
  reveal("alarms", alarms.length);
  fill("alarms", [alarms, mayControl()], () => alarms.map((alarm) => make(
    "div", {className: "notice bad row spread"},
    make("p", {className: "heading"}, make("b", {}, `Alarm, ${alarm.night}: `),
      plainWords(alarm.cause)),
    control(make("button", {disabled: !mayControl()}, "Acknowledge"),
      () => order("acknowledge", {alarm: alarm.id})))));
}

/** Every press is sent, even when the lab seems lost, and silence counts as failure. */
async function stop() {
  const button = element("stop");
  const late = setTimeout(showFailure, STOP_PATIENCE_MS, `Stop has had no answer. ${NOT_STOPPED}`,
    button);
  try {
    await requestJson("api/order/stop", {});
    showFailure("");
  } catch (error) {
    showFailure(`Stop failed. ${messageOf(error)} ${NOT_STOPPED}`, button);
  }
  clearTimeout(late);
}

function show() {
  if (!lab.status && !lab.problem) return;
  const denied = lab.problem?.code === "denied";
  reveal("sign-in", denied);
  say("offline", !lab.problem || denied ? "" :
    `${plainWords(lab.problem.message)} What the rig is doing is not known. Reconnecting…`);
  document.body.classList.toggle("lost", !lab.status && !denied);
  say("who", lab.tokenName + (lab.role === "read" ? " (read only)" : ""));
  reveal("sign-out", lab.broughtToken);
  byId("stop", HTMLButtonElement).disabled = denied || lab.role === "read";
  showLamp();
  showAlarms();
  enableControls();
  showView(denied);
}

element("theme").onclick = switchTheme;
element("stop").onclick = stop;
control("sign-out", () => send("sign-out"));
control("sign-in", async () => {
  await send("sign-in", {token: input("token").value.trim()});
  input("token").value = "";
});
darkSystem.addEventListener("change", redrawAll);
document.addEventListener("visibilitychange", () => poll());
addEventListener("hashchange", (event) => {
  if (event.isTrusted && !element("stop").matches(".failed")) showFailure("");
  show();
});
applyTheme();
watch(show);
// By then every view has added itself.
addEventListener("DOMContentLoaded", () => poll());
