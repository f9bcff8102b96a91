import assert from "node:assert/strict";
import { afterEach, beforeEach, test } from "node:test";

const MODULE = "../../custom_components/relay_io/panel/page/draft_store.js";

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

let pages = 0;
let keepDrafts, model;

function draft(target, name) {
  target.drafts.set(name, { cells: { name }, before: {} });
  target.dispatchEvent(new Event("draft"));
}

/** Each page that is loaded has the module anew. */
async function openTab(name, session = new Storage()) {
  globalThis.sessionStorage = session;
  ({ keepDrafts } = await import(`${MODULE}?${pages++}`));
  return reopen(name);
}

async function reopen(name) {
  const own = (model = new EventTarget());
  await keepDrafts(own, "user");
  if (name) draft(own, name);
  return [...own.drafts.keys()];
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

test("a duplicated tab has its own drafts, and leaves the first its own", async () => {
  await openTab("Hall");
  const [first, second] = [sessionStorage, Object.assign(new Storage(), sessionStorage)];

  assert.deepEqual(await openTab("Porch", second), ["Porch"]);
  crash();
  assert.deepEqual(await openTab(null, first), ["Hall"]);
  assert.deepEqual(await openTab(null, second), ["Porch"]);
});

test("so it is if the first had none when it was duplicated", async () => {
  await openTab();
  const [first, firstModel] = [sessionStorage, model];
  await openTab("Porch", Object.assign(new Storage(), first));
  draft(firstModel, "Hall");
  const second = sessionStorage;
  crash();

  assert.deepEqual(await openTab(null, second), ["Porch"]);
  assert.deepEqual(await openTab(null, first), ["Hall"]);
});

test("a tab that opens the panel again is no duplicate of itself", async () => {
  await openTab("Hall");

  assert.deepEqual(await reopen(), ["Hall"]);
});

test("a panel that starts twice after a reload loses nothing", async () => {
  await openTab("Hall");
  crash();
  ({ keepDrafts } = await import(`${MODULE}?${pages++}`));

  const [, second] = await Promise.all([reopen(), reopen()]);

  assert.deepEqual(second, ["Hall"]);
});
