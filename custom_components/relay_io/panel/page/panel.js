// The panel's element: its header, and the choice of bus and view.

/** @import { Review } from "./review.js" */
/** @import { Bus, Description, Hass, TableEvent } from "./types.js" */
import { Api } from "./api.js";
import { ChannelsView } from "./channels_view.js";
import { arrange, button, fill, h, select, setText, stylesheet } from "./dom.js";
import { keepDrafts } from "./draft_store.js";
import { holdKeyboard } from "./focus.js";
import { HandoverView } from "./handover_view.js";
import { importDialog } from "./import_dialog.js";
import { Model } from "./model.js";
import { MonitorView } from "./monitor_view.js";
import { takeoverDialog, yamlDialog } from "./takeover_dialog.js";
import { setTexts, t } from "./texts.js";

const TOAST_MS = 6000;
const RETRY_MS = 1500;

class Panel extends HTMLElement {
  #root = this.attachShadow({ mode: "open" });
  #api = new Api(() => /** @type {Hass} */ (this.#hass));
  #header = h("header", { tabIndex: -1 });
  #banner = h("p", { className: "banner warning", role: "status", hidden: true });
  #main = h("main", { tabIndex: -1 });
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
  /** The board that a link has asked for, until its rows are shown. */
  #wantedBoard = "";
  #followedQuery = "";
  #drawnHeader = "";
  #drawnBanner = "";
  #styled = Promise.resolve();
  /** @type {(() => void) | undefined} */
  #stop;

