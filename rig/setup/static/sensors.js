// Step 2: every input with its reading, and a sketch of where the sensors are.
"use strict";

const CHANNELS = ["bench", "channels"], LOGGED = "only log it";
const WALL = { evaporator: "#D55E00", adiabatic: "#888888", condenser: "#0072B2" };
const sourceOf = (name) => String(get([...CHANNELS, name, "from"]) ?? "").split(".").map(normalise).join(".");
const roleOf = (name) => normalise(get([...CHANNELS, name, "role"]) ?? "");

const usualChannel = (role) => page.forms.roles[role]?.name ?? "channel";
const nameFor = (role) => freeName(CHANNELS, usualChannel(role), role in WALL || role === LOGGED);

function addChannel(role, entry) {
  put([...CHANNELS, nameFor(role)], role === LOGGED ? entry : { ...entry, role });
}

// What is no temperature comes to a logger as a signal in volts.
function useInput(role, input, instrument) {
  const isSignal = input.kind === "temperature" && page.forms.roles[role]?.kinds[0] !== "temperature" && role !== LOGGED;
  const sensor = isSignal && input.sensors.includes("dc_volts") ? "dc_volts" : input.sensor;
  addChannel(role, { from: `${instrument}.${input.name}`, ...(sensor && { sensor }) });
}

// A name that was only made up for the old role goes with it.
function changeRole(name, role) {
  const isMadeUp = name.replace(/\d+$/, "") === usualChannel(roleOf(name)) && role !== roleOf(name);
  store([...CHANNELS, name, "role"], role === LOGGED ? "" : role);
  if (isMadeUp) rename([...CHANNELS, name], nameFor(role));
}

// It never removes a channel, since each key that is typed into a list chooses something.
function roleField(name, input, instrument) {
  const roles = [...Object.entries(page.forms.roles).map(([role, { about }]) => [role, about ? `${role}: ${about}` : role]), LOGGED];
  if (!name) return labelled("Role", select([["", "not used"], ...roles], "", (role) => useInput(role, input, instrument)));
  return placed([...CHANNELS, name, "role"], labelled("Role", select(roles, roleOf(name) || LOGGED, (role) => changeRole(name, role))));
}

function inputRow(name, input, instrument) {
  const path = [...CHANNELS, name], source = input?.source ?? (sourceOf(name) || name);
  const head = make("div", {}, make("span", { className: "aside" }, input?.name ?? get([...path, "from"]) ?? "no instrument"), make("output", {}));
  const pinch = page.simulated && input?.kind === "temperature" && make("button", { className: "pinch", onclick: () => ask("warm", { source }) }, "Warm it");
  const row = make("div", { className: name ? "input" : "input spare" }, head);
  row.dataset.source = source;
  if (!name) {
    row.append(make("div", { className: "fields" }, roleField(name, input, instrument), pinch));
    return row;
  }
  const isTyped = isManual(source.split(".")[0]), isFixed = !get([...path, "from"]) && !get([...path, "formula"]) && !get([...path, "volts"]);
  const first = [input?.sensors.length && "sensor", (input?.kind === "number" || isTyped) && "unit", isFixed && "value", roleOf(name) in WALL && "position", "accuracy"];
  const kind = page.forms.roles[roleOf(name)]?.kinds[0];
  if (kind && normalise(get([...path, "sensor"]) ?? "").startsWith("dc_") && !get([...path, "thermocouple"])) first.push("scale");
  const custom = {
    accuracy: (at) => textField(at, { example: { temperature: "0.2 K", angle: "1 deg" }[kind] ?? "1 %" }),
    value: (at) => textField(at, { example: { temperature: "20 degC", angle: "30 deg" }[kind] ?? "0.15 L/min" }),
    ...(input?.sensors.length && { sensor: (at) => choiceField(at, input.sensors) }),
  };
  const lead = [roleField(name, input, instrument), nameField(path)];
  row.append(fields(path, benchSchema("channels").additionalProperties, { lead, first, custom, skip: input ? ["role", "from"] : ["role"] }));
  row.append(button("Remove", () => remove(path), "pinch"));
  return placed(path, row);
}

