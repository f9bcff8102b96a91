// Talks to the integration's websocket commands.

/** @import { Hass } from "./types.js" */
import { t } from "./texts.js";

const RETRY_MS = 1500;
// The frontend's code for a command that the connection's end has cut off.
const CONNECTION_LOST = 3;

export class Api {
  /** @param {() => Hass} getHass */
  constructor(getHass) {
    this.getHass = getHass;
  }

  /** @template T @param {string} command @param {object} fields @returns {Promise<T>} */
  call(command, fields) {
    return this.getHass().callWS({ type: `relay_io/${command}`, ...fields });
  }

  /** @template T @param {string} command @param {object} fields @param {(event: T) => void} listener */
  subscribe(command, fields, listener) {
    return this.listen({ type: `relay_io/${command}`, ...fields }, listener);
  }

  /**
   * Follows one run of a command, which must not begin again when the connection does.
   *
   * @template T
   * @param {string} command @param {object} fields
   * @param {(event: T) => void} listener @param {(error: unknown) => void} onerror
   */
  follow(command, fields, listener, onerror) {
    const { connection } = this.getHass();
    const message = { type: `relay_io/${command}`, ...fields };
    const subscribed = connection.subscribeMessage(listener, message, { resubscribe: false });
    const cutOff = () => onerror(CONNECTION_LOST);
    connection.addEventListener("disconnected", cutOff);
    subscribed.catch(onerror);
    return () => {
      connection.removeEventListener("disconnected", cutOff);
      subscribed.then((unsubscribe) => unsubscribe()).catch(() => {});
    };
  }

  /**
   * Subscribes until the returned function is called. The frontend would subscribe again just
   * once, and after a restart that can be before the integration is there.
   *
   * @template T
   * @param {object} message @param {(event: T) => void} listener
   */
  listen(message, listener) {
    const { connection } = this.getHass();
    /** @type {(() => Promise<void>) | undefined} */
    let unsubscribe;
    let timer = 0;
    let isOver = false;

    const retry = () => {
      unsubscribe = undefined;
      clearTimeout(timer);
      if (!isOver) timer = setTimeout(start, RETRY_MS);
    };
    const start = async () => {
      if (!this.getHass().connected) return retry();
      try {
        /** @param {T} event */
        const hear = (event) => isOver || listener(event);
        unsubscribe = await connection.subscribeMessage(hear, message, { resubscribe: false });
        if (isOver) end();
      } catch {
        retry();
      }
    };
    const end = () => {
      isOver = true;
      clearTimeout(timer);
      connection.removeEventListener("disconnected", retry);
      // It fails only if the connection is gone, and the subscription with it.
      unsubscribe?.().catch(() => {});
      unsubscribe = undefined;
    };
    connection.addEventListener("disconnected", retry);
    start();
    return end;
  }

  /** Whether a command may have been carried out, though no answer came. @param {any} error */
  wasCutOff(error) {
    return [error, error?.code, error?.error?.code].includes(CONNECTION_LOST);
  }

  /** Returns why a command failed. @param {any} error */
  explain(error) {
    if (this.wasCutOff(error)) return t("offline");
    const key = `exception_${error?.translation_key}`;
    const text = t(key, error?.translation_placeholders ?? {});
    return text === key ? String(error?.message ?? error) : text;
  }
}
