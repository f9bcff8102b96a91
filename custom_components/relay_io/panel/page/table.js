// Draws one bus's rows, and redraws only the cells that change.
//
// Every row is in the document, so that the browser's own search and a screen reader find it.
// The style sheet lets the browser skip the boards that are out of sight.

/** @import { Model } from "./model.js" */
/** @import { Board, Bus, Hass, Row } from "./types.js" */
import { COMMON_COLUMNS, DAMAGE } from "./cells.js";
import { arrange, fill, h, setText } from "./dom.js";
import { faultNote } from "./faults.js";
import { controlsAndSettings, lockedNow, roleText } from "./labels.js";
import { place, terminal } from "./names.js";
import { t } from "./texts.js";

export const COLUMNS = ["terminal", "state", "name", "area", "role", "controls", "entity_id"];
// The lamp says all about these.
const ON_OR_OFF = ["switch", "light", "binary_sensor", "button", "event"];

/**
 * @typedef {object} Line
 * @property {Row} row
 * @property {HTMLElement} element
 * @property {Record<string, HTMLElement>} cells
 * @property {Record<string, string | undefined>} drawn
 * @property {HTMLInputElement} box
 * @property {HTMLElement} lamp
 * @property {HTMLElement} value
 * @property {HTMLElement} locked
 * @property {object} [entityState]
 */

/**
 * @typedef {object} Section
 * @property {Board} board
 * @property {HTMLElement} element
 * @property {Record<"name" | "facts" | "health" | "check" | "mend", HTMLElement>} title
 */

