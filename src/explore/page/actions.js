// The buttons that copy and save what a pane shows.

import { Refusal, request } from "./api.js";
import { html, part } from "./dom.js";

const CONFIRMATION_MS = 1200;

/** @param {string[]} names */
async function save(...names) {
  // All are fetched first, so that a failure saves no half of a pair.
  const blobs = await Promise.all(names.map(async (name) => (await request(`save/${name}`)).blob()));
  for (const [index, blob] of blobs.entries()) {
    const href = URL.createObjectURL(blob);
    html("a", { href, download: names[index] }).click();
    URL.revokeObjectURL(href);
  }
}

/** @type {{ text: string, done: string, hint?: string, act: (handout: Handout) => Promise<void> }[]} */
const BUTTONS = [
  { text: "Copy command", done: "Copied", act: ({ shell }) => navigator.clipboard.writeText(shell) },
  { text: "Copy Python", done: "Copied", act: ({ python }) => navigator.clipboard.writeText(python) },
  { text: "Save PNG", done: "Saved", act: ({ name }) => save(`${name}.png`) },
  { text: "Save PDF", done: "Saved", act: ({ name }) => save(`${name}.pdf`) },
  {
    text: "Save CSV",
    done: "Saved with its study",
    hint: "Saves two files: the numbers, and their study. Keep them together.",
    act: ({ name }) => save(`${name}.csv`, `${name}.study.toml`),
  },
];

export class Actions {
  /** @type {Handout | null} */
  #handout = null;
  #buttons;

  /**
   * @param {"map" | "crypt"} pane
   * @param {(cause: string) => void} fail
   */
  constructor(pane, fail) {
    this.#buttons = BUTTONS.map(({ text, done, hint = "", act }) => {
      const button = html("button", { type: "button", title: hint, disabled: true }, text);
      button.addEventListener("click", async () => {
        try {
          if (this.#handout) await act(this.#handout);
          button.textContent = done;
          setTimeout(() => Object.assign(button, { textContent: text }), CONFIRMATION_MS);
        } catch (error) {
          fail(error instanceof Refusal ? error.message : `The browser refused: ${error}`);
        }
      });
      return button;
    });
    part(`${pane}-actions`).append(...this.#buttons);
  }

  /** @param {Handout | null} handout what the buttons act on, or null to disable them */
  offer(handout) {
    this.#handout = handout;
    for (const button of this.#buttons) button.disabled = !handout;
  }
}
