// The table with its tools: search, filters, identifying, and the way to each dialog.

/** @import { Api } from "./api.js" */
/** @import { Model } from "./model.js" */
/** @import { Context, Review } from "./review.js" */
/** @import { Bus, Report, Row } from "./types.js" */
import { checkDialog } from "./check_dialog.js";
import { Details } from "./details.js";
import { draftsDialog, moveDialog, swapDialog } from "./dialogs.js";
import { arrange, button, download, fill, h, select, setText } from "./dom.js";
import { Identify } from "./identify.js";
import { importDialog } from "./import_dialog.js";
import { controlsAndSettings, roleText } from "./labels.js";
import { place } from "./names.js";
import { matcher } from "./picker.js";
import { Table } from "./table.js";
import { TableInput } from "./table_input.js";
import { t } from "./texts.js";
import { timingDialog } from "./timing_dialog.js";

const CHECK_MS = 350;

export class ChannelsView {
  #search = h("input", { type: "search", placeholder: t("search"), ariaLabel: t("search") });
  #count = h("span");
  #selected = button("", () => this.#open(this.#selectedRows));
  #discard = button(t("discard"), () => this.#discardDrafts());
  #save = button(t("review"), () => this.review(), "primary");
  #footer = h("footer", { hidden: true });
  /** The way to each other bus's drafts. @type {Map<string, HTMLElement>} */
  #busLinks = new Map();
  #areas = h("datalist", { id: "areas" });
  #timer = 0;
  #checks = 0;
  #details;
  #identify;
  #filter;

