// The dialog that shows what an edit would change, and then saves just that.

/** @import { Api } from "./api.js" */
/** @import { Child } from "./dom.js" */
/** @import { Model } from "./model.js" */
/** @import { Bus, Cells, Change, Fault, NewBoard, Report } from "./types.js" */
import { isSame } from "./cells.js";
import { button, fill, h, modal } from "./dom.js";
import { cellText } from "./labels.js";
import { nameOf, place } from "./names.js";
import { t } from "./texts.js";

/** @typedef {{api: Api, model: Model, bus: Bus, say(text: string): void, closeForm(): void}} Context */

export class Review {
  /** @type {Report | undefined} */
  #report;
  #turn = 0;
  /** The edit for which the user has allowed a board's settings to be changed. */
  #resetFor = "";
  /** Ends the wait for news of a save that was cut off. */
  #doubt = new AbortController();
  #body = h("div", { className: "report", ariaLive: "polite" });
  #save = button(t("save"), () => this.#send("save"), "primary");

  /**
   * @param {Omit<Context, "bus">} context
   * @param {object} options
   * @param {string} options.title
   * @param {string} options.command
   * @param {() => object | undefined} options.fields what to send, once there is something
   * @param {Child[]} options.inputs
   * @param {(report: Report) => Child} [options.offers] a way out of its faults, or more to read
   * @param {(line: number) => void} [options.goToLine]
   * @param {(report: Report) => void} [options.onreport]
   * @param {() => void} [options.onsaved]
   */
  constructor(context, options) {
    this.context = context;
    this.options = options;
    const cancel = button(t("cancel"), () => this.element.close());
    this.element = modal(options.title, [...options.inputs, this.#body], [cancel, this.#save]);
  }

  get #mayReset() {
    return this.#resetFor === JSON.stringify(this.options.fields());
  }

  /** Asks anew what the edit would change. */
  refresh() {
    return this.#send("review");
  }

  /** The report is no longer about what stands in the dialog, but stays to be read. */
  outdate() {
    this.#turn++;
    this.#save.disabled = true;
    this.#body.ariaBusy = "true";
  }

  /** Takes the report down. */
  clear(problem = "") {
    this.outdate();
    this.#fill(problem && h("p", { className: "fault", role: "alert" }, problem));
  }

  /** @param {Child[]} children */
  #fill(...children) {
    this.#body.ariaBusy = null;
    fill(this.#body, ...children);
  }

  /** @param {"review" | "save"} step */
  async #send(step) {
    const { api } = this.context;
    const { command, fields, onreport } = this.options;
    const given = fields();
    if (!given) return this.clear();
    this.outdate();
    const turn = this.#turn;
    const isSaving = step === "save";
    const outcome = isSaving ? this.#outcome() : [];
    if (isSaving) this.#doubt.abort();
    if (isSaving || !this.#body.querySelector("h3")) {
      this.#fill(h("p", {}, t(isSaving ? "saving" : "checking")));
    }
    try {
      /** @type {Report} */
      const report = await api.call(command, {
        ...given,
        step,
        token: isSaving ? this.#report?.token : undefined,
        may_reset: this.#mayReset,
        language: api.getHass().language,
      });
      if (report.is_saved) return this.#finish();
      // The dialog may have been closed while it was saving.
      if (isSaving && !this.element.open) this.context.say(t("not_saved"));
      if (turn !== this.#turn) return;
      this.#report = report;
      onreport?.(report);
      this.#show(report, isSaving);
    } catch (error) {
      if (isSaving && api.wasCutOff(error)) return this.#awaitNews(outcome);
      if (isSaving && !this.element.open) this.context.say(api.explain(error));
      if (turn !== this.#turn) return;
      this.clear(api.explain(error));
      this.#body.append(button(t("try_again"), () => this.refresh()));
    }
  }

  #finish() {
    this.#doubt.abort();
    this.outdate();
    // If the user has closed the dialog meanwhile, they may be at work on the next row.
    if (this.element.open) {
      this.element.close();
      this.context.closeForm();
    }
    this.options.onsaved?.();
    this.context.say(t("saved"));
  }

  /** Returns the cells by which the rows will show that it was saved. @returns {[string, Cells][]} */
  #outcome() {
    const { changes = [], new_boards = [] } = this.#report ?? {};
    /** @type {[string, Cells][]} */
    const firstRows = new_boards.map(({ id, rows }) => [`${id}_${rows[0]?.key}`, {}]);
    /** @type {[string, Cells][]} */
    const changed = changes.map((change) => {
      if ("moves_to" in change) {
        const { name, role, entity_id } = this.context.model.rows.get(change.row)?.cells ?? {};
        return [change.moves_to, { name, role, ...(entity_id && { entity_id }) }];
      }
      const known = change.columns.filter((each) => each !== "entity_id" || !change.gets_new_id);
      return [change.row, Object.fromEntries(known.map((each) => [each, change.new[each]]))];
    });
    return [...firstRows, ...changed];
  }

