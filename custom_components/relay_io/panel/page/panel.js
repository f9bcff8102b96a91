// The panel's element: its header, the choice of bus and view, and the drafts' safe keeping.

/** @import { Description, Hass, TableEvent } from "./types.js" */
import { Api } from "./api.js";
import { ChannelsView } from "./channels_view.js";
import { button, fill, h, select, setText, stylesheet } from "./dom.js";
import { HandoverView } from "./handover_view.js";
import { Model } from "./model.js";
import { MonitorView } from "./monitor_view.js";
import { setTexts, t } from "./texts.js";

const TOAST_MS = 6000;
const RETRY_MS = 1500;

class Panel extends HTMLElement {
  #root = this.attachShadow({ mode: "open" });
  #api = new Api(() => /** @type {Hass} */ (this.#hass));
  #header = h("header");
  #banner = h("p", { className: "banner warning", role: "status", hidden: true });
  #main = h("main");
  #toast = h("div", { className: "toast", role: "status", hidden: true });
  #toastTimer = 0;
  /** @type {Hass | undefined} */
  #hass;
  /** @type {Model | undefined} */
  #model;
  /** @type {{channels: ChannelsView, monitor: MonitorView, handover: HandoverView} | undefined} */
  #views;
  /** @type {"channels" | "monitor" | "handover"} */
  #view = "channels";
  #busId = "";
  /** @type {(() => void) | undefined} */
  #stop;

  /** @param {Hass} hass */
  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    if (before?.language !== hass.language) this.#start();
    if (before?.connected !== hass.connected) this.#drawBanner();
    if (before?.states !== hass.states) this.#views?.channels.table.drawValues();
  }

  /** @param {boolean} narrow */
  set narrow(narrow) {
    this.toggleAttribute("narrow", narrow);
  }

  connectedCallback() {
    this.#start();
  }

  disconnectedCallback() {
    this.#end();
  }

  #end() {
    this.#stop?.();
    this.#stop = undefined;
    this.#views?.[this.#view].leave();
  }

  async #start() {
    if (!this.isConnected || !this.#hass) return;
    this.#end();
    let isOver = false;
    this.#stop = () => (isOver = true);
    /** @type {Description | undefined} */
    const description = await this.#api
      .call("describe", { language: this.#hass.language })
      .catch(() => void setTimeout(() => isOver || this.#start(), RETRY_MS));
    if (isOver || !description) return;
    setTexts(description.texts);
    const model = (this.#model = new Model(description));
    this.#views = undefined;
    this.#keepDrafts(model);
    model.addEventListener("table", () => this.#draw());
    const parts = [this.#header, this.#banner, this.#main, this.#toast];
    this.#root.replaceChildren(stylesheet("panel.css"), stylesheet("table.css"), ...parts);
    const take = (/** @type {TableEvent} */ event) => model.take(event);
    this.#stop = this.#api.subscribe("subscribe", {}, take);
  }

  /** Drafts outlive a reload of the page, and a visit to another. @param {Model} model */
  #keepDrafts(model) {
    const key = `relay_io drafts ${this.#hass?.user?.id}`;
    try {
      model.drafts = new Map(JSON.parse(localStorage.getItem(key) ?? "[]"));
    } catch {
      // A browser may forbid its storage. The drafts then last as long as the page.
    }
    /** @type {Set<string>} */
    let own = new Set(model.drafts.keys());
    model.addEventListener("draft", () => {
      try {
        // Another tab may have drafts of other rows.
        const stored = new Map(JSON.parse(localStorage.getItem(key) ?? "[]"));
        const others = [...stored].filter(([id]) => !own.has(id) && model.rows.has(id));
        localStorage.setItem(key, JSON.stringify([...others, ...model.drafts]));
        own = new Set(model.drafts.keys());
      } catch {
        // As above.
      }
    });
  }

  get #bus() {
    const buses = this.#model?.buses ?? [];
    const query = new URLSearchParams(location.search);
    return (
      buses.find((bus) => bus.id === (this.#busId || query.get("bus"))) ??
      buses.find((bus) => bus.boards.some((board) => board.id === query.get("board"))) ??
      buses.at(0)
    );
  }

  #draw() {
    const [api, model, bus] = [this.#api, this.#model, this.#bus];
    this.#drawHeader();
    this.#drawBanner();
    if (!model || !bus?.boards.length) {
      this.#views?.[this.#view].leave();
      const link = h("a", { href: "/config/integrations/integration/relay_io" }, t("add_boards"));
      return fill(this.#main, h("p", { className: "empty" }, t("no_boards"), " ", link));
    }
    const isFirst = !this.#views;
    this.#views ??= {
      channels: new ChannelsView(api, model, bus, (text) => this.#say(text)),
      monitor: new MonitorView(api, bus),
      handover: new HandoverView(api, model, bus),
    };
    const view = this.#views[this.#view];
    if (this.#main.firstChild !== view.element) fill(this.#main, view.element);
    view.show(bus);
    const board = new URLSearchParams(location.search).get("board");
    if (isFirst && board) this.#revealOnceStyled(board);
  }

  /** @param {string} board */
  #revealOnceStyled(board) {
    const reveal = () => this.#views?.channels.table.revealBoard(board);
    for (const link of this.#root.querySelectorAll("link")) link.onload = reveal;
    reveal();
  }

  #drawHeader() {
    const buses = this.#model?.buses ?? [];
    const menu = button("☰", () => {
      this.dispatchEvent(new Event("hass-toggle-menu", { bubbles: true, composed: true }));
    });
    Object.assign(menu, { className: "menu", ariaLabel: t("menu") });
    const choice = select(
      buses.map((bus) => [bus.id, bus.name]),
      this.#bus?.id,
      { ariaLabel: t("bus") },
    );
    choice.onchange = () => {
      this.#busId = choice.value;
      this.#draw();
      this.#header.querySelector("select")?.focus();
    };
    const tabs = /** @type {const} */ (["channels", "monitor", "handover"]).map((name, index) => {
      const tab = button(t(name), () => {
        if (name !== this.#view) this.#views?.[this.#view].leave();
        this.#view = name;
        this.#draw();
        this.#header.querySelectorAll("nav button").item(index)?.closest("button")?.focus();
      });
      tab.ariaCurrent = name === this.#view ? "page" : null;
      return tab;
    });
    const title = h("h1", {}, t("title"));
    fill(this.#header, menu, title, buses.length > 1 && choice, h("nav", {}, ...tabs));
  }

  #drawBanner() {
    const bus = this.#bus;
    const notes = [
      !this.#hass?.connected && t("offline"),
      bus && !bus.is_running && t("not_running"),
      bus?.damaged_boards.length && t("damaged_boards", { names: bus.damaged_boards.join(", ") }),
    ].filter(Boolean);
    this.#banner.hidden = !notes.length;
    setText(this.#banner, notes.join(" "));
  }

  /** @param {string} text */
  #say(text) {
    setText(this.#toast, text);
    this.#toast.hidden = false;
    clearTimeout(this.#toastTimer);
    this.#toastTimer = setTimeout(() => (this.#toast.hidden = true), TOAST_MS);
  }
}

// After an update, a page that has stayed open loads this file a second time.
if (!customElements.get("relay-io-panel")) customElements.define("relay-io-panel", Panel);
