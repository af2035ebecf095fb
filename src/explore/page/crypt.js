// The pane on the right: one state of one crypt, or why there is none.

import { drawCharts } from "./charts.js";
import { byId, html, part } from "./dom.js";
import { written } from "./scale.js";
import { ShapeView } from "./shape.js";
import { isMixed } from "./view.js";

export class CryptView {
  #shape = new ShapeView(byId("shape", HTMLCanvasElement));
  /** @type {State | null} */
  #state = null;

  #about;

  /** @param {About} about */
  constructor(about) {
    this.#about = about;
    new ResizeObserver(() => this.#redraw()).observe(part("views"));
  }

  /**
   * @param {Crypt} crypt
   * @param {number} index the state to show
   * @param {View} view
   */
  show({ parameters, labels, states, colours, first, event, notes }, index, view) {
    const state = states[index];
    const setting = (/** @type {string} */ name) => {
      const number = Number(parameters[name]);
      return `${name} = ${Number.isNaN(number) ? parameters[name] : written(number)}`;
    };
    const mixed = this.#about.parameters.filter(isMixed).map(({ name }) => name);
    const names = [...new Set([view.x, view.y, ...mixed])].filter((name) => name in parameters);
    part("place").textContent = [...names.map(setting), ...labels.map((label) => label.join(" = "))].join(",  ");
    part("states").hidden = states.length < 2;
    part("state").textContent = `state ${index + 1} of ${states.length}`;
    part("notes").textContent = notes.join(" ");
    this.#present(state, state.profile ? "" : `${state.status}: ${state.advice}`);
    // At a special point stability could go either way.
    if (event && index === first) Object.assign(part("verdict"), { textContent: event, className: "special" });
    if (state.profile) this.#shape.show(state.profile, colours, this.#about.tol);
  }

  /** @param {string} cause */
  fail(cause) {
    part("states").hidden = true;
    part("place").textContent = "The crypt";
    part("notes").textContent = "";
    this.#present(null, cause);
  }

  /**
   * @param {State | null} state
   * @param {string} failure
   */
  #present(state, failure) {
    this.#state = state;
    part("failure").textContent = failure;
    part("views").hidden = !state?.profile;
    part("crypt-actions").hidden = !state;
    const results = state?.results ?? [];
    const unstable = results.find(({ name }) => name === "n_unstable")?.value;
    const kind = state?.eigenvalues[0]?.[1] ? "oscillates" : "unstable";
    part("verdict").textContent = unstable === undefined ? "" : unstable ? kind : "stable";
    part("verdict").className = unstable ? "unstable" : "";
    const entries = results.map(({ name, value }) =>
      html(
        "div",
        {},
        html("dt", {}, name),
        html("dd", { id: `result-${name}` }, typeof value === "string" ? value : written(value, 5)),
      ),
    );
    part("results").replaceChildren(...entries);
    const roots = state?.eigenvalues.map(([re, im]) => written(re, 4) + (im ? ` ± ${written(Math.abs(im), 4)}i` : ""));
    part("eigenvalues").textContent = roots?.length ? `Rightmost eigenvalues σ: ${roots.join(",  ")}` : "";
    this.#redraw();
  }

  #redraw() {
    if (!this.#state?.profile) return;
    drawCharts(part("charts"), this.#state.profile, this.#state.eigenvalues, this.#about.tol);
    this.#shape.draw();
  }
}
