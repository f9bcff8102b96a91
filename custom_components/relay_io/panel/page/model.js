// The rows as the server has them, with the user's drafts laid over. It knows no DOM.

/** @import { Bus, Cells, Description, Draft, Fault, Field, Row, States, TableEvent } from "./types.js" */

const OWNING = ["channel", "channels", "link"];
export const COMMON_COLUMNS = ["name", "area", "role", "entity_id"];

/** @param {unknown} value */
export function isEmpty(value) {
  return value == null || value === false || (typeof value !== "number" && `${value}` === "");
}

/** Typed text counts as the number that it spells. @param {unknown} one @param {unknown} other */
export function isSame(one, other) {
  const spelt = (/** @type {unknown} */ value) =>
    isEmpty(value) ? "" : typeof value === "object" ? JSON.stringify(value) : String(value);
  return spelt(one) === spelt(other);
}

/** @param {Field | undefined} field */
function declarationOf(field) {
  return JSON.stringify({ ...field, label: null, hint: null });
}

/**
 * Returns the ids of the rows that a setting names.
 * @param {Row} row @param {Field} field @param {any} value @returns {string[]}
 */
export function rowsNamedBy(row, field, value) {
  if (isEmpty(value)) return [];
  if (field.type === "controls") return value.flatMap((/** @type {any} */ each) => each.targets);
  if (field.type === "link" || field.type === "leaders") return [value].flat();
  if (field.type !== "channel" && field.type !== "channels") return [];
  return [value].flat().map((number) => `${row.board.id}_${field.kinds?.[0]}_${number}`);
}

/** Fires "table" for new rows, "edit" for drafts, faults and the selection, and "states". */
export class Model extends EventTarget {
  /** @type {Bus[] | undefined} */
  buses;
  /** @type {string[]} */
  areas = [];
  /** @type {Map<string, Row>} */
  rows = new Map();
  /** @type {States} */
  states = {};
  /** @type {Map<string, Draft>} */
  drafts = new Map();
  /** @type {Map<string, Fault[]>} */
  faults = new Map();
  /** @type {Set<string>} */
  selection = new Set();
  /** @type {Map<string, {row: Row, field: Field}[]> | undefined} */
  #users;

  /** @param {Description} description */
  constructor(description) {
    super();
    this.description = description;
    this.roles = new Map(description.roles.map((role) => [role.role, role]));
  }

  /** @param {TableEvent} event */
  take(event) {
    this.states = Object.assign(event.all_states ?? this.states, event.states);
    if (event.buses) this.#takeRows(event.buses, event.areas ?? []);
    const ids = event.states && Object.keys(event.states);
    this.dispatchEvent(new CustomEvent("states", { detail: ids }));
  }

  /** @param {Row} row @returns {Cells} */
  cellsOf(row) {
    const draft = this.drafts.get(row.id);
    return draft ? { ...row.cells, ...draft.cells } : row.cells;
  }

  /** @param {Row} row */
  roleOf(row) {
    return this.roles.get(this.cellsOf(row).role);
  }

  /** Returns the roles whose settings name a row. @param {Row} row */
  usersOf(row) {
    this.#users ??= this.#findUsers();
    return this.#users.get(row.id) ?? [];
  }

  /** Returns the role that a row is a further channel of. @param {Row} row */
  ownerOf(row) {
    return this.usersOf(row).find(({ field }) => field.type.startsWith("channel"))?.row;
  }

  /** Returns what a control can do to a row. @param {Row} row */
  actionsOf(row) {
    const isLent = this.usersOf(row).some(({ field }) => field.type === "link");
    if (this.ownerOf(row) || (isLent && !this.roleOf(row))) return [];
    return this.roleOf(row)?.actions ?? this.description.plain_actions[row.kind] ?? [];
  }

  /** @param {Row} row @param {string} column */
  isDrafted(row, column) {
    return column in (this.drafts.get(row.id)?.cells ?? {});
  }

  /** Whether a draft changes how a relay is worked. @param {Row} row */
  hasDraftedRole(row) {
    const users = this.usersOf(row).filter(({ field }) => OWNING.includes(field.type));
    const isDrafted = (/** @type {Row} */ each) =>
      Object.keys(this.drafts.get(each.id)?.cells ?? {}).some(
        (column) => column === "role" || !COMMON_COLUMNS.includes(column),
      );
    return [row, ...users.map((user) => user.row)].some(isDrafted);
  }

  /** @param {Bus} bus */
  draftsOn(bus) {
    return [...this.drafts].flatMap(([id, draft]) => {
      const row = this.rows.get(id);
      return row?.bus.id === bus.id ? [{ board: row.board.id, key: row.key, ...draft }] : [];
    });
  }

  /** Drafts cells. @param {[Row, string, unknown][]} cells */
  set(cells) {
    for (const [stale, column, value] of cells) {
      const row = this.rows.get(stale.id) ?? stale;
      if (column === "role") this.#setRole(row, /** @type {string} */ (value));
      else this.#setCell(row, column, value);
    }
    this.changed();
  }

