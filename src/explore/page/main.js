// Keeps the two panes and the address in step with the view.

import { Actions } from "./actions.js";
import { Pane, Refusal, readJson, readMap, request } from "./api.js";
import { Controls } from "./controls.js";
import { CryptView } from "./crypt.js";
import { byId, part } from "./dom.js";
import { drawLegend } from "./legend.js";
import { MapView } from "./map.js";
import { written } from "./scale.js";
import { firstView, fromAddress, isStored, mapQuery, parametersOf, pointQuery, toAddress } from "./view.js";

/** The sides of a computed map, coarse at first. A crypt grown in time costs a hundred steady ones. */
const SIDES = { usual: [20, 64, 200], rodInTime: [8, 20, 64, 200] };
/** The next map is not started if it would take longer than this. */
const LONGEST_MS = 60_000;
/** Browsers limit how often the address may change. */
const ADDRESS_DELAY_MS = 100;
/** Changes of one kind that follow each other within this time are one step of the browser's history. */
const GESTURE_MS = 700;
/** The file is looked at this often, or less if reading it takes more than that share of the time. */
const WATCH = { intervalMs: 2000, share: 0.1 };

/** @type {About} */
const about = await readJson(await request("about"));
const isInTime = about.parameters.some(({ name }) => name === "t");
const sides = isInTime && about.job !== "growth" ? SIDES.rodInTime : SIDES.usual;
const panes = { map: new Pane(), crypt: new Pane() };
const mapView = new MapView(about, detailsOf);
const cryptView = new CryptView(about);
const mapActions = new Actions("map", (cause) => Object.assign(part("map-error"), { textContent: cause }));
const cryptActions = new Actions("crypt", (cause) => Object.assign(part("failure"), { textContent: cause }));

let view = fromAddress(location.hash.slice(1), about);
/** @type {{ query: URLSearchParams, side: number, hasRows: boolean } | null} Null while the map is not the view's. */
let shownMap = null;
/** @type {Crypt | null} */
let shownCrypt = null;
const gesture = { kind: "", at: 0, timer: 0, isNew: false };
const controls = new Controls(about, view, change);

/** @param {string} kind */
function updateAddress(kind) {
  const now = performance.now();
  gesture.isNew ||= kind !== gesture.kind || now - gesture.at > GESTURE_MS;
  Object.assign(gesture, { kind, at: now });
  clearTimeout(gesture.timer);
  gesture.timer = setTimeout(() => {
    const address = toAddress(view, about);
    if (address === location.hash.slice(1)) return;
    history[gesture.isNew ? "pushState" : "replaceState"](null, "", `#${address}`);
    gesture.isNew = false;
  }, ADDRESS_DELAY_MS);
}

/** @param {Partial<View>} changes */
function change(changes) {
  const keys = Object.keys(changes);
  const isOnly = (/** @type {string[]} */ ...some) => keys.every((key) => some.includes(key));
  // A time or a state belongs to the crypt that it was chosen for.
  const forgotten = isOnly("time", "state", "color", "window") ? {} : { time: null, state: null };
  const unpicked = "values" in changes || "laws" in changes ? { row: null } : {};
  view = { ...view, ...forgotten, ...unpicked, ...changes };
  updateAddress(String(keys));
  mapView.mark(view.point);
  if (isOnly("state") && shownCrypt) showCrypt(shownCrypt);
  else if (isOnly("point", "row", "state", "time")) loadCrypt();
  else if (isOnly("window") && shownMap?.hasRows && about.form !== "grid") mapView.frame(view.window);
  else loadMap(isOnly("color") ? (shownMap?.side ?? 0) : 0);
}

/**
 * Only a refusal is the user's to mend.
 * @param {unknown} error
 */
function refusalOf(error) {
  if (error instanceof Refusal) return error;
  throw error;
}

/**
 * Dims a pane and disables its buttons, for as long as it shows something else than the view.
 * @param {"map" | "crypt"} pane
 * @param {Handout | null} handout
 */
function offer(pane, handout) {
  part(`${pane}-pane`).classList.toggle("stale", !handout);
  (pane === "map" ? mapActions : cryptActions).offer(handout);
}

/** @param {number} leastSide */
async function loadMap(leastSide) {
  const ask = panes.map.turn();
  const stored = isStored(view, about);
  const hasRows = stored || about.form === "curve";
  const wanted = hasRows ? [0] : sides.filter((side) => side >= leastSide);
  controls.show(view);
  panes.crypt.turn();
  shownMap = null;
  shownCrypt = null;
  offer("map", null);
  offer("crypt", null);
  part("map-pane").ariaBusy = "true";
  try {
    for (const [round, side] of wanted.entries()) {
      part("progress").textContent = stored ? "Reading…" : hasRows ? "Computing…" : `Computing ${side} × ${side}…`;
      const query = mapQuery(view, about, side);
      const started = performance.now();
      const map = await ask("map", query, readMap);
      if (!map) return;
      shownMap = { query, side, hasRows };
      showMap(map, round === 0);
      part("progress").textContent =
        `${map.points.toLocaleString("en")} points, ${stored ? "from the file" : "computed"}`;
      if ((performance.now() - started) * (wanted[round + 1] / side) ** 2 > LONGEST_MS && round > 0) break;
    }
  } catch (error) {
    part("progress").textContent = "";
    controls.blame(refusalOf(error));
    if (!shownMap) part("crypt-pane").ariaBusy = "false";
  }
  part("map-pane").ariaBusy = "false";
}

/**
 * @param {CellMap} map
 * @param {boolean} isFirst
 */
