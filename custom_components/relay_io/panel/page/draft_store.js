// Each tab keeps its own drafts, over a reload too. Those of a tab that is gone, also by a crash,
// go to the next one that opens the panel with none of its own.

/** @import { Model } from "./model.js" */
/** @import { Draft } from "./types.js" */

const ROLL_CALL_MS = 300;
// New at each load, since a duplicated tab begins with a copy of the other's session storage.
const PAGE = Math.random();

/** @param {Model} model @param {string | undefined} userId */
export async function keepDrafts(model, userId) {
  const prefix = `relay_io drafts ${userId}`;
  try {
    const [own, former] = [`${prefix} ${PAGE}`, sessionStorage[`${prefix} key`]];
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
    const kept = [own, former].filter((key) => left.has(key));
    // The panel may have started again during the roll call, and have taken them already.
    const taken = [...(kept.length ? kept : left), own];
    model.drafts = new Map(taken.flatMap(read));
    for (const key of taken) localStorage.removeItem(key);
    store();
    sessionStorage[`${prefix} key`] = own;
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
