// What a row, an entity, an area or a label is called.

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

/** Returns its name, or where a row with none is. @param {Model} model @param {string} id */
export function nameOf(model, id) {
  const row = model.rows.get(id);
  if (row) return model.cellsOf(row).name || place(row);
  if (id.includes(":")) {
    const [kind, key] = id.split(":");
    const name = model.outside.groups[id] ?? key;
    return t("group", { name, kind: t(kind === "area" ? "group_area" : "group_label") });
  }
  return id.includes(".") ? model.entities[id]?.attributes.friendly_name || id : t("gone");
}

/** Returns what tells it from another of that name. @param {Model} model @param {string} id */
export function whereIs(model, id) {
  const row = model.rows.get(id);
  if (!row) return id.includes(":") ? "" : id;
  const { name, area } = model.cellsOf(row);
  return [area, name && place(row)].filter(Boolean).join(" · ");
}
