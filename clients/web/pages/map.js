// Level by position and frequency: a strip for each point, drawn as it arrives.

import {request} from "./dom.js";
import {fixed, messageOf, place} from "./format.js";
import {DEPTH, FREQUENCY, Frame, Scale} from "./frame.js";
import {oneAtATime} from "./show.js";
import {pascals} from "./store.js";

const BAND = {low_hz: 70, high_hz: 5000, rows: 480}, RANGE_DB = 45, BAR_PX = 12;
const HELP = "Left and right arrows, Home and End choose a position.";

export class ScanMap {
  /**
   * @param {(positionMm: number | undefined) => void} onHover
   * @param {(positionMm: number) => void} onChoose
   */
  constructor(onHover, onChoose) {
    this.frame = new Frame("map", () => this.draw(), HELP);
    this.frame.entitle("Level by position and frequency");
    /** @type {import("./store.js").Scan | null} */
    this.scan = null;
    /** @type {Map<number, Float32Array>} Levels in dB, by the id of the response. */
    this.strips = new Map();
    this.epoch = "";
    /** @type {Uint32Array | null} */
    this.colours = null;
    this.picture = document.createElement("canvas");
    this.bar = document.createElement("canvas");
    /** @type {import("./store.js").Placed[]} The picture's columns. */
    this.painted = [];
    this.topDb = 0;
    /** @type {number | null} */
    this.markedMm = null;
    this.load = oneAtATime(() => this.fetchStrips().catch((error) => {
      this.frame.readout.value = messageOf(error);
    }));

    const canvas = this.frame.canvas;
    canvas.onpointermove = (event) => onHover(this.read(event));
    canvas.onpointerleave = () => {
      this.frame.readout.value = "";
      onHover(undefined);
    };
    canvas.onpointerup = (event) => onChoose(this.read(event));
    canvas.onkeydown = (event) => {
      const points = this.scan?.points ?? [], leap = event.shiftKey ? 10 : 1;
      const here = points.findIndex((point) => point.position_mm === this.markedMm);
      const moves = {ArrowLeft: here - leap, ArrowRight: here + leap, Home: 0, End: Infinity};
      const next = new Map(Object.entries(moves)).get(event.key);
      if (next === undefined || !points.length || event.altKey) return;
      event.preventDefault();
      onChoose(points[Math.min(Math.max(next, 0), points.length - 1)].position_mm);
    };
  }

  /**
   * Says what is under the pointer, and gives its depth.
   * @param {PointerEvent} event
   */
  read(event) {
    const {x, y, readout} = this.frame, depth = x.value(event.offsetX);
    const point = this.scan?.nearest(depth);
    const row = Math.floor(BAND.rows * (event.offsetY - y.start) / (y.end - y.start));
    const level = point ? this.strips.get(point.irs[0].id)?.[row] : undefined;
    readout.value = !point || level === undefined ? "" :
      `${place(point.position_mm)}, ${fixed(y.value(event.offsetY))} Hz: ${fixed(level, 1)} dB`;
    return depth;
  }

  /** @param {import("./store.js").Scan} scan */
  show(scan) {
    if (scan.epoch() !== this.epoch) {
      this.strips = new Map();
      this.painted = [];
    }
    this.scan = scan;
    this.epoch = scan.epoch();
    this.frame.redraw();
    this.load();
  }

  /** @param {number | null} positionMm */
  mark(positionMm) {
    this.markedMm = positionMm;
    this.frame.redraw();
  }

  async fetchStrips() {
    const {scan, strips} = this;
    const missing = scan?.points.filter((point) => !strips.has(point.irs[0].id)) ?? [];
    const levels = await scan?.values("levels", missing, BAND) ?? [];
    missing.forEach((point, i) => strips.set(point.irs[0].id, levels[i]));
    this.colours = this.colours ??
      new Uint32Array(await (await request("api/colours")).arrayBuffer());
    this.paint(this.colours);
  }

