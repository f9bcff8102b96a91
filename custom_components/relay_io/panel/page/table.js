// Draws one bus's rows, and redraws only the cells that change.
//
// Every row is in the document, so that the browser's own search and a screen reader find it.
// The style sheet lets the browser skip the boards that are out of sight.

/** @import { Model } from "./model.js" */
/** @import { Board, Bus, Hass, Row } from "./types.js" */
import { fill, h, setText } from "./dom.js";
import { faultNote } from "./faults.js";
import { connections, place, roleText, terminal } from "./labels.js";
import { COMMON_COLUMNS } from "./model.js";
import { t } from "./texts.js";

export const COLUMNS = ["terminal", "state", "name", "area", "role", "controls", "entity_id"];
// The lamp says all about these.
const ON_OR_OFF = ["switch", "light", "binary_sensor", "button", "event"];

/**
 * @typedef {object} Line
 * @property {Row} row
 * @property {HTMLElement} element
 * @property {Record<string, HTMLElement>} cells
 * @property {Record<string, string>} drawn
 * @property {HTMLInputElement} box
 * @property {HTMLElement} lamp
 * @property {HTMLElement} value
 * @property {object} [entityState]
 */

export class Table {
  /** @type {Map<string, Line>} */
  lines = new Map();
  /** @type {{board: Board, element: HTMLElement, health: HTMLElement}[]} */
  #sections = [];
  /** @type {(row: Row) => boolean} */
  #filter = () => true;
  #layout = "";
  #empty = h("p", { className: "empty", hidden: true }, t("nothing_found"));

