// The form beside the table, for one row or for all that are selected.
//
// Each part stays in place until what it shows has changed elsewhere, so that somebody else's save
// takes neither the focus nor a letter.

/** @import { Api } from "./api.js" */
/** @import { Model } from "./model.js" */
/** @import { Field, Role, Row } from "./types.js" */
import { DAMAGE, isEmpty, isSame } from "./cells.js";
import { arrange, button, fill, h, select, setText, showAsMixed } from "./dom.js";
import { faultNote } from "./faults.js";
import { fieldInput } from "./fields.js";
import {
  connections,
  heldText,
  lockedNow,
  lockFor,
  roleOptions,
  standaloneText,
} from "./labels.js";
import { draftOfferedLocks, offeredLocks } from "./locks.js";
import { HOLDING } from "./model.js";
import { MovesList } from "./moves_list.js";
import { place } from "./names.js";
import { t } from "./texts.js";

/** @typedef {"tryRelay" | "move" | "swap" | "timeRuns"} Tool */

/** Stands for the value of rows that have different ones. */
const MIXED = Symbol("mixed");

export class Details {
  element = h("aside", { hidden: true, tabIndex: -1, ariaLabel: t("details") });
  /** @type {string[]} */
  #ids = [];
  /** @type {Map<string, HTMLElement>} */
  #parts = new Map();
  /** What each field's input shows, and the faults below it. */
  #drawn = /** @type {WeakMap<Element, {value: unknown, faults?: string}>} */ (new WeakMap());
  /** The fields that are of no use, but had to be shown. They stay while they are emptied. */
  #revealed = new Set();
  #locked = h("strong", { className: "locked", role: "status" });
  #moves;

  /**
   * @param {Api} api @param {Model} model
   * @param {Record<Tool, (row: Row) => void> & {closed(row?: Row): void}} actions
   */
  constructor(api, model, actions) {
    this.api = api;
    this.model = model;
    this.actions = actions;
    this.#moves = new MovesList(api, model);
    model.addEventListener("edit", () => this.refresh());
    model.addEventListener("states", () => this.#drawLocked());
    this.element.addEventListener("keydown", (event) => {
      if (event.key === "Escape" && !event.isComposing) this.close();
    });
  }

  get rows() {
    return this.#ids.flatMap((id) => this.model.rows.get(id) ?? []);
  }

  /** @param {Row[]} rows */
  open(rows) {
    this.#ids = rows.map((row) => row.id);
    this.#parts.clear();
    this.#revealed.clear();
    this.element.hidden = false;
    this.#draw();
    this.element.scrollTop = 0;
    (this.element.querySelector("input") ?? this.element).focus();
  }

  refresh() {
    if (!this.element.hidden) this.rows.length ? this.#draw() : this.close();
  }

  /** Stops following the logbook, until it is next drawn. */
  leave() {
    this.#moves.follow();
  }

  close() {
    const [row] = this.rows;
    this.leave();
    this.#ids = [];
    this.element.hidden = true;
    this.actions.closed(row);
  }

  /** @param {string} column */
  #value(column) {
    const [first, ...others] = this.rows.map((row) => this.model.cellsOf(row)[column]);
    return others.every((other) => isSame(other, first)) ? first : MIXED;
  }