  /** Puts drafts back as they were, or with none drops them. @param {[string, Draft?][]} drafts */
  restore(drafts) {
    for (const [id, draft] of drafts) {
      if (draft) this.drafts.set(id, draft);
      else this.drafts.delete(id);
      this.faults.delete(id);
    }
    this.changed();
  }

  /** Lets a draft stand against what somebody else saved. @param {Row} row @param {string} column */
  insist(row, column) {
    const draft = this.drafts.get(row.id);
    if (draft) draft.before[column] = this.rows.get(row.id)?.cells[column] ?? null;
    this.changed();
  }

  /** @param {Fault[]} faults */
  setFaults(faults) {
    this.faults = new Map();
    for (const fault of faults) {
      if (fault.row) this.faults.set(fault.row, [...(this.faults.get(fault.row) ?? []), fault]);
    }
    this.dispatchEvent(new Event("edit"));
  }

  /** @param {Iterable<string>} ids @param {boolean} isSelected */
  select(ids, isSelected) {
    for (const id of [...ids]) this.selection[isSelected ? "add" : "delete"](id);
    this.dispatchEvent(new Event("edit"));
  }

  /** Returns the rows that an edit of this one is meant for. @param {Row} row */
  groupOf(row) {
    const ids = this.selection.has(row.id) ? [...this.selection] : [row.id];
    return ids.flatMap((id) => this.rows.get(id) ?? []);
  }

  changed() {
    this.#users = undefined;
    this.dispatchEvent(new Event("draft"));
    this.dispatchEvent(new Event("edit"));
  }

  /** @param {Bus[]} buses @param {string[]} areas */
  #takeRows(buses, areas) {
    this.buses = buses;
    this.areas = areas;
    this.rows = new Map();
    for (const bus of buses) {
      for (const board of bus.boards) {
        for (const row of board.rows) {
          const [, kind, number] = /(.*)_(\d+)/.exec(row.key) ?? [];
          const id = `${board.id}_${row.key}`;
          this.rows.set(id, Object.assign(row, { id, kind, number: +number, board, bus }));
        }
      }
    }
    // A save whose answer was lost leaves drafts that are stored by now.
    for (const [id, draft] of this.drafts) {
      const row = this.rows.get(id);
      for (const cell of row ? Object.entries(draft.cells) : []) {
        this.#setCell(/** @type {Row} */ (row), ...cell);
      }
    }
    this.#users = undefined;
    this.dispatchEvent(new Event("table"));
    this.changed();
  }

  /** @param {Row} row @param {string} column @param {unknown} value */
  #setCell(row, column, value) {
    const old = this.drafts.get(row.id);
    const cells = { ...old?.cells, [column]: isEmpty(value) ? null : value };
    const before = { [column]: row.cells[column] ?? null, ...old?.before };
    // A new role takes a setting over only if the draft says so.
    const isOfNewRole = "role" in cells && !COMMON_COLUMNS.includes(column) && !isEmpty(value);
    const isRoleStored = isSame(cells.role, row.cells.role);
    if (isSame(value, row.cells[column]) && (!isOfNewRole || isRoleStored)) {
      delete cells[column];
      delete before[column];
    }
    if (Object.keys(cells).length) this.drafts.set(row.id, { cells, before });
    else this.drafts.delete(row.id);
  }

  /** Keeps the settings that both roles have, and begins the others afresh. */
  #setRole(/** @type {Row} */ row, /** @type {string} */ name) {
    const role = this.roles.get(name);
    const old = this.roleOf(row);
    if (role === old || (name && !role?.kinds.includes(row.kind))) return;
    const cells = this.cellsOf(row);
    this.#setCell(row, "role", name);
    for (const column of Object.keys(cells)) {
      const isStored = isSame(name, row.cells.role);
      if (!COMMON_COLUMNS.includes(column)) {
        this.#setCell(row, column, isStored ? row.cells[column] : null);
      }
    }
    if (isSame(name, row.cells.role)) return;
    for (const field of role?.fields ?? []) {
      const alike = old?.fields.find((each) => declarationOf(each) === declarationOf(field));
      this.#setCell(row, field.name, alike ? cells[field.name] : firstValue(row, field));
    }
  }

  #findUsers() {
    const users = new Map();
    for (const row of this.rows.values()) {
      const cells = this.cellsOf(row);
      for (const field of this.roles.get(cells.role)?.fields ?? []) {
        for (const id of new Set(rowsNamedBy(row, field, cells[field.name]))) {
          if (id !== row.id) users.set(id, [...(users.get(id) ?? []), { row, field }]);
        }
      }
    }
    return users;
  }
}

/** @param {Row} row @param {Field} field */
function firstValue(row, field) {
  if (field.type === "channels") return [row.number];
  if (field.type === "channel") {
    const next = `${field.kinds?.[0]}_${row.number + 1}`;
    return row.board.rows.some((each) => each.key === next) ? row.number + 1 : null;
  }
  return field.initial === field.default ? null : field.initial;
}