  /** The server goes on with a save whose answer it cannot send. @param {[string, Cells][]} outcome */
  #awaitNews(outcome) {
    const { model, say } = this.context;
    const isThere = (/** @type {[string, Cells]} */ [id, cells]) =>
      model.rows.has(id) &&
      Object.keys(cells).every((column) =>
        isSame(model.rows.get(id)?.cells[column], cells[column]),
      );
    const look = () => {
      if (outcome.every(isThere)) return this.#finish();
      if (this.element.open) return this.refresh();
      this.#doubt.abort();
      say(t("not_saved"));
    };
    this.clear(t("save_cut_off"));
    this.#doubt = new AbortController();
    model.addEventListener("table", look, { signal: this.#doubt.signal });
  }

  /** @param {Report} report @param {boolean} wasRefused */
  #show(report, wasRefused) {
    const { faults, changes, new_boards, losses, new_areas, ignored_columns } = report;
    const list = (/** @type {string} */ className, /** @type {Child[]} */ lines) =>
      lines.length > 0 && h("ul", { className }, ...lines.map((line) => h("li", {}, line)));
    const note = (/** @type {string} */ text, /** @type {string[]} */ names) =>
      names.length > 0 && h("p", {}, t("pair", { label: text, text: names.join(", ") }));
    const isChange = changes.length > 0 || new_boards.length > 0;
    const summary = faults.length
      ? t("faults", { count: report.fault_count })
      : t(isChange ? "changes" : "no_changes", { count: changes.length });
    this.#fill(
      wasRefused && !faults.length && h("p", { className: "fault" }, t("review_again")),
      h("h3", {}, summary),
      this.options.offers?.(report),
      list(
        "faults",
        faults.map((fault) => this.#faultLine(fault)),
      ),
      report.can_reset && !this.#mayReset && button(t("reset_settings"), () => this.#allowReset()),
      report.can_retry && button(t("try_again"), () => this.refresh()),
      list("losses", losses),
      note(t("new_areas"), new_areas),
      note(t("ignored_columns"), ignored_columns),
      h("dl", {}, ...new_boards.flatMap(describeBoard), ...this.#describe(changes, new_boards)),
    );
    this.#save.disabled = faults.length > 0 || !isChange;
  }

  /** @param {Fault} fault */
  #faultLine({ where, message, line }) {
    const { goToLine } = this.options;
    const text = where ? t("fault", { where, cause: message }) : message;
    return goToLine && line ? button(text, () => goToLine(line), "link") : text;
  }

  #allowReset() {
    this.#resetFor = JSON.stringify(this.options.fields());
    this.refresh();
  }

  /** @param {Change[]} changes @param {NewBoard[]} newBoards */
  #describe(changes, newBoards) {
    const model = this.context.model.including(newBoards);
    const newNames = new Map(changes.map((each) => [each.row, "new" in each && each.new.name]));
    const oldName = (/** @type {string} */ id) => nameOf(model, id);
    const newName = (/** @type {string} */ id) => newNames.get(id) || oldName(id);
    return changes.flatMap((change) => {
      const row = model.rows.get(change.row);
      if (!row) return [];
      const lines = [];
      if ("moves_to" in change) {
        const target = model.rows.get(change.moves_to);
        lines.push(h("div", {}, t("moves_to", { place: target && place(target) })));
      } else {
        for (const column of new Set([...change.columns, "entity_id"])) {
          const old = cellText(model, row, change.old, column, oldName);
          const fresh = cellText(model, row, change.new, column, newName);
          if (column === "entity_id" && change.gets_new_id) fresh.text = t("from_the_name");
          if (old.text === fresh.text && !change.columns.includes(column)) continue;
          const label = h("span", {}, fresh.label ?? old.label);
          const was = old.text && h("del", {}, old.text);
          lines.push(h("div", {}, label, was, fresh.text && h("ins", {}, fresh.text)));
        }
      }
      return [h("dt", {}, place(row)), h("dd", {}, ...lines)];
    });
  }
}

/** @param {NewBoard} board */
function describeBoard({ name, model, address, settings }) {
  const cells = [[t("column_model"), model], [t("column_address"), String(address)], ...settings];
  const lines = cells.map(([label, text]) =>
    h("div", {}, h("span", {}, label), h("ins", {}, text)),
  );
  return [h("dt", {}, t("new_board", { name })), h("dd", {}, ...lines)];
}
