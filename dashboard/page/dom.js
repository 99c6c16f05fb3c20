// Building and updating elements. Text always goes in as text, never as markup.

/** `h("p.quiet", {title: "x", onclick}, "text", child)`. Null and false children are left out. */
export function h(selector, attributes = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag || "div");
  if (classes.length) element.classList.add(...classes);
  set(element, attributes);
  fill(element, ...children);
  return element;
}

/** Sets attributes, `on...` listeners and `--custom` properties. Null and false remove an attribute. */
export function set(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name.startsWith("--")) element.style.setProperty(name, value);
    else if (value == null || (value === false && !name.startsWith("aria-"))) element.removeAttribute(name);
    else if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(2).filter((child) => child != null && child !== false));
}

/** Leaves unchanged text alone, so that a selection survives and screen readers stay quiet. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const keys = new WeakMap();

/** Shows one element for each item. An item whose key is unchanged keeps its element, and with it the focus. */
export function syncList(parent, items, build, keyOf = JSON.stringify) {
  const existing = new Map([...parent.children].map((child) => [keys.get(child), child]));
  const wanted = items.map((item) => {
    const key = keyOf(item);
    const element = existing.get(key) ?? build(item);
    existing.delete(key);
    keys.set(element, key);
    return element;
  });
  existing.forEach((element) => element.remove());
  wanted.forEach(
    (element, at) => parent.children[at] === element || parent.insertBefore(element, parent.children[at] ?? null),
  );
}

/** Returns a function that tells whether its arguments differ from those of its last call. */
export function changeDetector() {
  let last = null;
  return (...values) => {
    const changed = last === null || values.some((value, at) => !Object.is(value, last[at]));
    last = values;
    return changed;
  };
}

export function panel(name, title, tools, ...content) {
  return h(`section.panel.${name}`, { "aria-label": title }, h(".panel-head", {}, h("h2", {}, title), tools), content);
}

/** A labelled drop-down. `options` are [value, text] pairs, and `choose` gets the value with its type. */
export function choice(label, options, value, choose) {
  let isByPointer = false;
  const onchange = () => {
    if (isByPointer) select.blur(); // gives the arrow keys back to the page
    choose(options[select.selectedIndex][0]);
  };
  const select = h(
    "select",
    { onchange, onpointerdown: () => (isByPointer = true), onblur: () => (isByPointer = false) },
    options.map(([each, text]) => h("option", { selected: each === value }, text)),
  );
  return h("label.choice", {}, h("span", {}, label), select);
}

/** Opens a modal dialog, which removes itself when it is closed. */
export function openDialog(title, ...content) {
  const dialog = h(
    "dialog",
    {
      "aria-label": title,
      onclose: () => dialog.remove(),
      onclick: (event) => event.target === dialog && dialog.close(),
    },
    h(
      ".dialog-body",
      {},
      h(".panel-head", {}, h("h2", {}, title), h("button", { onclick: () => dialog.close() }, "Close")),
      content,
    ),
  );
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/** A horizontal bar, filled to `share`. Its figure is always given as text beside it. */
export function meter(share, attributes = {}) {
  return h("span.meter", { "--share": share ?? 0, ...attributes });
}
