// The handover document. It has a frame of its own, so that nothing else gets printed.

/** @import { Api } from "./api.js" */
/** @import { Board, Bus } from "./types.js" */
import { button, checkbox, fill, h, stylesheet } from "./dom.js";
import { controlsAndSettings, roleText, standaloneText } from "./labels.js";
import { Model } from "./model.js";
import { terminal } from "./names.js";
import { t } from "./texts.js";

export class HandoverView {
  #frame = h("iframe", { title: t("handover"), onload: () => this.#draw() });
  #showsFree = true;

  /** @param {Api} api @param {Model} model @param {Bus} bus */
  constructor(api, model, bus) {
    this.api = api;
    this.model = model;
    this.bus = bus;
    const print = button(t("print"), () => this.#frame.contentWindow?.print(), "primary");
    const free = checkbox(t("show_free"), true, (checked) => {
      this.#showsFree = checked;
      this.#draw();
    });
    const bar = h("div", { className: "bar" }, print, free);
    this.element = h("section", { className: "handover" }, bar, this.#frame);
  }

  /** @param {Bus} bus */
  show(bus) {
    this.bus = bus;
    this.#draw();
  }

  leave() {
    this.#frame.contentDocument?.body?.replaceChildren();
  }

  #draw() {
    const page = this.#frame.contentDocument;
    if (!page?.body) return;
    const { bus } = this;
    const { language } = this.api.getHass();
    // It shows what is saved, and no draft.
    const saved = new Model(this.model.description);
    saved.rows = this.model.rows;
    saved.entities = this.model.entities;
    saved.outside = this.model.outside;
    if (!page.head.querySelector("link")) page.head.append(stylesheet("handover.css"));
    page.documentElement.lang = language;
    page.title = t("handover_title", { bus: bus.name });
    const date = new Date().toLocaleDateString(language, { dateStyle: "long" });
    const runningTitle = CSS.escape(`${page.title} · ${date}`);
    page.documentElement.style.setProperty("--running-title", `"${runningTitle}"`);
    const facts = [bus.link, `Modbus ${bus.framing.toUpperCase()}`];
    if (bus.baudrate) facts.push(t("baud", { baudrate: bus.baudrate }));
    fill(
      page.body,
      h("h1", {}, page.title),
      h("p", {}, [...facts, date].join(" · ")),
      ...bus.boards.map((board) => this.#board(saved, board)),
      h("footer", {}, h("span", {}, t("installed_by")), h("span", {}, t("signature"))),
    );
  }

  /** @param {Model} model @param {Board} board */
  #board(model, board) {
    const heads = ["terminal", "name", "area", "role", "controls"].map((c) => t(`column_${c}`));
    const lines = board.rows.flatMap((row) => {
      const { name = "", area = "" } = row.cells;
      const notes = [...controlsAndSettings(model, row), standaloneText(model, row)]
        .filter(Boolean)
        .join("\n");
      const texts = [name, area, roleText(model, row), notes];
      if (!this.#showsFree && !texts.some(Boolean)) return [];
      return h("tr", {}, ...[terminal(row), ...texts].map((text) => h("td", {}, text)));
    });
    const facts = t("board_facts", { model: board.model, address: board.address });
    const title = h("th", { colSpan: heads.length }, board.name, h("span", {}, facts));
    const columns = h("tr", {}, ...heads.map((text) => h("th", {}, text)));
    return (
      lines.length > 0 &&
      h(
        "table",
        {},
        h("colgroup", {}, ...heads.map(() => h("col"))),
        h("thead", {}, h("tr", {}, title), columns),
        h("tbody", {}, ...lines),
      )
    );
  }
}