function inputsCard(instrument, offer, unshown) {
  const choice = page.chosen[instrument], sensors = offer.inputs.find((input) => input.sensors.length)?.sensors;
  const which = make("input", { value: choice.inputs ?? offer.usual, onchange: () => { choice.inputs = which.value; changed(); } });
  const options = make(
    "div", { className: "fields" }, labelled("Inputs to show", which, offer.complaint || "Numbers, ranges or names, with commas between"),
    sensors && labelled("Read unused inputs as", select(sensors, choice.sensor ?? sensors[0], (value) => { choice.sensor = value; }), "A letter is a type of thermocouple"),
  );
  const rows = offer.inputs.map((input) => {
    const name = [...unshown].find((each) => sourceOf(each) === input.source);
    unshown.delete(name);
    return inputRow(name, input, instrument);
  });
  const status = make("p", {});
  status.dataset.instrument = instrument;
  return card(instrument, status, options, make("p", {}), ...rows);
}

function sensorsStep() {
  const unshown = new Set(namesAt(CHANNELS)), hand = namesAt(INSTRUMENTS).find(isManual);
  const offers = Object.entries(page.review.offers).filter(([name, offer]) => isChosen(name) && offer.usual);
  const cards = offers.map(([name, offer]) => inputsCard(name, offer, unshown));
  const typedIn = (role) => addChannel(role, { from: `${hand}.${role}` });
  return [
    placed(CHANNELS, card(
      "Which sensor is which?",
      aside("Warm a thermocouple between two fingers, and its row lights up. Then give it a role, which says what it measures. You need an evaporator and the heater's power; a condenser too, for the thermal resistance. A position is measured from the evaporator's end. An accuracy is the ± limit on the sensor's data sheet."),
      aside("Check each thermocouple's type under Sensor. A wrong type reads right at room temperature, and wrong when it is hot."),
      !offers.length && make("p", {}, "Connect a logger in step 1 to see its inputs here."),
      make("div", { id: "drawing" }),
    )),
    ...cards,
    card(
      "Other channels", aside("What is fixed, typed in, worked out, or on an input that is not shown above."),
      ...[...unshown].map((name) => inputRow(name)),
      buttons(
        button("Add a fixed tilt", () => addChannel("tilt", {})), button("Add a fixed coolant flow", () => addChannel("coolant_flow", {})),
        hand && button("Add a power that I type in", () => typedIn("heater_power")), hand && button("Add a flow that I type in", () => typedIn("coolant_flow")),
        button("Add another", () => addChannel(LOGGED, {})),
      ),
    ),
  ];
}

function showReadings() {
  for (const row of document.querySelectorAll("[data-source]")) {
    const reading = own(page.live.readings ?? {}, row.dataset.source);
    row.querySelector("output").textContent = reading?.text.replace("degC", "°C") ?? "";
    row.classList.toggle("warmed", Boolean(reading?.is_warmed));
  }
  $("#drawing")?.replaceChildren(...sketch());
}

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

function sketch() {
  const sensors = Object.entries(page.review.positions ?? {}).sort((a, b) => a[1] - b[1]), sections = Object.entries(page.review.sections ?? {});
  if (!sensors.length && !sections.length) return [aside("Sensors appear on a sketch of the pipe once they have a position.")];
  const length = Math.max(...sections.map(([, [, end]]) => end), ...sensors.map(([, at]) => at * (sections.length ? 1 : 1.1)), 1e-3);
  const x = (at) => 40 + (820 * at) / length, mm = (at) => `${Number((1000 * at).toFixed(1))} mm`;
  const text = (at, y, words, fill = "#1a1a1a") => shape("text", { x: x(at), y, fill, "text-anchor": "middle" }, words);
  const band = (start, end, fill) => shape("rect", { x: x(start), y: 72, width: x(end) - x(start), height: 26, fill, "fill-opacity": 0.25, stroke: "#555" });
  const parts = sections.flatMap(([name, [start, end]]) => [band(start, end, WALL[name] ?? "#888888"), text((start + end) / 2, 90, name), text(end, 114, mm(end), "#555")]);
  const marks = sensors.flatMap(([name, at], index) => {
    const y = 14 + 16 * (index % 3), isWarmed = page.live.readings?.[sourceOf(name)]?.is_warmed, colour = WALL[roleOf(name)] ?? "#1a1a1a";
    return [
      shape("line", { x1: x(at), x2: x(at), y1: y + 4, y2: 72, stroke: colour }), text(at, y, `${name}, ${mm(at)}`),
      shape("circle", { cx: x(at), cy: 72, r: isWarmed ? 9 : 5, fill: isWarmed ? "#ffd35c" : colour, stroke: colour }),
    ];
  });
  return [shape("svg", { id: "sketch", viewBox: "0 0 900 120", role: "img", "aria-label": "The pipe and its sensors" }, band(0, length, "none"), text(0, 114, "0", "#555"), ...parts, ...marks)];
}
