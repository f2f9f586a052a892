// Every type of protocol, laid out by hand, and the steps that it comes to.
"use strict";

const TYPES = {
  sweep: ["Sweep", "Measures every combination of the values. The first control changes least often."],
  hysteresis: ["Hysteresis", "Takes one control through its values and back, to show whether the pipe remembers its path."],
  dry_out: ["Dry-out search", "Finds the most power that the pipe can carry."],
  sequence: ["Sequence", "Takes several steps, one after another."],
  zero: ["Zero", "Logs the unheated bench, and writes the offsets that make its sensors agree."],
  commission: ["Commissioning", "Pulses each heater at a low power, to prove that the bench is wired as its file says. Stay beside it."],
  calibrate: ["Calibration", "Compares the thermometers with a reference, in a bath."],
};
const ORDERS = [["random", "Random"], ["quickest", "Quickest"]], ALONE = ["commission", "calibrate"];
const MAIN_KEY = { sweep: "sweep", hysteresis: "cycle", dry_out: "search", sequence: "steps", calibrate: "sweep" };
const loopOrders = new Map(), modes = new Map();

function typeAt(path) {
  const implied = Object.entries({ steps: "sequence", cycle: "hysteresis", search: "dry_out" }).find(([key]) => get([...path, key]));
  return normalise(get([...path, "type"]) ?? implied?.[1] ?? "sweep");
}

// The powers of a sweep are what a cycle goes through, and back.
function changeType(path, type) {
  const powers = get([...path, "sweep", "power"]) ?? get([...path, "cycle", "power"]), key = MAIN_KEY[type];
  changeKind(path, page.forms.schemas.protocol, "type", type);
  if (key && !get([...path, key])) put([...path, key], key === "steps" ? [] : {});
  if (["sweep", "hysteresis"].includes(type) && powers && !namesAt([...path, key]).length) put([...path, key, "power"], powers);
  if (["dry_out", "calibrate"].includes(type)) remove([...path, "sweep", "power"]);
  // The name is what tells its runs apart in the list.
  const name = get([...path, "name"]);
  if (path.length === 1 && (!name || Object.values(TYPES).some(([title]) => title === name))) put([...path, "name"], TYPES[type][0]);
  modes.clear();
}

// The rows stay as they are while they are typed in, and the file's loops follow the rows.
function loopsAt(path, key) {
  const id = idOf([...path, key]), given = namesAt([...path, key]), parts = given.flatMap((name) => name.split(/ and /).map(normalise));
  const free = namesAt(CONTROLS).filter((name) => !parts.includes(normalise(name)));
  let names = loopOrders.get(id) ?? [];
  if (names.filter((name) => given.includes(name)).join() !== given.join()) names = given;
  names = names.filter((name) => given.includes(name) || free.includes(name));
  const lacking = free.filter((name) => !names.includes(name)), isPower = (name) => normalise(name) === "power";
  // So that the pipe is tilted only once for all powers.
  const last = names.length && isPower(names.at(-1)) ? names.splice(-1) : lacking.filter(isPower);
  loopOrders.set(id, [...names, ...lacking.filter((name) => !isPower(name)), ...new Set([...last, ...lacking.filter(isPower)])]);
  return loopOrders.get(id);
}

function controlRow(path, key, name, index, names) {
  const [swept, held] = [key, "hold"].map((each) => [...path, each, name]), [low, high] = examplesOf(name), id = idOf(swept), value = key && get(swept);
  if (Array.isArray(value) && !value.every(isText)) return keptField(swept);
  const mode = value !== undefined && key ? (isMapping(value) ? "range" : "list") : get(held) !== undefined ? "held" : modes.get(id) ?? (key === "sweep" ? "list" : "none");
  const inOrder = () => get([...path, key]) && put([...path, key], Object.fromEntries(names.filter((each) => get([...path, key, each]) !== undefined).map((each) => [each, get([...path, key, each])])));
  const ways = [["none", "Not set"], ["held", "Held at one value"], ...(key ? [["list", "A list of values"], ["range", "Even steps"]] : [])];
  const how = picker(swept, ways, mode, (picked) => {
    const [from, to] = [mode, picked].map((each) => (each === "held" ? held : swept)), before = modes.get(`${id} ${picked}`);
    modes.set(`${id} ${mode}`, get(from)).set(id, picked);
    delete page.typed[id];
    remove(from);
    if (before !== undefined) put(to, before);
    inOrder();
  });
  modes.set(id, mode);
  const part = (each, title, example) => textField([...swept, each], { title: `${titleOf(name)} ${title}`, help: "", example, act: (text) => { store([...swept, each], text); inOrder(); } });
  const parts = {
    held: () => textField(held, { title: `Value of ${name}`, help: "", example: high }),
    list: () => listField(swept, { title: `Values of ${name}`, help: "", example: low && `${low}, ${high}`, className: "double", after: inOrder }),
    range: () => [part("from", "from", low), part("to", "to", high), part("step", "step", low.replace(/^0/, "30"))],
  }[mode]?.();
  const earlier = names.findLastIndex((each, at) => at < index && get([...path, key, each]) !== undefined);
  const canRise = key === "sweep" && value !== undefined && earlier >= 0;
  const rise = canRise && withProperties(change("Move up", () => { names.splice(earlier, 0, ...names.splice(index, 1)); inOrder(); }), { "aria-label": `Move ${name} up` });
  const row = make("div", { key: name, className: "fields entry" }, labelled(titleOf(name), how), parts, rise && withProperties(buttons(rise), { key: "rise" }));
  return mode === "range" ? placed(swept, row) : row;
}

