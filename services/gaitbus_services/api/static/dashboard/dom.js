// Building elements. Text only ever becomes a text node, and the page's policy forbids parsing any as HTML.

export function html(tag, attributes, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Replaces those of a container's elements that differ, so that a refresh disturbs no click or selection.
// Focus returns to the element with the same `data-key`.
export function show(container, ...children) {
  const key = container.contains(document.activeElement) && document.activeElement.dataset.key;
  const [old, wanted] = [[...container.children], present(children)];
  if (old.length !== wanted.length) container.replaceChildren(...wanted);
  else old.forEach((child, at) => child.isEqualNode(wanted[at]) || child.replaceWith(wanted[at]));
  if (key) container.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

export function button(label, onclick, attributes = {}) {
  return html(
    "button",
    { type: "button", "data-key": attributes["aria-label"] ?? label, onclick, ...attributes },
    label,
  );
}

// `columns` holds each column's heading and class.
export function table(columns, rows, attributes = {}) {
  const line = (tag, cells) =>
    html(
      "tr",
      {},
      cells.map((cell, at) => html(tag, { class: columns[at][1] }, cell)),
    );
  const head = html(
    "thead",
    {},
    line(
      "th",
      columns.map(([heading]) => heading),
    ),
  );
  const body = html(
    "tbody",
    {},
    rows.map((cells) => line("td", cells)),
  );
  return html("div", { class: "scroll" }, html("table", attributes, head, body));
}

export function legend(...entries) {
  const entry = ([look, meaning]) => html("span", {}, html("span", { class: `swatch ${look}` }), meaning);
  return html("div", { class: "legend" }, present(entries.map((each) => (Array.isArray(each) ? entry(each) : each))));
}

export function showTip(event, text) {
  const tip = document.getElementById("tip");
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.max(4, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.max(4, event.clientY - tip.offsetHeight - 10)}px`;
}

// Attributes that give an element a text, for the pointer and for screen readers.
export function described(text) {
  return { "aria-label": text, onpointermove: (event) => showTip(event, text), onpointerleave: () => showTip() };
}

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value != null && value !== false) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child != null && child !== false);
}
