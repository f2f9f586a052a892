// Steps 3 to 5: controls and limits, the specimen, and the sweep.
"use strict";

const CONTROLS = ["bench", "controls"], LIMITS = ["bench", "limits"], SWEEP = ["protocol", "sweep"];
const EXAMPLES = { power: ["10 W", "50 W"], tilt: ["0 deg", "90 deg"], coolant_temperature: ["20 degC", "40 degC"] };
const examplesOf = (name) => own(EXAMPLES, normalise(name)) ?? ["", ""];

function addControl(name, sets) {
  const actuator = namesAt(INSTRUMENTS).find((each) => sets && driverOf(each)?.sets === sets) ?? namesAt(INSTRUMENTS).find(isManual);
  put([...CONTROLS, freeName(CONTROLS, name)], actuator ? { actuator } : {});
}

function controlEntry(name) {
  const path = [...CONTROLS, name], [low, high] = examplesOf(name), isPower = normalise(name) === "power";
  const actuators = namesAt(INSTRUMENTS).filter((each) => isManual(each) || driverOf(each)?.sets !== "");
  const custom = {
    actuator: (at) => choiceField(at, [...actuators, ...(isPower || !get([...CONTROLS, "power"]) ? [] : ["power"])]),
    feedback: (at) => choiceField(at, namesAt(CHANNELS)),
    min: (at) => textField(at, { example: low }),
    max: (at) => textField(at, { example: high }),
  };
  const first = isPower ? ["actuator", "max"] : ["actuator", "min", "max"];
  const form = fields(path, benchSchema("controls").additionalProperties, { lead: [nameField(path)], first, custom });
  const drop = () => [path, [...SWEEP, name], ["protocol", "hold", name]].forEach(remove);
  return placed(path, make("div", { className: "entry" }, form, buttons(button("Remove", drop))));
}

function limitEntry(_, index) {
  const path = [...LIMITS, index], custom = { channel: (at) => choiceField(at, namesAt(CHANNELS)) };
  const form = fields(path, benchSchema("limits").items, { first: ["role", "channel", "above", "below"], custom });
  return placed(path, make("div", { className: "entry" }, form, buttons(button("Remove", () => remove(path)))));
}

function controlsStep() {
  const lacks = (name) => get([...CONTROLS, name]) === undefined, limits = Array.isArray(get(LIMITS)) ? get(LIMITS) : [];
  const isMoved = (name) => namesAt(CONTROLS).some((control) => normalise(get([...CONTROLS, control, "actuator"])) === normalise(name));
  const hasBath = namesAt(INSTRUMENTS).some((name) => driverOf(name)?.sets === "temperature" && !isMoved(name));
  const addLimit = (entry) => put([...LIMITS, limits.length], entry), schema = page.forms.schemas.bench;
  return [
    placed(CONTROLS, card(
      "What may heatrig set?", aside("A control is something that a sweep can set, such as the heater's power. heatrig never goes outside its min and max."),
      ...namesAt(CONTROLS).map(controlEntry),
      buttons(
        lacks("power") && button("Add the heater's power", () => addControl("power", "power"), "main"),
        lacks("tilt") && button("Add the tilt", () => addControl("tilt", "angle")),
        lacks("coolant_temperature") && hasBath && button("Add the bath's temperature", () => addControl("coolant_temperature", "temperature")),
        button("Add another control", () => addControl("control")),
      ),
    )),
    placed(LIMITS, card(
      "When must the heater go off?", aside("When a reading passes a limit, heatrig switches the heater off and ends the run. This is called a trip. Wire a thermal cut-out in series with the heater too, since no program can act on a PC that has died."),
      ...limits.map(limitEntry),
      buttons(
        !limits.length && button("Add a limit on the evaporator", () => addLimit({ role: "evaporator" }), "main"),
        button("Add another limit", () => addLimit({})),
      ),
    )),
    placed(["bench"], card("The bench", fields(["bench"], schema, { first: ["name", "sample_interval"], skip: [...SECTIONS, "specimen", "emulated"] }))),
  ];
}

let setAside = null;

