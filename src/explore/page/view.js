// The view: how the address holds it, and what the server is asked for it.

/** A parameter that was declared on the page has this much room on its slider, or twice its value. */
const OWN_REACH = 1;
/** A sweep along one axis has this many times the points of one side of a map. */
const CURVE_SIDES = 4;
const LONGEST_SIDE = 512;

/**
 * Whether the file's points have many values of a parameter, which no slider could choose between.
 * @param {Parameter} parameter
 */
export const isMixed = ({ varies, slices }) => varies && !slices;

/**
 * @param {About} about
 * @returns {View}
 */
export function firstView(about) {
  const { x, y, color } = about;
  const values = new Map(about.parameters.map((own) => [own.name, isMixed(own) ? "" : own.value]));
  return {
    x,
    y,
    color,
    laws: { ...about.laws },
    values,
    window: null,
    point: null,
    row: null,
    state: null,
    time: null,
  };
}

/**
 * The part of the address after #. It holds only what differs from the first view.
 * @param {View} view
 * @param {About} about
 */
export function toAddress(view, about) {
  const first = firstView(about);
  const address = new URLSearchParams();
  for (const key of /** @type {const} */ (["x", "y", "color", "window", "point", "row", "state", "time"])) {
    if (view[key] !== first[key]) address.set(key, String(view[key]));
  }
  for (const [name, text] of Object.entries(view.laws)) {
    if (text !== first.laws[name]) address.set(name, text);
  }
  for (const [name, value] of view.values) {
    if (value !== first.values.get(name)) address.set(`set.${name}`, value);
  }
  return address.toString().replaceAll("%2C", ",");
}

/**
 * @param {string} text
 * @param {About} about
 */
export function fromAddress(text, about) {
  const view = firstView(about);
  const address = new URLSearchParams(text);
  for (const key of /** @type {const} */ (["x", "y", "color"])) view[key] = address.get(key) ?? view[key];
  for (const name of Object.keys(view.laws)) view.laws[name] = address.get(name) ?? view.laws[name];
  for (const [key, value] of address) {
    if (key.startsWith("set.")) view.values.set(key.slice("set.".length), value);
  }
  const numbers = (/** @type {string} */ key) => address.get(key)?.split(",").map(Number).filter(Number.isFinite) ?? [];
  const [left, right, bottom, top] = numbers("window");
  if (left < right && bottom < top)
    view.window = [
      [left, right],
      [bottom, top],
    ];
  const point = numbers("point");
  if (point.length === 2) view.point = [point[0], point[1]];
  for (const key of /** @type {const} */ (["row", "state"])) {
    view[key] = numbers(key).find((number) => Number.isInteger(number) && number >= 0) ?? null;
  }
  view.time = numbers("time")[0] ?? null;
  return view;
}

/**
 * Text with its Greek letters spelt out, as the names of parameters are.
 * @param {string} text
 * @param {About} about
 */
export const inAscii = (text, about) => [...text].map((letter) => about.spellings[letter] ?? letter).join("");

/**
 * @param {string} name
 * @param {string} value
 * @returns {Parameter}
 */
function declaredOnThePage(name, value) {
  const reach = Math.max(OWN_REACH, 2 * Math.abs(Number(value) || 0));
  return {
    name,
    label: name,
    value,
    range: [Number(value) < 0 ? -reach : 0, reach],
    limits: [-Infinity, Infinity],
    isLog: false,
    isOwn: true,
    isAlongCurve: false,
    varies: false,
    choices: null,
    slices: null,
  };
}

/**
 * The parameters that count under the view's laws, with those that were declared on the page.
 * @param {View} view
 * @param {About} about
 * @returns {Parameter[]}
 */
export function parametersOf(view, about) {
  const expressions = [...Object.values(view.laws), ...Object.values(about.expressions)];
  const words = new Set(inAscii(expressions.join(" "), about).match(/\w+/g));
  return [...view.values]
    .map(([name, value]) => about.parameters.find((known) => known.name === name) ?? declaredOnThePage(name, value))
    .filter(({ name, isOwn }) => (isOwn ? words.has(name) : name !== "law" || !view.laws.growth));
}

/**
 * Whether a parameter takes its values from the map, and so has no slider.
 * @param {Parameter} parameter
 * @param {View} view
 */
export const isSwept = ({ name, isAlongCurve }, view) => isAlongCurve || name === view.x || name === view.y;

/**
 * Whether the file holds the map that the view asks for. Only a grid is computed afresh for a zoom.
 * @param {View} view
 * @param {About} about
 */
export function isStored(view, about) {
  const isInFile = (/** @type {Parameter} */ parameter) => {
    const { name, value, varies, slices, isAlongCurve } = parameter;
    const chosen = view.values.get(name);
    if (isSwept(parameter, view)) return varies || isAlongCurve || name === about.x;
    if (isMixed(parameter)) return !chosen;
    return (slices ?? [value]).some((text) => text === chosen || (chosen !== "" && Number(text) === Number(chosen)));
  };
  return (
    Boolean(about.file) &&
    !(view.window && about.form === "grid") &&
    Object.entries(view.laws).every(([name, text]) => text === about.laws[name]) &&
    parametersOf(view, about).every(isInFile)
  );
}

/**
 * @param {View} view
 * @param {About} about
 * @param {(parameter: Parameter, axis: number) => string | undefined} along the values of a parameter on an axis
 */
function queryOf(view, about, along) {
  const query = new URLSearchParams({ x: view.x, y: view.y, color: view.color, ...view.laws });
  for (const parameter of parametersOf(view, about).filter(({ isAlongCurve }) => !isAlongCurve)) {
    const axis = [view.x, view.y].indexOf(parameter.name);
    const swept = axis < 0 ? undefined : along(parameter, axis);
    query.set(`set.${parameter.name}`, swept ?? (view.values.get(parameter.name) || parameter.value));
  }
  return query;
}

/**
 * @param {View} view
 * @param {About} about
 * @param {number} side how many points to compute along each axis, unless the file has them
 */
export function mapQuery(view, about, side) {
  const parameters = parametersOf(view, about);
  const axes = parameters.filter((parameter) => isSwept(parameter, view));
  const count = axes.filter(({ choices }) => !choices).length > 1 ? side : Math.min(CURVE_SIDES * side, LONGEST_SIDE);
  const query = queryOf(view, about, ({ choices, isLog, range }, axis) => {
    const [low, high] = view.window?.[axis] ?? range;
    return choices?.join(",") ?? `${isLog && low > 0 ? "log" : "lin"}:${low}:${high}:${count}`;
  });
  if (isStored(view, about)) {
    query.set("stored", "");
    for (const parameter of parameters) {
      if (!parameter.slices || axes.includes(parameter)) query.delete(`set.${parameter.name}`);
    }
  }
  return query;
}

/**
 * The crypt at the view's point of a map that is being computed.
 * @param {View} view
 * @param {About} about
 */
export function pointQuery(view, about) {
  return queryOf(view, about, ({ name, choices }, axis) => {
    const value = view.point?.[axis];
    return value === undefined ? undefined : name === "law" ? choices?.[Math.round(value)] : String(value);
  });
}
