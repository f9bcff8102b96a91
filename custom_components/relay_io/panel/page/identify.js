// Brings up the row of each input that is pressed. A press that comes while the user is at work
// on something else waits in the banner.

/** @import { Api } from "./api.js" */
/** @import { Model } from "./model.js" */
/** @import { Bus, Row } from "./types.js" */
import { button, fill, h, setText } from "./dom.js";
import { nameOf } from "./names.js";
import { t } from "./texts.js";

export class Identify {
  button = button(t("identify"), () => (this.#stop ? this.end() : this.#begin()));
  #hint = h("span");
  #chips = h("span", { className: "chips" });
  banner = h("p", { className: "banner", role: "status", hidden: true }, this.#hint, this.#chips);
  /** @type {Set<string>} */
  #waiting = new Set();
  /** The field that has been typed in, until the user is done with it. @type {HTMLInputElement | HTMLSelectElement | null} */
  #typedIn = null;
  /** @type {(() => void) | undefined} */
  #stop;

  /**
   * @param {Api} api @param {Model} model
   * @param {{bus(): Bus, openRows(): Row[], open(row: Row): void}} view
   */
  constructor(api, model, view) {
    this.api = api;
    this.model = model;
    this.view = view;
    this.button.ariaPressed = "false";
  }

  /** Follows the user's work in the table and its form. @param {HTMLElement} element */
  watch(element) {
    element.addEventListener("input", ({ target }) => {
      if (target instanceof HTMLInputElement && target.type !== "checkbox") this.#typedIn = target;
    });
    // An option that is picked is gone by the time that its click has bubbled up.
    const clicked = (/** @type {Event} */ { target }) => {
      if (target !== this.#typedIn) this.#typedIn = null;
    };
    element.addEventListener("click", clicked, { capture: true });
    element.addEventListener("keydown", (event) => {
      const { key, isComposing, target } = event;
      const isList = target instanceof HTMLSelectElement;
      if (isList && key.length === 1) this.#typedIn = target;
      if (key !== "Enter" || isComposing || !(isList || target instanceof HTMLInputElement)) return;
      this.#typedIn = null;
      const next = this.#waitingRows.find((row) => !this.model.roleOf(row)?.is_sensor);
      if (next && !isList && target.closest("aside")) this.#open(next);
    });
  }

  /** Ends what has inputs read sooner. */
  end() {
    this.#stop?.();
    this.#stop = undefined;
    this.#waiting.clear();
    this.#draw();
  }

  #begin() {
    const pressed = (/** @type {{row: string}} */ { row }) => this.#pressed(row);
    this.#stop = this.api.subscribe("identify", { entry_id: this.view.bus().id }, pressed);
    this.#draw();
  }

  get #waitingRows() {
    return [...this.#waiting].flatMap((id) => this.model.rows.get(id) ?? []);
  }

  get #isUserAtWork() {
    const root = /** @type {ShadowRoot} */ (this.banner.getRootNode());
    const field = this.#typedIn;
    // A picker empties its field once something is picked.
    const isPicked = field?.role === "combobox" && !field.value;
    const isTyping = field && field === root.activeElement && !isPicked;
    const isChoosing = CSS.supports("selector(:open)") && root.querySelector("select:open");
    return isTyping || isChoosing || root.querySelector("dialog, .editor");
  }

  /** @param {string} id */
  #pressed(id) {
    const row = this.model.rows.get(id);
    const open = this.view.openRows();
    if (!row || (open.length === 1 && open[0] === row)) return;
    // A window or a motion sensor changes with nobody meaning to name it.
    const isByChance = open.length > 0 && this.model.roleOf(row)?.is_sensor;
    if (!isByChance && !this.#isUserAtWork) return this.#open(row);
    this.#waiting.add(id);
    this.#draw();
  }

  /** @param {Row} row */
  #open(row) {
    const { model } = this;
    const { role, damage } = model.cellsOf(row);
    // An input that a lock or a gate reads is no wall button.
    const isFree = !role && !damage && !model.usersOf(row).length;
    if (isFree) model.set([[row, "role", model.rolesFor(row)[0].role]]);
    this.#dismiss(row);
    this.view.open(row);
  }

  /** @param {Row} row */
  #dismiss(row) {
    this.#waiting.delete(row.id);
    this.#draw();
  }

  #draw() {
    const { is_polling } = this.view.bus();
    const hint = t(is_polling ? "identify_hint" : "identify_needs_polling");
    this.button.ariaPressed = String(Boolean(this.#stop));
    this.banner.hidden = !this.#stop;
    this.banner.classList.toggle("warning", this.#waiting.size > 0);
    setText(this.#hint, this.#waiting.size ? t("pressed_meanwhile") : hint);
    const chip = (/** @type {Row} */ row) => {
      const name = nameOf(this.model, row.id);
      const dismiss = button("×", () => this.#dismiss(row));
      dismiss.ariaLabel = t("remove", { name });
      return h(
        "span",
        { className: "chip" },
        button(name, () => this.#open(row)),
        dismiss,
      );
    };
    fill(this.#chips, ...this.#waitingRows.map(chip));
  }
}
