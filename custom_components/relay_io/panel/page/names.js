// What a row is called.

/** @import { Model } from "./model.js" */
/** @import { Row } from "./types.js" */
import { t } from "./texts.js";

/** @param {Row} row */
export function terminal(row) {
  return row.kind ? t(`channel_${row.kind}`, { channel: row.number }) : row.key;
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
