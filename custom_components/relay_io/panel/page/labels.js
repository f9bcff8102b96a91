// The words for rows and their cells.

/** @import { Model } from "./model.js" */
/** @import { Cells, Control, Field, Row } from "./types.js" */
import { COMMON_COLUMNS, isEmpty, rowsNamedBy } from "./model.js";
import { t } from "./texts.js";

/** @typedef {(id: string) => string} Namer */

const REFERENCES = ["channel", "channels", "link", "leaders", "controls"];

/** @param {Row} row */
export function terminal(row) {
  return t(`channel_${row.kind}`, { channel: row.number });
}

/** @param {Row} row */
export function place(row) {
  return `${row.board.name} ${terminal(row)}`;
}

/** Returns a row's name, or where it is. @param {Model} model @param {string} id */
export function nameOf(model, id) {
  const row = model.rows.get(id);
  return row ? model.cellsOf(row).name || place(row) : t("gone");
}

/** @param {Model} model @param {Row} row @returns {[string, string][]} */
export function roleOptions(model, row) {
  const fitting = model.description.roles.filter((role) => role.kinds.includes(row.kind));
  /** @type {[string, string][]} */
  const options = fitting.map((role) => [role.role, role.label]);
  return [["", t("no_role")], ...options];
}

/** @param {Model} model @param {Row} row */
export function roleText(model, row) {
  if (row.is_damaged && !model.drafts.has(row.id)) return t("role_damaged");
  return model.roleOf(row)?.label ?? "";
}

/** @param {Row} row @param {Field} field @param {any} value @param {Namer} name */
function valueText(row, field, value, name) {
  if (isEmpty(value)) return "";
  if (field.type === "flag") return t("yes");
  if (field.type === "controls") {
    return /** @type {Control[]} */ (value)
      .map((control) =>
        t("control", {
          when: t(`when_${control.when}`),
          do: t(`do_${control.do}`),
          targets: control.targets.map(name).join(", "),
        }),
      )
      .join("; ");
  }
  if (REFERENCES.includes(field.type)) return rowsNamedBy(row, field, value).map(name).join(", ");
  const option = field.options?.find(([each]) => String(each) === String(value));
  return option?.[1] ?? `${value} ${field.unit ?? ""}`.trim();
}

/**
 * Returns a cell's label and its text.
 * @param {Model} model @param {Row} row @param {Cells} cells @param {string} column
 * @param {Namer} name
 */
export function cellText(model, row, cells, column, name) {
  const role = model.roles.get(cells.role);
  if (COMMON_COLUMNS.includes(column)) {
    const text = column === "role" ? role?.label : cells[column];
    return { label: t(`column_${column}`), text: String(text ?? "") };
  }
  const field = role?.fields.find((each) => each.name === column);
  return { label: field?.label, text: field ? valueText(row, field, cells[column], name) : "" };
}

/** Says what controls a row, and what the row works with. @param {Model} model @param {Row} row */
export function connections(model, row) {
  const name = (/** @type {string} */ id) => nameOf(model, id);
  const users = model.usersOf(row);
  const controls = users.filter(({ field }) => field.type === "controls");
  const from = controls.map((user) => name(user.row.id)).join(", ");
  return [
    ...(from ? [t("controlled_by", { names: from })] : []),
    ...users
      .filter(({ field }) => field.type !== "controls" && field.type !== "leaders")
      .map((user) => t("pair", { label: name(user.row.id), text: user.field.label })),
    ...settings(model, row, (field) => ["controls", "leaders", "link"].includes(field.type)),
  ].join(" · ");
}

/** Lists the settings that are not at their defaults. @param {Model} model @param {Row} row */
export function otherSettings(model, row) {
  return settings(model, row, (field) => !REFERENCES.includes(field.type)).join(" · ");
}

/** @param {Model} model @param {Row} row @param {(field: Field) => boolean} isWanted */
function settings(model, row, isWanted) {
  const cells = model.cellsOf(row);
  return (model.roleOf(row)?.fields ?? []).filter(isWanted).flatMap((field) => {
    const value = cells[field.name];
    const text = valueText(row, field, value, (id) => nameOf(model, id));
    if (!text || value === field.default) return [];
    if (field.type === "flag") return [field.label];
    return [field.type === "controls" ? text : t("pair", { label: field.label, text })];
  });
}
