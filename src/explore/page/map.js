// The map: its cells and axes, and what the pointer and the keys do on it.

import { axes } from "./charts.js";
import { byId, part, position } from "./dom.js";
import { drawMarks } from "./marks.js";
import { indexBelow, rounded, Scale, written } from "./scale.js";

const MARGIN = { left: 62, right: 12, top: 6, bottom: 40 };
/** One press of a key or a button narrows the window by this factor, and one pixel of scrolling by that one. */
const ZOOM_STEP = 2;
const ZOOM_PER_PIXEL = 1.003;
/** A smaller box than this many pixels is a slip of the hand. */
const LEAST_BOX = 8;
/** A stripe of a failed cell is a quarter of this many pixels wide. */
const STRIPE_PERIOD = 8;
/** @type {Record<string, Range2 | undefined>} */
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
const SHIFTED_STRIDE = 10;
/** Marks have this share of their range as room around them. */
const MARK_ROOM = 0.04;
/** A tooltip tells of a mark within this many pixels, and a special point counts as that many pixels nearer. */
const REACH = { tooltip: 14, special: 4 };

/** One side of the map, within its window. */
class Ruler {
  /**
   * @param {Side} side
   * @param {Range2 | undefined} window
   * @param {boolean} hasMarks
   */
  constructor(side, window, hasMarks) {
    const { levels, isLog } = side;
    const [first, last] = [levels[0], levels[levels.length - 1]];
    const room = first < last ? 0 : Math.abs(first) / 10 || 1;
    const whole = new Scale([first - room, last + room], isLog);
    const shares = levels.map((level) => whole.share(level));
    const [before, after] = [shares[1] ?? 1.5, shares[shares.length - 2] ?? -0.5];
    const starts = [
      1.5 * shares[0] - 0.5 * before,
      ...shares.slice(1).map((share, index) => (share + shares[index]) / 2),
    ];
    this.side = side;
    /** Where each cell starts, and where the last one ends. */
    this.edges = [...starts, 1.5 * shares[shares.length - 1] - 0.5 * after].map((share) => whole.at(share));
    /** @type {Range2} */
    const all = hasMarks ? [whole.at(-MARK_ROOM), whole.at(1 + MARK_ROOM)] : [this.edges[0], this.edges[levels.length]];
    this.scale = new Scale(window ?? all, isLog);
  }

  /**
   * The cell at a value, or -1 outside them all.
   * @param {number} value
   */
  cellOf(value) {
    return value < this.edges[0] || value >= this.edges[this.edges.length - 1] ? -1 : indexBelow(this.edges, value);
  }

  get axis() {
    const { label, levels, names } = this.side;
    return {
      scale: this.scale,
      label,
      names: names ? new Map(names.map((name, index) => [levels[index], name])) : undefined,
    };
  }
}

/** Tells of "pick" with a point and the row of its mark, and of "zoom" with a window. */
export class MapView extends EventTarget {
  #canvas = byId("map", HTMLCanvasElement);
  /** @type {{ map: CellMap, rulers: Ruler[], window: View["window"] } | null} */
  #shown = null;
  /** @type {Range2 | null} */
  #point = null;
  /** @type {Range2 | null} Where a box for zooming started. */
  #corner = null;
  /** @type {number | null} The row of the mark that was last picked. */
  #row = null;
  /** @type {{ row: number, lines: string[] } | null} What the server added to the tooltip. */
  #details = null;
  /** @type {Range2 | null} Where the tooltip is. */
  #told = null;
  #about;
  #detailsOf;

