// Step 1. Nothing is sent to an instrument until Connect is pressed for its address.
"use strict";

const INSTRUMENTS = ["bench", "instruments"];
const benchSchema = (section) => page.forms.schemas.bench.properties[section];
const driverOf = (name) => own(page.forms.drivers, normalise(get([...INSTRUMENTS, name, "driver"]) ?? ""));
const isManual = (name) => normalise(get([...INSTRUMENTS, name, "driver"]) ?? "") === "manual";

function isChosen(name) {
  const choice = own(page.chosen, name);
  return Boolean(choice) && ["driver", "address"].every((key) => choice[key] === get([...INSTRUMENTS, name, key]));
}

function usualName(driver) {
  const { sets, about } = page.forms.drivers[driver];
  if (driver === "manual") return "you";
  return { power: "supply", angle: "stage", temperature: "bath" }[sets] ?? (/watt|energy|PZEM/.test(about) ? "wattmeter" : /flow/i.test(about) ? "flowmeter" : "logger");
}

function addInstrument(entry) {
  const path = [...INSTRUMENTS, freeName(INSTRUMENTS, entry.driver ? usualName(entry.driver) : "instrument")];
  put(path, entry);
  if (!entry.driver) page.wantsFocus = idOf([...path, "driver"]);
}

function portsCard() {
  const isUsed = (address) => namesAt(INSTRUMENTS).some((name) => get([...INSTRUMENTS, name, "address"]) === address);
  const row = ({ address, adapter, entry }) => make(
    "tr", {}, make("td", {}, make("b", {}, address)), make("td", {}, adapter),
    make("td", {}, isUsed(address) ? "added" : button("Add", () => addInstrument({ driver: null, address, ...entry }))),
  );
  return card(
    "Which instruments do you have?",
    aside("These are the PC's serial ports. To find out which is which, unplug one and press Look again. No port is opened until you press Connect."),
    page.ports.length ? make("table", { id: "ports" }, page.ports.map(row)) : make("p", {}, "This PC shows no serial port."),
    buttons(
      make("button", { onclick: listPorts }, "Look again"),
      button("Add by its address", () => addInstrument({})),
      !namesAt(INSTRUMENTS).some(isManual) && button("I set or read something by hand", () => addInstrument({ driver: "manual" })),
    ),
    aside("An instrument on LAN, USB or GPIB is added by its address, which its own panel or its maker's program shows."),
  );
}

function instrumentCard(name) {
  const path = [...INSTRUMENTS, name], schema = benchSchema("instruments").additionalProperties, driver = get([...path, "driver"]);
  const chooser = select(Object.keys(page.forms.drivers).sort(), driver, (value) => {
    changeKind(path, schema, "driver", value);
    if (/^instrument\d*$/.test(name) && value) rename(path, freeName(INSTRUMENTS, usualName(value)));
  });
  const lead = [nameField(path), placed([...path, "driver"], labelled("Driver", chooser, driverOf(name)?.about ?? "The instrument's make and model"))];
  const address = (at) => Object.assign(textField(at), { className: "field double" });
  const settings = isManual(name) ? { properties: {} } : ofKind(schema, "driver", driver ?? "") ?? { properties: { address: {} } };
  const connect = make("button", { className: "main" }, "Connect");
  connect.onclick = () => {
    page.chosen[name] = { ...own(page.chosen, name), driver: get([...path, "driver"]), address: get([...path, "address"]) };
    delete page.live.instruments?.[name];
    changed({ redraw: true, again: true });
  };
  const status = make("span", { role: "status" });
  status.dataset.instrument = name;
  return placed(path, make(
    "section", {}, fields(path, settings, { lead, first: ["address"], skip: ["driver"], custom: { address } }),
    buttons(!isManual(name) && connect, isChosen(name) && button("Disconnect", () => delete page.chosen[name]), button("Remove", () => remove(path)), status),
  ));
}

function statusOf(name) {
  const { identity, fault } = own(page.live.instruments ?? {}, name) ?? {};
  if (isManual(name)) return ["", "heatrig will ask you, so you must stay with the bench."];
  if (page.live.run?.is_running) return ["", "A run has the instruments."];
  if (!isChosen(name)) return ["aside", "Not connected."];
  if (page.review.unsound?.includes(name)) return ["fails", "Mend the marked fields first."];
  return fault ? ["fails", `✖ ${fault}`] : identity ? ["answers", `✓ It answers: ${identity}`] : ["", "Asking…"];
}

function showInstruments() {
  for (const element of document.querySelectorAll("[data-instrument]")) [element.className, element.textContent] = statusOf(element.dataset.instrument);
}

const instrumentsStep = () => [placed(INSTRUMENTS, portsCard()), ...namesAt(INSTRUMENTS).map(instrumentCard)];