  /** @param {Uint32Array} colours */
  paint(colours) {
    this.painted = this.scan?.points.filter((point) => this.strips.has(point.irs[0].id)) ?? [];
    const strips = this.painted.map((point) => this.strips.get(point.irs[0].id) ?? []);
    let most = -Infinity;
    for (const strip of strips) for (const level of strip) most = level > most ? level : most;
    this.topDb = Number.isFinite(most) ? 5 * Math.ceil(most / 5) : 0;
    const last = colours.length - 1;
    paintPixels(this.picture, strips.length || 1, BAND.rows, (column, row) => {
      const share = 1 + (strips[column]?.[row] - this.topDb) / RANGE_DB;
      return colours[Math.round(Math.max(share, 0) * last)] ?? 0;
    });
    paintPixels(this.bar, 1, colours.length, (_, row) => colours[row]);
    this.frame.redraw();
  }

  /**
   * A strip is never stretched over a position that is missing.
   * @param {number} step
   */
  drawStrips(step) {
    const {context, x, y} = this.frame;
    const edge = (/** @type {number} */ mm) => {
      return Math.round(x.pixel(mm) * devicePixelRatio) / devicePixelRatio;
    };
    // Scaled in two steps, so that it is smoothed along the frequencies but not the positions.
    const rows = Math.round((y.start - y.end) * devicePixelRatio);
    const fitted = Object.assign(document.createElement("canvas"), {
      width: this.picture.width,
      height: Math.max(rows, 1),
    });
    fitted.getContext("2d")?.drawImage(this.picture, 0, 0, fitted.width, fitted.height);
    context.imageSmoothingEnabled = false;
    this.painted.forEach(({position_mm: here}, i) => {
      const [left, right] = [-1, 1].map((side) => {
        const gap = Math.abs((this.painted[i + side]?.position_mm ?? Infinity) - here);
        return edge(here + side * (gap <= 1.5 * step ? gap : step) / 2);
      });
      context.drawImage(fitted, i, 0, 1, fitted.height, left, y.end, right - left, y.start - y.end);
    });
  }

  /** @param {import("./store.js").Scan} scan */
  drawMarks(scan) {
    const frame = this.frame, {context, x, y} = frame;
    for (const take of scan.badTakes()) {
      if (take.position_mm === null) continue;
      const at = x.pixel(take.position_mm), retaken = scan.isRetaken(take);
      context.strokeStyle = context.fillStyle = frame.colour(retaken ? "faint" : "bad");
      context.beginPath();
      context.moveTo(at, y.end - 2);
      context.lineTo(at - 5, y.end - 11);
      context.lineTo(at + 5, y.end - 11);
      context.closePath();
      if (retaken) context.stroke();
      else context.fill();
    }
    if (this.markedMm === null) return;
    const at = x.pixel(this.markedMm);
    context.fillStyle = "#0008";
    frame.rule(at - 1, y.end, at + 2, y.start);
    context.fillStyle = "#fff";
    frame.rule(at, y.end, at, y.start);
  }

  draw() {
    const {frame, scan} = this;
    if (!scan) return;
    const step = scan.stepMm();
    const ends = [scan.details?.from_mm, scan.details?.to_mm, scan.points[0]?.position_mm,
      scan.points[scan.points.length - 1]?.position_mm].flatMap((mm) => mm ?? []);
    if (!ends.length) ends.push(0);
    frame.begin(
      {...DEPTH, from: Math.min(...ends) - step / 2, to: Math.max(...ends) + step / 2},
      {...FREQUENCY, from: BAND.low_hz, to: BAND.high_hz, log: true}, 80);
    const {context, x, y} = frame, bar = x.end + 12;
    frame.inside(() => this.drawStrips(step));
    this.drawMarks(scan);
    context.drawImage(this.bar, bar, y.end, BAR_PX, y.start - y.end);
    const level = {label: "Level", unit: `dB re 1 ${pascals([scan])}`};
    frame.drawUpright(new Scale({...level, from: this.topDb - RANGE_DB, to: this.topDb},
      y.start, y.end), bar + BAR_PX, 1);
    frame.figure.dataset.strips = String(this.painted.length);
  }
}

/**
 * @param {HTMLCanvasElement} canvas
 * @param {number} width
 * @param {number} height
 * @param {(column: number, row: number) => number} colourAt Rows count upward.
 */
function paintPixels(canvas, width, height, colourAt) {
  const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer);
  for (let column = 0; column < width; column++) {
    for (let row = 0; row < height; row++) {
      pixels[(height - 1 - row) * width + column] = colourAt(column, row);
    }
  }
  Object.assign(canvas, {width, height}).getContext("2d")?.putImageData(image, 0, 0);
}
