// Every input with its reading, and a sketch of where the sensors are.
"use strict";

const CHANNELS = ["bench", "channels"], LOGGED = "only log it";
const WALL = { evaporator: "#D55E00", adiabatic: "#888888", condenser: "#0072B2" };
const sourceOf = (name) => String(get([...CHANNELS, name, "from"]) ?? "").split(".").map(normalise).join(".");
const roleOf = (name) => normalise(get([...CHANNELS, name, "role"]) ?? "");
const roleChoices = () => Object.entries(page.forms.roles).map(([role, { about }]) => [role, `${titleOf(role)}${about && `: ${about}`}`]);

const usualChannel = (role) => own(page.forms.roles, role)?.name ?? "channel";
const nameFor = (role) => freeName(CHANNELS, usualChannel(role), role in WALL || role === LOGGED);

function addChannel(role, entry, focused = "role") {
  const name = nameFor(role);
  put([...CHANNELS, name], role === LOGGED ? entry : { ...entry, role });
  if (focused) page.wantsFocus = idOf([...CHANNELS, name, focused]);
}

// What is no temperature comes to a logger as a signal in volts.
function usualSensor(role, input) {
  const kind = own(page.forms.roles, role)?.kinds[0], isSignal = kind && kind !== "temperature" && input.sensors.includes("dc_volts");
  return isSignal ? "dc_volts" : input.sensor;
}

// Each letter that is typed into a list chooses a role, so what was only made up for one goes with it.
function changeRole(name, role, input, instrument) {
  const path = [...CHANNELS, name], sensor = input && usualSensor(role, input);
  if (!name) return role && addChannel(role, { from: `${instrument}.${input.name}`, ...(sensor && { sensor }) }, null);
  if (!role) return remove(path);
  const isMadeUp = name.replace(/\d+$/, "") === usualChannel(roleOf(name)) && role !== roleOf(name);
  if (sensor && get([...path, "sensor"]) === usualSensor(roleOf(name), input)) put([...path, "sensor"], sensor);
  store([...path, "role"], role === LOGGED ? "" : role);
  if (isMadeUp) rename(path, nameFor(role));
}

function channelFields(name, input, key, role) {
  const path = [...CHANNELS, name], has = (each) => namesAt(path).some((given) => normalise(given) === each);
  const isTyped = isManual(sourceOf(name).split(".")[0]), kind = own(page.forms.roles, roleOf(name))?.kinds[0];
  const isFixed = !["from", "formula", "volts"].some(has), isBare = input?.kind === "number" || isTyped;
  const first = [has("formula") && "formula", input?.sensors.length && "sensor", isBare && "unit", isFixed && "value", roleOf(name) in WALL && "position", "accuracy"];
  if (kind && normalise(get([...path, "sensor"]) ?? "").startsWith("dc_") && !get([...path, "thermocouple"])) first.push("scale");
  const custom = {
    accuracy: (at) => textField(at, { example: { temperature: "0.2 K", angle: "1 deg" }[kind] ?? "1 %" }),
    value: (at) => textField(at, { example: { temperature: "20 degC", angle: "30 deg" }[kind] ?? "0.15 L/min" }),
    unit: (at) => textField(at, { example: { power: "W", angle: "deg", "mass flow": "L/min" }[kind] ?? "degC" }),
    formula: (at) => textField(at, { className: "double", act: (text) => (text || isFixed ? store(at, text) : put(at, null)) }),
    ...(input?.sensors.length && { sensor: (at) => choiceField(at, input.sensors.map((each) => [each, each.length > 1 ? each.replace("_", " ") : `${each} thermocouple`])) }),
  };
  return fields(path, benchSchema("channels").additionalProperties, { lead: [role, nameField(path)], first, custom, skip: input ? ["role", "from"] : ["role"], id: `channel ${key}` });
}

function inputRow(name, input, instrument, key = input.source) {
  const path = [...CHANNELS, name], source = input?.source ?? (sourceOf(name) || name), reading = own(page.live.readings ?? {}, source);
  const choices = [...(name ? [] : [["", "Not used"]]), ...roleChoices(), [LOGGED, "Only log it"]];
  const role = labelled("Role", picker([...CHANNELS, key], choices, name && (roleOf(name) || LOGGED), (picked) => changeRole(name, picked, input, instrument)));
  const from = input?.name ?? (isManual(source.split(".")[0]) ? "typed in" : get([...path, "from"]) ?? "no instrument");
  const head = make("div", { key: "head" }, make("span", { className: "aside" }, from), make("output", {}, reading?.text.replace("degC", "°C")));
  const pinch = page.simulated && input?.kind === "temperature" && press("Warm it", () => ask("warm", { source }), { className: "pinch" });
  const form = name ? channelFields(name, input, key, placed([...path, "role"], role)) : make("div", { className: "fields" }, role, pinch);
  const row = make("div", { key, className: `input${name ? "" : " spare"}${reading?.is_warmed ? " warmed" : ""}`, "data-source": source }, head, form, name && removal(name, () => remove(path)));
  return name ? placed(path, row) : row;
}

