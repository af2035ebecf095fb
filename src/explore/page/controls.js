// The menus, the sliders, and the boxes for laws.

import { Refusal } from "./api.js";
import { byId, html, part } from "./dom.js";
import { rounded, Scale } from "./scale.js";
import { inAscii, isMixed, isStored, isSwept, parametersOf } from "./view.js";

const SLIDER_STEPS = 200;

/** @typedef {(change: Partial<View>) => void} Change */

/**
 * The values that a slider steps through, with `value` among them. It reaches further for one beyond its range.
 * @param {Parameter} parameter
 * @param {number} value
 */
function stopsAround({ range, limits, isLog }, value) {
  const below = value < range[0] ? (value > 0 ? value / 2 : 2 * value) : range[0];
  const above = value > range[1] ? (value > 0 ? 2 * value : 0) : range[1];
  const scale = new Scale([Math.max(below, Math.min(limits[0], value)), Math.min(above, limits[1])], isLog);
  const even = Array.from({ length: SLIDER_STEPS + 1 }, (_, step) => rounded(scale.at(step / SLIDER_STEPS), 4));
  return [...new Set([...even, value])].sort((a, b) => a - b).map(String);
}

export class Controls {
  /** @type {Map<string, (parameter: Parameter, value: string) => void>} Puts a value in each parameter's controls. */
  #setters = new Map();
  /** @type {About} */
  #about;
  /** @type {Change} */
  #change;
  /** @type {View} */
  #view;

