// A bore, from a scan or from impedances: its outline, its radius and its faults.

import {Chart} from "./chart.js";
import {make} from "./dom.js";
import {fixed, messageOf, signed} from "./format.js";
import {DEPTH} from "./frame.js";
import {fill} from "./show.js";
import {warningsOf} from "./verbs.js";
import {showWarnings} from "./words.js";

/** @typedef {import("./verbs.js").Analysis} Analysis */
/** @typedef {import("./verbs.js").Comparison} Comparison */
/** @typedef {import("./verbs.js").Fault} Fault */
/** @typedef {import("./chart.js").Curve} Curve */

const DISTANCE = {label: "Distance from the mouthpiece end", unit: "mm"};
/** Of two scans, where no local change is listed. */
const VERDICTS = new Map([
  ["alike", "No difference was found in the part examined."],
  ["explained", "No short dent or leak was found, but the two bores differ in shape."],
  ["unexplained", "They differ, but the cause was not found."],
]);

/**
 * Whether it is from impedances.
 * @param {Analysis} bore
 */
const isWhole = (bore) => bore.leaks !== undefined;

/** @param {{valve?: string | null}} part */
const valveOf = (part) => part.valve?.replace(/^valve(?=.)/i, "");

/** @param {Analysis} bore @returns {Fault[]} */
function faultsOf(bore) {
  return [
    ...bore.dents.map((dent) => ({...dent, kind: (dent.depth_mm ?? 0) < 0 ? "bulge" : "dent"})),
    ...bore.leaks?.map((leak) => ({...leak, kind: "leak"})) ?? bore.holes.map((hole) => {
      return {...hole, kind: hole.open ? "leak or open hole" : "cavity or closed hole"};
    }),
  ];
}

/** @param {Fault} fault */
function describe(fault) {
  /** @param {number} value @param {number | undefined} doubt @param {number} places */
  const mm = (value, doubt, places) => {
    return `${fixed(value, places)}${doubt ? ` ± ${fixed(doubt, places)}` : ""} mm`;
  };
  const {kind = "", depth_mm: depth, diameter_mm: diameter, uncertainty_mm: doubt} = fault;
  const where = [
    typeof fault.x_mm === "number" &&
      `${mm(fault.x_mm, Math.ceil(fault.x_uncertainty_mm ?? 0), 0)} from the mouthpiece end`,
    `${fixed(fault.position_mm)} mm from the rim`,
    fault.valve && `in the loop of valve ${valveOf(fault)}`,
    typeof fault.along_loop_mm === "number" && `${fixed(fault.along_loop_mm)} mm along it`,
    fault.fingering && `with the fingering ${fault.fingering}`,
  ];
  const size = [
    depth === undefined && /dent|bulge/.test(kind) && fault.radius_mm &&
      `${signed(fault.radius_mm, 2)} mm of radius`,
    depth !== undefined && `${mm(Math.abs(depth), doubt, 2)} deep`,
    diameter !== undefined && `like a hole ${mm(diameter, doubt, 2)} across`,
    fault.volume_mm3 && `${fixed(Math.abs(fault.volume_mm3))} mm³`,
    fault.length_mm && `about ${fixed(fault.length_mm)} mm long`,
  ].filter(Boolean).join(", ");
  const name = kind === "sealed" ? "Sealed leak" : kind[0].toUpperCase() + kind.slice(1);
  return make("li", {}, make("b", {}, name),
    ` at ${where.filter(Boolean).join(", ")}${size && ": "}${size}.`);
}

/** @param {Pick<Analysis, "examined" | "loops">} result */
function coverage({examined, loops = []}) {
  if (!examined) return "No part was examined well enough to rule out a dent.";
  const {least_dent_mm: dent, least_leak_mm: leak} = examined;
  return [
    `The bore was examined from ${fixed(examined.from_x_mm ?? examined.from_mm)} to ` +
      `${fixed(examined.to_x_mm ?? examined.to_mm)} mm ` +
      `${"from_x_mm" in examined ? "from the mouthpiece end" : "inside the rim"} only.`,
    dent === null ? "A dent of any size could be hidden there." :
      `In most of that part, ${leak ? `a leak ${fixed(leak, 1)} mm across or ` : ""}a dent of ` +
        `${fixed(examined.least_dent_percent)}\u00a0% of the radius would show. Where the ` +
        `bore is narrow, a dent ${fixed(dent, 2)} mm deep would show.`,
    ...[true, false].flatMap((was) => {
      const valves = loops.filter((loop) => loop.examined === was).map(valveOf);
      return valves.length ? `Valve loops ${was ? "" : "not "}examined: ${valves.join(", ")}.` : [];
    }),
  ].join(" ");
}

