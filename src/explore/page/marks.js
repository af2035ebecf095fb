// Rows that lie on no grid: scattered points, and the curves of a branch or a boundary.

import { css } from "./dom.js";

/** As in the saved picture. */
export const PENS = {
  stable: { colour: "#0072b2", dashes: [] },
  unstable: { colour: "#d55e00", dashes: [6, 4] },
  plain: { colour: "#565f6b", dashes: [] },
};
const RADIUS = { point: 4.5, onCurve: 2, special: 7 };

/**
 * At a fold or a Hopf point stability could go either way, so the other end of the step decides.
 * @param {Mark} from
 * @param {Mark} to
 */
function penBetween(from, to) {
  const known = [from.isUnstable, to.isUnstable].filter((verdict) => verdict !== null);
  return known.length === 0 ? PENS.plain : known.includes(true) ? PENS.unstable : PENS.stable;
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Mark[]} marks
 * @param {(mark: Mark) => Range2} place
 */
function drawCurves(context, marks, place) {
  const isJoined = (/** @type {number} */ end) =>
    marks[end].piece !== null && marks[end].piece === marks[end - 1].piece;
  context.lineWidth = 2.5;
  // One stroke for each stretch of one pen, so that its dashes run on.
  for (let end = 1; end < marks.length; end++) {
    if (!isJoined(end)) continue;
    const pen = penBetween(marks[end - 1], marks[end]);
    context.beginPath();
    context.moveTo(...place(marks[end - 1]));
    context.lineTo(...place(marks[end]));
    while (end + 1 < marks.length && isJoined(end + 1) && penBetween(marks[end], marks[end + 1]) === pen) {
      context.lineTo(...place(marks[++end]));
    }
    context.strokeStyle = pen.colour;
    context.setLineDash(pen.dashes);
    context.stroke();
  }
  context.setLineDash([]);
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Mark[]} marks
 * @param {(mark: Mark) => Range2} place
 */
export function drawMarks(context, marks, place) {
  drawCurves(context, marks, place);
  Object.assign(context, { lineWidth: 0.8, strokeStyle: "#1a1a1a" });
  // Special points go on top.
  for (const mark of marks.toSorted((a, b) => Number(a.isSpecial) - Number(b.isSpecial))) {
    const radius = mark.isSpecial ? RADIUS.special : mark.piece === null ? RADIUS.point : RADIUS.onCurve;
    context.beginPath();
    context.arc(...place(mark), radius, 0, 2 * Math.PI);
    context.fillStyle = css(mark.colour);
    context.fill();
    if (radius > RADIUS.onCurve) context.stroke();
  }
}