  /**
   * @param {About} about
   * @param {View} view
   * @param {Change} change
   */
  constructor(about, view, change) {
    this.#about = about;
    this.#view = view;
    this.#change = change;
    for (const name of Object.keys(about.laws)) part(`${name}-label`).hidden = false;
    part("color").addEventListener("change", () => change({ color: byId("color", HTMLSelectElement).value }));
    for (const axis of /** @type {const} */ (["x", "y"])) {
      part(axis).addEventListener("change", () => {
        const [name, { x, y }] = [byId(axis, HTMLSelectElement).value, this.#view];
        const axes = name === x || name === y ? { x: y, y: x } : { [axis]: name };
        change({ ...axes, window: null, point: null, row: null });
      });
    }
    part("law").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#applyLaw();
    });
  }

  #applyLaw() {
    const values = new Map(this.#view.values);
    const items = byId("own", HTMLInputElement).value.split(/[,;]/);
    for (const item of items.filter((item) => item.trim())) {
      const [name, value = ""] = item.split("=").map((word) => word.trim());
      if (!name || !value) {
        this.blame(new Refusal(`“${item.trim()}” must be a name and one number, as in a=1.5`, "param"));
        return;
      }
      values.set(inAscii(name, this.#about), value);
    }
    const typed = Object.keys(this.#view.laws).map((name) => [name, byId(name, HTMLInputElement).value.trim()]);
    const laws = Object.fromEntries(typed);
    const view = { ...this.#view, laws, values };
    const names = [...parametersOf(view, this.#about), ...this.#about.columns].map(({ name }) => name);
    const keepsAxes = names.includes(view.x) && names.includes(view.y);
    const [x, y] = names;
    this.#change({ laws, values, ...(keepsAxes ? {} : { x, y, window: null, point: null }) });
  }

  /**
   * Shows a refusal beside the box that is at fault, and marks that box. Null clears both.
   * @param {Refusal | null} refusal
   */
  blame(refusal) {
    for (const marked of document.querySelectorAll("[aria-invalid]")) marked.ariaInvalid = null;
    const key = refusal?.key ?? "";
    const isDeclared = key === "param" || (this.#view.values.has(key) && !this.#setters.has(key));
    const box =
      key in this.#view.laws ? part(key) : (document.getElementById(`set-${key}`) ?? (isDeclared && part("own")));
    if (box) box.ariaInvalid = "true";
    const isOfLaw = Boolean(box && part("law").contains(box));
    part("law-error").textContent = isOfLaw ? (refusal?.message ?? "") : "";
    part("map-error").textContent = isOfLaw ? "" : (refusal?.message ?? "");
  }

  /** @param {View} view */
  show(view) {
    const parameters = parametersOf(view, this.#about);
    for (const [name, text] of Object.entries(view.laws)) {
      if (!this.#setters.size || text !== this.#view.laws[name]) byId(name, HTMLInputElement).value = text;
    }
    this.#view = view;
    const declared = parameters.filter(({ isOwn, name }) => isOwn && view.values.get(name));
    const own = declared.map(({ name }) => `${name}=${view.values.get(name)}`);
    if (document.activeElement !== part("own")) byId("own", HTMLInputElement).value = own.join(", ");
    const results = this.#about.columns;
    // A curve can be seen only against what varies along it.
    const axes = [...parameters.filter(({ isAlongCurve }) => isAlongCurve || this.#about.form !== "curve"), ...results];
    for (const [id, columns] of /** @type {const} */ ([
      ["color", results],
      ["x", axes],
      ["y", axes],
    ])) {
      const menu = byId(id, HTMLSelectElement);
      menu.replaceChildren(...columns.map(({ name, label }) => html("option", { value: name, title: label }, name)));
      menu.value = view[id];
    }
    // A slider that is being dragged must stay the same element.
    const others = parameters.filter((parameter) => !isSwept(parameter, view));
    if (String(others.map(({ name }) => name)) !== String([...this.#setters.keys()])) {
      this.#setters.clear();
      part("sliders").replaceChildren(...others.map((parameter) => this.#row(parameter)));
    }
    const stored = isStored(view, this.#about);
    for (const parameter of others) {
      const value = view.values.get(parameter.name) || (stored && isMixed(parameter) ? "" : parameter.value);
      this.#setters.get(parameter.name)?.(parameter, value);
    }
  }

  /** @param {Parameter} parameter */
  #row(parameter) {
    const { name, label, choices } = parameter;
    const set = (/** @type {string} */ value) => this.#change({ values: new Map(this.#view.values).set(name, value) });
    const row = html("div", { className: "slider" }, html("span", { title: `${label} (${name})` }, label));
    if (!choices) {
      row.append(...this.#slider(parameter, set));
      return row;
    }
    const options = choices.map((choice) => html("option", {}, choice));
    if (isMixed(parameter)) options.unshift(html("option", { value: "" }, "varies"));
    const menu = html("select", { id: `set-${name}`, ariaLabel: label }, ...options);
    menu.addEventListener("change", () => set(menu.value));
    this.#setters.set(name, (_, value) => Object.assign(menu, { value }));
    row.append(menu);
    return row;
  }

  /**
   * It steps through the file's own values if there are several. Any other can be typed beside it.
   * @param {Parameter} parameter
   * @param {(value: string) => void} set
   */
  #slider({ name, label }, set) {
    /** @type {string[]} */
    let stops = [];
    const slider = html("input", { id: `slide-${name}`, type: "range", min: "0", ariaLabel: label });
    const box = html("input", { id: `set-${name}`, inputMode: "decimal", ariaLabel: `${label}, as a number` });
    Object.assign(box, { type: "text", placeholder: "varies" });
    slider.addEventListener("input", () => set(stops[slider.valueAsNumber]));
    box.addEventListener("change", () => set(box.value.trim().replace("−", "-")));
    this.#setters.set(name, (parameter, value) => {
      const isNumber = value !== "" && Number.isFinite(Number(value));
      const number = isNumber ? Number(value) : Number(parameter.value) || 0;
      if (parameter.slices) stops = parameter.slices;
      else if (!stops.includes(String(number))) stops = stopsAround(parameter, number);
      const misses = stops.map((stop) => Math.abs(Number(stop) - number));
      slider.max = String(stops.length - 1);
      Object.assign(slider, { value: misses.indexOf(Math.min(...misses)), ariaValueText: value || "varies" });
      slider.classList.toggle("unset", !isNumber);
      box.value = value;
    });
    return [slider, box];
  }
}
