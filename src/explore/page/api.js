// Requests to the server. Each pane has one at a time.

/** What the server would not do, and why. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {string | null} key the parameter or the law at fault
   */
  constructor(message, key = null) {
    super(message);
    this.key = key;
  }
}

/** `Cell` in map.rs: its size, and where each field starts. */
const CELL = { bytes: 20, x: 0, y: 4, value: 8, row: 12, colour: 16, status: 19 };
const EMPTY = 255;
const GONE = "The server has stopped. Start `cryptrod explore` again, and open its new address.";

/**
 * @param {string} name
 * @param {URLSearchParams} query
 */
export async function request(name, query = new URLSearchParams()) {
  const response = await fetch(`${name}?${query}`).catch(() => {
    throw new Refusal(GONE);
  });
  if (!response.ok) throw new Refusal(response.status === 403 ? GONE : await response.text());
  if (response.headers.get("Content-Type") === "application/json") {
    const { error, key } = await response.clone().json();
    if (error) throw new Refusal(error, key);
  }
  return response;
}

/** A series of requests, in which a newer one cancels the older on the server. */
export class Pane {
  #name = String(Math.random());
  #serial = 0;

  /** Starts a new turn, and returns the way to ask within it. That gives null once the turn is over. */
  turn() {
    const serial = ++this.#serial;
    /**
     * @template T
     * @param {string} name
     * @param {URLSearchParams} query
     * @param {(response: Response) => Promise<T>} read
     */
    return async (name, query, read) => {
      if (serial !== this.#serial) return null;
      const own = new URLSearchParams([...query, ["pane", this.#name], ["serial", String(serial)]]);
      try {
        const answer = await read(await request(name, own));
        return serial === this.#serial ? answer : null;
      } catch (error) {
        if (serial === this.#serial) throw error;
        return null;
      }
    };
  }
}

/**
 * @param {Response} response
 * @returns {Promise<CellMap>}
 */
export async function readMap(response) {
  const bytes = await response.arrayBuffer();
  const length = new DataView(bytes).getUint32(0, true);
  const header = JSON.parse(new TextDecoder().decode(new Uint8Array(bytes, 4, length)));
  const cells = new DataView(bytes, 4 + length);
  /** @type {CellMap["cell"]} */
  const cell = (column, line) => {
    const at = (line * header.x.levels.length + column) * CELL.bytes;
    const status = cells.getUint8(at + CELL.status);
    if (status === EMPTY) return null;
    const colour = at + CELL.colour;
    return {
      x: cells.getFloat32(at + CELL.x, true),
      y: cells.getFloat32(at + CELL.y, true),
      value: cells.getFloat32(at + CELL.value, true),
      row: cells.getUint32(at + CELL.row, true),
      colour: [cells.getUint8(colour), cells.getUint8(colour + 1), cells.getUint8(colour + 2)],
      status,
    };
  };
  return { ...header, cell };
}

/** @param {Response} response */
export const readJson = (response) => response.json();
