// Forms, made from the schemas of the models that check the files. Text only ever goes in as text.
"use strict";

const $ = (selector) => document.querySelector(selector);
const opened = new Set();
let serial = 0;

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

// The place for the slips at this path, and below it where nothing nearer is shown.
function placed(path, element) {
  element.dataset.path = idOf(path);
  return element;
}

const aside = (...text) => make("p", { className: "aside" }, ...text);
const buttons = (...children) => make("div", { className: "buttons" }, ...children);
const card = (title, ...children) => make("section", {}, make("h2", {}, title), ...children);
const titleOf = (key) => String(key).replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());

function button(text, act, className = "") {
  return make("button", { className, onclick: () => { act(); changed({ redraw: true }); } }, text);
}

function helpFor(path) {
  const key = normalise(path.at(-1)), help = page.forms.help;
  return own(help, `${normalise(path.at(-2))}.${key}`) ?? own(help, `${normalise(path[1])}.${key}`) ?? own(help, key) ?? ["", ""];
}

function labelled(title, control, help = "") {
  control.id = `field-${serial++}`;
  return make("div", { className: "field" }, make("label", { htmlFor: control.id }, title), control, help && make("small", {}, help));
}

// Choices are values, or [value, text].
function select(choices, value, choose) {
  const pairs = choices.map((choice) => (Array.isArray(choice) ? choice : [choice, choice]));
  const found = pairs.find(([each]) => normalise(each) === normalise(value ?? ""));
  if (!found) pairs.unshift([value ?? "", value ?? ""]);
  const element = make("select", {}, pairs.map(([each, text]) => make("option", { value: each }, text)));
  element.value = (found ?? pairs[0])[0];
  element.onchange = () => { choose(element.value); changed({ redraw: true }); };
  return element;
}

const store = (path, value) => (value.length ? put(path, value) : remove(path));

function choiceField(path, choices, title = titleOf(path.at(-1))) {
  return placed(path, labelled(title, select(["", ...choices], get(path), (value) => store(path, value)), helpFor(path)[0]));
}

function textField(path, { title = titleOf(path.at(-1)), example = helpFor(path)[1], tag = "input", show = String, read = (text) => text } = {}) {
  const input = make(tag, { value: get(path) === undefined ? "" : show(get(path)), placeholder: example && `e.g. ${example}`, autocomplete: "off", spellcheck: false, maxLength: 2000 });
  input.oninput = () => { store(path, read(input.value.trim())); changed(); };
  return placed(path, labelled(title, input, helpFor(path)[0]));
}

// A comma between two digits is a decimal one. A command may hold any, so each has a line.
function listField(path, options = {}) {
  const items = [get(path) ?? []].flat(), isByLine = normalise(path.at(-1)) === "setup" || items.some((item) => /;|,(?!\d)/.test(item));
  const read = (text) => text.split(isByLine ? "\n" : /;|(?<!\d),|,(?!\d)/).map((item) => item.trim()).filter(Boolean);
  return textField(path, { ...options, tag: isByLine ? "textarea" : "input", read, show: () => items.join(isByLine ? "\n" : ", ") });
}

function nameField(path) {
  const input = make("input", { value: path.at(-1), maxLength: 40, spellcheck: false });
  input.onchange = () => {
    const name = input.value.trim(), isTaken = normalise(name) !== normalise(path.at(-1)) && get([...path.slice(0, -1), name]) !== undefined;
    if (name && !isTaken) rename(path, name);
    changed({ redraw: true });
    if (isTaken) say(`The name ${name} is taken; choose another.`);
  };
  return labelled("Name", input);
}

function keptField(path) {
  const text = JSON.stringify(get(path) ?? null).replaceAll('"', "").replace(/([,:])/g, "$1 ").slice(0, 200);
  return placed(path, make("div", { className: "wide" }, buttons(aside(`${path.at(-1)}: ${text} (kept as it is in the file)`), button("Remove", () => remove(path)))));
}

function details(id, title, fill) {
  const element = make("details", { open: opened.has(id) }, make("summary", {}, title), opened.has(id) && fill());
  element.firstChild.onclick = (event) => {
    event.preventDefault();
    if (!opened.delete(id)) opened.add(id);
    draw();
  };
  return element;
}

const kindsOf = (schema, key) => (schema.anyOf ?? []).flatMap((option) => option.properties?.[key]?.enum ?? []);
const ofKind = (schema, key, kind) => schema.anyOf.find((option) => option.properties?.[key]?.enum?.some((each) => normalise(each) === normalise(kind)));

