// What holds for every cell, whatever its column.

export const COMMON_COLUMNS = ["name", "area", "role", "entity_id"];
/** Holds what cannot be read of a stored role. Emptying it mends the role. */
export const DAMAGE = "damage";

/** @param {string} column */
export function isSetting(column) {
  return column !== DAMAGE && !COMMON_COLUMNS.includes(column);
}

/** @param {unknown} value */
export function isEmpty(value) {
  return value == null || value === false || value === "" || isEmptyList(value);
}

/** @param {unknown} value */
function isEmptyList(value) {
  return Array.isArray(value) && !value.length;
}

/** Typed text counts as the number that it spells. @param {unknown} one @param {unknown} other */
export function isSame(one, other) {
  const spelt = (/** @type {unknown} */ value) =>
    isEmpty(value) ? "" : typeof value === "object" ? JSON.stringify(value) : String(value);
  return spelt(one) === spelt(other);
}
