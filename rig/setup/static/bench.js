// The controls and the limits, and the pipe under test.
"use strict";

const CONTROLS = ["bench", "controls"], LIMITS = ["bench", "limits"];
const EXAMPLES = { power: ["10 W", "50 W"], tilt: ["0 deg", "90 deg"], coolant_temperature: ["20 degC", "40 degC"] };
const examplesOf = (name) => own(EXAMPLES, normalise(name)) ?? ["", ""];

function addControl(name, sets) {
  const actuator = namesAt(INSTRUMENTS).find((each) => sets && driverOf(each)?.sets === sets) ?? (sets && byHand());
  put([...CONTROLS, freeName(CONTROLS, name)], actuator ? { actuator } : {});
}

function controlEntry(name, index) {
  const path = [...CONTROLS, name], [low, high] = examplesOf(name), isPower = normalise(name) === "power";
  const actuators = namesAt(INSTRUMENTS).filter((each) => isManual(each) || driverOf(each)?.sets !== "").map((each) => [each, isManual(each) ? `${each} (by hand)` : each]);
  const custom = {
    actuator: (at) => choiceField(at, [...actuators, ...(isPower || !get([...CONTROLS, "power"]) ? [] : [["power", "the heater, as a thermostat"]])]),
    feedback: (at) => choiceField(at, namesAt(CHANNELS)),
    min: (at) => textField(at, { example: low }),
    max: (at) => textField(at, { example: high }),
  };
  const first = isPower ? ["actuator", "max"] : ["actuator", "min", "max"];
  const form = fields(path, benchSchema("controls").additionalProperties, { lead: [nameField(path, "What is set")], first, custom, id: `control ${index}` });
  const drop = () => [path, ...["sweep", "hold", "cycle"].map((key) => ["protocol", key, name])].forEach(remove);
  return placed(path, make("div", { key: index, className: "entry" }, form, buttons(removal(name, drop))));
}

function limitEntry(_, index) {
  const path = [...LIMITS, index], [role, channel] = ["role", "channel"].map((key) => get([...path, key]));
  const roles = new Set(["evaporator", ...namesAt(CHANNELS).map(roleOf), normalise(role ?? "")].filter(Boolean));
  const choices = [...[...roles].map((each) => [`role ${each}`, `Every ${each.replaceAll("_", " ")} sensor`]), ...namesAt(CHANNELS).map((each) => [`channel ${each}`, each])];
  const chooser = picker(path, choices, role ? `role ${role}` : channel && `channel ${channel}`, (picked) => {
    const [key, ...name] = picked.split(" ");
    put([...path, key], name.join(" "));
    remove([...path, key === "role" ? "channel" : "role"]);
  });
  const form = fields(path, benchSchema("limits").items, { lead: [labelled("Watch", chooser)], first: ["above", "below"], skip: ["role", "channel"] });
  return placed(path, make("div", { key: index, className: "entry" }, form, buttons(removal(`the limit on ${role ?? channel ?? "nothing"}`, () => remove(path)))));
}

// A run keeps the files as they were at its start.
function limitsInForce() {
  return (page.live.going_on ?? []).map((run) => make(
    "div", { key: run.key, className: "notice" },
    make("p", {}, make("b", {}, `What you change here does not apply to ${run.file}, which is going on.`), " It trips at:"), list(run.limits),
  ));
}

function controlsView() {
  const lacks = (name) => get([...CONTROLS, name]) === undefined, limits = Array.isArray(get(LIMITS)) ? get(LIMITS) : [];
  const isMoved = (name) => namesAt(CONTROLS).some((control) => normalise(get([...CONTROLS, control, "actuator"])) === normalise(name));
  const hasBath = namesAt(INSTRUMENTS).some((name) => driverOf(name)?.sets === "temperature" && !isMoved(name));
  const addLimit = (entry) => put([...LIMITS, limits.length], entry), adding = (...each) => withProperties(buttons(...each), { key: "add" });
  const bench = fields(["bench"], page.forms.schemas.bench, { first: ["name", "sample_interval"], skip: [...SECTIONS, "specimen", "emulated"] });
  return [
    placed(CONTROLS, card(
      "What may heatrig set?", aside("A control is something that a protocol can set, such as the heater's power. heatrig never goes outside its least and its most."),
      namesAt(CONTROLS).map(controlEntry),
      adding(
        lacks("power") && change("Add the heater's power", () => addControl("power", "power"), "main"),
        lacks("tilt") && change("Add the tilt", () => addControl("tilt", "angle")),
        lacks("coolant_temperature") && hasBath && change("Add the bath's temperature", () => addControl("coolant_temperature", "temperature")),
        change("Add another control", () => addControl("control")),
      ),
    )),
    placed(LIMITS, card(
      "When must the heater go off?", aside("When a reading passes a limit, heatrig switches the heater off and ends the run. This is called a trip. Wire a thermal cut-out in series with the heater too, since no program can act on a PC that has died."),
      limitsInForce(), limits.map(limitEntry),
      adding(!limits.length && change("Add a limit on the evaporator", () => addLimit({ role: "evaporator" }), "main"), change("Add another limit", () => addLimit({}))),
    )),
    placed(["bench"], card("The bench", bench)),
  ];
}

function specimenView() {
  const has = page.draft.specimen !== null, about = aside("The specimen is the pipe under test. If you describe it, the report compares your results with a model. Without it, you still get the heat and the thermal resistance.");
  const isBare = !get(["specimen", "fluid"]) && !get(["specimen", "wick"]);
  const form = has && kindFields(["specimen"], page.forms.schemas.specimen, { title: "Kind of pipe", first: ["name", "fluid", "charge"], usual: isBare ? "geometry" : "heat_pipe" });
  const toggle = has ? press("Do without it", () => edit(() => { page.draft.specimen = null; }, { removed: "the pipe from this bench" })) : press("Describe a new pipe", () => switchFile("specimen", NEW), { className: "main" });
  return [placed(["specimen"], card("What is the pipe like?", about, has && sketch(), form, withProperties(buttons(toggle), { key: "toggle" })))];
}
