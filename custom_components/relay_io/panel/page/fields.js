// One entry for each type of setting. No other file knows the types, and none knows a role.

/** @import { Model } from "./model.js" */
/** @import { Control, Field, Lock, Row } from "./types.js" */
import { conditionsFor } from "./candidates.js";
import { isEmpty } from "./cells.js";
import { controlsInput } from "./controls_input.js";
import { h, select, showAsMixed } from "./dom.js";
import { locksInput } from "./locks_input.js";
import { place } from "./names.js";
import { picker } from "./picker.js";
import { speedsInput } from "./speeds_input.js";
import { t } from "./texts.js";

/** @typedef {(id: string) => string} Namer */

/**
 * @typedef {object} Editing
 * @property {Model} model
 * @property {Row} row
 * @property {Field} field
 * @property {any} value
 * @property {boolean} isMixed whether it stands for rows that have different values
 * @property {(value: unknown) => void} onchange
 */

/**
 * @typedef {object} FieldType
 * @property {(editing: Editing) => HTMLElement} input
 * @property {(value: any, field: Field, name: Namer, row: Row) => string} [text] if not the rows that it names
 * @property {(text: string, field: Field) => string} [labelled] that text among other settings
 * @property {(value: any, field: Field, row: Row) => string[]} [rows] the ids of those it names
 * @property {(field: Field, row: Row) => unknown} [suggestion] what a new role's input begins with, if it is required
 */

/** @type {Record<string, FieldType>} */
const TYPES = {
  flag: { input: flagInput, text: () => t("yes"), labelled: (_, field) => field.label },
  number: { input: textInput, text: (value, field) => withUnit(value, field.unit) },
  text: { input: textInput, text: String },
  choice: {
    input: choiceInput,
    text: (value, { options }) =>
      options?.find(([each]) => String(each) === String(value))?.[1] ?? String(value),
  },
  channel: {
    input: (editing) => rowsInput(editing, { single: true, byNumber: true }),
    rows: rowsByNumber,
    suggestion: (field, { board, number }) =>
      board.rows.find((each) => field.kinds?.includes(each.kind) && each.number === number + 1)
        ?.number,
  },
  channels: {
    input: (editing) =>
      speedsInput(editing, (each) => rowsInput(each, { byNumber: true, withOwn: true })),
    rows: (speeds, field, row) => rowsByNumber(speeds.flat(), field, row),
    text: (/** @type {(number | number[])[]} */ speeds, field, name, row) =>
      speeds.map((speed) => rowsByNumber(speed, field, row).map(name).join(" + ")).join(", "),
    suggestion: (_, row) => [row.number],
  },
  borrowed: { input: (editing) => rowsInput(editing, { single: true }), rows: (id) => [id] },
  leaders: { input: leadersInput, rows: (ids) => ids },
  controls: {
    input: controlsInput,
    rows: (/** @type {Control[]} */ controls) => controls.flatMap((each) => each.targets),
    text: (/** @type {Control[]} */ controls, _, name) =>
      controls.map((each) => controlText(each, name)).join("; "),
    labelled: (text) => text,
  },
  locks: {
    input: locksInput,
    rows: (/** @type {Lock[]} */ locks) => locks.map((each) => each.by),
    text: (/** @type {Lock[]} */ locks, field, name) =>
      locks.map((each) => lockText(each, field, name)).join(", "),
  },
};

/** @param {Editing} editing */
export function fieldInput(editing) {
  return TYPES[editing.field.type].input(editing);
}

/** @param {Field} field @param {unknown} value @param {Row} row @returns {string[]} */
export function rowsNamedBy(field, value, row) {
  return isEmpty(value) ? [] : (TYPES[field.type].rows?.(value, field, row) ?? []);
}

/** Returns what a new role's form begins with. @param {Field} field @param {Row} row */
export function firstValue(field, row) {
  const initial = field.initial === field.default ? null : field.initial;
  return (field.required ? TYPES[field.type].suggestion?.(field, row) : null) ?? initial;
}

/** @param {Field} field @param {unknown} value @param {Row} row @param {Namer} name */
export function valueText(field, value, row, name) {
  if (isEmpty(value)) return "";
  const text = TYPES[field.type].text?.(value, field, name, row);
  return text ?? rowsNamedBy(field, value, row).map(name).join(", ");
}