  /** Returns the part that was built for this key. @param {string} key @param {() => HTMLElement} build */
  #part(key, build) {
    const part = this.#parts.get(key) ?? build();
    this.#parts.set(key, part);
    return part;
  }

  /** @param {string} key @param {string | false | undefined} text @param {"p" | "small"} tag */
  #paragraph(key, text, tag = "p") {
    const part = this.#part(key, () => h(tag));
    setText(part, text || "");
    return Boolean(text) && part;
  }

  #draw() {
    const { model, rows } = this;
    const [row] = rows;
    const isOne = rows.length === 1;
    const role = this.#value("role") === MIXED ? undefined : model.roleOf(row);
    const head = [this.#header(isOne ? place(row) : t("selected", { count: rows.length }))];
    const isOutput = isOne && ["relay", "analog_output"].includes(row.kind);
    this.#moves.follow(isOutput && this.element.isConnected ? row.cells.entity_id : "");
    this.#drawLocked();
    if (rows.every((each) => !each.kind)) return arrange(this.element, ...head, this.#damage());
    const fields = (role?.fields ?? [])
      // Two roles cannot hold the same channel.
      .filter((field) => isOne || !HOLDING.includes(field.relation))
      .filter((field) => this.#isShown(field));
    const usual = fields.filter((field) => !field.is_rare);
    const rare = fields.filter((field) => field.is_rare);
    arrange(
      this.element,
      ...head,
      this.#damage(),
      this.#locked,
      this.#paragraph("users", isOne && (role ? lockFor : connections)(model, row)),
      this.#paragraph("standalone", isOne && standaloneText(model, row)),
      isOne && this.#text("name"),
      this.#text("area"),
      rows.every((each) => each.kind === row.kind) && this.#role(),
      role && this.#notes(role, row),
      this.#paragraph(
        "plain",
        isOutput && !role && !model.holdersOf(row).length && t("plain_hint"),
        "small",
      ),
      ...usual.flatMap((field) => [
        this.#setting(field, role),
        isOne && field.relation === "controls" && this.#offer(row),
      ]),
      isOne && role?.timed_runs && this.#tools(role.can_swap ? ["timeRuns", "swap"] : ["timeRuns"]),
      role && rare.length > 0 && this.#rare(role, rare),
      isOne && this.#text("entity_id"),
      isOne && this.#tools(row.kind === "relay" ? ["tryRelay", "move"] : ["move"]),
      this.#moves.element,
    );
  }

  /** @param {Field} field */
  #isShown(field) {
    const isHidden =
      field.is_hidden || this.rows.some((row) => row.offers?.[field.name]?.length === 0);
    if (isHidden && this.#needsLook(field)) this.#revealed.add(field.name);
    return !isHidden || this.#revealed.has(field.name);
  }

  /** @param {Field} field */
  #needsLook({ name, default: usual }) {
    const value = this.#value(name);
    return !(isEmpty(value) || value === usual) || Boolean(this.#fault(name));
  }

  #drawLocked() {
    const { rows } = this;
    setText(this.#locked, rows.length === 1 ? lockedNow(this.model, rows[0]) : "");
  }

  /** Offers locks where a contact looks like an alarm. @param {Row} row */
  #offer(row) {
    const { model } = this;
    const offered = offeredLocks(model, row);
    const part = this.#part("offer", () => {
      const accept = button(t("accept_locks"), () => {
        draftOfferedLocks(model, row);
        this.element.scrollTop = 0;
      });
      return h("div", { className: "offer" }, h("p"), accept);
    });
    setText(part.children[0], t("offer_locks", { things: heldText(model, offered) }));
    return offered.length > 0 && part;
  }

  /** @param {string} title */
  #header(title) {
    const header = this.#part("header", () => {
      const close = button("×", () => this.close(), "close");
      close.ariaLabel = t("close");
      return h("header", {}, h("h2"), close);
    });
    setText(header.children[0], title);
    return header;
  }

  #damage() {
    const damaged = this.rows.filter((row) => this.model.cellsOf(row)[DAMAGE]);
    if (!damaged.length) return undefined;
    const stored = [...new Set(damaged.map((row) => row.cells[DAMAGE]))].join("\n");
    const isStray = damaged.every((row) => !row.kind);
    const mend = () => this.model.set(this.rows.map((row) => [row, DAMAGE, null]));
    return this.#part(`damage ${stored}`, () =>
      h(
        "div",
        { className: "damage" },
        h("p", {}, t(isStray ? "stray_hint" : "damage_hint")),
        h("code", {}, stored),
        button(t(isStray ? "remove_stray" : "mend"), mend),
      ),
    );
  }

  /** What a role does, and how it will work on this board. @param {Role} role @param {Row} row */
  #notes(role, { bus, board, key }) {
    return this.#part(`notes ${role.role} ${role.hint}`, () => {
      const note = (/** @type {string} */ text) => text && h("small", {}, text);
      const element = h("div", { className: "notes" }, note(role.hint || role.summary));
      if (!bus.is_running || this.rows.some((row) => row.board.id !== board.id)) return element;
      const { language } = this.api.getHass();
      const fields = { entry_id: bus.id, board: board.id, key, role: role.role, language };
      this.api.call("notes", fields).then(
        (notes) => element.append(.../** @type {string[]} */ (notes).map(note)),
        // The form works without them, and is asked for them again when it is next opened.
        () => {},
      );
      return element;
    });
  }

  /** It opens when something in it needs to be seen. @param {Role} role @param {Field[]} fields */
  #rare(role, fields) {
    const part = this.#part(`rare ${role.role}`, () =>
      h("details", {}, h("summary", {}, t("more_settings"), h("small")), h("div")),
    );
    setText(part.children[0].children[0], fields.map(({ label }) => label).join(" · "));
    const reasons = fields
      .filter((field) => this.#needsLook(field))
      .map(({ name }) => [name, Boolean(this.#fault(name))]);
    if (reasons.length && part.dataset.reasons !== String(reasons)) part.setAttribute("open", "");
    part.dataset.reasons = String(reasons);
    arrange(part.children[1], ...fields.map((field) => this.#setting(field, role)));
    return part;
  }

  /** @param {Tool[]} tools */
  #tools(tools) {
    const labels = {
      tryRelay: t("try"),
      move: t("move"),
      swap: t("swap"),
      timeRuns: t("time_runs"),
    };
    const tool = (/** @type {Tool} */ name) =>
      button(labels[name], () => this.actions[name](this.rows[0]));
    return this.#part(`tools ${tools}`, () => h("div", { className: "bar" }, ...tools.map(tool)));
  }

  /** @param {string} name */
  #text(name) {
    const label = t(`column_${name}`);
    const part = this.#setting(/** @type {Field} */ ({ name, label, type: "text", hint: "" }));
    if (name === "area") part.querySelector("input")?.setAttribute("list", "areas");
    return part;
  }

  #role() {
    const label = t("column_role");
    return this.#field("role", { name: "role", label }, (value, onchange) => {
      const options = roleOptions(this.model, this.rows[0]);
      const node = select(options, value === MIXED ? "" : value, { ariaLabel: label });
      if (value === MIXED) showAsMixed(node);
      node.onchange = () => onchange(node.value);
      return node;
    });
  }

  /** @param {Field} field @param {Role} [role] */
  #setting(field, role) {
    const { model } = this;
    const key = [role?.role, field.name, field.label, field.hint].join(" ");
    return this.#field(key, field, (shown, onchange) => {
      const isMixed = shown === MIXED;
      const value = isMixed ? undefined : shown;
      return fieldInput({ model, row: this.rows[0], field, value, isMixed, onchange });
    });
  }

  /**
   * @param {string} key
   * @param {{name: string, label: string, hint?: string, required?: boolean}} field
   * @param {(value: unknown, onchange: (value: unknown) => void) => HTMLElement} build its input
   */
  #field(key, { name, label, hint, required }, build) {
    const part = this.#part(`field ${key}`, () =>
      h("div", { className: "field" }, h("div"), h("div"), hint && h("small", {}, hint)),
    );
    const [inputSlot, faultSlot] = part.children;
    const value = this.#value(name);
    const drawn = this.#drawn.get(part) ?? { value, faults: undefined };
    if (!this.#drawn.has(part) || !isSame(drawn.value, value)) {
      const input = build(value, (typed) => {
        drawn.value = typed;
        this.model.set(this.rows.map((row) => [row, name, typed]));
      });
      const title = label + (required ? " *" : "");
      const halfTyped = inputSlot.querySelector("[role=combobox]:focus");
      if (input instanceof HTMLInputElement) {
        fill(inputSlot, h("label", { className: "check" }, input, title));
      } else {
        fill(inputSlot, h("span", {}, title), input);
      }
      if (halfTyped instanceof HTMLInputElement) goOnPicking(input, halfTyped.value);
    }
    const found = this.#fault(name);
    const faults = JSON.stringify(found && [found.fault, found.row.cells[name]]);
    if (faults !== drawn.faults)
      fill(faultSlot, found && faultNote(this.model, found.row, found.fault));
    this.#drawn.set(part, Object.assign(drawn, { value, faults }));
    return part;
  }

  /** @param {string} column */
  #fault(column) {
    for (const row of this.rows) {
      const fault = this.model.faults.get(row.id)?.find((each) => each.column === column);
      if (fault) return { row, fault };
    }
    return undefined;
  }
}

/** @param {HTMLElement} input @param {string} typed */
function goOnPicking(input, typed) {
  const search = input.querySelector("[role=combobox]");
  if (!(search instanceof HTMLInputElement)) return;
  search.value = typed;
  search.focus();
}
