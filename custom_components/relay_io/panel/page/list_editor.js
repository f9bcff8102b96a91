// The text of a wiring list, with the row numbers by which its faults are named.

import { fill, h } from "./dom.js";
import { t } from "./texts.js";

const QUOTED_CELL_OR_BREAK = /(?:^|[,;\t|]) *"[^"]*(?:""[^"]*)*"|\n/gm;

/**
 * Returns the rows as a spreadsheet has them: a line break in quotes is part of its cell.
 * @param {string} text
 */
export function splitRows(text) {
  const rows = [];
  let start = 0;
  for (const { 0: found, index } of text.matchAll(QUOTED_CELL_OR_BREAK)) {
    if (found !== "\n") continue;
    rows.push(text.slice(start, index));
    start = index + 1;
  }
  return [...rows, text.slice(start)];
}

export class ListEditor {
  #numbers = h("pre", { ariaHidden: "true" });
  #area = h("textarea", { wrap: "off", spellcheck: false });
  element = h("div", { className: "list-editor" }, this.#numbers, this.#area);
  /** @type {Set<number | null>} */
  #marked = new Set();

  /** @param {() => void} oninput */
  constructor(oninput) {
    const area = this.#area;
    area.ariaLabel = area.placeholder = t("paste_rows");
    area.onscroll = () => (this.#numbers.scrollTop = area.scrollTop);
    area.oninput = () => {
      this.#drawNumbers();
      oninput();
    };
  }

  get text() {
    return this.#area.value;
  }

  set text(text) {
    this.#area.value = text;
    this.mark([]);
  }

  /** @param {(number | null)[]} rows */
  mark(rows) {
    this.#marked = new Set(rows);
    this.#drawNumbers();
  }

  /** Puts the cursor at the start of a row. @param {number} row */
  goTo(row) {
    const area = this.#area;
    const above = splitRows(this.text).slice(0, row - 1);
    const before = above.map((each) => `${each}\n`).join("");
    const lineHeight = parseFloat(getComputedStyle(area).lineHeight);
    area.focus();
    area.setSelectionRange(before.length, before.length);
    area.scrollTo(0, before.split("\n").length * lineHeight - area.clientHeight / 2);
  }

  #drawNumbers() {
    /** @type {(string | Node)[]} */
    const parts = [];
    let plain = "";
    splitRows(this.text).forEach((row, index) => {
      const number = index + 1;
      if (this.#marked.has(number)) {
        parts.push(plain, h("mark", {}, String(number)));
        plain = "";
      } else {
        plain += number;
      }
      plain += "\n".repeat(row.split("\n").length);
    });
    fill(this.#numbers, ...parts, plain);
    this.#numbers.scrollTop = this.#area.scrollTop;
  }
}
