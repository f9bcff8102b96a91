// Keeps the keyboard in the panel. Home Assistant takes any letter that reaches it for a shortcut.

/** @param {ShadowRoot} root */
export function holdKeyboard(root) {
  for (const type of ["keydown", "keypress", "keyup"]) {
    root.addEventListener(type, (event) => {
      const target = /** @type {Element} */ (event.target);
      if (target.closest("main, header, select")) event.stopPropagation();
    });
  }
  catchLostFocus(root);
}

/**
 * When the element with the focus goes, the browser sends the next keys to the page's body.
 * They go to the field, cell or dialog that it stood in instead.
 *
 * @param {ShadowRoot} root
 */
function catchLostFocus(root) {
  /** The element with the focus, and all that it stood in. @type {HTMLElement[]} */
  let path = [];
  root.addEventListener("focusin", (event) => {
    path = event.composedPath().filter((each) => each instanceof HTMLElement);
  });
  const recover = () => {
    if (!path.length || isUsable(path[0])) return;
    const around = path.filter((each) => root.contains(each) && isUsable(each));
    path = [];
    for (const each of around) {
      const heir = each.matches(".field, .picker") ? each.querySelector("input, select") : each;
      if (heir instanceof HTMLElement && heir.matches("input, select, [tabindex]")) {
        return heir.focus({ preventScroll: true });
      }
    }
  };
  root.addEventListener("focusout", (event) => {
    // An element that is being removed is still there during this event.
    queueMicrotask(() => {
      if (path[0] === event.target && isUsable(path[0]) && !path[0].matches(":focus")) path = [];
    });
  });
  const changes = { subtree: true, childList: true, attributeFilter: ["hidden", "disabled"] };
  new MutationObserver(recover).observe(root, changes);
}

/** @param {HTMLElement} element */
function isUsable(element) {
  return element.isConnected && !element.closest("[hidden], :disabled");
}