  /**
   * @param {Api} api @param {Model} model @param {Bus} bus
   * @param {{say(text: string): void, chooseBus(id: string): void, takeOver(): void}} panel
   */
  constructor(api, model, bus, { say, chooseBus, takeOver }) {
    this.api = api;
    this.model = model;
    this.bus = bus;
    this.say = say;
    this.chooseBus = chooseBus;
    this.table = new Table(model, api.getHass);
    const tryRelay = (/** @type {Row} */ row) => this.#tryRelay(row);
    new TableInput(this.table, {
      say,
      tryRelay,
      open: (rows) => this.#open(rows),
      check: (board) =>
        this.#attempt(checkDialog(this.#context, board).then((dialog) => this.#showModal(dialog))),
      importText: (text) => this.#review(importDialog(this.#context, text)),
    });
    this.#details = new Details(api, model, {
      tryRelay,
      move: (row) => this.#rearrange(moveDialog, row),
      swap: (row) => this.#rearrange(swapDialog, row),
      timeRuns: (row) => this.#timeRuns(row),
      closed: (row) => {
        this.table.reveal(undefined);
        const line = this.table.lines.get(row?.id ?? "");
        if (line && !line.element.hidden) this.table.setTabStop(line.cells.terminal);
        this.table.focus();
      },
    });
    this.#identify = new Identify(api, model, {
      bus: () => this.bus,
      openRows: () => this.#details.rows,
      open: (row) => {
        if (this.table.lines.get(row.id)?.element.hidden) this.#showAllRows();
        this.#open([row]);
      },
    });
    this.#filter = select(
      Object.keys(this.#filters).map((name) => [name, t(`filter_${name}`)]),
      "all",
      { ariaLabel: t("filter") },
    );
    this.#search.oninput = this.#filter.onchange = () => this.#applyFilter();
    const tools = [
      this.#identify.button,
      button(t("import"), () => this.#review(importDialog(this.#context))),
      button(t("export"), () => this.#export()),
      api.getHass().config.components.includes("modbus") && button(t("takeover"), takeOver),
    ];
    this.element = h(
      "section",
      { className: "channels" },
      h("div", { className: "bar" }, this.#search, this.#filter, ...tools),
      this.#identify.banner,
      h("div", { className: "split" }, this.table.element, this.#details.element),
      this.#footer,
      this.#areas,
    );
    this.#identify.watch(this.element);
    this.element.addEventListener("keydown", (event) => {
      if (!(event.ctrlKey || event.metaKey) || event.key !== "s") return;
      event.preventDefault();
      this.review();
    });
    model.addEventListener("draft", () => this.#checkSoon());
    model.addEventListener("edit", () => this.#drawFooter());
  }

  /** @param {Bus} bus */
  show(bus) {
    if (bus.id !== this.bus.id) {
      this.leave();
      if (this.#details.rows.length) this.#details.close();
      this.model.select(this.model.selection, false);
      this.#checkSoon();
    }
    this.bus = bus;
    fill(this.#areas, ...this.model.areas.map((area) => new Option(area)));
    this.table.show(bus);
    this.#details.refresh();
    this.#drawFooter();
  }

  /** @param {string} id */
  revealBoard(id) {
    this.#showAllRows();
    // On a phone, the form would cover the rows.
    if (this.#details.rows.length) this.#details.close();
    this.table.revealBoard(id);
  }

  /** Ends what has inputs read sooner, the logbook followed, or a motor running. */
  leave() {
    this.#details.leave();
    this.#identify.end();
    this.#dialog?.close();
  }

  review() {
    if (this.model.draftsOn(this.bus).length && !this.#dialog) {
      this.#review(draftsDialog(this.#context));
    }
  }

  get #dialog() {
    return this.element.querySelector("dialog");
  }

  /** @returns {Context} */
  get #context() {
    const { api, model, bus, say } = this;
    return { api, model, bus, say, closeForm: () => this.#details.close() };
  }

  /** @param {HTMLDialogElement} dialog */
  #showModal(dialog) {
    this.element.append(dialog);
    dialog.showModal();
  }

  /** @param {Review} review */
  #review(review) {
    this.#showModal(review.element);
    review.refresh();
  }

  /** @returns {Record<string, (row: Row) => boolean>} */
  get #filters() {
    const { model } = this;
    const isUsed = (/** @type {Row} */ row) =>
      Boolean(model.cellsOf(row).name || roleText(model, row) || model.usersOf(row).length);
    return {
      all: () => true,
      relays: (row) => row.kind === "relay",
      inputs: (row) => row.kind === "input",
      analog: (row) => row.kind.startsWith("analog"),
      used: isUsed,
      free: (row) => !isUsed(row),
      changed: (row) => model.drafts.has(row.id) || model.faults.has(row.id),
    };
  }

  get #selectedRows() {
    return [...this.model.selection].flatMap((id) => this.model.rows.get(id) ?? []);
  }

  #showAllRows() {
    this.#search.value = "";
    this.#filter.value = "all";
    this.#applyFilter();
  }

  #applyFilter() {
    const { model } = this;
    const typed = this.#search.value.trim();
    const [passes, matches] = [this.#filters[this.#filter.value], matcher(typed)];
    const words = (/** @type {Row} */ row) => {
      const { name, area, entity_id } = model.cellsOf(row);
      const settings = controlsAndSettings(model, row);
      return [place(row), name, area, roleText(model, row), ...settings, entity_id];
    };
    this.table.setFilter((row) => passes(row) && (!typed || matches(words(row).join(" "))));
    // An edit must not reach rows that are out of sight.
    const hidden = [...model.selection].filter((id) => this.table.lines.get(id)?.element.hidden);
    if (hidden.length) model.select(hidden, false);
  }

  /** @param {Row[]} rows */
  #open(rows) {
    this.#details.open(rows);
    this.table.reveal(rows.length === 1 ? rows[0].id : undefined);
  }

  #drawFooter() {
    const drafts = this.model.draftsOn(this.bus).length;
    const selected = this.model.selection.size;
    const elsewhere = (this.model.buses ?? [])
      .filter((bus) => bus.id !== this.bus.id)
      .map((bus) => this.#linkToDraftsOn(bus));
    const ownButtons = drafts ? [this.#discard, this.#save] : [];
    this.#footer.hidden = !drafts && !selected && !elsewhere.some(Boolean);
    arrange(this.#footer, selected > 0 && this.#selected, ...elsewhere, this.#count, ...ownButtons);
    setText(this.#selected, t("edit_selected", { count: selected }));
    setText(this.#count, drafts ? t("unsaved", { count: drafts }) : "");
  }

  /** @param {Bus} bus */
  #linkToDraftsOn(bus) {
    const count = this.model.draftsOn(bus).length;
    const link = this.#busLinks.get(bus.id) ?? button("", () => this.chooseBus(bus.id), "link");
    this.#busLinks.set(bus.id, link);
    setText(link, t("unsaved_on", { bus: bus.name, count }));
    return count > 0 && link;
  }

  #discardDrafts() {
    const drafts = this.model.draftsOn(this.bus);
    if (confirm(t("discard_question", { count: drafts.length }))) {
      this.model.restore(drafts.map(({ board, key }) => [`${board}_${key}`]));
    }
  }

  #checkSoon() {
    const check = ++this.#checks;
    clearTimeout(this.#timer);
    this.#timer = setTimeout(async () => {
      const rows = this.model.draftsOn(this.bus);
      if (!rows.length) return this.model.faults.size && this.model.setFaults([]);
      const { language } = this.api.getHass();
      const fields = { entry_id: this.bus.id, rows, step: "check", language };
      // If it cannot be asked now, the review will say why.
      const report = await this.api.call("edit", fields).catch(() => undefined);
      if (report && check === this.#checks && !this.#dialog) {
        this.model.setFaults(/** @type {Report} */ (report).faults);
      }
    }, CHECK_MS);
  }

  /** @param {Row} row */
  async #tryRelay(row) {
    const { bus, board, key } = row;
    // It would be worked as its saved role says, and not as the row shows.
    if (this.model.hasDraftedRole(row)) return this.say(t("save_before_trying"));
    await this.#attempt(this.api.call("try_relay", { entry_id: bus.id, board: board.id, key }));
  }

  /** @param {(context: Context, row: Row) => Review} dialog @param {Row} row */
  #rearrange(dialog, row) {
    if (this.model.draftsOn(this.bus).length) this.say(t("save_first"));
    else this.#review(dialog(this.#context, row));
  }

  /** @param {Row} row */
  #timeRuns(row) {
    const times = Object.values(this.model.roleOf(row)?.timed_runs ?? {});
    if (row.cells.damage || this.model.hasDraftedRole(row, times))
      this.say(t("save_before_timing"));
    else this.#showModal(timingDialog(this.#context, row));
  }

  async #export() {
    const fields = { entry_id: this.bus.id, language: this.api.getHass().language };
    const result = await this.#attempt(this.api.call("export", fields));
    if (!result) return;
    // Without the mark, Excel reads the file in the computer's own code page.
    download(`${this.bus.name}.csv`, "text/csv", `\uFEFF${result.csv}`);
  }

  /** @param {Promise<any>} call */
  #attempt(call) {
    return call.catch((error) => this.say(this.api.explain(error)));
  }
}
