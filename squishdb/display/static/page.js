"use strict";
// What all scripts stand on. Both functions hold for fragments that enter the page later, too.

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// Calls `handle(element, event)` for each such event in an element that matches.
function on(type, selector, handle) {
  document.addEventListener(type, (event) => {
    const element = event.target.closest?.(selector);
    if (element) handle(element, event);
  });
}

// Calls `setUp(element)` once for each element that matches.
function whenShown(selector, setUp) {
  const seen = new WeakSet();
  const look = () => all(selector).forEach((each) => seen.has(each) || (seen.add(each), setUp(each)));
  new MutationObserver(look).observe(document, { childList: true, subtree: true });
  look();
}

// Users' text only ever enters the page as text nodes.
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

function moveTo(panel) {
  panel.focus({ preventScroll: true });
  panel.scrollIntoView({ block: "nearest" });
}
