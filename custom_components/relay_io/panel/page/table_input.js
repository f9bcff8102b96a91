// The mouse, the keyboard and the clipboard in the table, as in a spreadsheet.

/** @import { Line, Table } from "./table.js" */
/** @import { Draft, Row } from "./types.js" */
import { h, select } from "./dom.js";
import { roleOptions } from "./labels.js";
import { COMMON_COLUMNS } from "./model.js";
import { COLUMNS } from "./table.js";
import { t } from "./texts.js";

/** @typedef {{line: Line, column: string}} Position */

// Several rows can have the same of these.
const SHARED = ["area", "role"];
/** @type {Record<string, [number, number]>} */
const STEPS = {
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  PageUp: [-10, 0],
  PageDown: [10, 0],
  Home: [0, -COLUMNS.length],
  End: [0, COLUMNS.length],
};

export class TableInput {
  /** The row from which a shift-click selects. */
  #anchor = "";

  /**
   * @param {Table} table
   * @param {{open(row: Row): void, tryRelay(row: Row): void, importText(text: string): void}} actions
   */
  constructor(table, actions) {
    this.table = table;
    this.model = table.model;
    this.actions = actions;
    const { grid } = table;
    grid.addEventListener("click", (event) => this.#click(event));
    grid.addEventListener("keydown", (event) => this.#key(event));
    grid.addEventListener("paste", (event) => this.#paste(event));
    grid.addEventListener("focusin", (event) => {
      const at = this.#positionOf(event);
      if (!at) return;
      grid.querySelector("[role=gridcell][tabindex='0']")?.setAttribute("tabindex", "-1");
      at.line.cells[at.column].tabIndex = 0;
    });
  }

  /** @param {Event} event @returns {Position | undefined} */
  #positionOf(event) {
    const cell = /** @type {HTMLElement} */ (event.target).closest("[role=gridcell]");
    const line = this.table.lines.get(cell?.parentElement?.dataset.id ?? "");
    return line && { line, column: /** @type {HTMLElement} */ (cell).dataset.column ?? "" };
  }

  /** @param {MouseEvent} event */
  #click(event) {
    const at = this.#positionOf(event);
    const target = /** @type {HTMLElement} */ (event.target);
    if (!at || target.closest(".editor, .fault button")) return;
    if (target === at.line.box) this.#select(at.line, event.shiftKey);
    else if (at.column !== "state" || target.closest(".try")) this.#activate(at, true);
  }

  /** @param {Position} at */
  #activate(at, byPointer = false) {
    const { row } = at.line;
    if (COMMON_COLUMNS.includes(at.column)) this.#edit(at, byPointer);
    else if (at.column !== "state") this.actions.open(row);
    else if (row.kind === "relay") this.actions.tryRelay(row);
  }

  /** @param {Line} line @param {boolean} asRange */
  #select({ row }, asRange) {
    const ids = this.table.shown.map((line) => line.row.id);
    const from = asRange && ids.includes(this.#anchor) ? this.#anchor : row.id;
    const ends = [ids.indexOf(from), ids.indexOf(row.id)];
    const range = ids.slice(Math.min(...ends), Math.max(...ends) + 1);
    this.model.select(range, !this.model.selection.has(row.id));
    this.#anchor = row.id;
  }

