// Curves, with a cursor that reads them and a zoom along x.

import {make} from "./dom.js";
import {brief} from "./format.js";
import {Frame} from "./frame.js";
import {address, setAddress} from "./view.js";
import {showWarnings} from "./words.js";

/**
 * @typedef {object} Curve
 * @property {string} name In the legend, unless empty.
 * @property {number} tone 0 for the scan, 1 for its overlay.
 * @property {ArrayLike<number>} x Rising.
 * @property {ArrayLike<number>} y NaN leaves a gap.
 * @property {boolean} [dashed]
 * @property {[ArrayLike<number>, ArrayLike<number>]} [band] Shaded between these.
 */

/**
 * @typedef {object} Plot
 * @property {string} title
 * @property {Axis} x The range shown at first.
 * @property {{label: string, unit: string, log?: boolean, zero?: boolean, span?: number}} y
 *   Fitted to what is in view, and at most `span` high.
 * @property {Curve[]} curves
 * @property {boolean} [toScale] A unit is as long upward as across, and y is centred on 0.
 * @property {string[]} [warnings]
 * @property {{x: number, y: number, text: string, tone?: number, below?: boolean}[]} [marks]
 * @property {{from: number, to: number, text: string}[]} [shades] Their text is in the legend.
 */

/** @typedef {import("./frame.js").Axis} Axis */

const TONES = ["accent", "brass"], LEAST_DRAG_PX = 8;
const HELP = "Arrows move the cursor, plus and minus zoom, and 0 resets the zoom.";

/**
 * The first index whose x is not less.
 * @param {ArrayLike<number>} x
 * @param {number} value
 */
