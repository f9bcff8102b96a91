// The dialog that shows what an edit would change, and then saves just that.

/** @import { Api } from "./api.js" */
/** @import { Child } from "./dom.js" */
/** @import { Model } from "./model.js" */
/** @import { Change, Report } from "./types.js" */
import { button, fill, h } from "./dom.js";
import { cellText, nameOf, place } from "./labels.js";
import { t } from "./texts.js";

export class Review {
  /** @type {Report | undefined} */
  #report;
  #turn = 0;
  #mayReset = false;
  #body = h("div", { className: "report", ariaLive: "polite" });
  #save = button(t("save"), () => this.#send("save"), "primary");

  /**
   * @param {object} options
   * @param {Api} options.api
   * @param {Model} options.model
   * @param {string} options.title
   * @param {string} options.command
   * @param {() => object | undefined} options.fields what to send, once there is something
   * @param {Child[]} options.inputs
   * @param {(report: Report) => void} options.onreport
   */
  constructor(options) {
    this.options = options;
    const cancel = button(t("cancel"), () => this.element.close());
    this.element = h(
      "dialog",
      { ariaLabel: options.title, onclose: () => this.element.remove() },
      h("h2", {}, options.title),
      h("div", { className: "content" }, ...options.inputs, this.#body),
      h("footer", {}, cancel, this.#save),
    );
  }

  /** @param {ParentNode} parent */
  open(parent) {
    parent.append(this.element);
    this.element.showModal();
    this.refresh();
  }

  /** Asks anew what the edit would change. */
  refresh() {
    return this.#send("review");
  }

  /** Takes the report down, since it is not about what stands in the dialog. */
  clear(problem = "") {
    this.#turn++;
    this.#save.disabled = true;
    fill(this.#body, problem && h("p", { className: "fault", role: "alert" }, problem));
  }

  /** @param {"review" | "save"} step */
  async #send(step) {
    const { api, command, fields, onreport } = this.options;
    const given = fields();
    this.clear();
    if (!given) return;
    const turn = this.#turn;
    const token = step === "save" ? this.#report?.token : undefined;
    fill(this.#body, h("p", {}, t(step === "save" ? "saving" : "checking")));
    try {
      /** @type {Report} */
      const report = await api.call(command, {
        ...given,
        step,
        token,
        may_reset: this.#mayReset,
        language: api.getHass().language,
      });
      if (turn !== this.#turn && !report.is_saved) return;
      this.#report = report;
      onreport(report);
      if (report.is_saved) this.element.close();
      else this.#show(report, step === "save");
    } catch (error) {
      if (turn !== this.#turn) return;
      this.clear(api.explain(error));
      this.#body.append(button(t("try_again"), () => this.refresh()));
    }
  }

  /** @param {Report} report @param {boolean} wasRefused */
  #show(report, wasRefused) {
    const { faults, changes, losses, new_areas, ignored_columns } = report;
    const list = (/** @type {string} */ className, /** @type {string[]} */ lines) =>
      lines.length > 0 && h("ul", { className }, ...lines.map((line) => h("li", {}, line)));
    const note = (/** @type {string} */ text, /** @type {string[]} */ names) =>
      names.length > 0 && h("p", {}, t("pair", { label: text, text: names.join(", ") }));
    const summary = faults.length
      ? t("faults", { count: report.fault_count })
      : t(changes.length ? "changes" : "no_changes", { count: changes.length });
    const faultLines = faults.map(({ where, message }) =>
      where ? t("fault", { where, cause: message }) : message,
    );
    fill(
      this.#body,
      wasRefused && !faults.length && h("p", { className: "fault" }, t("review_again")),
      h("h3", {}, summary),
      list("faults", faultLines),
      report.can_reset && !this.#mayReset && button(t("reset_settings"), () => this.#allowReset()),
      list("losses", losses),
      note(t("new_areas"), new_areas),
      note(t("ignored_columns"), ignored_columns),
      h("dl", {}, ...this.#describe(changes)),
    );
    this.#save.disabled = faults.length > 0 || !changes.length;
  }

  #allowReset() {
    this.#mayReset = true;
    this.refresh();
  }

  /** @param {Change[]} changes */
  #describe(changes) {
    const { model } = this.options;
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
