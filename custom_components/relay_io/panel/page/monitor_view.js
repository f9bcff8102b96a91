// The line monitor. It is subscribed only while it is in view.

/** @import { Api } from "./api.js" */
/** @import { Bus, Exchange, GuestUse, LineUse, MonitorEvent } from "./types.js" */
import { checkbox, fill, h, select, setText } from "./dom.js";
import { HistoryList } from "./history_list.js";
import { Plot } from "./plot.js";
import { t } from "./texts.js";

const MOST_FRAMES = 100;
const OF_REGISTERS = /holding|input|register/;
/** @type {Record<string, (exchange: Exchange) => boolean>} */
const FILTERS = {
  all: () => true,
  writes: (exchange) => exchange.writes,
  errors: (exchange) => Boolean(exchange.error),
};

/** One device's figures: its share of the line, and one more. */
class Card {
  #figure = { plot: new Plot(0.15), text: h("b", {}, "–") };
  #share = { plot: new Plot(1), text: h("b", {}, "–") };
  #counts = h("small");
  #errorCount = 0;

  /** @param {string} name @param {string} figure */
  constructor(name, figure) {
    this.element = h(
      "article",
      { ariaLabel: name },
      h("header", {}, h("h3", {}, name), this.#counts),
      h("div", {}, figure, this.#figure.text, this.#figure.plot.element),
      h("div", {}, t("share"), this.#share.text, this.#share.plot.element),
    );
  }

  /** @param {LineUse} use */
  addBoard({ cycle, share, errors }) {
    this.#errorCount += errors;
    this.#add(cycle, share, t("errors", { count: this.#errorCount }));
  }

  /** @param {GuestUse} use */
  addGuest({ latency_ms, share, requests, errors }) {
    this.#errorCount = errors;
    const seconds = latency_ms == null ? null : latency_ms / 1000;
    this.#add(seconds, share, t("guest_counts", { requests, errors }));
  }

  /** @param {number | null} seconds @param {number} share @param {string} counts */
  #add(seconds, share, counts) {
    if (seconds != null) {
      this.#figure.plot.add(seconds);
      setText(this.#figure.text, `${Math.round(seconds * 1000)} ms`);
    }
    this.#share.plot.add(share);
    setText(this.#share.text, `${Math.round(share * 100)} %`);
    this.#counts.className = this.#errorCount ? "fault" : "";
    setText(this.#counts, counts);
  }
}

export class MonitorView {
  /** @type {Map<string, Card>} */
  #cards = new Map();
  /** Each filter has its own, so that reads cannot push an error out. */
  #kept = /** @type {Record<string, Exchange[]>} */ ({});
  #cardList = h("div", { className: "cards" });
  #history = new HistoryList();
  #frames = h("tbody");
  #isPaused = false;
  /** @type {(() => void) | undefined} */
  #stop;
  #filter = select(
    Object.keys(FILTERS).map((name) => [name, t(`frames_${name}`)]),
    "all",
    { ariaLabel: t("filter"), onchange: () => this.#drawFrames() },
  );

  /** @param {Api} api @param {Bus} bus */
  constructor(api, bus) {
    this.api = api;
    this.bus = bus;
    const pause = checkbox(t("pause"), false, (checked) => (this.#isPaused = checked));
    const heads = [t("time"), t("device"), t("request"), t("result"), t("bytes")];
    const head = h("thead", {}, h("tr", {}, ...heads.map((text) => h("th", {}, text))));
    this.element = h(
      "section",
      { className: "monitor" },
      this.#cardList,
      this.#history.element,
      h("div", { className: "bar" }, this.#filter, pause),
      h("table", { ariaLabel: t("frames_all") }, head, this.#frames),
    );
  }

  /** @param {Bus} bus */
  show(bus) {
    if (bus.id !== this.bus.id) this.leave();
    this.bus = bus;
    if (this.#stop) return;
    this.#cards.clear();
    this.#kept = {};
    fill(this.#cardList);
    this.#history.clear();
    this.#drawFrames();
    const take = (/** @type {MonitorEvent} */ event) => this.#take(event);
    this.#stop = this.api.subscribe("monitor", { entry_id: bus.id }, take);
  }

  leave() {
    this.#stop?.();
    this.#stop = undefined;
  }

  /** @param {MonitorEvent} event */
  #take({ boards, guests, exchanges, history }) {
    if (history) this.#history.take(history, this.bus, this.api.getHass().language);
    for (const { id, name } of this.bus.boards) {
      if (boards[id]) this.#card(id, name, t("cycle")).addBoard(boards[id]);
    }
    for (const guest of guests) {
      const name = t("guest", { address: guest.address });
      this.#card(name, name, t("latency")).addGuest(guest);
    }
    for (const [name, passes] of Object.entries(FILTERS)) {
      const kept = [...(this.#kept[name] ?? []), ...exchanges.filter(passes)];
      this.#kept[name] = kept.slice(-MOST_FRAMES);
    }
    if (!this.#isPaused) this.#drawFrames();
  }

  /** @param {string} id @param {string} name @param {string} figure */
  #card(id, name, figure) {
    const card = this.#cards.get(id) ?? new Card(name, figure);
    if (!this.#cards.has(id)) this.#cardList.append(card.element);
    this.#cards.set(id, card);
    return card;
  }

  #drawFrames() {
    const clock = new Intl.DateTimeFormat(this.api.getHass().language, {
      ...{ hour: "2-digit", minute: "2-digit", second: "2-digit" },
      ...{ fractionalSecondDigits: 3, hourCycle: "h23" },
    });
    const kept = this.#kept[this.#filter.value] ?? [];
    fill(this.#frames, ...kept.toReversed().map((each) => this.#frame(each, clock)));
  }

  /** @param {Exchange} exchange @param {Intl.DateTimeFormat} clock */
  #frame(exchange, clock) {
    const { address, first, error, code } = exchange;
    const board = this.bus.boards.find(({ id }) => id === exchange.board);
    const other = exchange.operation === "events" ? t("all_modules") : t("address", { address });
    const operation = t(`operation_${exchange.operation}`);
    const isBits = !OF_REGISTERS.test(exchange.operation) && exchange.values.every((v) => v < 2);
    const values = isBits
      ? exchange.values.join("").replace(/.{8}(?=.)/g, "$& ")
      : exchange.values.join(" ");
    const cells = [
      clock.format(exchange.time * 1000),
      exchange.for_guest ? t("guest", { address }) : (board?.name ?? other),
      first == null ? operation : t("operation_at", { operation, first }),
      error ? t(`error_${error}`, { code }) : values,
      `→ ${exchange.sent}\n← ${exchange.received}`,
    ];
    return h("tr", { className: error ? "failed" : "" }, ...cells.map((text) => h("td", {}, text)));
  }
}
