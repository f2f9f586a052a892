// Nothing is sent to an instrument until Connect is pressed for its address.
"use strict";

const INSTRUMENTS = ["bench", "instruments"];
const benchSchema = (section) => page.forms.schemas.bench.properties[section];
const driverOf = (name) => own(page.forms.drivers, normalise(get([...INSTRUMENTS, name, "driver"]) ?? ""));
const isManual = (name) => normalise(get([...INSTRUMENTS, name, "driver"]) ?? "") === "manual";

function isChosen(name) {
  const agreed = own(chosen(), name);
  return Boolean(agreed) && ["driver", "address"].every((key) => agreed[key] === get([...INSTRUMENTS, name, key]));
}

function usualName(driver) {
  const { sets, about } = own(page.forms.drivers, driver ?? "") ?? {};
  if (!about) return "instrument";
  if (driver === "manual") return "you";
  return { power: "supply", angle: "stage", temperature: "bath" }[sets] ?? (/watt|energy|PZEM/.test(about) ? "wattmeter" : /flow/i.test(about) ? "flowmeter" : "logger");
}

function addInstrument(entry) {
  const name = freeName(INSTRUMENTS, usualName(entry.driver));
  put([...INSTRUMENTS, name], entry);
  if (!entry.driver) page.wantsFocus = idOf([...INSTRUMENTS, name, "driver"]);
  return name;
}

const byHand = () => namesAt(INSTRUMENTS).find(isManual) ?? addInstrument({ driver: "manual" });

function portsCard() {
  const isUsed = (address) => namesAt(INSTRUMENTS).some((name) => get([...INSTRUMENTS, name, "address"]) === address);
  const add = (address, entry) => withProperties(change("Add", () => addInstrument({ driver: null, address, ...entry })), { "aria-label": `Add ${address}` });
  const row = ({ address, adapter, entry }) => make("tr", {}, make("td", {}, make("b", {}, address)), make("td", {}, adapter), make("td", {}, isUsed(address) ? "added" : add(address, entry)));
  const look = () => order("ports", "Looking…", async () => `${counted((page.ports = (await ask("ports")).ports).length, "port")} found.`);
  return card(
    "Which instruments do you have?",
    aside("These are the PC's serial ports. To find out which is which, unplug one and press Look again. No port is opened until you press Connect."),
    page.ports.length ? make("table", { id: "ports" }, page.ports.map(row)) : make("p", {}, "This PC shows no serial port."),
    buttons(
      press("Look again", look), change("Add by its address", () => addInstrument({})),
      !namesAt(INSTRUMENTS).some(isManual) && change("I set or read something by hand", byHand), answerAt("ports"),
    ),
    aside("An instrument on LAN, USB or GPIB is added by its address, which its own panel or its maker's program shows."),
  );
}

function instrumentCard(name, index) {
  const path = [...INSTRUMENTS, name], schema = benchSchema("instruments").additionalProperties, driver = get([...path, "driver"]);
  const drivers = Object.keys(page.forms.drivers).sort().map((each) => [each, titleOf(each).replace(/\w*\d\w*|\b(ni|tdk|tti|grbl|scpi|adam|pzem|sics)\b/gi, (word) => word.toUpperCase())]);
  const chooser = picker([...INSTRUMENTS, index], drivers, driver, (value) => {
    const isMadeUp = name.replace(/\d+$/, "") === usualName(driver) && usualName(value) !== usualName(driver);
    changeKind(path, schema, "driver", value);
    if (isMadeUp) rename(path, freeName(INSTRUMENTS, usualName(value)));
  });
  const lead = [placed([...path, "driver"], labelled("Make and model", chooser, driverOf(name)?.about)), nameField(path, "Your name for it")];
  const custom = { address: (at) => textField(at, { className: "double" }) };
  const settings = isManual(name) ? { properties: {} } : ofKind(schema, "driver", driver ?? "") ?? { properties: { address: {} } };
  const connect = () => {
    delete page.live.instruments?.[name];
    choose({ [name]: { ...own(chosen(), name), driver, address: get([...path, "address"]) } }, true);
  };
  const drop = () => {
    choose({ [name]: undefined });
    remove(path);
  };
  return placed(path, make(
    "section", { key: index }, fields(path, settings, { lead, first: ["address"], skip: ["driver"], custom, id: `instrument ${index}` }),
    buttons(
      !isManual(name) && press("Connect", connect, { className: "main" }),
      isChosen(name) && press("Disconnect", () => choose({ [name]: undefined })), removal(name, drop), statusOf(name),
    ),
  ));
}

function statusOf(name) {
  const { identity, fault } = own(page.live.instruments ?? {}, name) ?? {}, told = (className, text) => make("span", { role: "status", className }, text);
  if (isManual(name)) return told("", "heatrig will ask you, so you must stay with the bench.");
  if (page.isLost) return told("aside", "Not known.");
  if (isChosen(name)) return fault ? told("fails", `✖ ${fault}`) : identity && !choice ? told("answers", `✓ It answers: ${identity}`) : told("", "Asking…");
  if (page.live.held?.includes(name)) return told("", "Letting go of its port…");
  if (page.unsound?.includes(name) && page.review.slips.some(({ path }) => idOf(path.slice(0, 3)) === idOf([...INSTRUMENTS, name]))) return told("fails", "Not connected. Mend the marked fields first.");
  return told("aside", "Not connected.");
}

const instrumentsView = () => [placed(INSTRUMENTS, portsCard()), ...namesAt(INSTRUMENTS).map(instrumentCard)];
