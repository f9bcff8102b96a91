// What a row or an entity is called.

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

/** Returns an entity's name, or a row's, or where that is. @param {Model} model @param {string} id */
export function nameOf(model, id) {
  const row = model.rows.get(id);
  if (row) return model.cellsOf(row).name || place(row);
  return id.includes(".") ? model.entities[id]?.attributes.friendly_name || id : t("gone");
}

/** Returns what tells it from another of that name. @param {Model} model @param {string} id */
export function whereIs(model, id) {
  const row = model.rows.get(id);
  if (!row) return id;
  const { name, area } = model.cellsOf(row);
  return [area, name && place(row)].filter(Boolean).join(" · ");
}
