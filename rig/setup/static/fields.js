// Fields that are tied to the draft. The rarer keys come from the schemas, under More.
"use strict";

const opened = new Set(), promoted = new Map();
const titleOf = (key) => String(key).replaceAll("_", " ").replace(/^./, (first) => first.toUpperCase());
const change = (text, act, className = "") => press(text, () => edit(act), { className });

function removal(what, act) {
  return press("Remove", () => edit(act, { removed: what }), { "aria-label": `Remove ${what}`, className: "remove" });
}

// The place for the slips at this path, and below it where nothing nearer is shown.
const placed = (path, node) => withProperties(node, { "data-path": idOf(path) });

// Its title, its help and an example.
function wordsFor(path) {
  const key = normalise(path.at(-1)), words = page.forms.help, section = path.findLast((each, at) => typeof each === "string" && at < path.length - 1);
  const [title, help, example] = own(words, `${normalise(section)}.${key}`) ?? own(words, `${normalise(path[1])}.${key}`) ?? own(words, key) ?? [];
  return { title: title || titleOf(key), help: help ?? "", example: example ?? "" };
}

function labelled(title, control, help = "", className = "") {
  return make("div", { key: title, className: `field ${className}` }, make("label", {}, make("span", {}, title), withProperties(control, { "aria-label": title })), help && make("small", {}, help));
}

// Choices are values, or [value, text].
function select(choices, value, onChoice) {
  const pairs = choices.map((each) => (Array.isArray(each) ? each : [each, each]));
  const found = pairs.find(([each]) => normalise(each) === normalise(value ?? ""));
  if (!found) pairs.unshift([String(value ?? ""), String(value ?? "")]);
  const options = pairs.map(([each, text]) => make("option", { key: each, value: each }, text));
  return make("select", { value: (found ?? pairs[0])[0], onchange: (event) => onChoice(event.target.value) }, options);
}

const store = (path, value) => (value.length ? put(path, value) : remove(path));
const picker = (path, choices, value, act) => select(choices, value, (picked) => edit(() => act(picked), { place: idOf(path) }));

function choiceField(path, choices, { title = wordsFor(path).title, none = "" } = {}) {
  return placed(path, labelled(title, picker(path, [["", none], ...choices], get(path), (value) => store(path, value)), wordsFor(path).help));
}

function textBox(value, example, onText, tag = "input") {
  const oninput = (event) => onText(event.target.value.trim());
  return make(tag, { value, placeholder: example && `e.g. ${example}`, autocomplete: "off", spellcheck: false, maxLength: 2000, oninput });
}

function textField(path, options = {}) {
  const { title, help, example, className, act = (text) => store(path, text) } = { ...wordsFor(path), ...options };
  return placed(path, labelled(title, textBox(options.value ?? get(path), example, (text) => edit(() => act(text), { place: idOf(path) }), options.tag), help, className));
}

// Between semicolons a comma is a decimal one. Otherwise 0,45 may be one number or two, so it asks.
function listIn(text) {
  const items = text.split(text.includes(";") ? ";" : /(?<!\d),|,(?!\d)/).map((item) => item.trim()).filter(Boolean);
  const unit = items.at(-1)?.match(/^[-+−]?[\d.,]+ *([^\d\s.,].*)$/)?.[1], unclear = !text.includes(";") && text.match(/(\d+),(\d+)/);
  if (unclear) return { doubt: `is ${unclear[0]} two values or one? Write ${unclear[1]}, ${unclear[2]} with a space, or ${unclear[1]}.${unclear[2]} with a point` };
  return { items: items.map((item) => (unit && /^[-+−]?[\d.,]+$/.test(item) ? `${item} ${unit}` : item)) };
}

// A command may hold any mark, so each has a line.
function listField(path, { after = () => {}, ...options } = {}) {
  const items = [get(path) ?? []].flat().map(String), id = idOf(path), isByLine = normalise(path.at(-1)) === "setup";
  const act = (text) => {
    const { items: read, doubt } = isByLine ? { items: text.split("\n").map((line) => line.trim()).filter(Boolean) } : listIn(text);
    if (doubt) page.typed[id] = { text, slip: { path, cause: doubt } };
    else {
      delete page.typed[id];
      store(path, read);
      after();
    }
  };
  const value = page.typed[id]?.text ?? items.join(isByLine ? "\n" : items.some((item) => item.includes(",")) ? "; " : ", ");
  return textField(path, { ...options, tag: isByLine ? "textarea" : "input", value, act });
}

function nameField(path, title = "Name") {
  const onchange = (event) => {
    const name = event.target.value.trim(), isTaken = normalise(name) !== normalise(path.at(-1)) && get([...path.slice(0, -1), name]) !== undefined;
    said[idOf(path)] = isTaken && { text: `The name ${name} is taken.`, className: "fails" };
    edit(() => name && !isTaken && rename(path, name));
  };
  const field = labelled(title, make("input", { value: path.at(-1), maxLength: 40, spellcheck: false, onchange }));
  return { ...field, children: [...field.children, answerAt(idOf(path))] };
}

function keptField(path) {
  const text = JSON.stringify(get(path) ?? null).replaceAll('"', "").replace(/([,:])/g, "$1 ").slice(0, 200);
  const line = buttons(aside(`${titleOf(path.at(-1))}: ${text}. This can be changed only in the file.`), removal(path.at(-1), () => remove(path)));
  return placed(path, make("div", { key: idOf(path), className: "wide" }, line));
}

