// Each tab keeps its own drafts, over a reload too. Those of a tab that was closed go to the next
// one that opens the panel.

/** @import { Model } from "./model.js" */
/** @import { Draft } from "./types.js" */

let key = "";

/** @param {Model} model @param {string | undefined} userId */
export function keepDrafts(model, userId) {
  key = `relay_io drafts ${userId}`;
  takeBack();
  model.drafts = new Map(read("sessionStorage"));
  addEventListener("pagehide", leaveBehind);
  addEventListener("pageshow", takeBack);
  model.addEventListener("draft", () => write("sessionStorage", [...model.drafts]));
}

/** A tab cannot tell whether it is being closed or reloaded. */
function leaveBehind() {
  write("localStorage", [...read("localStorage"), ...read("sessionStorage")]);
}

/** Takes back what this tab left behind, or if it has no drafts, what others did. */
function takeBack() {
  const own = new Set(read("sessionStorage").map((each) => JSON.stringify(each)));
  const left = read("localStorage");
  if (!own.size) write("sessionStorage", left);
  write("localStorage", own.size ? left.filter((each) => !own.has(JSON.stringify(each))) : []);
}

/** @param {"sessionStorage" | "localStorage"} storage @returns {[string, Draft][]} */
function read(storage) {
  try {
    return JSON.parse(window[storage].getItem(key) ?? "[]");
  } catch {
    return [];
  }
}

/** @param {"sessionStorage" | "localStorage"} storage @param {[string, Draft][]} drafts */
function write(storage, drafts) {
  try {
    window[storage].setItem(key, JSON.stringify(drafts));
  } catch {
    // A browser may forbid its storage. The drafts then last as long as the page.
  }
}
