// The masthead, the notices above every view, and the choice of view.

import {byId, make} from "./dom.js";
import {redrawAll} from "./frame.js";
import {lab, mayControl, mayStartJob, order, poll, scanLink, send, watch} from "./lab.js";
import {showScans} from "./list.js";
import {showRig} from "./rig.js";
import {showScan} from "./scan.js";
import {element, fill, input, markCurrent, memory, onSubmit, reveal, say} from "./show.js";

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
  byId("lamp", HTMLAnchorElement).href = scan === undefined ? "#rig" : scanLink(scan);
  if (lab.problem?.code === "denied") say("lamp", "Signed out", "warn");
  else if (!lab.status) say("lamp", "No connection", "bad");
  else if (job?.awaiting) say("lamp", `Waiting for a hand: ${scan}`, "warn");
  else if (job) say("lamp", scan === undefined ? `Busy: ${job.kind}` : `Scanning ${scan}`, "");
  else if (!lab.status.jack) say("lamp", "No audio", "bad");
  else say("lamp", "Ready", "good");
}

function showAlarms() {
  const alarms = lab.status?.calibration.alarms ?? [];
  reveal("alarms", alarms.length);
  fill("alarms", [alarms, mayControl()], () => alarms.map((alarm) => make(
    "div", {className: "notice bad row spread"},
    make("p", {className: "heading"}, make("b", {}, `Alarm, ${alarm.night}: `), alarm.cause),
    make("button", {
      disabled: !mayControl(),
      onclick: () => order("acknowledge", {alarm: alarm.id}),
    }, "Acknowledge"))));
}

function show() {
  if (!lab.status && !lab.problem) return;
  const [path, query] = location.hash.slice(1).split("?");
  const denied = lab.problem?.code === "denied";
  const view = denied ? "sign-in" : ["scans", "scan"].includes(path) ? path : "rig";
  for (const id of ["sign-in", "rig", "scans", "scan"]) reveal(id, id === view);
  markCurrent(element("to-rig"), view === "rig");
  markCurrent(element("to-scans"), view.startsWith("scan"));
  say("offline", lab.problem && !denied ? `Reconnecting… ${lab.problem.message}` : "");
  say("who", lab.tokenName + (lab.role === "read" ? " (read only)" : ""));
  reveal("sign-out", lab.broughtToken);
  byId("stop", HTMLButtonElement).disabled = !mayControl();
  showLamp();
  showAlarms();
  for (const button of document.querySelectorAll("button[data-idle]")) {
    button.toggleAttribute("disabled", !mayStartJob());
  }

  const keys = new URLSearchParams(query);
  if (view === "rig") showRig();
  if (view === "scans") showScans();
  showScan(view === "scan" ? keys : null);
  const title = `${view === "scan" ? keys.get("name") : view === "scans" ? "Scans" : "Rig"}`;
  document.title = `${title} · borescan`;
}

element("theme").onclick = switchTheme;
element("stop").onclick = () => order("stop");
element("sign-out").onclick = () => send("sign-out");
onSubmit("sign-in", async () => {
  if (await send("sign-in", {token: input("token").value.trim()})) input("token").value = "";
});
darkSystem.addEventListener("change", redrawAll);
document.addEventListener("visibilitychange", poll);
addEventListener("hashchange", () => {
  say("refusal", "");
  show();
});
applyTheme();
watch(show);
poll();
