// Each tab keeps its own drafts, over a reload too. Those of a tab that is gone, also by a crash,
// go to the next one that opens the panel with none of its own.

/** @import { Model } from "./model.js" */
/** @import { Draft } from "./types.js" */

const ROLL_CALL_MS = 300;

/** @param {Model} model @param {string | undefined} userId */
export async function keepDrafts(model, userId) {
  const prefix = `relay_io drafts ${userId}`;
  try {
    const own = (sessionStorage[`${prefix} key`] ??= `${prefix} ${Math.random()}`);
    const store = () => {
      if (model.drafts.size) localStorage.setItem(own, JSON.stringify([...model.drafts]));
      else localStorage.removeItem(own);
    };
    const left = new Set(Object.keys(localStorage).filter((key) => key.startsWith(prefix)));
    // A tab that hears an empty message answers with its key.
    const tabs = new BroadcastChannel(prefix);
    tabs.onmessage = ({ data }) => (data ? left.delete(data) : tabs.postMessage(own));
    if (left.size && !left.has(own)) {
      tabs.postMessage("");
      await new Promise((resolve) => setTimeout(resolve, ROLL_CALL_MS));
    }
    const taken = left.has(own) ? [own] : [...left];
    model.drafts = new Map(taken.flatMap(read));
    for (const key of taken) localStorage.removeItem(key);
    store();
    model.addEventListener("draft", store);
  } catch {
    // A browser may forbid its storage. The drafts then last as long as the page.
  }
}

/** @param {string} key @returns {[string, Draft][]} */
function read(key) {
  try {
    return JSON.parse(localStorage.getItem(key) ?? "[]");
  } catch {
    return [];
  }
}