  /** @param {Model} model @param {() => Hass} getHass */
  constructor(model, getHass) {
    this.model = model;
    this.getHass = getHass;
    this.grid = h("div", { role: "grid", ariaLabel: t("channels"), ariaMultiSelectable: "true" });
    this.element = h("div", { className: "table" }, this.grid, this.#empty);
    model.addEventListener("edit", () => this.draw());
    model.addEventListener("states", (event) =>
      this.drawStates(/** @type {CustomEvent} */ (event).detail),
    );
  }

  /** The rows that the filter lets through, in their order. */
  get shown() {
    return [...this.lines.values()].filter((line) => !line.element.hidden);
  }

  /** @param {Bus} bus */
  show(bus) {
    const layout = JSON.stringify(bus.boards.map((b) => [b.id, b.name, b.address, b.rows.length]));
    if (layout !== this.#layout) {
      this.#layout = layout;
      this.lines.clear();
      this.#sections = [];
      const heads = COLUMNS.map((name) => h("div", { role: "columnheader" }, t(`column_${name}`)));
      const head = h("div", { role: "row", className: "head" }, ...heads);
      fill(this.grid, head, ...bus.boards.map((board) => this.#buildSection(board)));
      this.grid.querySelector("[role=gridcell]")?.setAttribute("tabindex", "0");
      this.setFilter(this.#filter);
    }
    for (const [id, line] of this.lines) line.row = this.model.rows.get(id) ?? line.row;
    this.draw();
    this.drawStates();
  }

  /** A row that an edit takes out of the filter stays. @param {(row: Row) => boolean} filter */
  setFilter(filter) {
    this.#filter = filter;
    for (const { row, element } of this.lines.values()) element.hidden = !filter(row);
    for (const { board, element } of this.#sections) {
      const count = board.rows.filter((row) => !this.lines.get(row.id)?.element.hidden).length;
      element.hidden = !count;
      element.style.setProperty("--rows", String(count));
    }
    this.#empty.hidden = !this.lines.size || this.#sections.some(({ element }) => !element.hidden);
  }

  /** Scrolls to a row, and marks it. @param {string | undefined} id */
  reveal(id) {
    this.grid.querySelector("[aria-current]")?.removeAttribute("aria-current");
    const element = this.lines.get(id ?? "")?.element;
    element?.setAttribute("aria-current", "true");
    element?.scrollIntoView({ block: "nearest" });
  }

  /** @param {string} id */
  revealBoard(id) {
    this.#sections.find(({ board }) => board.id === id)?.element.scrollIntoView();
  }

  draw() {
    for (const line of this.lines.values()) this.#drawLine(line);
  }

  /** Draws these terminals and boards, or all. @param {string[]} [ids] */
  drawStates(ids) {
    const { states } = this.model;
    for (const id of ids ?? this.lines.keys()) {
      const lamp = this.lines.get(id)?.lamp;
      const state = states[id] == null ? "unknown" : states[id] ? "on" : "off";
      if (lamp && lamp.dataset.state !== state) {
        lamp.dataset.state = state;
        lamp.title = lamp.ariaLabel = t(`state_${state}`);
      }
    }
    for (const { board, health } of this.#sections) {
      const isOnline = states[`${board.id}_online`];
      health.dataset.state = isOnline == null ? "unknown" : isOnline ? "online" : "offline";
      setText(health, t(`state_${health.dataset.state}`));
    }
    if (!ids) this.drawValues();
  }

  /** Draws what the entities show, where a lamp cannot. */
  drawValues() {
    const hass = this.getHass();
    for (const line of this.lines.values()) {
      const entityId = line.row.cells.entity_id ?? "";
      const state = hass.states[entityId];
      if (state === line.entityState) continue;
      line.entityState = state;
      const isShown = state && !ON_OR_OFF.includes(entityId.split(".")[0]);
      const isKnown = isShown && !["unknown", "unavailable"].includes(state.state);
      setText(line.value, isKnown ? hass.formatEntityState(state) : "");
    }
  }

  /** @param {Board} board */
  #buildSection(board) {
    const health = h("span", { className: "health" });
    const title = h(
      "div",
      { role: "rowheader" },
      h("strong", {}, board.name),
      h("span", {}, t("board_facts", { model: board.model, address: board.address })),
      health,
    );
    const element = h(
      "div",
      { role: "rowgroup", ariaLabel: board.name },
      h("div", { role: "row", className: "board" }, title),
      ...board.rows.map((row) => this.#buildLine(row)),
    );
    this.#sections.push({ board, element, health });
    return element;
  }

  /** @param {Row} row */
  #buildLine(row) {
    const element = h("div", { role: "row", ariaLabel: place(row) });
    element.dataset.id = row.id;
    /** @type {Record<string, HTMLElement>} */
    const cells = {};
    for (const column of COLUMNS) {
      const cell = (cells[column] = h("div", { role: "gridcell", tabIndex: -1 }));
      cell.dataset.column = column;
      element.append(cell);
    }
    const box = h("input", { type: "checkbox", tabIndex: -1, ariaLabel: t("select") });
    const hasLamp = row.kind === "relay" || row.kind === "input";
    const lamp = h("span", { role: "img", className: "lamp", hidden: !hasLamp });
    const value = h("span", { className: "value" });
    fill(cells.terminal, box, h("span", { className: "opens" }, terminal(row)));
    const tryIt = row.kind === "relay" && h("button", { className: "try", tabIndex: -1 }, t("try"));
    fill(cells.state, lamp, value, tryIt);
    this.lines.set(row.id, { row, element, cells, drawn: {}, box, lamp, value });
    return element;
  }

  /** @param {Line} line */
  #drawLine({ row, element, cells, drawn, box }) {
    const { model } = this;
    const isSelected = model.selection.has(row.id);
    if (box.checked !== isSelected || !element.ariaSelected) box.checked = isSelected;
    if (element.ariaSelected !== String(isSelected)) element.ariaSelected = String(isSelected);
    const { name, area, entity_id } = model.cellsOf(row);
    const role = roleText(model, row);
    const texts = { name, area, role, controls: connections(model, row), entity_id };
    const drafted = Object.keys(model.drafts.get(row.id)?.cells ?? {}).map(cellOf);
    for (const [column, text] of Object.entries(texts)) {
      const cell = cells[column];
      const faults = model.faults.get(row.id)?.filter((each) => cellOf(each.column) === column);
      const isDrafted = drafted.includes(column);
      const editor = cell.querySelector(".editor");
      const signature = JSON.stringify([
        editor ? 0 : (text ?? ""),
        isDrafted,
        faults,
        faults && row.cells,
      ]);
      if (drawn[column] === signature) continue;
      drawn[column] = signature;
      cell.classList.toggle("drafted", isDrafted);
      cell.ariaInvalid = faults?.length ? "true" : null;
      // Taking an editor out, even for a moment, would take its focus.
      for (const child of [...cell.children]) if (child !== editor) child.remove();
      if (!editor && text) cell.append(h("span", { title: text }, text));
      cell.append(...(faults ?? []).map((fault) => faultNote(model, row, fault, true)));
    }
  }
}

/** Returns the table's column in which a cell shows. @param {string | null} column */
function cellOf(column) {
  return column && COMMON_COLUMNS.includes(column) ? column : "controls";
}
