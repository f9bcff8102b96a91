// What the pickers offer, the likeliest first. It knows no DOM.

/** @import { Model } from "./model.js" */
/** @import { Field, Row } from "./types.js" */

// These are on or off, even while their state cannot be read.
const ON_OR_OFF = /^(binary_sensor|input_boolean|switch)\./;

/**
 * Returns what a control can do this to: our things, other entities, then areas and labels.
 * @param {Model} model @param {Row} row @param {string} action
 */
export function targetsFor(model, row, action) {
  const things = likeliestFirst(model, row, (other) => model.actionsOf(other).includes(action));
  const ours = new Set([...model.rows.values()].map((each) => each.cells.entity_id));
  const { actions, groups } = model.outside;
  const entities = Object.keys(actions).filter(
    (id) => !ours.has(id) && actions[id].includes(action),
  );
  return [...things, ...[...entities.sort(), ...Object.keys(groups)].map((id) => ({ id }))];
}

/**
 * Returns what is on or off: our channels of a field's kinds, and then the other entities.
 * @param {Model} model @param {Row} row @param {Pick<Field, "kinds" | "action">} field
 */
export function conditionsFor(model, row, { kinds = [], action }) {
  const isOfKind = (/** @type {Row} */ other) => kinds.includes(other.kind);
  const hasState = (/** @type {Row} */ other) =>
    other.kind === "input" || !action || model.actionsOf(other).includes(action);
  const channels = likeliestFirst(model, row, isOfKind);
  const taken = new Set([row, ...channels].map((each) => each.cells.entity_id));
  const isLikely = (/** @type {string} */ id) => Number(ON_OR_OFF.test(id));
  const entities = Object.entries(model.entities)
    .filter(([id, entity]) => isLikely(id) || ["on", "off"].includes(entity?.state ?? ""))
    .map(([id]) => ({ id }))
    .filter(({ id }) => !taken.has(id))
    .sort((one, other) => isLikely(other.id) - isLikely(one.id) || (one.id < other.id ? -1 : 1));
  return [...channels.filter((other) => other.id !== row.id && hasState(other)), ...entities];
}

/**
 * Returns the rows that fit: those of a row's own bus first, and of each the named ones.
 * @param {Model} model @param {Row} row @param {(other: Row) => boolean} fits
 */
function likeliestFirst(model, row, fits) {
  const rank = (/** @type {Row} */ other) =>
    2 * Number(other.bus.id !== row.bus.id) + Number(!model.cellsOf(other).name);
  return [...model.rows.values()].filter(fits).sort((one, other) => rank(one) - rank(other));
}