function controlRows(path, key, isLeftOut = () => false) {
  const all = key ? loopsAt(path, key) : [...new Set([...namesAt(CONTROLS), ...namesAt([...path, "hold"])])];
  const rows = all.map((name, index) => (!isLeftOut(name) || get([...path, "hold", name]) !== undefined) && controlRow(path, key, name, index, all));
  return placed([...path, key ?? "hold"], make("div", { key: "controls" }, all.length ? rows : make("p", {}, "Add a control under Controls and limits first.")));
}

const STEPS = {
  "Add a measurement": { sweep: {} }, "Add a wait": { hold: {}, for: null }, "Add a request to me": { operator: null }, "Add a repeated part": { repeat: 2, steps: [] },
};

function stepEntry(path, index, steps) {
  const at = [...path, "steps", index], has = (key) => namesAt(at).some((name) => normalise(name) === key);
  const keptText = (key, options) => textField([...at, key], { ...options, act: (text) => put([...at, key], text || null) });
  const row = (...children) => make("div", { className: "fields" }, ...children);
  const [title, form] = has("operator") ? ["a request", row(keptText("operator", { className: "double" }), choiceField([...at, "keep_power"], [["true", "Yes"], ["false", "No"]], { none: "No: the heater goes off" }))]
    : has("for") ? ["a wait", [row(keptText("for", { title: "Wait for", help: "", example: "20 min" })), controlRows(at, null)]]
      : has("protocol") ? ["another file", row(keptText("protocol", { title: "Protocol file" }))] : ["a measurement", protocolForm(at)];
  const rise = index > 0 && withProperties(change("Move up", () => { steps.splice(index - 1, 2, steps[index], steps[index - 1]); forgetLayout(); }), { "aria-label": `Move step ${index + 1} up` });
  const drop = removal(`step ${index + 1}`, () => { remove(at); forgetLayout(); });
  return placed(at, make("fieldset", { key: index }, make("legend", {}, `Step ${index + 1}: ${has("steps") ? "a repeated part" : title}`), form, withProperties(buttons(rise, drop), { key: "moves" })));
}

function stepsOf(path) {
  const steps = Array.isArray(get([...path, "steps"])) ? get([...path, "steps"]) : [];
  const adding = Object.entries(STEPS).map(([text, step]) => change(text, () => put([...path, "steps", steps.length], structuredClone(step))));
  return placed([...path, "steps"], make("div", { key: "steps", className: "steps" }, steps.map((_, index) => stepEntry(path, index, steps)), buttons(adding)));
}

function criteria(path) {
  const given = [get(path) ?? []].flat(), at = (index) => (Array.isArray(get(path)) ? [...path, index] : path);
  const row = (_, index) => placed(at(index), make(
    "div", { key: index, className: "fields entry" },
    choiceField([...at(index), "of"], [...Object.entries(page.forms.results), ...namesAt(["bench", "results"])]),
    ["min", "max"].map((key) => textField([...at(index), key])),
    namesAt(CONTROLS).map((name) => (isText(get([...at(index), "at", name]) ?? null) ? textField([...at(index), "at", name], { title: `Only at this ${name}`, help: "", example: examplesOf(name)[1] }) : keptField([...at(index), "at", name]))),
    buttons(removal(`criterion ${index + 1}`, () => remove(at(index)))),
  ));
  return boxed(path, given.map(row), withProperties(buttons(change("Add a criterion", () => put(path, [...given, {}]))), { key: "add" }));
}