  /** @param {KeyboardEvent} event */
  #key(event) {
    const at = this.#positionOf(event);
    if (!at || /** @type {HTMLElement} */ (event.target).closest(".editor, .fault")) return;
    const { key } = event;
    const { row } = at.line;
    const isEditable = COMMON_COLUMNS.includes(at.column);
    if (event.ctrlKey || event.metaKey) {
      if (key !== "a") return;
      const ids = this.table.shown.map((line) => line.row.id);
      this.model.select(ids, true);
    } else if (key in STEPS) {
      const next = this.#move(at, ...STEPS[key]);
      if (event.shiftKey) this.model.select([row.id, next.line.row.id], true);
    } else if (key === " ") {
      this.#select(at.line, event.shiftKey);
    } else if (key === "Enter" || (key === "F2" && isEditable)) {
      this.#activate(at);
    } else if (key === "Escape") {
      this.model.select(this.model.selection, false);
    } else if (isEditable && (key === "Delete" || key === "Backspace")) {
      this.model.set(this.#rowsOf(at).map((each) => [each, at.column, ""]));
    } else if (key.length === 1 || key === "Process" || key === "Dead") {
      // The key goes on to the editor, but not to Home Assistant's shortcuts.
      event.stopPropagation();
      if (isEditable) this.#edit(at);
      return;
    } else {
      return;
    }
    event.preventDefault();
    event.stopPropagation();
  }

  /** @param {Position} from @param {number} down @param {number} right */
  #move(from, down, right) {
    /** @type {<T>(items: T[], item: T, step: number) => T} */
    const step = (items, item, by) =>
      items[Math.max(0, Math.min(items.length - 1, items.indexOf(item) + by))];
    const line = step(this.table.shown, from.line, down);
    const column = step(COLUMNS, from.column, right);
    line.cells[column].focus();
    return { line, column };
  }

  /** @param {Position} at */
  #rowsOf({ line, column }) {
    return SHARED.includes(column) ? this.model.groupOf(line.row) : [line.row];
  }

  /** Each keystroke goes into the draft at once, so nothing is lost. @param {Position} at */
  #edit(at, byPointer = false) {
    const { model } = this;
    const { line, column } = at;
    const cell = line.cells[column];
    if (cell.querySelector(".editor")) return;
    const rows = this.#rowsOf(at);
    /** @type {[string, Draft?][]} */
    const before = rows.map((row) => [row.id, model.drafts.get(row.id)]);
    const value = model.cellsOf(line.row)[column] ?? "";
    const properties = { className: "editor", ariaLabel: t(`column_${column}`) };
    const editor =
      column === "role"
        ? select(roleOptions(model, line.row), value, properties)
        : h("input", { ...properties, value, autocomplete: "off" });
    if (column === "area") editor.setAttribute("list", "areas");
    editor.oninput = () => model.set(rows.map((row) => [row, column, editor.value]));
    editor.onblur = () => {
      // It also loses the focus when the window does.
      if (editor.matches(":focus")) return;
      editor.onblur = null;
      editor.remove();
      this.table.draw();
    };
    editor.onkeydown = (event) => {
      if (event.isComposing || !["Enter", "Tab", "Escape"].includes(event.key)) return;
      event.preventDefault();
      event.stopPropagation();
      const way = event.shiftKey ? -1 : 1;
      cell.focus();
      if (event.key === "Escape") model.restore(before);
      else this.#move(at, event.key === "Enter" ? way : 0, event.key === "Tab" ? way : 0);
    };
    cell.prepend(editor);
    this.table.draw();
    editor.focus();
    if (editor instanceof HTMLInputElement) editor.select();
    else if (byPointer) editor.showPicker?.();
  }

  /** One column from a sheet fills the cells below. More are a wiring list. */
  #paste(/** @type {ClipboardEvent} */ event) {
    const at = this.#positionOf(event);
    const text = event.clipboardData?.getData("text/plain") ?? "";
    const values = text.replace(/\r?\n$/, "").split(/\r?\n/);
    const isEditing = /** @type {HTMLElement} */ (event.target).closest(".editor");
    const hasColumns = text.includes("\t");
    if (!at || (isEditing && values.length === 1 && !hasColumns)) return;
    event.preventDefault();
    const { shown } = this.table;
    const below = shown.slice(shown.indexOf(at.line));
    const isText = COMMON_COLUMNS.includes(at.column) && at.column !== "role";
    if (hasColumns || !isText || values.length > below.length) return this.actions.importText(text);
    at.line.cells[at.column].focus();
    this.model.set(values.map((value, index) => [below[index].row, at.column, value.trim()]));
  }
}
