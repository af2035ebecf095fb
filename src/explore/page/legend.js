// What the colours of a map mean, failed points included.

import { css, html } from "./dom.js";
import { PENS } from "./marks.js";

/**
 * @param {string} background
 * @param {string} text
 */
function entry(background, text, shape = "") {
  const swatch = html("span", { className: `swatch ${shape}` });
  swatch.style.background = background;
  return html("span", {}, swatch, text);
}

/**
 * @param {HTMLElement} container
 * @param {CellMap} map
 * @param {About} about
 */
export function drawLegend(container, { legend, label, marks }, about) {
  container.replaceChildren(...legend.classes.map(({ colour, name }) => entry(css(colour), name)));
  container.append(...legend.events.map(({ colour, name }) => entry(css(colour), name, "dot")));
  if (marks?.some(({ isUnstable }) => isUnstable === false))
    container.append(entry(PENS.stable.colour, "stable stretch", "line"));
  if (marks?.some(({ isUnstable }) => isUnstable)) {
    const dashes = `repeating-linear-gradient(to right, ${PENS.unstable.colour} 0 5px, transparent 0 8px)`;
    container.append(entry(dashes, "unstable stretch", "line"));
  }
  if (legend.bar) {
    const ticks = legend.bar.ticks.map(({ share, text }) => {
      const tick = html("span", {}, text);
      tick.style.left = `${100 * share}%`;
      return tick;
    });
    const bar = html("div", { className: "bar" }, ...ticks);
    bar.style.background = `linear-gradient(to right, ${legend.bar.stops.map(css).join()})`;
    container.append(html("span", {}, label), bar);
  }
  for (const { status, count, colour, stripes } of legend.failures) {
    const background = `repeating-linear-gradient(135deg, ${css(stripes)} 0 1.5px, ${css(colour)} 0 5px)`;
    container.append(entry(background, `${about.statuses[status]} (${count.toLocaleString("en")})`));
  }
}
