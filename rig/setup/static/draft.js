// The three files as data. A path is a list of keys, from the file's kind down.
"use strict";

const page = { draft: {}, visit: null, ports: [], forms: null, review: { slips: [], offers: {} }, live: {}, typed: {} };

const normalise = (key) => String(key).normalize("NFKC").toLowerCase().replaceAll("-", " ").trim().split(/\s+/).join("_");
const isMapping = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
const isText = (value) => value === null || typeof value !== "object";
const idOf = (path) => JSON.stringify(path.map(normalise));

// As the file spells it.
const keyIn = (holder, key) => (Array.isArray(holder) ? key : Object.keys(holder).find((own) => normalise(own) === normalise(key)) ?? key);
const own = (holder, key) => (Object.hasOwn(holder, key) ? holder[key] : undefined);
const get = (path) => path.reduce((holder, key) => (isText(holder) ? undefined : own(holder, keyIn(holder, key))), page.draft) ?? undefined;
const namesAt = (path) => (isMapping(get(path)) ? Object.keys(get(path)) : []);

function put(path, value) {
  const above = path.slice(0, -1), key = path.at(-1);
  if (above.length && isText(get(above))) put(above, typeof key === "number" ? [] : {});
  const holder = get(above), isNew = !Object.hasOwn(holder, keyIn(holder, key)), order = orders.get(holder) ?? [];
  const at = isNew ? order.findIndex((each) => normalise(each) === normalise(key)) : -1;
  holder[order[at] ?? keyIn(holder, key)] = value;
  for (const later of at < 0 ? [] : order.slice(at + 1).filter((each) => Object.hasOwn(holder, each))) {
    const kept = holder[later];
    delete holder[later];
    holder[later] = kept;
  }
}

// So that a field which is emptied and filled again keeps its place in the file.
const orders = new WeakMap();

// What it leaves empty goes too, except for a file, a section, its entries and the items of a list.
function remove(path) {
  const above = path.slice(0, -1), holder = get(above);
  if (isText(holder)) return;
  if (Array.isArray(holder)) holder.splice(path.at(-1), 1);
  else {
    orders.set(holder, [...new Set([...(orders.get(holder) ?? []), ...Object.keys(holder)])]);
    delete holder[keyIn(holder, path.at(-1))];
  }
  const isEntry = typeof above.at(-1) === "number" || (above.length < 4 && SECTIONS.includes(normalise(above[1])));
  const isKept = above.length < 2 || isEntry || NEEDED.includes(normalise(above.at(-1)));
  if (!isKept && !Object.keys(holder).length) remove(above);
}

const SECTIONS = ["instruments", "channels", "controls", "limits"], NEEDED = ["sweep", "cycle", "steps"];

function freeName(section, wanted, isNumbered = false) {
  const taken = (name) => get([...section, name]) !== undefined;
  for (let n = 1; ; n++) {
    const name = n > 1 || isNumbered ? `${wanted}${n}` : wanted;
    if (!taken(name)) return name;
  }
}

// Keeps the entry's place, and what refers to it.
function rename(path, name) {
  const above = path.slice(0, -1), old = path.at(-1), is = (text) => normalise(text ?? "") === normalise(old);
  if (get(path) === undefined) return;
  const section = above.length === 2 && normalise(above[1]);
  if (section === "instruments" && isChosen(old)) choose({ [old]: undefined, [name]: chosen()[old] });
  put(above, Object.fromEntries(Object.entries(get(above)).map(([key, value]) => [is(key) ? name : key, value])));
  const follow = (section, keys, change = (text) => (is(text) ? name : text)) => {
    for (const entry of Object.values(get(["bench", section]) ?? {}).filter(isMapping)) {
      for (const key of Object.keys(entry).filter((key) => keys.includes(normalise(key)) && entry[key])) {
        entry[key] = Array.isArray(entry[key]) ? entry[key].map((each) => change(String(each))) : change(String(entry[key]));
      }
    }
  };
  if (section === "instruments") {
    follow("channels", ["from"], (text) => text.replace(/^[^.]*/, (head) => (is(head) ? name : head)));
    follow("controls", ["actuator"]);
  } else if (section === "channels") {
    follow("channels", ["volts", "amperes"]);
    const inFormula = (text) => text.replace(/[\p{L}_][\p{L}\p{N}_]*/gu, (word) => (is(word) ? normalise(name) : word));
    for (const section of ["channels", "results"]) follow(section, ["formula"], inFormula);
    follow("controls", ["feedback", "follow", "guarded_by"]);
    follow("limits", ["channel"]);
  } else if (section === "controls") {
    for (const key of ["sweep", "hold", "cycle"]) rename(["protocol", key, old], name);
  }
}