function showMap(map, isFirst) {
  controls.blame(null);
  drawLegend(part("legend"), map, about);
  mapView.show(map, view.window);
  offer("map", map.handout);
  part("map").dataset.points = String(map.points);
  if (!isFirst) return;
  // The first crypt is the one nearest to the parameters' own values.
  const [x, y] = [map.x, map.y].map(({ name, levels }) => {
    const usual = Number(view.values.get(name) || about.parameters.find((own) => own.name === name)?.value);
    return Number.isNaN(usual) ? levels[levels.length >> 1] : usual;
  });
  if (!view.point || shownMap?.hasRows) {
    view = { ...view, point: mapView.nearest(view.point ?? [x, y], view.row)?.point ?? null };
  }
  mapView.mark(view.point);
  loadCrypt();
}

/**
 * The query for one row of the map that is shown, if its rows are at hand.
 * @param {number | undefined} row
 */
function rowQuery(row) {
  return shownMap?.hasRows && row !== undefined ? new URLSearchParams([...shownMap.query, ["row", `${row}`]]) : null;
}

/**
 * @param {number} row
 * @returns {Promise<[string, string][]>}
 */
async function detailsOf(row) {
  const query = rowQuery(row);
  return query ? request("row", query).then(readJson, () => []) : [];
}

async function loadCrypt() {
  if (!shownMap) return;
  const ask = panes.crypt.turn();
  const query =
    rowQuery(view.point ? mapView.nearest(view.point, view.row)?.cell.row : undefined) ?? pointQuery(view, about);
  if (view.time !== null) query.set("time", String(view.time));
  shownCrypt = null;
  offer("crypt", null);
  part("crypt-pane").ariaBusy = "true";
  try {
    /** @type {Crypt | null} */
    const primary = await ask("crypt", query, readJson);
    if (!primary) return;
    if (primary.isComplete || !view.state) showCrypt(primary);
    if (!primary.isComplete) {
      // Coexisting states can take far longer to rule out than the primary one takes to find.
      /** @type {Crypt | null} */
      const all = await ask("crypt", new URLSearchParams([...query, ["all_states", ""]]), readJson);
      if (!all) return;
      const hasMore = all.states.length > 1 && all.states[0].profile;
      if (hasMore || !shownCrypt) showCrypt(hasMore ? all : primary);
    }
  } catch (error) {
    shownCrypt = null;
    offer("crypt", null);
    cryptView.fail(refusalOf(error).message);
  }
  part("crypt-pane").ariaBusy = "false";
}

/** @param {Crypt} crypt */
function showCrypt(crypt) {
  const index = (view.state ?? crypt.first) % crypt.states.length;
  shownCrypt = crypt;
  cryptView.show(crypt, index, view);
  offer("crypt", crypt.states[index].handout);
  part("time-control").hidden = !isInTime;
  if (!isInTime) return;
  Object.assign(part("time"), { max: crypt.finalTime, value: view.time ?? crypt.finalTime });
  part("time-value").textContent = `t = ${written(Number(crypt.parameters.t), 4)}`;
}

/** Shows the view that the address holds. */
function start() {
  clearTimeout(gesture.timer);
  const wanted = fromAddress(location.hash.slice(1), about);
  const names = [...parametersOf(wanted, about), ...about.columns].map(({ name }) => name);
  view = [wanted.x, wanted.y, wanted.color].every((name) => names.includes(name)) ? wanted : firstView(about);
  const expressions = Object.entries(about.expressions).map(([name, text]) => `${name} = ${text}`);
  part("subject").textContent = `${about.job}${about.file ? `, from ${about.file}` : ""}`;
  part("expressions").textContent = [...expressions, ...about.facts].join(";  ");
  document.title = `${about.file ?? about.job} – cryptrod`;
  loadMap(0);
}

/** Shows the file anew whenever it has changed, until the server stops. */
async function watchFile() {
  const started = performance.now();
  /** @type {About | null} */
  const fresh = document.hidden ? about : await request("about").then(readJson, () => null);
  if (!fresh) return;
  if (fresh.job !== about.job) return location.reload();
  if (fresh.version !== about.version) {
    Object.assign(about, fresh);
    // A map that is being computed does not depend on the file's rows.
    if (isStored(view, about) || shownMap?.hasRows) start();
  }
  setTimeout(watchFile, Math.max(WATCH.intervalMs, (performance.now() - started) / WATCH.share));
}

/** Goes back to the first view, but keeps what was typed: the laws, and the values of their own parameters. */
function reset() {
  const first = firstView(about);
  const declared = [...view.values].filter(([name]) => !first.values.has(name));
  const kept = { ...first, laws: view.laws, values: new Map([...first.values, ...declared]) };
  const names = [...parametersOf(kept, about), ...about.columns].map(({ name }) => name);
  change(names.includes(kept.x) && names.includes(kept.y) ? kept : { ...kept, x: view.x, y: view.y });
}

const detailOf = (/** @type {Event} */ event) => /** @type {CustomEvent} */ (event).detail;
mapView.addEventListener("pick", (event) => change(detailOf(event)));
mapView.addEventListener("zoom", (event) => change({ window: detailOf(event) }));
part("reset").addEventListener("click", reset);
part("time").addEventListener("input", () =>
  change({ time: Number(byId("time", HTMLInputElement).valueAsNumber.toPrecision(4)) }),
);
for (const [id, step] of Object.entries({ "previous-state": -1, "next-state": 1 })) {
  part(id).addEventListener("click", () => {
    if (!shownCrypt) return;
    const count = shownCrypt.states.length;
    change({ state: ((view.state ?? shownCrypt.first) + count + step) % count });
  });
}
addEventListener("hashchange", start);
start();
if (about.file) setTimeout(watchFile, WATCH.intervalMs);