  /**
   * @param {About} about
   * @param {(row: number) => Promise<[string, string][]>} detailsOf
   */
  constructor(about, detailsOf) {
    super();
    this.#detailsOf = detailsOf;
    this.#about = about;
    const canvas = this.#canvas;
    new ResizeObserver(() => this.#draw()).observe(part("map-frame"));
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      this.#corner = event.shiftKey ? this.#sharesOf(event) : null;
      this.#follow(event);
    });
    canvas.addEventListener("pointermove", (event) => this.#follow(event));
    canvas.addEventListener("pointerup", (event) => this.#endBox(event));
    canvas.addEventListener("pointerleave", () => this.#tell(null));
    canvas.addEventListener("keydown", (event) => this.#press(event));
    const scroll = (/** @type {WheelEvent} */ event) => {
      event.preventDefault();
      this.#zoom(ZOOM_PER_PIXEL ** -event.deltaY, this.#sharesOf(event));
    };
    canvas.addEventListener("wheel", scroll, { passive: false });
    part("zoom-in").addEventListener("click", () => this.#zoom(ZOOM_STEP));
    part("zoom-out").addEventListener("click", () => this.#zoom(1 / ZOOM_STEP));
  }

  /**
   * @param {CellMap} map
   * @param {View["window"]} window
   */
  show(map, window) {
    const rulers = [map.x, map.y].map((side, axis) => new Ruler(side, window?.[axis], Boolean(map.marks)));
    this.#shown = { map, window, rulers };
    this.#details = null;
    this.#draw();
  }

  /**
   * Shows the same map in another window.
   * @param {View["window"]} window
   */
  frame(window) {
    if (this.#shown) this.show(this.#shown.map, window);
  }

  /** @param {Range2 | null} point */
  mark(point) {
    this.#point = point;
    const shares = this.#sharesOfPoint();
    part("marker").hidden = !shares;
    if (shares) position(part("marker"), this.#pixelsOf(shares));
  }

  /**
   * The mark or the filled cell nearest to a point, with the place of its middle.
   * @param {Range2} point
   * @param {number | null} row the mark to take, since several may lie at one place
   * @returns {{ cell: Cell, point: Range2 } | null}
   */
  nearest(point, row = null) {
    if (!this.#shown) return null;
    const { map, rulers } = this.#shown;
    if (map.marks) {
      const mark = map.marks.find((own) => own.row === row) ?? this.#nearestMark(map.marks, point, 0)?.mark;
      return mark ? { cell: mark, point: [mark.x, mark.y] } : null;
    }
    const [across, up] = rulers.map((ruler, axis) =>
      ruler.side.levels.map((level) => ruler.scale.share(level) - ruler.scale.share(point[axis])),
    );
    const lines = [...up.entries()].sort(([, own], [, other]) => Math.abs(own) - Math.abs(other));
    let [least, found] = [Infinity, /** @type {{ cell: Cell, point: Range2 } | null} */ (null)];
    for (const [line, rise] of lines) {
      // The nearest lines come first, so few are searched.
      for (let column = 0; column < across.length && rise ** 2 < least; column++) {
        const distance = across[column] ** 2 + rise ** 2;
        const cell = distance < least ? map.cell(column, line) : null;
        if (cell) [least, found] = [distance, { cell, point: [map.x.levels[column], map.y.levels[line]] }];
      }
    }
    return found;
  }

  /**
   * @param {Mark[]} marks
   * @param {Range2} point
   * @param {number} favour how many pixels nearer a special point counts as
   */
  #nearestMark(marks, [x, y], favour) {
    const [across, up] = this.#shown?.rulers.map(({ scale }) => scale) ?? [];
    const { width, height } = this.#box();
    /** @type {{ mark: Mark, pixels: number } | null} */
    let best = null;
    for (const mark of marks) {
      const offset = [width * (across.share(mark.x) - across.share(x)), height * (up.share(mark.y) - up.share(y))];
      const pixels = Math.hypot(...offset) - (mark.isSpecial ? favour : 0);
      if (!best || pixels < best.pixels) best = { mark, pixels };
    }
    return best;
  }

  #box() {
    const { clientWidth, clientHeight } = part("map-frame");
    const { left, right, top, bottom } = MARGIN;
    return {
      left,
      top,
      width: Math.max(clientWidth - left - right, 1),
      height: Math.max(clientHeight - top - bottom, 1),
    };
  }

  /** @param {Range2} shares */
  #pixelsOf([across, up]) {
    const { left, top, width, height } = this.#box();
    return { left: left + across * width, top: top + (1 - up) * height };
  }

  /**
   * @param {MouseEvent} event
   * @returns {Range2}
   */
  #sharesOf({ clientX, clientY }) {
    const { left, bottom, width, height } = this.#canvas.getBoundingClientRect();
    const within = (/** @type {number} */ share) => Math.min(Math.max(share, 0), 1);
    return [within((clientX - left) / width), within((bottom - clientY) / height)];
  }

  /** @returns {Range2 | null} */
  #sharesOfPoint() {
    const point = this.#point;
    const shares = point && this.#shown?.rulers.map(({ scale }, axis) => scale.share(point[axis]));
    return shares?.every((share) => share >= 0 && share <= 1) ? [shares[0], shares[1]] : null;
  }

  #draw() {
    const context = this.#canvas.getContext("2d");
    if (!this.#shown || !context) return;
    const [{ map, rulers }, box] = [this.#shown, this.#box()];
    position(this.#canvas, box);
    byId("map-axes", SVGSVGElement).replaceChildren(...axes(box, rulers[0].axis, rulers[1].axis));
    const [width, height] = [box.width, box.height].map((side) => Math.ceil(side * devicePixelRatio));
    Object.assign(this.#canvas, { width, height });
    this.mark(this.#point);
    if (map.marks) {
      const [across, up] = rulers.map(({ scale }) => scale);
      context.scale(devicePixelRatio, devicePixelRatio);
      drawMarks(context, map.marks, ({ x, y }) => [box.width * across.share(x), box.height * (1 - up.share(y))]);
      return;
    }
    const [columns, lines] = [width, height].map((count, axis) =>
      Array.from({ length: count }, (_, pixel) => rulers[axis].cellOf(rulers[axis].scale.at((pixel + 0.5) / count))),
    );
    const stripes = new Map(map.legend.failures.map((failure) => [failure.status, failure.stripes]));
    const [image, period] = [context.createImageData(width, height), STRIPE_PERIOD * devicePixelRatio];
    for (let y = 0; y < height; y++) {
      const line = lines[height - 1 - y];
      /** @type {Cell | null} */
      let cell = null;
      for (let x = 0; x < width && line >= 0; x++) {
        if (columns[x] !== columns[x - 1]) cell = columns[x] < 0 ? null : map.cell(columns[x], line);
        if (!cell) continue;
        const [colour, at] = [
          ((x + y) % period < period / 4 && stripes.get(cell.status)) || cell.colour,
          4 * (y * width + x),
        ];
        image.data[at] = colour[0];
        image.data[at + 1] = colour[1];
        image.data[at + 2] = colour[2];
        image.data[at + 3] = 255;
      }
    }
    context.putImageData(image, 0, 0);
  }

  /** @param {PointerEvent} event */
  #follow(event) {
    if (!this.#shown) return;
    const [shares, { rulers }] = [this.#sharesOf(event), this.#shown];
    this.#tell(shares);
    if (this.#corner) {
      const [from, to] = [this.#corner, shares].map((corner) => this.#pixelsOf(corner));
      const [left, top] = [Math.min(from.left, to.left), Math.min(from.top, to.top)];
      part("box").hidden = false;
      position(part("box"), { left, top, width: Math.abs(to.left - from.left), height: Math.abs(to.top - from.top) });
    } else if (event.buttons === 1) {
      this.#pick([rulers[0].scale.at(shares[0]), rulers[1].scale.at(shares[1])]);
    }
  }

  /** @param {Range2} near */
  #pick(near) {
    const marks = this.#shown?.map.marks;
    if (marks) return this.#pickMark(this.#nearestMark(marks, near, REACH.special)?.mark);
    const point = this.nearest(near)?.point;
    if (point && String(point) !== String(this.#point))
      this.dispatchEvent(new CustomEvent("pick", { detail: { point, row: null } }));
  }

  /** @param {Mark | undefined} mark */
  #pickMark(mark) {
    if (!mark || (mark.row === this.#row && String([mark.x, mark.y]) === String(this.#point))) return;
    this.#row = mark.row;
    this.dispatchEvent(new CustomEvent("pick", { detail: { point: [mark.x, mark.y], row: mark.row } }));
  }

  /** @param {Mark[]} marks */
  #pickedIndex(marks) {
    const isHere = (/** @type {Mark} */ { x, y }) => String([x, y]) === String(this.#point);
    const index = marks.findIndex((mark) => mark.row === this.#row && isHere(mark));
    return index < 0 ? marks.findIndex(isHere) : index;
  }

  /**
   * The mark near a place, or the cell that it lies in.
   * @param {Range2} shares
   * @returns {Cell | null}
   */
  #cellAt(shares) {
    if (!this.#shown) return null;
    const { map, rulers } = this.#shown;
    const [x, y] = rulers.map(({ scale }, axis) => scale.at(shares[axis]));
    if (map.marks) {
      const found = this.#nearestMark(map.marks, [x, y], REACH.special);
      return found && found.pixels <= REACH.tooltip ? found.mark : null;
    }
    const [column, line] = [rulers[0].cellOf(x), rulers[1].cellOf(y)];
    return column >= 0 && line >= 0 ? map.cell(column, line) : null;
  }

  /**
   * Asks for the other parameters and the labels of a row, and tells of it again once they have come.
   * @param {Cell} cell
   */
  async #fetchDetails(cell) {
    const details = { row: cell.row, lines: /** @type {string[]} */ ([]) };
    this.#details = details;
    details.lines = (await this.#detailsOf(cell.row)).map((pair) => pair.join(" = "));
    if (this.#details === details) this.#tell(this.#told, cell);
  }

  /**
   * Shows the values at a place.
   * @param {Range2 | null} shares
   * @param {Cell | null} cell
   */
  #tell(shares, cell = shares && this.#cellAt(shares)) {
    const tooltip = part("tooltip");
    this.#told = cell && shares;
    tooltip.hidden = !this.#told;
    if (!cell || !this.#shown || !shares) return;
    if (this.#details?.row !== cell.row) this.#fetchDetails(cell);
    const { x, y, label, legend } = this.#shown.map;
    const setting = (/** @type {Side} */ { name, names, levels }, /** @type {number} */ value) =>
      `${name} = ${names?.[levels.indexOf(value)] ?? written(value)}`;
    const { value } = cell;
    const shown = value === null || Number.isNaN(value) ? null : `${label} = ${written(value)}`;
    const lines = [
      setting(x, cell.x),
      setting(y, cell.y),
      ...(this.#details?.lines ?? []),
      legend.classes.find((own) => own.value === value)?.name ?? shown,
      cell.event,
      this.#about.statuses[cell.status],
    ];
    tooltip.textContent = lines.filter(Boolean).join("\n");
    position(tooltip, this.#pixelsOf(shares));
    tooltip.style.translate = `${shares[0] > 0.6 ? "calc(-100% - 14px)" : "14px"} ${shares[1] < 0.4 ? "calc(-100% - 14px)" : "14px"}`;
  }

  /** @param {PointerEvent} event */
  #endBox(event) {
    const [corner, end, box] = [this.#corner, this.#sharesOf(event), part("box")];
    const isMeant = Math.min(box.offsetWidth, box.offsetHeight) >= LEAST_BOX;
    [this.#corner, box.hidden] = [null, true];
    if (corner && isMeant)
      this.#setWindow((axis) => [Math.min(corner[axis], end[axis]), Math.max(corner[axis], end[axis])]);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const [arrow, point, rulers] = [ARROWS[event.key], this.#point, this.#shown?.rulers];
    if (arrow && point && rulers) this.#step(point, arrow, rulers, event.shiftKey ? SHIFTED_STRIDE : 1);
    else if (event.key === "+" || event.key === "=") this.#zoom(ZOOM_STEP);
    else if (event.key === "-") this.#zoom(1 / ZOOM_STEP);
    else if (event.key === "0") this.dispatchEvent(new CustomEvent("zoom", { detail: null }));
    else return;
    event.preventDefault();
  }

  /**
   * Moves by so many cells, or further if those are empty. Marks are gone through in the order of their rows.
   * @param {Range2} from
   * @param {Range2} arrow
   * @param {Ruler[]} rulers
   * @param {number} stride
   */
  #step(from, arrow, rulers, stride) {
    const marks = this.#shown?.map.marks;
    if (marks) {
      const index = this.#pickedIndex(marks) + stride * (arrow[0] + arrow[1]);
      const mark = marks[Math.min(Math.max(index, 0), marks.length - 1)];
      this.#pickMark(mark);
      this.#tell(this.#sharesOfPoint(), mark);
      return;
    }
    const most = Math.max(...rulers.map(({ side }) => side.levels.length));
    for (let cells = stride; cells < most + stride && this.#point === from; cells++) {
      const [x, y] = rulers.map(({ side: { levels }, edges }, axis) => {
        const index = indexBelow(edges, from[axis]) + cells * arrow[axis];
        return levels[Math.min(Math.max(index, 0), levels.length - 1)];
      });
      this.#pick([x, y]);
    }
    this.#tell(this.#sharesOfPoint());
  }

  /**
   * @param {number} factor
   * @param {Range2} fixed the place that stays where it is
   */
  #zoom(factor, fixed = this.#sharesOfPoint() ?? [0.5, 0.5]) {
    this.#setWindow((axis) => [fixed[axis] - fixed[axis] / factor, fixed[axis] + (1 - fixed[axis]) / factor]);
  }

  /** @param {(axis: number) => Range2} sharesAlong */
  #setWindow(sharesAlong) {
    if (!this.#shown) return;
    const [across, up] = this.#shown.rulers.map(({ scale, side }, axis) => {
      const parameter = this.#about.parameters.find(({ name }) => name === side.name);
      const [least, most] = (this.#shown?.map.marks ? null : parameter?.limits) ?? [-Infinity, Infinity];
      const [low, high] = sharesAlong(axis).map((share) => scale.at(share));
      // Four digits of the window's own width.
      const digits = Math.min(15, Math.max(4, 4 + Math.ceil(Math.log10(Math.max(-low, high) / (high - low)))));
      const [from, to] = [Math.max(low, least), Math.min(high, most)].map((end) => rounded(end, digits));
      return /** @type {Range2} */ (from < to && !parameter?.choices ? [from, to] : scale.range);
    });
    // The old cells fill the new window until the first new ones come.
    this.frame([across, up]);
    this.dispatchEvent(new CustomEvent("zoom", { detail: [across, up] }));
  }
}
