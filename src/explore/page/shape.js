// The crypt's shape, coloured by its growth rate, with its cells.

import { css } from "./dom.js";
import { interpolate, resolved, written } from "./scale.js";

/** The cells of the paper's crypt are this far apart, and no more than so many are drawn on each side. */
const CELL_SPACING = 0.16;
const MOST_CELLS = 60;
/** The fastest cells move by this many spacings a second. */
const PACE = 1.2;
const WALL = 13;
const MARGIN = 14;
const KEY_HEIGHT = 40;
/** In fewer pixels the key has no room for its whole name. */
const NARROW = 190;

export class ShapeView {
  #canvas;
  /** @type {{ profile: Profile, colours: Rgb[], tol: number } | null} */
  #shown = null;
  /** @type {number[]} The arc length of each cell. */
  #cells = [];
  /** All that stays still while the cells flow. */
  #wall = document.createElement("canvas");
  /** @type {(side: number, cell: number) => Range2} */
  #placeCell = () => [0, 0];
  #lastFrame = 0;

  /** @param {HTMLCanvasElement} canvas */
  constructor(canvas) {
    this.#canvas = canvas;
    const isStill = matchMedia("(prefers-reduced-motion: reduce)");
    const frame = (/** @type {number} */ now) => {
      if (!isStill.matches && this.#shown?.profile.velocity) this.#flow(Math.min(now - this.#lastFrame, 100) / 1000);
      this.#lastFrame = now;
      requestAnimationFrame(frame);
    };
    requestAnimationFrame(frame);
  }

  /**
   * @param {Profile} profile
   * @param {Rgb[]} colours
   * @param {number} tol
   */
  show(profile, colours, tol) {
    this.#shown = { profile, colours, tol };
    const { s, s0 } = profile;
    // In a crypt that grows in time, the marks are the cells that were evenly spaced at the start.
    const [labels, spacing] = s0 ? [s0, CELL_SPACING / 4] : [s, this.#spacing(profile)];
    const count = Math.min(Math.round(labels[labels.length - 1] / spacing), MOST_CELLS);
    this.#cells = Array.from({ length: count }, (_, cell) =>
      interpolate(labels, s, ((cell + 0.5) / count) * labels[labels.length - 1]),
    );
    this.draw();
  }

  /** @param {Profile} profile */
  #spacing({ s }) {
    return Math.max(CELL_SPACING, s[s.length - 1] / MOST_CELLS);
  }

  /**
   * Cells move with the flow. They divide where it parts them, and are lost at the top and where it crowds them.
   * @param {number} seconds
   */
  #flow(seconds) {
    const profile = this.#shown?.profile;
    if (!profile?.velocity) return;
    const { s, velocity } = profile;
    const [spacing, top] = [this.#spacing(profile), s[s.length - 1]];
    const step = (seconds * PACE * spacing) / (Math.max(...velocity.map(Math.abs)) || 1);
    const moved = this.#cells
      .map((cell) => cell + step * interpolate(s, velocity, cell))
      .filter((cell) => cell > 0 && cell < top);
    /** @type {number[]} */
    const cells = [];
    for (const cell of [...moved, top + spacing / 2]) {
      const last = cells.at(-1) ?? -spacing / 4;
      if (cell - last > 1.5 * spacing) cells.push((cell + last) / 2);
      if (cell - last > 0.3 * spacing && cell < top) cells.push(cell);
    }
    this.#cells = cells;
    this.#drawCells();
  }

  draw() {
    const [canvas, context] = [this.#canvas, this.#wall.getContext("2d")];
    if (!this.#shown || !context) return;
    const { profile, colours, tol } = this.#shown;
    const { s, g, x = s, y = s.map(() => 0) } = profile;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    for (const own of [canvas, this.#wall]) {
      Object.assign(own, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    }
    context.scale(devicePixelRatio, devicePixelRatio);

    const [reach, lowest, highest] = [Math.max(...x.map(Math.abs)), Math.min(...y), Math.max(...y)];
    const room = height - KEY_HEIGHT;
    const zoom = Math.min((width / 2 - MARGIN) / reach, (room - 2 * MARGIN) / (highest - lowest));
    /** @type {(side: number, across: number, up: number) => Range2} */
    const place = (side, across, up) => [
      width / 2 + side * zoom * across,
      room / 2 - zoom * (up - (lowest + highest) / 2),
    ];
    const [least, most] = resolved(g, tol);
    const shades = g.map((rate) => Math.round(((colours.length - 1) * (rate - least)) / (most - least)));
    Object.assign(context, { lineWidth: WALL, lineCap: "round", lineJoin: "round" });
    // One stroke for each stretch of one colour, from the top down.
    for (let end = s.length - 1; end > 0; ) {
      let start = end - 1;
      while (start > 0 && shades[start] === shades[end]) start--;
      context.strokeStyle = css(colours[shades[end]]);
      context.beginPath();
      for (const side of [-1, 1]) {
        context.moveTo(...place(side, x[end], y[end]));
        for (let index = end - 1; index >= start; index--) context.lineTo(...place(side, x[index], y[index]));
      }
      context.stroke();
      end = start;
    }
    drawKey(context, colours, [least, most], width, height);
    this.#placeCell = (side, cell) => place(side, interpolate(s, x, cell), interpolate(s, y, cell));
    this.#drawCells();
  }

  #drawCells() {
    const [context, { width, height }] = [this.#canvas.getContext("2d"), this.#wall];
    if (!context || !width || !height) return;
    context.resetTransform();
    context.clearRect(0, 0, width, height);
    context.drawImage(this.#wall, 0, 0);
    context.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(context, { lineWidth: 0.8, strokeStyle: "#1a1a1a", fillStyle: "white" });
    for (const cell of this.#cells) {
      for (const side of [-1, 1]) {
        context.beginPath();
        context.arc(...this.#placeCell(side, cell), 2.4, 0, 2 * Math.PI);
        context.fill();
        context.stroke();
      }
    }
  }
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Rgb[]} colours
 * @param {Range2} range
 * @param {number} width
 * @param {number} height
 */
function drawKey(context, colours, [least, most], width, height) {
  const gradient = context.createLinearGradient(MARGIN, 0, width - MARGIN, 0);
  for (const [index, colour] of colours.entries()) gradient.addColorStop(index / (colours.length - 1), css(colour));
  context.fillStyle = gradient;
  context.fillRect(MARGIN, height - 30, width - 2 * MARGIN, 10);
  Object.assign(context, { fillStyle: "#1a1a1a", font: "12px system-ui, sans-serif" });
  const short = (/** @type {number} */ value) => written(Math.abs(value) < 1e-4 * (most - least) ? 0 : value, 2);
  /** @type {[CanvasTextAlign, string, number][]} */
  const labels = [
    ["left", short(least), MARGIN],
    ["center", width < NARROW ? "g" : "growth g", width / 2],
    ["right", short(most), width - MARGIN],
  ];
  for (const [align, text, x] of labels) {
    context.textAlign = align;
    context.fillText(text, x, height - 5);
  }
}