// Keys that the new kind lacks would only be slips. They come back with a kind that has them.
const dropped = new WeakMap();

function changeKind(path, schema, key, kind) {
  const known = Object.keys(ofKind(schema, key, kind)?.properties ?? {});
  put([...path, key], kind);
  const holder = get(path), all = { ...dropped.get(holder), ...holder };
  for (const name of Object.keys(holder).filter((name) => !known.includes(normalise(name)))) remove([...path, name]);
  for (const name of Object.keys(all).filter((name) => known.includes(normalise(name)))) put([...path, name], all[name]);
  dropped.set(holder, Object.fromEntries(Object.entries(all).filter(([name]) => !known.includes(normalise(name)))));
}

function kindFields(path, schema, options = {}) {
  const kind = get([...path, "type"]) ?? options.usual ?? "", chooser = select(kindsOf(schema, "type"), kind, (value) => changeKind(path, schema, "type", value));
  const lead = [placed([...path, "type"], labelled("Type", chooser))];
  return fields(path, ofKind(schema, "type", kind) ?? { properties: {} }, { ...options, lead, skip: ["type"] });
}

// Shows what is needed, usual or given. The rest is under More.
function fields(path, schema, { lead = [], first = [], skip = [], custom = {} } = {}) {
  const known = Object.keys(schema.properties), one = (key) => own(custom, key)?.([...path, key]) ?? field([...path, key], schema.properties[key]);
  const offered = known.filter((key) => !skip.includes(key));
  const shown = [...new Set([...first, ...(schema.required ?? []), ...namesAt(path).map(normalise)])].filter((key) => offered.includes(key));
  const rest = offered.filter((key) => !shown.includes(key));
  const strange = namesAt(path).filter((key) => ![...known, ...skip].includes(normalise(key)));
  const more = rest.length > 0 && details(idOf(path), "More", () => make("div", { className: "fields" }, rest.map(one)));
  return make("div", { className: "fields" }, lead, shown.map(one), strange.map((key) => keptField([...path, key])), more);
}

function boxed(path, ...children) {
  return placed(path, make("fieldset", {}, make("legend", {}, titleOf(path.at(-1))), helpFor(path)[0] && aside(helpFor(path)[0]), ...children));
}

function field(path, schema) {
  const value = get(path), isUnset = value === undefined;
  if (kindsOf(schema, "type").length && (isUnset || isMapping(value))) return boxed(path, kindFields(path, schema));
  if (schema.anyOf) {
    const shape = Array.isArray(value) ? "array" : isMapping(value) || isUnset ? "object" : "string";
    return field(path, schema.anyOf.find((option) => [option.type].flat().includes(shape)) ?? schema.anyOf[0]);
  }
  if (schema.type === "object" && (isUnset || isMapping(value))) {
    if (schema.properties) return boxed(path, fields(path, schema, { first: Object.keys(schema.properties).length < 5 ? Object.keys(schema.properties) : [] }));
    const entry = (name) => make("div", { className: "fields entry" }, nameField([...path, name]), field([...path, name], schema.additionalProperties), buttons(button("Remove", () => remove([...path, name]))));
    return boxed(path, ...namesAt(path).map(entry), buttons(button("Add", () => put([...path, freeName(path, "name", true)], null))));
  }
  if (schema.type === "array" && schema.items.type !== "array" && !schema.items.properties && [value].flat().every(isText)) return listField(path);
  if (!isText(value) || schema.type === "object") return keptField(path);
  if (schema.type === "array") return aside(`${titleOf(path.at(-1))} can be given only in the file itself.`);
  if (schema.enum || schema.type === "boolean") return choiceField(path, schema.enum ?? ["true", "false"]);
  return textField(path, { example: helpFor(path)[1] || schema.description?.split(": ")[1] || "" });
}

// Each problem goes beside the nearest field that is shown.
function showProblems(slips) {
  document.querySelectorAll("main .slip").forEach((old) => old.remove());
  const places = new Map([...document.querySelectorAll("main [data-path]")].map((element) => [element.dataset.path, element]));
  for (const { path, cause, code, subject } of slips) {
    const missing = code === "missing_key" && subject, whole = missing ? [...path, missing] : path;
    let depth = whole.length;
    while (depth && !places.has(idOf(whole.slice(0, depth)))) depth--;
    const place = places.get(idOf(whole.slice(0, depth))) ?? $("main section"), below = path.slice(depth).filter((key) => typeof key === "string");
    const text = missing && depth === whole.length ? "This is needed." : [below.join("."), cause].filter(Boolean).join(": ");
    place.append(make("p", { className: "slip", role: "alert" }, text));
  }
}
