// Axes, and the small charts beside the crypt.

import { html, svg } from "./dom.js";
import { Scale, written } from "./scale.js";

/** @typedef {{ left: number, top: number, width: number, height: number }} Box */
/** @typedef {{ scale: Scale, label: string, names?: Map<number, string> }} Axis */

/** The pixels that a tick's text needs, along each axis. */
const TICK_ROOM = { across: 75, up: 34 };
const LEFT_MARGIN = 56;
/** The axis of Im σ reaches this far even if all eigenvalues are real. */
const LEAST_FREQUENCY = 1;
/** Growth is shown as far as it differs from that at the top by this share of its range. */
const VISIBLE_SHARE = 0.005;

/**
 * A frame with its ticks and labels.
 * @param {Box} box
 * @param {Axis} x
 * @param {Axis} y
 */
export function axes({ left, top, width, height }, x, y) {
  const bottom = top + height;
  const ticks = (/** @type {Axis} */ { scale, names }, /** @type {number} */ count) =>
    [...(names ?? scale.ticks(count).map((value) => /** @type {const} */ ([value, written(value, 12)])))]
      .map(([value, text]) => ({ share: scale.share(value), text }))
      .filter(({ share }) => share >= 0 && share <= 1);
  return [
    svg("rect", { class: "rule", x: left - 0.5, y: top - 0.5, width: width + 1, height: height + 1 }),
    ...ticks(x, width / TICK_ROOM.across).flatMap(({ share, text }) => [
      svg("path", { class: "rule", d: `M${left + share * width} ${bottom}v4` }),
      svg("text", { x: left + share * width, y: bottom + 16, "text-anchor": "middle" }, text),
    ]),
    ...ticks(y, height / TICK_ROOM.up).flatMap(({ share, text }) => [
      svg("path", { class: "rule", d: `M${left} ${bottom - share * height}h-4` }),
      svg("text", { x: left - 7, y: bottom - share * height + 4, "text-anchor": "end" }, text),
    ]),
    svg("text", { x: left + width / 2, y: bottom + 33, "text-anchor": "middle" }, x.label),
    svg("text", { transform: `translate(11 ${top + height / 2}) rotate(-90)`, "text-anchor": "middle" }, y.label),
  ];
}

/**
 * @param {HTMLElement} frame
 * @param {string} title
 * @param {Axis} x
 * @param {Axis} y
 * @param {(place: (x: number, y: number) => Range2, box: Box) => SVGElement[]} marks
 */
function chart(frame, title, x, y, marks) {
  const box = {
    left: LEFT_MARGIN,
    top: 20,
    width: Math.max(frame.clientWidth - LEFT_MARGIN - 8, 10),
    height: Math.max(frame.clientHeight - (x.label ? 58 : 42), 10),
  };
  /** @type {(x: number, y: number) => Range2} */
  const place = (across, up) => [
    box.left + box.width * x.scale.share(across),
    box.top + box.height * (1 - y.scale.share(up)),
  ];
  const heading = svg("text", { x: box.left, y: 14, "font-weight": 600 }, title);
  frame.replaceChildren(
    svg("svg", { role: "img", "aria-label": title }, ...marks(place, box), ...axes(box, x, y), heading),
  );
}

/**
 * @param {HTMLElement} frame
 * @param {string} title
 * @param {number} tol
 * @param {number[]} s
 * @param {number[][]} lines a second one is dashed
 */
function curve(frame, title, tol, s, ...lines) {
  const x = { scale: new Scale([0, s[s.length - 1]]), label: "" };
  chart(frame, title, x, { scale: Scale.around(lines.flat(), tol), label: "" }, (place) =>
    lines.map((values, line) =>
      svg("polyline", {
        class: line ? "curve second" : "curve",
        points: values.map((value, index) => place(s[index], value)).join(" "),
      }),
    ),
  );
}

/**
 * In a deep crypt, all the growth is near the base.
 * @param {HTMLElement} frame
 * @param {Profile} profile
 * @param {number} tol
 */
function growth(frame, { s, g }, tol) {
  const visible = Math.max(VISIBLE_SHARE * (Math.max(...g) - Math.min(...g)), tol);
  const reach = g.findLastIndex((value) => Math.abs(value - g[g.length - 1]) > visible);
  const count = reach > 2 && 3 * reach < g.length ? 2 * reach : g.length;
  curve(frame, `Growth g ${count < g.length ? "near the base" : "along s"}`, tol, s.slice(0, count), g.slice(0, count));
}

/**
 * @param {HTMLElement} frame
 * @param {Range2[]} upperHalf
 * @param {number} tol
 */
function spectrum(frame, upperHalf, tol) {
  const roots = upperHalf.flatMap(([re, im]) => (im ? [im, -im] : [0]).map((own) => ({ re, im: own })));
  const x = { scale: Scale.around([0, ...roots.map(({ re }) => re)], tol), label: "Re σ" };
  const y = {
    scale: Scale.around([-LEAST_FREQUENCY, LEAST_FREQUENCY, ...roots.map(({ im }) => im)], tol),
    label: "Im σ",
  };
  chart(frame, "Rightmost eigenvalues", x, y, (place, { left, top, width, height }) => {
    const [zero] = place(0, 0);
    const dots = roots.map(({ re, im }) => {
      const [[cx, cy], title] = [
        place(re, im),
        svg("title", {}, `σ = ${written(re)} ${im < 0 ? "−" : "+"} ${written(Math.abs(im))}i`),
      ];
      return re > 0
        ? svg("rect", { class: "root grows", x: cx - 4, y: cy - 4, width: 8, height: 8 }, title)
        : svg("circle", { class: "root decays", cx, cy, r: 4 }, title);
    });
    return [svg("rect", { class: "unstable", x: zero, y: top, width: left + width - zero, height }), ...dots];
  });
}

/**
 * @param {HTMLElement} container
 * @param {Profile} profile
 * @param {Range2[]} eigenvalues
 * @param {number} tol
 */
export function drawCharts(container, profile, eigenvalues, tol) {
  const { s, n, velocity, gamma, sensed_stress: sensed, stiffness, attachment, curvature } = profile;
  /** @type {((frame: HTMLElement) => void)[]} */
  const drawings = [(frame) => growth(frame, profile, tol)];
  /** @type {(title: string, ...lines: number[][]) => void} */
  const add = (title, ...lines) => drawings.push((frame) => curve(frame, title, tol, s, ...lines));
  if (sensed) add("Stress n, and ñ dashed", n, sensed);
  else add("Stress n along s", n);
  if (velocity) add("Flow u along s", velocity);
  if (gamma) add("Total growth γ along s", gamma);
  if (stiffness && attachment) add("Material E, and K dashed", stiffness, attachment);
  else if (stiffness) add("Stiffness E along s", stiffness);
  else if (attachment) add("Attachment K along s", attachment);
  if (curvature) add("Curvature κ along s", curvature);
  if (eigenvalues.length) drawings.push((frame) => spectrum(frame, eigenvalues, tol));
  const frames = drawings.map(() => html("div", { className: "frame" }));
  container.replaceChildren(...frames);
  for (const [index, draw] of drawings.entries()) draw(frames[index]);
}
