// Describes the page, and changes only what differs, so that focus and typing are never disturbed.
// Text only ever goes in as text.
"use strict";

const $ = (selector) => document.querySelector(selector);
const SHAPES = ["svg", "rect", "line", "circle", "text"];

// `key` tells an element from its siblings. Any property with a dash in it is an attribute.
function make(tag, properties, ...children) {
  const kept = children.flat(Infinity).filter((child) => child || child === 0);
  return { tag, properties, children: kept.map((child) => (child.tag ? child : String(child))) };
}

const keyOf = (node) => (node.tag ? `${node.tag} ${node.properties.key ?? ""}` : "text");

function setProperties(element, wanted) {
  const before = element.described ?? {}, isInUse = element === document.activeElement;
  for (const name of Object.keys({ ...before, ...wanted })) {
    const value = wanted[name];
    if (name === "value") {
      const isTyped = isInUse && element.tagName !== "SELECT" && !page.overwrites;
      if (!isTyped && element.value !== String(value ?? "")) element.value = value ?? "";
    } else if (name === "key" || (value === before[name] && name !== "checked")) continue;
    else if (!name.includes("-") && !(element instanceof SVGElement)) element[name] = value ?? (name.startsWith("on") ? null : "");
    else if (value === undefined) element.removeAttribute(name);
    else element.setAttribute(name, value);
  }
  element.described = wanted;
}

function show(parent, nodes) {
  const old = new Map(), wanted = [];
  for (const child of parent.childNodes) old.set(child.ownKey, [...(old.get(child.ownKey) ?? []), child]);
  for (const node of nodes) {
    const create = () => (SHAPES.includes(node.tag) ? document.createElementNS("http://www.w3.org/2000/svg", node.tag) : document.createElement(node.tag));
    const element = old.get(keyOf(node))?.shift() ?? (node.tag ? create() : document.createTextNode(""));
    element.ownKey = keyOf(node);
    wanted.push(element);
    if (!node.tag) {
      if (element.data !== node) element.data = node;
      continue;
    }
    // A list forgets the letters typed so far if its options change.
    const isChosenFrom = node.tag === "select" && element === document.activeElement;
    if (!isChosenFrom || ![...element.options].some((option) => option.value === node.properties.value)) show(element, node.children);
    setProperties(element, node.properties);
  }
  for (const child of [...old.values()].flat()) child.remove();
  // Moving the element that holds the focus would lose it, so the others move around it.
  let next = null;
  for (const element of wanted.reverse()) {
    const isPlaced = element.parentNode === parent && element.nextSibling === next;
    if (!isPlaced && element.parentNode === parent && element.contains(document.activeElement)) {
      while (element.nextSibling && element.nextSibling !== next) parent.insertBefore(element.nextSibling, element);
      if (element.nextSibling !== next) parent.insertBefore(element, next);
    } else if (!isPlaced) parent.insertBefore(element, next);
    next = element;
  }
}

const aside = (...text) => make("p", { className: "aside" }, ...text);
const buttons = (...children) => make("div", { className: "buttons" }, ...children);
const card = (title, ...children) => make("section", { key: title }, make("h2", {}, title), ...children);
const list = (items, tag = "ul") => items.length > 0 && make(tag, {}, items.map((item) => make("li", {}, item)));
const counted = (count, what) => `${count} ${what}${count === 1 ? "" : "s"}`;
const withProperties = (node, more) => ({ ...node, properties: { ...node.properties, ...more } });

// The second click of a double one would hit whatever has come under the mouse.
function press(text, act, properties = {}) {
  return make("button", { key: text, onclick: (event) => event.detail > 1 || act(), ...properties }, text);
}

function confirmed(yes, ...content) {
  const dialog = $("#ask");
  show(dialog.firstElementChild, make("div", {}, ...content).children);
  $("#yes").textContent = yes;
  dialog.showModal();
  return new Promise((resolve) => {
    const answer = (isYes) => (event) => {
      if (event.detail > 1) return;
      dialog.close();
      resolve(isYes);
    };
    [$("#yes").onclick, $("#no").onclick, dialog.oncancel] = [answer(true), answer(false), answer(false)];
  });
}