/**
 * Returns a value with what it is, for a list of settings.
 * @param {Field} field @param {unknown} value @param {Row} row @param {Namer} name
 */
export function settingText(field, value, row, name) {
  const text = valueText(field, value, row, name);
  const { labelled } = TYPES[field.type];
  return text && (labelled?.(text, field) ?? t("pair", { label: field.label, text }));
}

/** @param {Editing} editing */
function flagInput({ field, value, isMixed, onchange }) {
  const box = h("input", { type: "checkbox", checked: Boolean(value), indeterminate: isMixed });
  box.ariaLabel = field.label;
  box.onchange = () => onchange(box.checked);
  return box;
}

/** @param {Editing} editing */
function choiceInput({ row, field, value, isMixed, onchange }) {
  const offered = row.offers?.[field.name];
  const options = (field.options ?? []).filter(
    ([each]) => !offered || offered.includes(each) || String(each) === String(value),
  );
  const usual = field.unset ?? options.find(([each]) => each === field.default)?.[1] ?? "";
  const node = select([["", usual], ...options], value, { ariaLabel: field.label });
  if (isMixed) showAsMixed(node);
  node.onchange = () => onchange(node.value);
  return node;
}

/** A number is text too, so that "1,5" and "2 min" get to the server as they were typed. */
function textInput(/** @type {Editing} */ { field, value, isMixed, onchange }) {
  const placeholder = isMixed ? t("mixed") : String(field.default ?? "");
  const input = h("input", { ariaLabel: field.label, value: String(value ?? ""), placeholder });
  input.oninput = () => onchange(input.value);
  return h("div", { className: "with-unit" }, input, field.unit);
}

/**
 * @param {Editing} editing
 * @param {{single?: boolean, byNumber?: boolean, withOwn?: boolean}} options
 */
function rowsInput({ model, row, field, value, onchange }, { single, byNumber, withOwn }) {
  const fits = (/** @type {Row} */ other) =>
    (withOwn || other.id !== row.id) &&
    (byNumber ? other.board.id === row.board.id : other.bus.id === row.bus.id) &&
    field.kinds?.includes(other.kind);
  return picker(model, {
    label: field.label,
    picked: rowsNamedBy(field, value, row),
    candidates: () => [...model.rows.values()].filter(fits),
    // Among its other relays, a role's own is not known by the role's name.
    chipName: (id) => (id === row.id ? place(row) : ""),
    single,
    onchange(ids) {
      const values = byNumber ? ids.map((id) => model.rows.get(id)?.number) : ids;
      onchange(single ? values[0] : values);
    },
  });
}

/** @param {Editing} editing */
function leadersInput({ model, row, field, value, onchange }) {
  return picker(model, {
    label: field.label,
    placeholder: t("pick_leader"),
    picked: value ?? [],
    candidates: () => conditionsFor(model, row, field),
    onchange,
  });
}

/** @param {number | number[]} numbers @param {Field} field @param {Row} row */
function rowsByNumber(numbers, field, row) {
  return [numbers].flat().map((number) => `${row.board.id}_${field.kinds?.[0]}_${number}`);
}

/** What was typed may have a unit of its own. @param {unknown} value @param {string | null} [unit] */
function withUnit(value, unit) {
  return unit && /\d$/.test(String(value)) ? `${value} ${unit}` : String(value);
}

/** @param {Lock} lock @param {Field} field @param {Namer} name */
function lockText({ by, hold, release_delay, if_unknown }, field, name) {
  const parts = [
    t(`hold_${hold}`),
    release_delay && t("released_after", { time: withUnit(release_delay, "s") }),
    field.if_unknown?.find(([each]) => each === if_unknown)?.[1],
  ];
  return t("lock", { name: name(by), hold: parts.filter(Boolean).join(", ") });
}

/** @param {Control} control @param {Namer} name */
function controlText(control, name) {
  const action = t(`do_${control.do}`);
  const position = String(control.position ?? "").replace(/\d$/, "$&%");
  return t("control", {
    when: t(`when_${control.when}`),
    do: position ? `${action} ${position}` : action,
    targets: control.targets.map(name).join(", "),
  });
}
