// Building blocks. A string among the children becomes a text node, never markup.

const ROWS_AT_ONCE = 200;

function set(node, attributes, children = []) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node[name] = value;
    else node.setAttribute(name, value);
  }
  node.append(...children.filter(Boolean));
  return node;
}

const html = (tag, attributes, ...children) =>
  set(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  set(document.createElementNS(byId("map").namespaceURI, tag), attributes, children);
const button = (text, onclick, more = {}) =>
  html("button", { class: "control", onclick, ...more }, text);
const actions = (...buttons) => html("p", { class: "actions" }, ...buttons);
const faint = (text) => html("p", { class: "faint" }, text);
const swatch = (color) => html("span", { class: "swatch", style: `background: ${color}` });
const picture = (i) => pictures[i] && html("img", { src: pictures[i], alt: "" });

const clipped = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const quote = (i, most = Infinity) =>
  texts?.[i] && html("span", { class: "quote" }, clipped(texts[i], most));

const number = (n) => n.toLocaleString("en");
const counted = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
const rounded = (x) => String(+x.toPrecision(3));
const percent = (share) => `${rounded(100 * share)}%`;

/** A number to the first decimal place that is no coarser than `step`, with no digit of noise. */
function decimal(x, step) {
  if (!step) return String(+x.toPrecision(12));
  const last = Math.floor(Math.log10(Math.max(step, Math.abs(x) / 1e12)));
  const units = Math.round(x / 10 ** last);
  const value = Number(`${units}e${last}`);
  const long = Math.abs(value) >= 1e12 || last < -6;
  return !units ? "0" : long ? value.toExponential() : String(value);
}

function show(node, ...children) {
  node.replaceChildren(...children.filter(Boolean));
  node.hidden = node.childNodes.length === 0;
}

function row(attributes, icons, name, detail = "", below = null) {
  return html(
    attributes.onclick ? "button" : "div",
    { class: "row", ...attributes },
    ...icons,
    html("span", { class: "name" }, name),
    html("span", { class: "faint" }, detail),
    below,
  );
}

/** A list that builds its rows only as they are asked for, since there may be a million. */
function list(items, toRow) {
  const more = html("li", {}, button("", extend));
  const node = html("ul", {}, more);
  let shown = 0;
  function extend() {
    const next = Array.from(items.slice(shown, (shown += ROWS_AT_ONCE)));
    more.before(...next.map((item) => html("li", {}, toRow(item))));
    if (shown >= items.length) more.remove();
    else more.firstChild.textContent = `Show more (${number(items.length - shown)} left)`;
  }
  extend();
  return node;
}
