import assert from "node:assert/strict";
import { afterEach, beforeEach, test } from "node:test";

import { keepDrafts } from "../../custom_components/relay_io/panel/page/draft_store.js";

class Storage {
  getItem(key) {
    return this[key];
  }
  setItem(key, value) {
    this[key] = value;
  }
  removeItem(key) {
    delete this[key];
  }
}

let channels = [];
globalThis.BroadcastChannel = class {
  constructor() {
    channels.push(this);
  }
  postMessage(data) {
    for (const other of channels) if (other !== this) other.onmessage({ data });
  }
};
const crash = () => (channels = []);

beforeEach(() => (globalThis.localStorage = new Storage()));
afterEach(crash);

async function openTab(name) {
  globalThis.sessionStorage = new Storage();
  const model = new EventTarget();
  await keepDrafts(model, "user");
  if (name) model.drafts.set(name, { cells: { name }, before: {} });
  model.dispatchEvent(new Event("draft"));
  return [...model.drafts.keys()];
}

test("an open tab keeps its drafts to itself", async () => {
  await openTab("Hall");

  assert.deepEqual(await openTab("Porch"), ["Porch"]);
});

test("the drafts of tabs that crashed go to the next, and to no other", async () => {
  await openTab("Hall");
  await openTab("Porch");
  crash();

  assert.deepEqual(await openTab(), ["Hall", "Porch"]);
  assert.deepEqual(await openTab(), []);
});