export class Table {
  /** @type {Map<string, Line>} */
  lines = new Map();
  /** @type {Section[]} */
  #sections = [];
  /** @type {(row: Row) => boolean} */
  #filter = () => true;
  #head = h(
    "div",
    { role: "row", className: "head" },
    ...COLUMNS.map((name) => h("div", { role: "columnheader" }, t(`column_${name}`))),
  );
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

  /** The rows that are there already stay in place, with their editors. @param {Bus} bus */
  show(bus) {
    const [lines, sections] = [this.lines, this.#sections];
    this.lines = new Map();
    this.#sections = bus.boards.map((board) => {
      const section =
        sections.find((each) => each.board.id === board.id) ?? this.#buildSection(board);
      const { element, title } = Object.assign(section, { board });
      const rows = board.rows.map((row) => {
        const line = Object.assign(lines.get(row.id) ?? this.#buildLine(row), { row });
        this.lines.set(row.id, line);
        line.element.ariaLabel = place(row);
        if (!lines.has(row.id)) line.element.hidden = !this.#filter(row);
        return line.element;
      });
      element.ariaLabel = board.name;
      setText(title.name, board.name);
      setText(title.facts, t("board_facts", { model: board.model, address: board.address }));
      arrange(element, element.firstElementChild, ...rows);
      return section;
    });
    arrange(this.grid, this.#head, ...this.#sections.map(({ element }) => element));
    this.#countRows();
    this.draw();
    this.drawStates();
  }

  /** Gives the focus to the cell that last had it. */
  focus() {
    this.#tabStop?.focus({ preventScroll: true });
  }

  /** @returns {HTMLElement | null} */
  get #tabStop() {
    return this.grid.querySelector("[role=gridcell][tabindex='0']");
  }

  /** Makes a cell the one that Tab comes to. @param {HTMLElement | undefined} cell */
  setTabStop(cell) {
    this.#tabStop?.setAttribute("tabindex", "-1");
    cell?.setAttribute("tabindex", "0");
  }

  /** A row that an edit takes out of the filter stays. @param {(row: Row) => boolean} filter */
  setFilter(filter) {
    this.#filter = filter;
    for (const { row, element } of this.lines.values()) element.hidden = !filter(row);
    this.#countRows();
  }

  #countRows() {
    if (this.#tabStop?.parentElement?.hidden ?? true)
      this.setTabStop(this.shown[0]?.cells.terminal);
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
    const section = this.#sections.find(({ board }) => board.id === id);
    section?.element.scrollIntoView();
    this.lines.get(section?.board.rows[0]?.id ?? "")?.cells.name.focus({ preventScroll: true });
  }

  draw() {
    for (const line of this.lines.values()) this.#drawLine(line);
    for (const { board, title } of this.#sections) {
      const count = this.model.damagedOn(board).length;
      title.mend.hidden = !count;
      setText(title.mend, t("mend_board", { count }));
    }
  }

  /** Draws these terminals and boards, or all. @param {string[]} [ids] */
  drawStates(ids) {
    const { states } = this.model;
    for (const id of ids ?? this.lines.keys()) {
      const line = this.lines.get(id.replace(/_locked$/, ""));
      if (line) setText(line.locked, lockedNow(this.model, line.row));
      const lamp = this.lines.get(id)?.lamp;
      const state = states[id] == null ? "unknown" : states[id] ? "on" : "off";
      if (lamp && lamp.dataset.state !== state) {
        lamp.dataset.state = state;
        lamp.title = lamp.ariaLabel = t(`state_${state}`);
      }
    }
    for (const { board, title } of this.#sections) {
      const { health, check } = title;
      const isOnline = states[`${board.id}_online`];
      const state = isOnline == null ? "unknown" : isOnline ? "online" : "offline";
      health.dataset.state = board.is_planned ? "planned" : state;
      check.hidden = !isOnline;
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

  /** @param {Board} board @returns {Section} */
  #buildSection(board) {
    const title = {
      name: h("strong"),
      facts: h("span"),
      health: h("span", { className: "health" }),
      check: h("button", { className: "link check-board", value: board.id }, t("check_board")),
      mend: h("button", { className: "link mend", value: board.id, hidden: true }),
    };
    const header = h("div", { role: "rowheader" }, ...Object.values(title));
    const element = h(
      "div",
      { role: "rowgroup" },
      h("div", { role: "row", className: "board" }, header),
    );
    return { board, element, title };
  }

  /** @param {Row} row @returns {Line} */
  #buildLine(row) {
    const element = h("div", { role: "row" });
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
    const locked = h("strong", { className: "locked" });
    fill(cells.controls, locked);
    return { row, element, cells, drawn: {}, box, lamp, value, locked };
  }

  /** @param {Line} line */
  #drawLine({ row, element, cells, drawn, box }) {
    const { model } = this;
    const isSelected = model.selection.has(row.id);
    if (box.checked !== isSelected || !element.ariaSelected) box.checked = isSelected;
    if (element.ariaSelected !== String(isSelected)) element.ariaSelected = String(isSelected);
    const { name, area, entity_id, damage } = model.cellsOf(row);
    element.classList.toggle("damaged", Boolean(damage));
    const role = roleText(model, row);
    const controls = controlsAndSettings(model, row).join(" · ");
    const texts = { name, area, role, controls, entity_id };
    const drafted = Object.keys(model.drafts.get(row.id)?.cells ?? {}).map(cellOf);
    for (const [column, text] of Object.entries(texts)) {
      const cell = cells[column];
      const faults = model.faults.get(row.id)?.filter((each) => cellOf(each.column) === column);
      const isDrafted = drafted.includes(column);
      const editor = cell.querySelector(".editor");
      const shown = editor ? "" : (text ?? "");
      if (drawn[column] !== `${isDrafted} ${shown}`) {
        drawn[column] = `${isDrafted} ${shown}`;
        cell.classList.toggle("drafted", isDrafted);
        cell.querySelector(":scope > span")?.remove();
        if (shown) cell.prepend(h("span", { title: shown }, shown));
      }
      // These stay while the text changes, or a click on one of their buttons would be lost.
      const notes = faults?.length
        ? JSON.stringify(faults.map((each) => [each, row.cells[each.column ?? ""]]))
        : undefined;
      if (drawn[`${column} faults`] === notes) continue;
      drawn[`${column} faults`] = notes;
      cell.ariaInvalid = notes ? "true" : null;
      for (const note of cell.querySelectorAll(".fault")) note.remove();
      cell.append(...(faults ?? []).map((fault) => faultNote(model, row, fault, true)));
    }
  }
}

/** Returns the table's column in which a cell shows. @param {string | null} column */
function cellOf(column) {
  if (column === DAMAGE) return "role";
  return column && COMMON_COLUMNS.includes(column) ? column : "controls";
}
