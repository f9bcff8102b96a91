// The rows as the server has them, with the user's drafts laid over. It knows no DOM.

/** @import { Board, Bus, Cells, Description, Draft, Fault, Field, Hass, Outside, Relation, Row, SentDraft, States, TableEvent } from "./types.js" */
import { isEmpty, isSame, isSetting } from "./cells.js";
import { firstValue, rowsNamedBy } from "./fields.js";

/** The relations by which a role keeps a channel from all others. @type {Relation[]} */
export const HOLDING = ["owns", "borrows"];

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
  /** All of Home Assistant's. @type {Hass["states"]} */
  entities = {};
  /** @type {Outside} */
  outside = { actions: {}, groups: {} };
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
    this.outside = event.outside ?? this.outside;
    if (event.buses) this.#takeRows(event.buses, event.areas ?? []);
    const ids = event.states && Object.keys(event.states);
    this.dispatchEvent(new CustomEvent("states", { detail: ids }));
  }

  /** Returns a model that also has the rows of boards which are not saved yet. @param {Board[]} boards */
  including(boards) {
    if (!boards.length) return this;
    const model = Object.assign(new Model(this.description), { entities: this.entities });
    model.take({ buses: [/** @type {Bus} */ ({ boards })], outside: this.outside });
    for (const [id, row] of this.rows) model.rows.set(id, row);
    return model;
  }

  /** @param {Row} row @returns {Cells} */
  cellsOf(row) {
    const draft = this.drafts.get(row.id);
    return draft ? { ...row.cells, ...draft.cells } : row.cells;
  }

  /** @param {Row} row */
  roleOf(row) {
    return this.roleWith(this.cellsOf(row));
  }

  /** Returns a role as these settings make it, such as a valve with a motor. @param {Cells} cells */
  roleWith(cells) {
    const role = this.roles.get(cells.role);
    const variant = role?.variants?.find(({ setting, value }) =>
      value ? cells[setting] === value : !isEmpty(cells[setting]),
    );
    return variant ?? role;
  }

  /** Returns a row's role, or the one that a channel with none is like. @param {Row} row */
  worksAs(row) {
    return this.roleOf(row) ?? this.roles.get(this.description.plain_roles[row.kind]);
  }

  /** @param {Row} row */
  rolesFor(row) {
    return this.description.roles.filter((role) => role.kinds.includes(row.kind));
  }

  /** Returns the roles whose settings name a row. @param {Row} row @param {Relation[]} [relations] */
  usersOf(row, relations) {
    this.#users ??= this.#findUsers();
    const users = this.#users.get(row.id) ?? [];
    return relations ? users.filter(({ field }) => relations.includes(field.relation)) : users;
  }

  /** @param {Row} row */
  holdersOf(row) {
    return this.usersOf(row, HOLDING);
  }

  /** Returns the role that a row is a further channel of. @param {Row} row */
  ownerOf(row) {
    return this.usersOf(row, ["owns"]).at(0)?.row;
  }

  /** Returns a role's own row, and its further channels. @param {Row} row */
  channelsOf(row) {
    const further = (this.roleOf(row)?.fields ?? [])
      .filter((field) => field.relation === "owns")
      .flatMap((field) => rowsNamedBy(field, this.cellsOf(row)[field.name], row));
    return [...new Set([row.id, ...further])].flatMap((id) => this.rows.get(id) ?? []);
  }

  /** Returns the rows that no draft has mended yet. @param {Board} board */
  damagedOn(board) {
    return board.rows.filter((row) => this.cellsOf(row).damage);
  }

  /** Returns what a control can do to a row. @param {Row} row */
  actionsOf(row) {
    if (this.ownerOf(row) || (this.holdersOf(row).length && !this.roleOf(row))) return [];
    return this.worksAs(row)?.actions ?? [];
  }

  /** @param {Row} row @param {string} column */
  isDrafted(row, column) {
    return column in (this.drafts.get(row.id)?.cells ?? {});
  }

  /**
   * Whether a draft changes how a relay is worked.
   * @param {Row} row @param {string[]} butFor the settings that do not count
   */
  hasDraftedRole(row, butFor = []) {
    const isDrafted = (/** @type {Row} */ each) =>
      Object.keys(this.drafts.get(each.id)?.cells ?? {}).some(
        (column) => column === "role" || (isSetting(column) && !butFor.includes(column)),
      );
    const heldIt = (/** @type {Row} */ each) =>
      this.roles
        .get(each.cells.role)
        ?.fields.filter((field) => HOLDING.includes(field.relation))
        .some((field) => rowsNamedBy(field, each.cells[field.name], each).includes(row.id));
    const holders = this.holdersOf(row).map((user) => user.row);
    return [row, ...holders, ...row.board.rows.filter(heldIt)].some(isDrafted);
  }

  /** @param {Bus} bus @returns {SentDraft[]} */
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

  /** Drops drafts that were sent, but not what has been typed since. @param {SentDraft[]} sent */
  forget(sent) {
    for (const { board, key, cells } of sent) {
      const id = `${board}_${key}`;
      const draft = this.drafts.get(id);
      const newer = Object.keys(draft?.cells ?? {}).filter(
        (column) => !(column in cells && isSame(draft?.cells[column], cells[column])),
      );
      const newerOf = (/** @type {Cells | undefined} */ all) =>
        Object.fromEntries(newer.map((column) => [column, all?.[column]]));
      // What we saved ourselves is nobody else's change.
      const before = newerOf({ ...draft?.before, ...cells });
      if (newer.length) this.drafts.set(id, { cells: newerOf(draft?.cells), before });
      else this.drafts.delete(id);
      this.faults.delete(id);
    }
    this.changed();
  }

  /** Lets a draft stand against what somebody else saved. @param {Row} row @param {string} column */
  insist(row, column) {
    const draft = this.drafts.get(row.id);
    if (draft) draft.before[column] = this.rows.get(row.id)?.cells[column] ?? null;
    this.dropFault(row, column);
    this.changed();
  }

  /** Takes a fault down without waiting for the next check. @param {Row} row @param {string} column */
  dropFault(row, column) {
    const others = this.faults.get(row.id)?.filter((fault) => fault.column !== column);
    if (others?.length) this.faults.set(row.id, others);
    else this.faults.delete(row.id);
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
          const id = `${board.id}_${row.key}`;
          this.rows.set(id, Object.assign(row, { id, board, bus }));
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
    const isOfNewRole = "role" in cells && isSetting(column) && !isEmpty(value);
    const isRoleStored = isSame(cells.role, row.cells.role);
    if (isSame(value, row.cells[column]) && (!isOfNewRole || isRoleStored)) {
      delete cells[column];
      delete before[column];
    }
    if (Object.keys(cells).length) this.drafts.set(row.id, { cells, before });
    else this.drafts.delete(row.id);
  }

  /** Drafts a role with its first settings. A word that is no role is left to the check. */
  #setRole(/** @type {Row} */ row, /** @type {string} */ name) {
    const cells = this.cellsOf(row);
    if (isSame(name, cells.role)) return;
    const isStored = isSame(name, row.cells.role);
    const lastFields = this.roleOf(row)?.fields ?? [];
    this.#setCell(row, "role", name);
    for (const column of Object.keys(cells).filter(isSetting)) {
      this.#setCell(row, column, isStored ? row.cells[column] : null);
    }
    for (const field of isStored ? [] : (this.roles.get(name)?.fields ?? [])) {
      // Typing or stepping through the list of roles passes some that lack the setting.
      const from = lastFields.some((each) => each.name === field.name)
        ? [cells, row.cells]
        : [row.cells];
      const kept = from.find(({ role }) => field.kept_from.includes(role));
      this.#setCell(row, field.name, kept ? kept[field.name] : firstValue(field, row));
    }
  }

  #findUsers() {
    const users = new Map();
    for (const row of this.rows.values()) {
      const cells = this.cellsOf(row);
      for (const field of this.roleWith(cells)?.fields ?? []) {
        for (const id of new Set(rowsNamedBy(field, cells[field.name], row))) {
          if (id !== row.id) users.set(id, [...(users.get(id) ?? []), { row, field }]);
        }
      }
    }
    return users;
  }
}