/** @param {Analysis} bore @param {{from: number, to: number}} axis */
function shadesOf({examined}, {from, to}) {
  const start = examined?.from_x_mm ?? examined?.from_mm ?? to;
  const end = examined?.to_x_mm ?? examined?.to_mm ?? to;
  return [{from, to: start}, {from: end, to}].filter((shade) => shade.to > shade.from)
    .map((shade) => ({...shade, text: "not examined for dents"}));
}

/** @param {string} title @param {Fault[]} faults @param {string} none @param {string} scope */
function findings(title, faults, none, scope) {
  return make("div", {}, make("h2", {}, title),
    faults.length ? make("ul", {}, ...faults.map(describe)) : make("p", {}, none),
    make("p", {className: "faint"}, scope));
}

export class BoreView {
  /** @param {string} prefix Of the ids of its outline, radius and faults. */
  constructor(prefix) {
    this.outline = new Chart(`${prefix}outline`);
    this.radius = new Chart(`${prefix}radius`);
    this.faultsId = `${prefix}faults`;
  }

  /**
   * @param {string[]} names
   * @param {Analysis[]} bores All of scans, or all of impedances.
   * @param {Comparison | string | null} compared Of two scans, or why they could not be.
   */
  show(names, bores, compared) {
    const [first] = bores, whole = isWhole(first);
    const sides = bores.map(({column}, tone) => ({
      name: names[tone], tone, x: column(whole ? "x_mm" : "position_mm"), y: column("radius_mm"),
    }));
    const ends = sides.flatMap(({x}) => [x[0], x[x.length - 1]]);
    const x = {...whole ? DISTANCE : DEPTH, from: Math.min(...ends), to: Math.max(...ends)};
    // One that shows only with other valves is not on the air column that is drawn.
    const marks = bores.flatMap((bore, i) => faultsOf(bore).flatMap((fault) => {
      if (fault.valve || (whole && fault.fingering !== bore.fingering)) return [];
      const at = (whole ? fault.x_mm : fault.position_mm) ?? NaN, side = sides[i];
      const y = side.y[side.x.findIndex((each) => each >= at)] ?? side.y[side.y.length - 1];
      return [{x: at, y, text: "▼", tone: i}];
    }));
    this.outline.show({
      title: "Outline, to scale, as if it were straight",
      x,
      y: {label: "Radius", unit: "mm"},
      toScale: true,
      curves: sides.flatMap((side) => {
        const y = side.y.map((value) => -value);
        return /** @type {Curve[]} */ ([{...side, band: [y, side.y]}, {...side, name: "", y}]);
      }),
      marks,
    });
    this.radius.show({
      title: "Radius, within two standard deviations",
      x,
      y: {label: "Radius", unit: "mm", log: true},
      curves: sides.map((side) => {
        const doubt = bores[side.tone].column("uncertainty_mm");
        const [low, high] = [-2, 2].map((times) => {
          return side.y.map((value, i) => Math.max(value + times * doubt[i], value / 100));
        });
        return {...side, band: [low, high]};
      }),
      marks,
      shades: shadesOf(first, x),
      warnings: warningsOf(names, bores.map((bore) => ({
        warnings: [...bore.warnings, ...(bore.waves === "plane" && bore.not_plane || []).map(
          ({from_mm: from, to_mm: to}) => `the waves may not be plane from ${fixed(from)} to ` +
            `${fixed(to)} mm, so trust those radii less`)],
      }))),
    });
    this.showFaults(names, bores, compared);
  }

  /**
   * @param {string[]} names
   * @param {Analysis[]} bores
   * @param {Comparison | string | null} compared
   */
  showFaults(names, bores, compared) {
    const comparison = typeof compared === "string" ? null : compared;
    fill(this.faultsId, [names, bores, comparison], () => [
      ...bores.map((bore, i) => findings(names[i], faultsOf(bore),
        bore.examined ? "No dent or leak was found in the part examined." : "",
        coverage(bore))),
      ...!comparison?.changes ? [] : [findings(
        `What is different in ${[comparison.second, comparison.first].map(({name}) => {
          return `“${name.replace(/^scan:/, "")}”`;
        }).join(", against ")}`,
        comparison.changes, VERDICTS.get(comparison.verdict) ?? "", coverage(comparison))],
    ]);
    showWarnings(this.faultsId, typeof compared === "string" ?
      [`The two cannot be compared. ${compared}`] :
      warningsOf(names, bores, comparison).slice(warningsOf(names, bores).length));
  }
}

const view = new BoreView("");

/** @param {import("./analysis.js").Study} study */
export async function loadBore({scans, source}) {
  const names = scans.map((scan) => scan.name);
  const bores = await Promise.all(names.map((scan) => source.analyse("bore", {scan})));
  const compared = names.length < 2 ? null :
    await source.compare({scan: names[0], other: names[1]}).catch(messageOf);
  return () => view.show(names, bores, compared);
}
