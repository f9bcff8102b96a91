// The form beside the table, for one row or for all that are selected.

/** @import { Model } from "./model.js" */
/** @import { Field, Row } from "./types.js" */
import { button, fill, h, select } from "./dom.js";
import { faultNote } from "./faults.js";
import { MIXED, fieldInput } from "./fields.js";
import { connections, place, roleOptions } from "./labels.js";
import { isSame } from "./model.js";
import { t } from "./texts.js";

// Two roles cannot have the same of these.
const OF_ONE_ROW = ["channel", "channels", "link"];

export class Details {
  element = h("aside", { hidden: true, ariaLabel: t("details") });
  /** When the user last typed in it. */
  typedAt = -Infinity;
  /** @type {string[]} */
  #ids = [];
  /** @type {Map<string, HTMLElement>} */
  #faultSlots = new Map();
  #drawnCells = "";
  #drawnFaults = "";
  #isEditing = false;

  /**
   * @param {Model} model
   * @param {{move(row: Row): void, tryRelay(row: Row): void, closed(row?: Row): void}} actions
   */
  constructor(model, actions) {
    this.model = model;
    this.actions = actions;
    model.addEventListener("edit", () => this.#follow());
    this.element.addEventListener("input", () => (this.typedAt = performance.now()));
    this.element.addEventListener("keydown", (event) => event.key === "Escape" && this.close());
  }

  get rows() {
    return this.#ids.flatMap((id) => this.model.rows.get(id) ?? []);
  }

  /** @param {Row[]} rows */
  open(rows) {
    this.#ids = rows.map((row) => row.id);
    this.element.hidden = false;
    this.#draw();
    this.element.scrollTop = 0;
    this.element.querySelector("input")?.focus();
  }

  close() {
    const [row] = this.rows;
    this.#ids = [];
    this.element.hidden = true;
    this.actions.closed(row);
  }

  get #cells() {
    return JSON.stringify(this.rows.map((row) => this.model.cellsOf(row)));
  }

  /** Draws anew what has changed elsewhere, and leaves what is being typed alone. */
  #follow() {
    if (this.element.hidden) return;
    if (!this.rows.length) return this.close();
    if (!this.#isEditing && this.#cells !== this.#drawnCells) this.#draw();
    this.#drawnCells = this.#cells;
    this.#drawFaults();
  }

  /** @param {string} column @param {unknown} value */
  #set(column, value) {
    this.#isEditing = true;
    this.model.set(this.rows.map((row) => [row, column, value]));
    this.#isEditing = false;
  }

  /** @param {string} column */
  #value(column) {
    const [first, ...others] = this.rows.map((row) => this.model.cellsOf(row)[column]);
    return others.every((other) => isSame(other, first)) ? first : MIXED;
  }

  #draw() {
    const { model, rows } = this;
    const [row] = rows;
    const isOne = rows.length === 1;
    const role = this.#value("role") === MIXED ? undefined : model.roleOf(row);
    const fields = role?.fields.filter((field) => isOne || !OF_ONE_ROW.includes(field.type));
    const close = button("×", () => this.close(), "close");
    close.ariaLabel = t("close");
    const title = isOne ? place(row) : t("selected", { count: rows.length });
    const isUsed = isOne && !role && model.usersOf(row).length > 0;
    this.#faultSlots.clear();
    fill(
      this.element,
      h("header", {}, h("h2", {}, title), close),
      isUsed && h("p", {}, connections(model, row)),
      isOne && this.#text("name"),
      this.#text("area"),
      rows.every((each) => each.kind === row.kind) && this.#role(),
      ...(fields ?? []).map((field) => this.#field(field)),
      isOne && this.#text("entity_id"),
      isOne &&
        h(
          "footer",
          {},
          row.kind === "relay" && button(t("try"), () => this.actions.tryRelay(row)),
          button(t("move"), () => this.actions.move(row)),
        ),
    );
    this.#drawnCells = this.#cells;
    this.#drawnFaults = "";
    this.#drawFaults();
  }

  /** @param {string} name */
  #text(name) {
    const label = t(`column_${name}`);
    const field = this.#field(/** @type {Field} */ ({ name, label, type: "text", hint: "" }));
    const input = /** @type {HTMLInputElement} */ (field.querySelector("input"));
    if (name === "area") input.setAttribute("list", "areas");
    return field;
  }

  #role() {
    const value = this.#value("role");
    const options = roleOptions(this.model, this.rows[0]);
    if (value === MIXED) options.unshift(["?", t("mixed")]);
    const label = t("column_role");
    const node = select(options, value === MIXED ? "?" : value, { ariaLabel: label });
    node.onchange = () => {
      this.#set("role", node.value);
      this.#draw();
      this.element.querySelector("select")?.focus();
    };
    return this.#labelled("role", label, node);
  }

  /** @param {Field} field */
  #field(field) {
    const { name } = field;
    const set = (/** @type {unknown} */ value) => this.#set(name, value);
    const input = fieldInput(this.model, this.rows[0], field, this.#value(name), set);
    return this.#labelled(name, field.label + (field.required ? " *" : ""), input, field.hint);
  }

  /** @param {string} column @param {string} label @param {HTMLElement} input */
  #labelled(column, label, input, hint = "") {
    const slot = h("div");
    this.#faultSlots.set(column, slot);
    const head =
      input instanceof HTMLInputElement
        ? [h("label", { className: "check" }, input, label)]
        : [h("span", {}, label), input];
    return h("div", { className: "field" }, ...head, slot, hint && h("small", {}, hint));
  }

  #drawFaults() {
    const { model } = this;
    const faults = this.rows.flatMap((row) =>
      (model.faults.get(row.id) ?? []).map((fault) => ({ row, fault })),
    );
    const signature = JSON.stringify(faults.map(({ fault }) => fault));
    if (signature === this.#drawnFaults) return;
    this.#drawnFaults = signature;
    for (const [column, slot] of this.#faultSlots) {
      const found = faults.find(({ fault }) => fault.column === column);
      fill(slot, found && faultNote(model, found.row, found.fault));
    }
  }
}