function details(id, title, fill) {
  const onclick = (event) => {
    event.preventDefault();
    if (!opened.delete(id)) opened.add(id);
    draw();
  };
  return make("details", { key: title, open: opened.has(id) }, make("summary", { onclick }, title), opened.has(id) && fill());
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

function kindFields(path, schema, { title = "Type", usual = "", ...options } = {}) {
  const kind = get([...path, "type"]) ?? usual, kinds = kindsOf(schema, "type").map((each) => [each, own(page.forms.kinds, each) ?? titleOf(each)]);
  const chooser = picker([...path, "type"], kinds, kind, (value) => changeKind(path, schema, "type", value));
  return fields(path, ofKind(schema, "type", kind) ?? { properties: {} }, { ...options, lead: [placed([...path, "type"], labelled(title, chooser))], skip: ["type"] });
}

// Shows what is needed, usual or given. The rest is under More, and stays there while that is open.
function fields(path, schema, { lead = [], first = [], skip = [], custom = {}, id = idOf(path), more = "More" } = {}) {
  const known = Object.keys(schema.properties), offered = known.filter((key) => !skip.includes(key));
  const one = (key) => withProperties(own(custom, key)?.([...path, key]) ?? field([...path, key], schema.properties[key]), { key });
  const given = new Set(promoted.get(id));
  if (!opened.has(id) || !promoted.has(id)) namesAt(path).forEach((key) => given.add(normalise(key)));
  promoted.set(id, given);
  const shown = [...new Set([...first, ...(schema.required ?? []), ...offered.filter((key) => given.has(key))])].filter((key) => offered.includes(key));
  const rest = offered.filter((key) => !shown.includes(key));
  const strange = namesAt(path).filter((key) => ![...known, ...skip].includes(normalise(key)));
  const others = rest.length > 0 && details(id, more, () => make("div", { className: "fields" }, rest.map(one)));
  return make("div", { className: "fields" }, lead, shown.map(one), strange.map((key) => keptField([...path, key])), others);
}

function boxed(path, ...children) {
  const { title, help } = wordsFor(path);
  return placed(path, make("fieldset", {}, make("legend", {}, title), help && aside(help), ...children));
}

// Such as tags or constants: names of the user's own, each with a value.
function namedValues(path, schema) {
  const what = wordsFor(path).title.toLowerCase().replace(/s$/, "");
  const value = (at) => (isText(get(at) ?? null) && !schema.anyOf && !schema.properties ? textField(at, { title: "Value", help: "", act: (text) => put(at, text || null) }) : field(at, schema));
  const entry = (name, index) => make("div", { key: index, className: "fields entry" }, nameField([...path, name], `Name of the ${what}`), withProperties(value([...path, name]), { key: "value" }), buttons(removal(name, () => remove([...path, name]))));
  return boxed(path, namesAt(path).map(entry), buttons(change(`Add ${/^[aeiou]/.test(what) ? "an" : "a"} ${what}`, () => put([...path, freeName(path, what.split(" ").at(-1), true)], null))));
}

function field(path, schema) {
  const value = get(path), isUnset = value === undefined;
  if (kindsOf(schema, "type").length && (isUnset || isMapping(value))) return boxed(path, kindFields(path, schema, { title: `Kind of ${path.at(-1)}` }));
  if (schema.anyOf) {
    const shape = Array.isArray(value) ? "array" : isMapping(value) || isUnset ? "object" : "string";
    const asList = shape !== "object" && schema.anyOf.find((option) => option.type === "array" && !option.items.properties);
    return field(path, asList || (schema.anyOf.find((option) => [option.type].flat().includes(shape)) ?? schema.anyOf[0]));
  }
  if (schema.type === "object" && (isUnset || isMapping(value))) {
    if (!schema.properties) return namedValues(path, schema.additionalProperties);
    return boxed(path, fields(path, schema, { first: Object.keys(schema.properties).length < 5 ? Object.keys(schema.properties) : [] }));
  }
  if (schema.type === "array" && schema.items.type !== "array" && !schema.items.properties && [value].flat().every((item) => isText(item ?? null))) return listField(path);
  if (!isText(value ?? null) || schema.type === "object") return keptField(path);
  if (schema.type === "array") return aside(`${wordsFor(path).title} can be given only in the file itself.`);
  if (schema.type === "boolean") return choiceField(path, [["true", "Yes"], ["false", "No"]], { none: "As usual" });
  if (schema.enum) return choiceField(path, schema.enum.map((each) => [each, String(each).replaceAll("_", " ")]), { none: "As usual" });
  return textField(path, { example: wordsFor(path).example || schema.description?.split(": ")[1] || "" });
}

// Each problem goes beside the nearest field that is shown.
function addSlips(nodes, found) {
  const places = new Map(), visit = (node) => {
    if (node.properties?.["data-path"]) places.set(node.properties["data-path"], node);
    node.children?.forEach(visit);
  };
  nodes.forEach(visit);
  for (const { path, cause, code, subject } of found) {
    const missing = code === "missing_key" && subject, whole = missing ? [...path, missing] : path;
    let depth = whole.length;
    while (depth && !places.has(idOf(whole.slice(0, depth)))) depth--;
    const below = path.slice(depth).filter((key) => typeof key === "string").map(titleOf);
    const text = missing && depth === whole.length ? "This is needed." : [below.join(", "), cause].filter(Boolean).join(": ");
    (places.get(idOf(whole.slice(0, depth))) ?? nodes[0]).children.push(make("p", { key: "slip", className: "slip", role: "alert" }, text));
  }
}

function forgetLayout() {
  for (const each of [promoted, loopOrders, modes]) each.clear();
}