function indexOf(x, value) {
  let low = 0, high = x.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (x[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** @param {ArrayLike<number>} x @param {number} value */
function nearestIndex(x, value) {
  const above = Math.min(indexOf(x, value), x.length - 1);
  return above > 0 && value - x[above - 1] < x[above] - value ? above - 1 : above;
}

export class Chart {
  /** @param {string} id */
  constructor(id) {
    this.frame = new Frame(id, () => this.draw(), HELP);
    /** @type {Plot | null} */
    this.plot = null;
    this.zoomKey = `zoom-${id}`;
    this.cursorPx = NaN;
    this.dragPx = NaN;
    const canvas = this.frame.canvas;
    canvas.onpointermove = (event) => this.point(event.offsetX);
    canvas.onpointerdown = (event) => this.point(this.dragPx = event.offsetX);
    canvas.onpointerup = () => this.endDrag();
    canvas.onpointerleave = (event) => {
      this.endDrag();
      if (event.pointerType === "mouse") this.point(NaN);
    };
    canvas.onpointercancel = canvas.onblur = () => this.point(this.dragPx = NaN);
    canvas.ondblclick = () => this.zoomTo(null);
    canvas.onkeydown = (event) => this.onKey(event);
    addEventListener("hashchange", () => this.frame.redraw());
  }

  /** @param {Plot | null} plot */
  show(plot, warnings = plot?.warnings) {
    this.plot = plot;
    showWarnings(this.frame.figure, warnings);
    const named = plot?.curves.filter((curve) => curve.name) ?? [];
    const keys = named.map((curve) => {
      const key = make("span", {className: curve.dashed ? "key dashed" : "key"}, curve.name);
      key.style.color = `var(--${TONES[curve.tone]})`;
      return key;
    });
    for (const text of new Set(plot?.shades?.map((shade) => shade.text))) {
      keys.push(make("span", {className: "key shade"}, text));
    }
    this.frame.entitle(plot?.title ?? "", keys);
    this.frame.redraw();
  }

  /** @param {number} pixel */
  point(pixel) {
    this.cursorPx = pixel;
    this.frame.redraw();
  }

  /** @param {[number, number] | null} pixels */
  zoomTo(pixels) {
    const [from, to] = (pixels ?? []).map((pixel) => this.frame.x.value(pixel));
    if (!pixels) setAddress({[this.zoomKey]: null});
    else if (to - from > 1e-4 * Math.max(Math.abs(to), 1) && to - from < 1e6) {
      setAddress({[this.zoomKey]: [from, to].map((end) => Number(end.toPrecision(6))).join("_")});
    }
  }

  /** @param {Plot} plot @returns {[Axis, Axis]} */
  axes(plot) {
    const [from, to] = address().get(this.zoomKey)?.split("_").map(Number) ?? [];
    const x = to > from && (from > 0 || !plot.x.log) ? {...plot.x, from, to} : plot.x;
    const y = this.fitY(plot, x);
    if (!plot.toScale) return [x, y];
    const {width, height} = this.frame.room();
    const perPx = Math.max((x.to - x.from) / width, 2 * y.to / height);
    return [{...x, to: x.from + perPx * width},
      {...y, from: -perPx * height / 2, to: perPx * height / 2}];
  }

  endDrag() {
    const left = Math.min(this.dragPx, this.cursorPx), right = Math.max(this.dragPx, this.cursorPx);
    this.dragPx = NaN;
    if (right - left > LEAST_DRAG_PX) this.zoomTo([left, right]);
  }

  /** @param {KeyboardEvent} event */
  onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const {start, end} = this.frame.x, at = this.cursorPx || (start + end) / 2;
    const step = {ArrowLeft: -1, ArrowRight: 1}[event.key];
    const factor = {"+": 0.5, "=": 0.5, "-": 2}[event.key];
    if (step) this.point(Math.min(Math.max(at + step * (event.shiftKey ? 20 : 2), start), end));
    else if (factor) this.zoomTo([at + (start - at) * factor, at + (end - at) * factor]);
    else if (event.key === "0") this.zoomTo(null);
    else return;
    event.preventDefault();
  }

  /** @param {Plot} plot @param {Axis} x */
  fitY({y, curves, marks}, x) {
    let least = y.zero ? 0 : Infinity, most = -Infinity;
    for (const curve of curves) {
      for (let i = indexOf(curve.x, x.from); curve.x[i] <= x.to; i++) {
        if (curve.y[i] < least) least = curve.y[i];
        if (curve.y[i] > most) most = curve.y[i];
      }
    }
    if (most < least) [least, most] = [1, 1];
    least = Math.max(least, most - (y.span ?? Infinity));
    const above = marks?.length ? 0.12 : 0.05;
    if (y.log) {
      const ratio = Math.max(most / least, 1.2);
      return {...y, from: least / ratio ** Math.max(above, 0.08), to: most * ratio ** above};
    }
    const span = most - least || 1;
    return {...y, from: y.zero ? 0 : least - 0.05 * span, to: most + above * span};
  }

  /** @param {Curve} curve */
  drawCurve(curve) {
    const {context, x, y} = this.frame;
    const first = Math.max(indexOf(curve.x, x.axis.from) - 1, 0);
    const last = Math.min(indexOf(curve.x, x.axis.to), curve.x.length - 1);
    context.strokeStyle = context.fillStyle = this.frame.colour(TONES[curve.tone]);
    if (curve.band) {
      const [low, high] = curve.band;
      context.beginPath();
      for (let i = first; i <= last; i++) context.lineTo(x.pixel(curve.x[i]), y.pixel(low[i]));
      for (let i = last; i >= first; i--) context.lineTo(x.pixel(curve.x[i]), y.pixel(high[i]));
      context.globalAlpha = 0.15;
      context.fill();
      context.globalAlpha = 1;
    }
    // Of the values within one pixel, only the extremes can be seen.
    context.beginPath();
    for (let i = first, joined = false; i <= last;) {
      const at = x.pixel(curve.x[i]), limit = x.value(at + 0.5), opening = curve.y[i];
      let least = opening, most = opening;
      for (i++; i <= last && curve.x[i] < limit; i++) {
        least = Math.min(least, curve.y[i]);
        most = Math.max(most, curve.y[i]);
      }
      if (!joined) context.moveTo(at, y.pixel(opening));
      joined = Number.isFinite(least + most);
      if (!joined) continue;
      const falling = opening > curve.y[i - 1];
      if (most > least) context.lineTo(at, y.pixel(falling ? most : least));
      context.lineTo(at, y.pixel(falling ? least : most));
    }
    context.lineWidth = last - first > 2 * (x.end - x.start) ? 1 : 1.5;
    context.lineJoin = "bevel";
    context.setLineDash(curve.dashed ? [4, 3] : []);
    context.stroke();
  }

  /** @param {Plot} plot */
  drawNotes({marks = [], shades = []}) {
    const frame = this.frame, {context, x, y} = frame;
    context.fillStyle = frame.colour("faint");
    for (const shade of shades) {
      context.globalAlpha = 0.15;
      frame.rule(x.pixel(shade.from), y.end, x.pixel(shade.to), y.start);
      context.globalAlpha = 1;
    }
    let free = -Infinity;
    for (const mark of marks) {
      const half = context.measureText(mark.text).width / 2 + 2, exact = x.pixel(mark.x);
      const at = exact < x.start ? exact : Math.max(exact, x.start + half);
      if (mark.tone === undefined && (at - half < free || at + half > x.end)) continue;
      context.fillStyle = frame.colour(mark.tone === undefined ? "ink" : TONES[mark.tone]);
      frame.text(mark.text, at, y.pixel(mark.y) + (mark.below ? 11 : -11));
      free = at + half;
    }
  }

  /**
   * Gives what the cursor reads.
   * @param {Plot} plot
   */
  drawCursor(plot) {
    const frame = this.frame, {context, x, y} = frame, at = this.cursorPx, value = x.value(at);
    const curves = plot.curves.filter((curve) => curve.x.length);
    if (!(at >= x.start && at <= x.end) || !curves.length) return "";
    context.fillStyle = frame.colour("faint");
    frame.rule(at, y.end, at, y.start);
    context.globalAlpha = 0.2;
    if (this.dragPx) frame.rule(this.dragPx, y.end, at, y.start);
    context.globalAlpha = 1;
    const readings = curves.map((curve) => {
      if (value < curve.x[0] || value > curve.x[curve.x.length - 1]) return "–";
      const i = nearestIndex(curve.x, value);
      context.fillStyle = frame.colour(TONES[curve.tone]);
      context.beginPath();
      context.arc(x.pixel(curve.x[i]), y.pixel(curve.y[i]), 3.5, 0, 2 * Math.PI);
      context.fill();
      return brief(curve.y[i], 4);
    });
    const place = readings[0] === "–" ? value : curves[0].x[nearestIndex(curves[0].x, value)];
    const unit = plot.y.unit.split(",")[0];
    return `${brief(place, 5)} ${plot.x.unit}: ${readings.join(" | ")} ${unit}`;
  }

  draw() {
    const {frame, plot} = this;
    if (!plot) {
      frame.canvas.width = 0;
      frame.readout.value = "";
      return;
    }
    frame.begin(...this.axes(plot));
    frame.inside(() => {
      for (const curve of [...plot.curves].reverse()) this.drawCurve(curve);
      this.drawNotes(plot);
      frame.readout.value = this.drawCursor(plot);
    });
  }
}
