// What an input has to do with the locks of other things. It knows no DOM.

/** @import { Model } from "./model.js" */
/** @import { Control, Lock, Relation, Row } from "./types.js" */

/** @typedef {{row: Row, hold: string}} Held */

/** The holds that keep what an alarm's control has done. A valve that is off is closed. */
const HOLDS = /** @type {Record<string, string[] | undefined>} */ ({
  turn_off: ["turn_off", "close"],
  close: ["close"],
  open: ["open"],
});

/** Returns the things that an input locks. @param {Model} model @param {Row} input @returns {Held[]} */
export function heldBy(model, input) {
  return model.usersOf(input, ["is_locked_by"]).flatMap(({ row, field }) => {
    /** @type {Lock[]} */
    const locks = model.cellsOf(row)[field.name];
    return locks.filter(({ by }) => by === input.id).map(({ hold }) => ({ row, hold }));
  });
}

/**
 * Returns the locks that a contact may be meant as.
 *
 * It looks like an alarm for each thing that it switches off, closes or opens when it goes on, and
 * does nothing else to. Such a control acts once, and the next command undoes it.
 *
 * @param {Model} model @param {Row} contact @returns {Held[]}
 */
export function offeredLocks(model, contact) {
  /** @type {Control[]} */
  const controls = setting(model, contact, "controls").value;
  const isUndone = (/** @type {string} */ id) =>
    controls.some(({ when, targets }) => when !== "active" && targets.includes(id));
  /** @type {Map<string, Held>} */
  const offers = new Map();
  for (const control of controls) {
    for (const id of control.targets) {
      const row = model.rows.get(id);
      if (!row || isUndone(id) || !model.actionsOf(row).includes(control.do)) continue;
      const { field, value: locks } = setting(model, row, "is_locked_by");
      const hold = HOLDS[control.do]?.find((each) => field?.holds?.some(([own]) => own === each));
      const hasRoom = locks.length < (field?.most ?? 0) && !model.cellsOf(row).damage;
      const isLocked = locks.some((/** @type {Lock} */ { by }) => by === contact.id);
      if (hold && hasRoom && !isLocked) offers.set(id, { row, hold });
    }
  }
  return [...offers.values()];
}

/** Drafts those, below the locks that each thing has. @param {Model} model @param {Row} contact */
export function draftOfferedLocks(model, contact) {
  model.set(
    offeredLocks(model, contact).flatMap(({ row, hold }) => {
      const { field, value } = setting(model, row, "is_locked_by");
      return /** @type {[Row, string, unknown][]} */ ([
        [row, "role", model.worksAs(row)?.role],
        [row, field?.name, [...value, { by: contact.id, hold }]],
      ]);
    }),
  );
}

/** @param {Model} model @param {Row} row @param {Relation} relation */
function setting(model, row, relation) {
  const field = model.worksAs(row)?.fields.find((each) => each.relation === relation);
  return { field, value: model.cellsOf(row)[field?.name ?? ""] ?? [] };
}