function inputsCard(instrument, offer, unshown) {
  const agreed = chosen()[instrument], sensors = offer.inputs.find((input) => input.sensors.length)?.sensors;
  const wish = (more) => choose({ [instrument]: { ...agreed, ...more } });
  const which = make("input", { value: agreed.inputs ?? offer.usual, onchange: (event) => wish({ inputs: event.target.value }) });
  const options = make(
    "div", { className: "fields" }, labelled("Inputs to show", which, offer.complaint || "Numbers, ranges or names, with commas between"),
    sensors && labelled("Read unused inputs as", select(sensors, agreed.sensor ?? sensors[0], (sensor) => wish({ sensor })), "A letter is a type of thermocouple"),
  );
  const rows = offer.inputs.map((input) => {
    const name = [...unshown].find((each) => sourceOf(each) === input.source);
    unshown.delete(name);
    return inputRow(name, input, instrument);
  });
  return card(instrument, make("p", {}, statusOf(instrument)), options, rows);
}

function sensorsView() {
  const names = namesAt(CHANNELS), unshown = new Set(names);
  const offers = Object.entries(page.review.offers).filter(([name, offer]) => isChosen(name) && (offer.usual || offer.inputs.length));
  const cards = offers.map(([name, offer]) => inputsCard(name, offer, unshown));
  const typedIn = () => addChannel(LOGGED, { from: `${byHand()}.${nameFor(LOGGED)}` });
  return [
    placed(CHANNELS, card(
      "Which sensor is which?",
      aside("Warm a thermocouple between two fingers, and its row lights up. Then give it a role, which says what it measures. You need an evaporator and the heater's power; a condenser too, for the thermal resistance. A position is measured from the evaporator's end. An accuracy is the ± limit on the sensor's data sheet."),
      aside("Check each thermocouple's type under Sensor. A wrong type reads right at room temperature, and wrong when it is hot."),
      !offers.length && make("p", { key: "hint" }, "Connect a logger under Instruments to see its readings here."), sketch(),
    )),
    ...cards,
    card(
      "Other channels", aside("What is fixed, typed in, worked out, or on an input that is not shown above."),
      [...unshown].map((name) => inputRow(name, null, null, names.indexOf(name))),
      withProperties(buttons(
        change("Add a fixed tilt", () => addChannel("tilt", {}, "value")), change("Add a fixed coolant flow", () => addChannel("coolant_flow", {}, "value")),
        change("Add a gauge that I read and type in", typedIn), change("Add a formula", () => addChannel(LOGGED, { formula: null }, "formula")),
        change("Add another fixed value", () => addChannel(LOGGED, {})),
      ), { key: "add" }),
    ),
  ];
}

function sketch() {
  const sensors = Object.entries(page.review.positions ?? {}).sort((a, b) => a[1] - b[1]), sections = Object.entries(page.review.sections ?? {});
  const framed = (inner) => make("div", { key: "sketch", className: "sketch" }, inner);
  if (!sensors.length && !sections.length) return framed(aside("Sensors appear on a sketch of the pipe once they have a position."));
  const length = Math.max(...sections.map(([, [, end]]) => end), ...sensors.map(([, at]) => at * (sections.length ? 1 : 1.1)), 1e-3);
  const x = (at) => 40 + (820 * at) / length, mm = (at) => `${Number((1000 * at).toFixed(1))} mm`;
  const text = (at, y, words) => make("text", { x: x(at), y, fill: "currentColor", "text-anchor": "middle" }, words);
  const band = (start, end, fill) => make("rect", { x: x(start), y: 72, width: x(end) - x(start), height: 26, fill, "fill-opacity": 0.25, stroke: "#888" });
  const parts = sections.flatMap(([name, [start, end]]) => [band(start, end, WALL[name] ?? "#888888"), text((start + end) / 2, 90, name), text(end, 114, mm(end))]);
  const marks = sensors.flatMap(([name, at], index) => {
    const y = 14 + 16 * (index % 3), isWarmed = page.live.readings?.[sourceOf(name)]?.is_warmed, colour = WALL[roleOf(name)] ?? "currentColor";
    return [
      make("line", { x1: x(at), x2: x(at), y1: y + 4, y2: 72, stroke: colour }), text(at, y, `${name}, ${mm(at)}`),
      make("circle", { cx: x(at), cy: 72, r: isWarmed ? 9 : 5, fill: isWarmed ? "#ffd35c" : colour, stroke: colour }),
    ];
  });
  return framed(make("svg", { id: "sketch", viewBox: "0 0 900 120", role: "img", "aria-label": "The pipe and its sensors" }, band(0, length, "none"), text(0, 114, "0"), parts, marks));
}