  constructor() {
    super();
    holdKeyboard(this.#root);
  }

  /** @param {Hass} hass */
  set hass(hass) {
    const before = this.#hass;
    this.#hass = hass;
    if (this.#model) this.#model.entities = hass.states;
    if (before?.language !== hass.language) this.#start();
    if (before?.connected !== hass.connected) this.#drawBanner();
    if (before?.states !== hass.states) this.#views?.channels.table.drawValues();
  }

  /** @param {boolean} narrow */
  set narrow(narrow) {
    this.toggleAttribute("narrow", narrow);
  }

  connectedCallback() {
    addEventListener("location-changed", this.#navigated);
    addEventListener("popstate", this.#navigated);
    this.#readLink();
    this.#start();
  }

  disconnectedCallback() {
    removeEventListener("location-changed", this.#navigated);
    removeEventListener("popstate", this.#navigated);
    this.#end();
  }

  /** A link to another board of the open panel does not load it anew. @param {Event} event */
  #navigated = (event) => {
    // Home Assistant's dialogs step through the history too, and stay at the same address.
    const isNewVisit = /** @type {CustomEvent} */ (event).detail?.replace === false;
    if (!isNewVisit && String(linkedTo()) === this.#followedQuery) return;
    this.#readLink();
    if (this.#model?.buses) this.#draw();
  };

  #readLink() {
    const [bus, board] = linkedTo();
    this.#followedQuery = String([bus, board]);
    this.#busId = bus || this.#busId;
    this.#wantedBoard = board;
  }

  /** @param {string} id */
  #chooseBus(id) {
    // So that a reload comes back to it.
    history.replaceState(history.state, "", `?${new URLSearchParams({ bus: id })}`);
    this.#readLink();
    this.#draw();
  }

  /** @param {"channels" | "monitor" | "handover"} name */
  #chooseView(name) {
    if (name !== this.#view) this.#views?.[this.#view].leave();
    this.#view = name;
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
    const model = new Model(description);
    await keepDrafts(model, this.#hass.user?.id);
    if (isOver) return;
    this.#model = model;
    model.entities = this.#hass.states;
    this.#views = undefined;
    this.#drawnHeader = "";
    model.addEventListener("table", () => this.#draw());
    const parts = [this.#header, this.#banner, this.#main, this.#toast];
    const sheets = ["panel.css", "table.css"].map(stylesheet);
    const loads = sheets.map((sheet) => new Promise((done) => (sheet.onload = done)));
    this.#styled = Promise.all(loads).then();
    this.#root.replaceChildren(...sheets, ...parts);
    this.#main.focus({ preventScroll: true });
    const take = (/** @type {TableEvent} */ event) => model.take(event);
    this.#stop = this.#api.subscribe("subscribe", {}, take);
  }

  get #bus() {
    const buses = this.#model?.buses ?? [];
    return buses.find((bus) => bus.id === this.#busId) ?? buses.at(0);
  }

  #draw() {
    const board = this.#wantedBoard;
    const linked = this.#model?.buses?.find(({ boards }) => boards.some(({ id }) => id === board));
    if (linked) {
      [this.#busId, this.#wantedBoard] = [linked.id, ""];
      this.#chooseView("channels");
      this.#styled.then(() => this.#views?.channels.revealBoard(board));
    }
    const [api, model, bus] = [this.#api, this.#model, this.#bus];
    this.#drawHeader();
    this.#drawBanner();
    if (model && new URLSearchParams(location.search).has("takeover")) {
      history.replaceState(history.state, "", location.pathname);
      this.#takeOver();
    }
    if (!model || !bus?.boards.length) {
      this.#views?.[this.#view].leave();
      return this.#drawEmpty(bus);
    }
    this.#views ??= {
      channels: new ChannelsView(api, model, bus, {
        say: (text) => this.#say(text),
        chooseBus: (id) => this.#chooseBus(id),
        takeOver: () => this.#takeOver(),
      }),
      monitor: new MonitorView(api, bus),
      handover: new HandoverView(api, model, bus),
    };
    const view = this.#views[this.#view];
    arrange(this.#main, view.element);
    view.show(bus);
  }

  /** @param {Bus | undefined} bus */
  #drawEmpty(bus) {
    const link = h("a", { href: "/config/integrations/integration/relay_io" }, t("add_boards"));
    const ways = [
      bus && button(t("import"), () => this.#review(importDialog({ ...this.#context, bus }))),
      button(t("takeover"), () => this.#takeOver()),
    ];
    const says = h("p", {}, t("no_boards"), " ", link);
    fill(
      this.#main,
      h("div", { className: "empty" }, says, h("div", { className: "bar" }, ...ways)),
    );
  }

  get #context() {
    const say = (/** @type {string} */ text) => this.#say(text);
    return { api: this.#api, model: /** @type {Model} */ (this.#model), say, closeForm() {} };
  }

  #takeOver() {
    this.#review(takeoverDialog(this.#context, () => this.#finishTakeover()));
  }

  #finishTakeover() {
    this.#showModal(yamlDialog(this.#api, () => this.#takeOver()));
  }

  /** @param {Review} review */
  #review(review) {
    this.#showModal(review.element);
    review.refresh();
  }

  /** Its dialogs outlast the view, which their save replaces. @param {HTMLDialogElement} dialog */
  #showModal(dialog) {
    this.#root.append(dialog);
    dialog.showModal();
  }

  #drawHeader() {
    const buses = this.#model?.buses ?? [];
    const shown = JSON.stringify([
      buses.map(({ id, name }) => [id, name]),
      this.#bus?.id,
      this.#view,
    ]);
    if (shown === this.#drawnHeader) return;
    this.#drawnHeader = shown;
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
      this.#chooseBus(choice.value);
      this.#header.querySelector("select")?.focus();
    };
    const tabs = /** @type {const} */ (["channels", "monitor", "handover"]).map((name, index) => {
      const tab = button(t(name), () => {
        this.#chooseView(name);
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
    const waits = this.#model?.buses?.some((each) => each.awaits_takeover);
    const isDown = bus && !bus.is_running && !bus.awaits_takeover;
    const notes = [
      !this.#hass?.connected && t("offline"),
      isDown && t(bus.is_planned ? "at_the_desk" : "not_running"),
      bus?.damaged_boards.length && t("damaged_boards", { names: bus.damaged_boards.join(", ") }),
      waits && t("takeover_waits"),
    ].filter(Boolean);
    const text = notes.join(" ");
    if (text === this.#drawnBanner) return;
    this.#drawnBanner = text;
    this.#banner.hidden = !text;
    const finish = () => this.#finishTakeover();
    fill(this.#banner, text, waits && button(t("finish_takeover"), finish));
  }

  /** @param {string} text */
  #say(text) {
    setText(this.#toast, text);
    this.#toast.hidden = false;
    clearTimeout(this.#toastTimer);
    this.#toastTimer = setTimeout(() => (this.#toast.hidden = true), TOAST_MS);
  }
}

/** Returns the ids of the bus and of the board that the address names. */
function linkedTo() {
  const query = new URLSearchParams(location.search);
  return [query.get("bus") ?? "", query.get("board") ?? ""];
}

// After an update, a page that has stayed open loads this file a second time.
if (!customElements.get("relay-io-panel")) customElements.define("relay-io-panel", Panel);
