// A thing's latest moves, kept current. With no logbook there is nothing to be seen.

/** @import { Api } from "./api.js" */
/** @import { Model } from "./model.js" */
/** @import { LogEntry } from "./types.js" */
import { fill, h } from "./dom.js";
import { causeOf, movesOf } from "./moves.js";
import { nameOf } from "./names.js";
import { t } from "./texts.js";

const MOST_MOVES = 10;
// As long as the recorder keeps them, unless it is told otherwise.
const DAYS = 10;
const DAY_MS = 86_400_000;

export class MovesList {
  #list = h("ol", { ariaLabel: t("latest_moves") });
  #none = h("small", {}, t("no_moves", { days: DAYS }));
  element = h(
    "div",
    { className: "field moves", hidden: true },
    h("div", {}, h("span", {}, t("latest_moves")), this.#list, this.#none),
  );
  #entityId = "";
  /** @type {LogEntry[]} */
  #entries = [];
  /** @type {Map<string, string>} */
  #users = new Map();
  /** @type {(() => void) | undefined} */
  #stop;

  /** @param {Api} api @param {Model} model */
  constructor(api, model) {
    this.api = api;
    this.model = model;
  }

  /** Follows an entity, or none. */
  follow(entityId = "") {
    const hass = this.api.getHass();
    if (!hass.config.components.includes("logbook")) entityId = "";
    if (entityId === this.#entityId) return;
    this.#stop?.();
    [this.#entityId, this.#entries, this.#stop] = [entityId, [], undefined];
    this.element.hidden = true;
    if (!entityId) return;
    const start_time = new Date(Date.now() - DAYS * DAY_MS).toISOString();
    const message = { type: "logbook/event_stream", start_time, entity_ids: [entityId] };
    this.#stop = this.api.listen(message, (/** @type {{events: LogEntry[]}} */ { events }) => {
      this.#entries = this.#entries.concat(events);
      this.element.hidden = false;
      this.#draw();
    });
    hass.callWS({ type: "config/auth/list" }).then(
      (/** @type {any} */ users) => {
        for (const { id, name } of users) this.#users.set(id, name);
        this.#draw();
      },
      // Each is then just "a user".
      () => {},
    );
  }

  #draw() {
    const hass = this.api.getHass();
    const entity = hass.states[this.#entityId];
    const { language, time_format, time_zone } = hass.locale;
    const times = new Intl.DateTimeFormat(language, {
      month: "short",
      day: "numeric",
      hour: "numeric",
      minute: "2-digit",
      second: "2-digit",
      hourCycle: /** @type {const} */ ({ 12: "h12", 24: "h23" })[time_format],
      timeZone: time_zone === "server" ? hass.config.time_zone : undefined,
    });
    const line = (/** @type {LogEntry} */ move) => {
      const state = move.state && entity ? hass.formatEntityState(entity, move.state) : move.state;
      return h(
        "li",
        {},
        h("time", {}, times.format(move.when * 1000)),
        h("b", {}, state ?? move.message),
        h(
          "span",
          {},
          causeOf(move, this.#users, (id) => nameOf(this.model, id)),
        ),
      );
    };
    const moves = movesOf(this.#entries).slice(0, MOST_MOVES);
    fill(this.#list, ...moves.map(line));
    this.#none.hidden = moves.length > 0;
  }
}