function specimenStep() {
  const has = page.draft.specimen !== null, about = aside("The specimen is the pipe under test. If you describe it, the report compares your results with a model. Without it, you still get the heat and the thermal resistance.");
  const toggle = () => {
    [page.draft.specimen, setAside] = has ? [null, page.draft.specimen] : [setAside ?? { type: "heat_pipe" }, null];
  };
  const isBare = !get(["specimen", "fluid"]) && !get(["specimen", "wick"]);
  const form = has && kindFields(["specimen"], page.forms.schemas.specimen, { first: ["name", "fluid", "charge"], usual: isBare ? "geometry" : "heat_pipe" });
  return [placed(["specimen"], card("What is the pipe like?", about, make("div", { id: "drawing", hidden: !has }), form, buttons(button(has ? "Do without it" : "Describe the pipe", toggle, has ? "" : "main"))))];
}

const ranges = new Set(), otherWay = new Map();

function sweptEntry(name) {
  const path = [...SWEEP, name], value = get(path), [low, high] = examplesOf(name), isRange = isMapping(value) || ranges.has(name);
  if (Array.isArray(value) && !value.every(isText)) return keptField(path);
  const how = select([["list", "a list of values"], ["range", "even steps"]], isRange ? "range" : "list", (mode) => {
    const before = otherWay.get(name);
    otherWay.set(name, get(path));
    if (before === undefined) remove(path); else put(path, before);
    if (mode === "range") ranges.add(name); else ranges.delete(name);
  });
  const parts = isRange
    ? [["from", low], ["to", high], ["step", low.replace(/^0/, "30")]].map(([key, example]) => textField([...path, key], { example }))
    : [Object.assign(listField(path, { title: `Values of ${name}`, example: low && `${low}, ${high}` }), { className: "field double" })];
  const entry = make("div", { className: "fields entry", oninput: powerLast }, labelled(titleOf(name), how), parts);
  return isRange ? placed(path, entry) : entry;
}

// A control that is added goes before the power, so that the pipe is tilted only once for all powers.
let sweptBefore = [];

function powerLast() {
  const power = get([...SWEEP, "power"]);
  if (power !== undefined && namesAt(SWEEP).some((name) => !sweptBefore.includes(name))) {
    const others = Object.entries(get(SWEEP)).filter(([name]) => normalise(name) !== "power");
    put(SWEEP, Object.fromEntries([...others, ["power", power]]));
  }
  sweptBefore = namesAt(SWEEP);
}

function sweepStep() {
  const schema = page.forms.schemas.protocol, implied = { steps: "sequence", cycle: "hysteresis", search: "dry_out" };
  const kind = get(["protocol", "type"]) ?? Object.entries(implied).find(([key]) => get(["protocol", key]))?.[1] ?? "sweep";
  const model = ofKind(schema, "type", kind) ?? ofKind(schema, "type", "sweep"), isSwept = "sweep" in model.properties;
  const free = namesAt(CONTROLS).filter((name) => get(["protocol", "hold", name]) === undefined && (normalise(kind) === "sweep" || normalise(name) !== "power"));
  const names = [...new Map([...free, ...namesAt(SWEEP)].map((name) => [normalise(name), name])).values()];
  const custom = { steps: keptField, steady: (at) => boxed(at, fields(at, model.properties.steady, { first: ["tolerance"] })) };
  sweptBefore = namesAt(SWEEP);
  return [
    placed(SWEEP, card(
      "What is to be measured?",
      normalise(kind) !== "sweep" && make("p", {}, `This protocol is of the type ${kind}, and stays so.`),
      isSwept && aside("heatrig measures every combination of these values. Give each value its unit. A control that you leave empty is not moved."),
      ...(isSwept ? names.map(sweptEntry) : []), !namesAt(CONTROLS).length && make("p", {}, "Add a control in step 3 first."),
      make("p", { id: "estimate", role: "status" }),
    )),
    placed(["protocol"], card("How is each point taken?", fields(["protocol"], model, { first: ["average", "steady", "boost"], skip: ["type", "sweep"], custom }))),
  ];
}
