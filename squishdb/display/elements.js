// Building blocks. Users' text only ever enters the page as text nodes.

const byId = (id) => document.getElementById(id);
const [data, escapes] = ["data", "escapes"].map((id) => JSON.parse(byId(id).textContent));

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value != null) element.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function replace(element, ...children) {
  element.replaceChildren();
  fill(element, {}, children);
}

const printable = (text) => Array.from(text, (character) => escapes[character] ?? character).join("");
const number = (value, digits = 0) => value.toLocaleString("en", { maximumFractionDigits: digits });
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
// Rounded, but never to all or none.
const percent = (share) =>
  share > 0 && share <= 0.005 ? "<1%" : share >= 0.995 && share < 1 ? ">99%" : `${number(100 * share)}%`;
const hue = (id) => `hue${(id - 1) % 6}`;
const badge = (id) => html("span", { class: `badge ${hue(id)}` }, id);
const chip = (event, own) => html("span", { class: own ? "event own" : "event" }, printable(event));
const link = (label, onclick) => html("button", { type: "button", class: "plain link", onclick }, label);
const note = (...words) => html("p", { class: "note" }, words);

// `columns` maps each heading to the class of its cells.
function table(columns, rows) {
  const classes = Object.values(columns);
  const cells = (tag, row) => classes.map((name, i) => html(tag, { class: name }, row[i]));
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, cells("th", Object.keys(columns)))),
    html("tbody", {}, rows.map((row) => html("tr", {}, cells("td", row)))),
  );
}

function markRow(container, index) {
  container.querySelectorAll("tbody tr").forEach((row, i) => row.setAttribute("aria-current", i === index));
}

function moveTo(panel) {
  panel.focus({ preventScroll: true });
  panel.scrollIntoView({ block: "nearest" });
}
