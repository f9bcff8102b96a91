// The words for a row's cells.

/** @import { Namer } from "./fields.js" */
/** @import { Held } from "./locks.js" */
/** @import { Model } from "./model.js" */
/** @import { Cells, Field, Row } from "./types.js" */
import { DAMAGE, isSetting } from "./cells.js";
import { settingText, valueText } from "./fields.js";
import { heldBy } from "./locks.js";
import { nameOf, place, terminal } from "./names.js";
import { t } from "./texts.js";

/** @param {Model} model @param {Row} row @returns {[string, string][]} */
export function roleOptions(model, row) {
  /** @type {[string, string][]} */
  const options = model.rolesFor(row).map((role) => [role.role, role.label]);
  return [["", t("no_role")], ...options];
}

/** @param {Model} model @param {Row} row */
export function roleText(model, row) {
  const { role, damage } = model.cellsOf(row);
  if (damage && !model.isDrafted(row, "role")) return t("role_damaged");
  return model.roleOf(row)?.label ?? role ?? "";
}

/**
 * Returns a cell's label and its text.
 * @param {Model} model @param {Row} row @param {Cells} cells @param {string} column
 * @param {Namer} name
 */
export function cellText(model, row, cells, column, name) {
  const role = model.roleWith(cells);
  if (!isSetting(column)) {
    const text = column === "role" ? role?.label : cells[column];
    const label = column === DAMAGE ? t("unreadable") : t(`column_${column}`);
    return { label, text: String(text ?? "") };
  }
  const field = role?.fields.find((each) => each.name === column);
  const namer = field?.relation === "owns" ? byTerminal(model) : name;
  return { label: field?.label, text: field ? valueText(field, cells[column], row, namer) : "" };
}

/** Says what controls a row, and what the row works with. @param {Model} model @param {Row} row */
export function connections(model, row) {
  const name = (/** @type {string} */ id) => nameOf(model, id);
  const from = model.usersOf(row, ["controls"]).map((user) => name(user.row.id));
  return [
    ...(from.length ? [t("controlled_by", { names: from.join(", ") })] : []),
    ...model
      .holdersOf(row)
      .map((user) => t("pair", { label: name(user.row.id), text: user.field.label })),
    lockFor(model, row),
    ...settings(model, row, name, isConnection),
  ]
    .filter(Boolean)
    .join(" · ");
}

/** Says what a saved button does without Home Assistant. @param {Model} model @param {Row} row */
export function standaloneText(model, { standalone }) {
  if (!standalone) return "";
  const names = (/** @type {string[]} */ ids = []) => ids.map((id) => nameOf(model, id)).join(", ");
  const other = model.rows.get(standalone.input ?? "");
  const said = { things: names(standalone.rows), input: other ? place(other) : "" };
  const also = standalone.also?.length && t("standalone_also", { things: names(standalone.also) });
  return [t(`standalone_${standalone.says}`, said), also].filter(Boolean).join(" ");
}

/** Says what an input locks. @param {Model} model @param {Row} row */
export function lockFor(model, row) {
  const held = heldBy(model, row);
  return held.length ? t("lock_for", { things: heldText(model, held) }) : "";
}

/** @param {Model} model @param {Held[]} held */
export function heldText(model, held) {
  return held
    .map(({ row, hold }) => t("lock", { name: nameOf(model, row.id), hold: t(`hold_${hold}`) }))
    .join(", ");
}

/** Says what holds a thing at this moment. @param {Model} model @param {Row} row */
export function lockedNow(model, row) {
  const cause = model.states[`${row.id}_locked`];
  return typeof cause === "string" ? t("locked_now", { name: nameOf(model, cause) }) : "";
}

/** Lists its connections, then what else is not at its default. @param {Model} model @param {Row} row */
export function controlsAndSettings(model, row) {
  const others = settings(model, row, byTerminal(model), (field) => !isConnection(field));
  return [connections(model, row), ...others].filter(Boolean);
}

/** A role's further channels are on its own board. @param {Model} model @returns {Namer} */
function byTerminal(model) {
  return (id) => {
    const row = model.rows.get(id);
    return row ? terminal(row) : t("gone");
  };
}

/** @param {Field} field */
function isConnection({ relation }) {
  return Boolean(relation) && relation !== "owns";
}

/** @param {Model} model @param {Row} row @param {Namer} name @param {(field: Field) => boolean} isWanted */
function settings(model, row, name, isWanted) {
  const cells = model.cellsOf(row);
  return (model.roleOf(row)?.fields ?? [])
    .filter((field) => isWanted(field) && cells[field.name] !== field.default)
    .map((field) => settingText(field, cells[field.name], row, name))
    .filter(Boolean);
}
