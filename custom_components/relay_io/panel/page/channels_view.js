// The table with its tools: search, filters, identifying, and the way to each dialog.

/** @import { Api } from "./api.js" */
/** @import { Model } from "./model.js" */
/** @import { Bus, Report, Row } from "./types.js" */
import { Details } from "./details.js";
import { draftsDialog, importDialog, moveDialog } from "./dialogs.js";
import { button, fill, h, select, setText } from "./dom.js";
import { connections, place, roleText } from "./labels.js";
import { matcher } from "./picker.js";
import { Table } from "./table.js";
import { TableInput } from "./table_input.js";
import { t } from "./texts.js";

const CHECK_MS = 350;
// A contact that changes by chance must not take the form from under the user's hands.
const TYPING_MS = 1500;

export class ChannelsView {
  #search = h("input", { type: "search", placeholder: t("search"), ariaLabel: t("search") });
  #identify = button(t("identify"), () => this.#setIdentifying(!this.#stopIdentifying));
  #hint = h("p", { className: "banner", role: "status", hidden: true });
  #count = h("span");
  #selected = button("", () => this.#details.open(this.#selectedRows));
  #discard = button(t("discard"), () => this.#discardDrafts());
  #save = button(t("review"), () => this.review(), "primary");
  #footer = h("footer", { hidden: true }, this.#selected, this.#count, this.#discard, this.#save);
  #areas = h("datalist", { id: "areas" });
  /** @type {(() => void) | undefined} */
  #stopIdentifying;
  #timer = 0;
  #checks = 0;
  #details;
  #filter;

  /** @param {Api} api @param {Model} model @param {Bus} bus @param {(text: string) => void} say */
  constructor(api, model, bus, say) {
    this.api = api;
    this.model = model;
    this.bus = bus;
    this.say = say;
    this.table = new Table(model, api.getHass);
    const tryRelay = (/** @type {Row} */ row) => this.#tryRelay(row);
    new TableInput(this.table, {
      tryRelay,
      open: (row) => this.#open(model.groupOf(row)),
      importText: (text) => this.#import(text),
    });
    this.#details = new Details(model, {
      tryRelay,
      move: (row) => this.#move(row),
      closed: (row) => {
        this.table.reveal(undefined);
        this.table.lines.get(row?.id ?? "")?.cells.terminal.focus({ preventScroll: true });
      },
    });
    this.#filter = select(
      Object.keys(this.#filters).map((name) => [name, t(`filter_${name}`)]),
      "all",
      { ariaLabel: t("filter") },
    );
    this.#search.oninput = this.#filter.onchange = () => this.#applyFilter();
    this.#identify.ariaPressed = "false";
    const tools = [
      button(t("import"), () => this.#import("")),
      button(t("export"), () => this.#export()),
    ];
    this.element = h(
      "section",
      { className: "channels" },
      h("div", { className: "bar" }, this.#search, this.#filter, this.#identify, ...tools),
      this.#hint,
      h("div", { className: "split" }, this.table.element, this.#details.element),
      this.#footer,
      this.#areas,
    );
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
      this.#details.close();
      this.model.select(this.model.selection, false);
      this.#checkSoon();
    }
    this.bus = bus;
    fill(this.#areas, ...this.model.areas.map((area) => new Option(area)));
    this.table.show(bus);
    this.#drawFooter();
  }

  /** Ends what has inputs read sooner. */
  leave() {
    this.#setIdentifying(false);
  }

  review() {
    if (this.model.draftsOn(this.bus).length && !this.element.querySelector("dialog")) {
      draftsDialog(this.#context).open(this.element);
    }
  }

  get #context() {
    const { api, model, bus } = this;
    const onsaved = () => {
      this.#details.close();
      this.say(t("saved"));
    };
    return { api, model, bus, onsaved };
  }

  /** @returns {Record<string, (row: Row) => boolean>} */
  get #filters() {
    const { model } = this;
    const isUsed = (/** @type {Row} */ row) =>
      Boolean(model.cellsOf(row).name || model.roleOf(row) || model.usersOf(row).length);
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

  #applyFilter() {
    const { model } = this;
    const typed = this.#search.value.trim();
    const [passes, matches] = [this.#filters[this.#filter.value], matcher(typed)];
    const words = (/** @type {Row} */ row) => {
      const { name, area, entity_id } = model.cellsOf(row);
      return [place(row), name, area, roleText(model, row), connections(model, row), entity_id];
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
    this.#footer.hidden = !drafts && !selected;
    this.#selected.hidden = !selected;
    this.#save.hidden = this.#discard.hidden = !drafts;
    setText(this.#selected, t("edit_selected", { count: selected }));
    setText(this.#count, drafts ? t("unsaved", { count: drafts }) : "");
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
      if (report && check === this.#checks && !this.element.querySelector("dialog")) {
        this.model.setFaults(/** @type {Report} */ (report).faults);
      }
    }, CHECK_MS);
  }

  /** @param {boolean} isWanted */
  #setIdentifying(isWanted) {
    this.#stopIdentifying?.();
    this.#stopIdentifying = undefined;
    if (isWanted) {
      const pressed = (/** @type {{row: string}} */ { row }) => this.#pressed(row);
      this.#stopIdentifying = this.api.subscribe("identify", { entry_id: this.bus.id }, pressed);
    }
    this.#identify.ariaPressed = String(isWanted);
    this.#hint.hidden = !isWanted;
    setText(this.#hint, t(this.bus.is_polling ? "identify_hint" : "identify_needs_polling"));
  }

  /** @param {string} id */
  #pressed(id) {
    const row = this.model.rows.get(id);
    const isOpen = this.#details.rows.length === 1 && this.#details.rows[0] === row;
    const isBusy =
      performance.now() - this.#details.typedAt < TYPING_MS ||
      this.element.querySelector("dialog, .editor");
    if (!row || isOpen || isBusy) return;
    if (this.table.lines.get(id)?.element.hidden) {
      this.#search.value = "";
      this.#filter.value = "all";
      this.#applyFilter();
    }
    if (!this.model.roleOf(row)) {
      const [first] = this.model.description.roles.filter((role) => role.kinds.includes(row.kind));
      this.model.set([[row, "role", first.role]]);
    }
    this.#open([row]);
  }

  /** @param {Row} row */
  async #tryRelay(row) {
    const { bus, board, key } = row;
    // It would be worked as its saved role says, and not as the row shows.
    if (this.model.hasDraftedRole(row)) return this.say(t("save_before_trying"));
    await this.#attempt(this.api.call("try_relay", { entry_id: bus.id, board: board.id, key }));
  }

  /** @param {Row} row */
  #move(row) {
    if (this.model.draftsOn(this.bus).length) this.say(t("save_first"));
    else moveDialog(this.#context, this.model.rows.get(row.id) ?? row).open(this.element);
  }

  /** @param {string} text */
  #import(text) {
    importDialog(this.#context, text).open(this.element);
  }

  async #export() {
    const result = await this.#attempt(this.api.call("export", { entry_id: this.bus.id }));
    if (!result) return;
    // Without the mark, Excel reads the file in the computer's own code page.
    const file = new Blob(["\uFEFF", result.csv], { type: "text/csv" });
    const link = h("a", { href: URL.createObjectURL(file), download: `${this.bus.name}.csv` });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  }

  /** @param {Promise<any>} call */
  #attempt(call) {
    return call.catch((error) => this.say(this.api.explain(error)));
  }
}
