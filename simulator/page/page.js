const POLL_MS = 80;
// A click can be shorter than the master's poll, which a finger on a button never is.
const SHORTEST_PRESS_MS = 150;

const latch = /** @type {HTMLInputElement} */ (document.querySelector("#latch"));
const problem = /** @type {HTMLElement} */ (document.querySelector("#problem"));
/** @type {(() => unknown)[]} */
let painters = [];
let layout = "";
let queue = Promise.resolve();

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {object} properties @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** @param {Node} node @param {string} text */
function show(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** @param {string} text */
function report(text) {
  show(problem, text);
  problem.hidden = !text;
}

/** One at a time, so that a release never overtakes its press. @param {string} path */
function post(path, body = {}) {
  queue = queue
    .then(() => fetch(`api/lines/${path}`, { method: "POST", body: JSON.stringify(body) }))
    .then(async (response) => report(response.ok ? "" : (await response.json()).error))
    .catch(() => {});
}

/** @param {string} label @param {Node[]} children */
function row(label, children) {
  if (!children.length) return "";
  return element(
    "div",
    { className: "row" },
    element("span", {}, label),
    element("div", {}, ...children),
  );
}

/** @param {string} kind @param {number} channel @param {() => boolean} isOn */
function lamp(kind, channel, isOn) {
  const node = element(
    "button",
    { className: `lamp ${kind}`, ariaLabel: `${kind} ${channel}` },
    `${channel}`,
  );
  painters.push(() => (node.ariaPressed = String(isOn())));
  return node;
}

/** @typedef {(path: string, channel: number, value: () => any) => Node} Build */

/** @type {Build} */
function relay(path, channel, isOn) {
  const node = lamp("relay", channel, isOn);
  node.onclick = () => post(`${path}/relay`, { channel, on: !isOn() });
  return node;
}

/** @type {Build} */
function input(path, channel, isOn) {
  const node = lamp("input", channel, isOn);
  const set = (/** @type {boolean} */ level) => post(`${path}/input`, { channel, level });
  /** @type {number | undefined} */
  let pressedAt;
  let release = 0;
  const down = (/** @type {MouseEvent | KeyboardEvent} */ event) => {
    clearTimeout(release);
    if (latch.checked || event.shiftKey) return set(!isOn());
    pressedAt = performance.now();
    set(true);
  };
  const up = () => {
    if (pressedAt === undefined) return;
    release = setTimeout(set, pressedAt + SHORTEST_PRESS_MS - performance.now(), false);
    pressedAt = undefined;
  };
  node.onpointerdown = (event) => event.button === 0 && down(event);
  node.onkeydown = (event) => [" ", "Enter"].includes(event.key) && !event.repeat && down(event);
  node.onpointerup = node.onpointerleave = node.onpointercancel = node.onkeyup = node.onblur = up;
  return node;
}

/** @type {Build} */
function analog(path, channel, raw) {
  const field = element("input", {
    type: "number",
    min: 0,
    max: 65535,
    ariaLabel: `analog input ${channel}`,
  });
  field.onchange = () => post(`${path}/analog`, { channel, raw: field.valueAsNumber });
  painters.push(() => document.activeElement === field || (field.value = raw()));
  return element("label", { className: "analog" }, element("span", {}, `${channel}`), field);
}

/** @param {keyof HTMLElementTagNameMap} tag @param {object} properties @param {() => string} text */
function live(tag, properties, text) {
  const node = element(tag, properties);
  painters.push(() => show(node, text()));
  return node;
}

/** @param {string} label @param {() => unknown[]} values */
function readout(label, values) {
  return values().length ? row(label, [live("output", {}, () => values().join(" · "))]) : "";
}

/** @param {string} path @param {() => Record<string, any>} board as api/state has it */
function boardCard(path, board) {
  /** @param {string} key @param {Build} build */
  const bank = (key, build) =>
    [...board()[key]].map((_, i) => build(path, i + 1, () => board()[key][i]));
  const power = { onclick: () => post(`${path}/power`, { on: !board().powered }) };
  const card = element(
    "article",
    { ariaLabel: board().name },
    element(
      "header",
      {},
      element("h3", {}, board().name),
      live("span", { className: "hint" }, () => `${board().model}, address ${board().address}`),
      live("button", power, () => (board().powered ? "Cut power" : "Restore power")),
    ),
    row("Relays", bank("relays", relay)),
    row("Inputs", bank("inputs", input)),
    row("Analog in, raw", bank("analog_inputs", analog)),
    readout("Analog out, raw", () => board().analog_outputs),
    readout("Counters", () => board().counters),
    readout("Lamp", () => (board().lamp === null ? [] : [board().lamp ? "on" : "off"])),
  );
  painters.push(() => card.classList.toggle("dead", !board().powered));
  return card;
}

/** @param {number} index @param {() => Record<string, any>} line */
function lineSection(index, line) {
  const plug = { onclick: () => post(`${index}/${line().plugged ? "unplug" : "plug_in"}`) };
  const facts = () =>
    [
      line().pty ? "serial" : `port ${line().tcp}`,
      line().baudrate && `${line().baudrate} baud`,
      line().framing.toUpperCase(),
      `${line().exchanges.toLocaleString()} requests`,
    ]
      .filter(Boolean)
      .join(" · ");
  const cards = [...line().boards].map((_, i) =>
    boardCard(`${index}/boards/${i}`, () => line().boards[i]),
  );
  const section = element(
    "section",
    {},
    element(
      "header",
      {},
      element("h2", {}, line().name),
      live("span", { className: "hint" }, facts),
      live("button", plug, () => (line().plugged ? "Unplug" : "Plug in")),
    ),
    element("div", { className: "boards" }, ...cards),
  );
  painters.push(() => section.classList.toggle("dead", !line().plugged));
  return section;
}

const GONE = "The simulator does not answer.";
/** @type {{name: string, boards: {name: string}[]}[]} */
let lines = [];
for (;;) {
  try {
    ({ lines } = await (await fetch("api/state")).json());
    const shape = JSON.stringify(
      lines.map((line) => [line.name, line.boards.map((board) => board.name)]),
    );
    if (shape !== layout) {
      layout = shape;
      painters = [];
      document
        .querySelector("main")
        ?.replaceChildren(...lines.map((_, i) => lineSection(i, () => lines[i])));
    }
    painters.forEach((paint) => paint());
    if (problem.textContent === GONE) report("");
  } catch {
    report(GONE);
  }
  await new Promise((resolve) =>
    setTimeout(resolve, problem.textContent === GONE ? 1000 : POLL_MS),
  );
}