function protocolForm(path) {
  const type = typeAt(path), schema = page.forms.schemas.protocol, model = ofKind(schema, "type", type) ?? ofKind(schema, "type", "sweep"), isInner = path.length > 1;
  const types = Object.entries(TYPES).filter(([name]) => !(isInner && ALONE.includes(name))).map(([name, [title]]) => [name, title]);
  const chooser = placed([...path, "type"], labelled("Type of protocol", picker([...path, "type"], types, type, (picked) => changeType(path, picked)), own(TYPES, type)?.[1], "double"));
  const isHeat = (name) => normalise(name) === "power", isBath = (name) => driverOf(get([...CONTROLS, name, "actuator"]))?.sets === "temperature" || normalise(name) === "coolant_temperature";
  const search = ["from", "to", "resolution"].map((key) => textField([...path, "search", key]));
  const main = own({
    sweep: () => controlRows(path, "sweep"),
    hysteresis: () => controlRows(path, "cycle"),
    dry_out: () => [placed([...path, "search"], make("div", { key: "search", className: "fields entry" }, search)), controlRows(path, "sweep", isHeat)],
    sequence: () => [controlRows(path, null), stepsOf(path)],
    calibrate: () => controlRows(path, "sweep", (name) => !isBath(name)),
  }, type)?.() ?? controlRows(path, null, isHeat);
  const usual = { sweep: ["order", "recheck"], hysteresis: ["cycles"], sequence: ["repeat"], commission: ["power"], calibrate: ["reference", "sensors", "fit", "valid_for"] }[type] ?? [];
  const isMeasured = !["zero", ...ALONE].includes(type), method = isInner ? [] : isMeasured ? ["average", "steady", "accept"] : type === "zero" ? ["average"] : [];
  const custom = {
    steady: (at) => boxed(at, fields(at, model.properties.steady, { first: ["tolerance"], more: "More on steadiness" })),
    order: (at) => choiceField(at, ORDERS, { none: "As listed" }),
    recheck: (at) => choiceField(at, [["true", "Yes"]], { none: "No" }),
    reference: (at) => choiceField(at, namesAt(CHANNELS)),
    accept: criteria,
  };
  const skip = ["type", "hold", "sweep", "cycle", "search", "steps", ...(isInner ? [] : ["name"]), ...(ALONE.includes(type) ? ["accept", "boost", "decision", "dry_out"].filter((key) => !get([...path, key])) : [])];
  return [
    make("div", { key: "type", className: "fields" }, chooser, !isInner && textField([...path, "name"], { example: "Power and tilt", className: "double" })),
    main, withProperties(fields(path, model, { first: [...usual, ...method], skip, custom }), { key: "method", className: "fields entry" }),
  ];
}

let estimate = { of: "" };

// One rehearsal at a time, and only of what is shown.
function estimateNow() {
  const of = JSON.stringify(files());
  if (!page.review.is_ready || !isChecked() || doubts().length) return {};
  if (estimate.of !== of && !estimate.isAsked) {
    estimate = { of, isAsked: true };
    ask("estimate", files()).catch((error) => ({ text: error.message })).then((found) => { estimate = { of, ...found }; draw(); });
  }
  return estimate.of === of && !estimate.isAsked ? estimate : { text: "Estimating the time…" };
}

function planCard() {
  const { steps = [], points, is_ready: isReady } = page.review, { text } = estimateNow();
  let number = 0;
  const rows = steps.map((step) => make("tr", {}, make("td", {}, step.is_point && ++number), make("td", {}, step.text)));
  const why = slips().some(({ path }) => path[0] !== "protocol") ? "the bench and the pipe have nothing left to mend" : "the marked fields are mended";
  return withProperties(card(
    "The points, in order",
    make("p", { id: "estimate", role: "status" }, isReady && !doubts().length ? `${counted(points, "point")}. ${text ?? ""}` : `They show here once ${why}.`),
    isReady && !doubts().length && make("div", { className: "tall" }, make("table", { id: "points" }, rows)),
    isReady && normalise(get(["protocol", "order"]) ?? "") === "quickest" && aside("The run changes this order as it learns what each change costs."),
  ), { className: "beside" });
}

const protocolView = () => [placed(["protocol"], card("What is to be measured?", protocolForm(["protocol"]))), planCard()];
