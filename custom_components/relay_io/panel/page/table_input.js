// The mouse, the keyboard and the clipboard in the table, as in a spreadsheet.

/** @import { Line, Table } from "./table.js" */
/** @import { Board, Draft, Row } from "./types.js" */
import { COMMON_COLUMNS } from "./cells.js";
import { h, select } from "./dom.js";
import { roleOptions } from "./labels.js";
import { COLUMNS } from "./table.js";
import { t } from "./texts.js";

/** @typedef {{line: Line, column: string}} Position */

/** A sheet puts a cell in quotes if it holds a line break or a quote. */
function cellsOf(/** @type {string} */ column) {
  const lines = column.replace(/\n?$/, "\n");
  return Array.from(
    lines.matchAll(/(?:"((?:[^"]|"")*)"\r?|([^\n]*))\n/g),
    ([, quoted, plain]) => plain ?? quoted.replaceAll('""', '"').replace(/\r?\n/g, " "),
  );
}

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
   * @param {object} actions
   * @param {(rows: Row[]) => void} actions.open
   * @param {(row: Row) => void} actions.tryRelay
   * @param {(board: Board) => void} actions.check
   * @param {(text: string) => void} actions.importText
   * @param {(text: string) => void} actions.say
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
      if (at) table.setTabStop(at.line.cells[at.column]);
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
    if (target instanceof HTMLButtonElement && target.matches(".mend, .check-board")) {
      const rows = [...this.table.lines.values()].map((line) => line.row);
      const board = rows.find((row) => row.board.id === target.value)?.board;
      if (board && target.matches(".mend")) this.actions.open(this.model.damagedOn(board));
      else if (board) this.actions.check(board);
    }
    if (!at || target.closest(".editor, .fault button")) return;
    if (target === at.line.box) this.#select(at.line, event.shiftKey);
    else if (at.column !== "state" || target.closest(".try")) this.#activate(at, true);
  }

  /** @param {Position} at */
  #activate(at, byPointer = false) {
    const { row } = at.line;
    if (this.#isEditable(at)) this.#edit(at, byPointer);
    else if (at.column !== "state") this.actions.open(this.model.groupOf(row));
    else if (row.kind === "relay") this.actions.tryRelay(row);
  }

  /** A damaged role is mended in the form, which shows what would be dropped. @param {Position} at */
  #isEditable({ line: { row }, column }) {
    const isDamagedRole = column === "role" && this.model.cellsOf(row).damage;
    return COMMON_COLUMNS.includes(column) && Boolean(row.kind) && !isDamagedRole;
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
    const isEditable = this.#isEditable(at);
    // Windows reports AltGr, which types letters, as Ctrl and Alt.
    if ((event.ctrlKey && !event.altKey) || event.metaKey) {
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
      // The key goes on to the editor.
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
    const rows = SHARED.includes(column) ? this.model.groupOf(line.row) : [line.row];
    return column === "role" ? rows.filter((row) => row.kind === line.row.kind) : rows;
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
    const values = cellsOf(text);
    const isEditing = /** @type {HTMLElement} */ (event.target).closest(".editor");
    const hasColumns = text.includes("\t");
    if (!at || (isEditing && values.length === 1 && !hasColumns)) return;
    event.preventDefault();
    const { shown } = this.table;
    const below = shown.slice(shown.indexOf(at.line));
    const { column } = at;
    const { importText, say } = this.actions;
    if (hasColumns) return importText(text);
    if (!COMMON_COLUMNS.includes(column)) return say(t("paste_elsewhere"));
    if (values.length > below.length) {
      return say(t("paste_too_long", { count: values.length, rows: below.length }));
    }
    at.line.cells[column].focus();
    this.model.set(
      values.map((value, index) => {
        const { row } = below[index];
        return [row, column, column === "role" ? this.#roleCalled(value, row) : value.trim()];
      }),
    );
  }

  /** Returns the role that has this name in the list, or else the text for the check to read. */
  #roleCalled(/** @type {string} */ text, /** @type {Row} */ row) {
    const typed = text.trim();
    const fits = (/** @type {string} */ word) => word.toLowerCase() === typed.toLowerCase();
    return roleOptions(this.model, row).find((words) => words.some(fits))?.[0] ?? typed;
  }
}
