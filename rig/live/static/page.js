// Asks the server how the run stands, and sends orders. Text only ever goes in as text.
"use strict";

const $ = (selector) => document.querySelector(selector);
const TOKEN = $("meta[name=token]").content;
const STATUSES = {
  steady: ["✓", "steady"], by_hand: ["✓*", "accepted by hand"], unsettled: ["≈", "unsettled"],
  dry_out: ["▲", "dry-out"], tripped: ["✖", "tripped"], skipped: ["⊘", "skipped"],
  excluded: ["⊘", "excluded"],
  current: ["▶", "now"], planned: ["", "planned"],
};
const CONDITIONS = {
  waiting: "Waiting for the run", completed: "✓ Completed", stopped: "■ Stopped",
  tripped: "✖ TRIPPED", failed: "✖ FAILED", stale: "⚠ STALE DATA",
};
const ENDINGS = ["completed", "stopped", "tripped", "failed"];
const BAD_EVENTS = ["warning", "alarm", "alarm_on", "tripped", "failed", "link_lost"];
let state = { state: "waiting" }, zoom = null, promptSerial = null, heardAt = performance.now();

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

// Rows are [isBad, ...cells].
function fillTable(selector, headings, rows) {
  const cells = (tag, texts) => texts.map((text) => make(tag, "", text ?? ""));
  $(selector).replaceChildren(
    make("tr", "", ...cells("th", headings)),
    ...rows.map(([isBad, ...texts]) => make("tr", isBad ? "bad" : "", ...cells("td", texts))),
  );
}

const capital = (text) => text[0].toUpperCase() + text.slice(1);

function showCondition(name, ...sentences) {
  const banner = $("#condition"), heading = CONDITIONS[name] ?? (state.alarm ? "✖ ALARM" : undefined);
  const text = sentences.filter(Boolean).map((s) => s.replace(/\.?$/, ".").replace(/^(the|there|asked|every|making|received) /, capital)).join(" ");
  banner.hidden = !heading && !text;
  banner.className = state.alarm ? "failed" : name;
  if (banner.firstElementChild.textContent !== (heading ?? "") || banner.lastElementChild.textContent !== text) {
    banner.firstElementChild.textContent = heading ?? "";
    banner.lastElementChild.textContent = text;
  }
  document.body.classList.toggle("stale", name === "stale");
  const asks = name !== "stale" && state.run?.prompt;
  const alert = state.alarm ? "✖ ALARM" : asks ? "? OPERATOR NEEDED" : heading;
  document.title = [alert, state.simulated && "SIMULATED", state.title].filter(Boolean).join(" · ");
}

function showState() {
  const { run, heater } = state;
  $("h1").textContent = state.title;
  $("#simulated").hidden = !state.simulated;
  showCondition(
    state.state, state.reason, heater || (state.state === "stale" && "The heater may be on: `heatrig safe BENCH` turns it off"),
  );
  showPrompt(run?.prompt);
  $("#point").hidden = !run || ENDINGS.includes(state.state);
  $("#stop").hidden = !TOKEN || !run || ENDINGS.includes(state.state);
  if ($("#stop").hidden) $("#said-stop").textContent = "";
  if (state.state === "waiting") return;
  if (run) showPoint(run);
  showRoles();
  $("#along").hidden = !state.profile.x.length;
  if (state.profile.x.length) Plots.drawProfile("latest", state.profile);
  const marks = { clear: "✓ ", passed: "✖ passed: ", blind: "⚠ " };
  fillTable("#interlocks", run ? ["Channel", "Trips", "Margin"] : ["Shown while the run goes on"],
    (run?.interlocks ?? []).map((i) => [i.state !== "clear", i.channel, i.limit, marks[i.state] + i.margin]));
  fillTable("#instruments", ["Name", run ? "Health" : "Identity"], state.instruments.map((i) => {
    const earlier = i.faults ? `, after ${i.faults} fault${i.faults > 1 ? "s" : ""}` : "";
    return [i.fault, i.name, !run ? i.identity : i.fault ? `✖ ${i.fault}` : `✓ answering${earlier}`];
  }));
}

function showPrompt(prompt) {
  $("#prompt").hidden = !prompt;
  const watts = state.state === "live" && state.latest.heater_power, isOfPower = /power|heater/i.test(prompt?.text ?? "");
  $("#wattmeter").hidden = !(watts && isOfPower);
  $("#wattmeter").textContent = `Wattmeter: ${watts}`;
  if (!prompt || prompt.serial === promptSerial) return;
  const isAlarm = prompt.action === "alarm";
  promptSerial = prompt.serial;
  $("#prompt").className = isAlarm ? "alarm" : "";
  $("#prompt strong").textContent = isAlarm ? "✖ ALARM" : "? OPERATOR NEEDED";
  $("#prompt span").textContent = prompt.text;
  $("#answer").value = "";
  $("#answer").hidden = !TOKEN || isAlarm;
  $("#prompt button").hidden = !TOKEN;
  $("#said-answer").textContent = "";
  // Not from a note that is being typed, whose Enter would then answer this.
  if (!$("#note input").value) $("#answer").focus({ preventScroll: true });
}

function showPoint(run) {
  $("#where").textContent = run.step ? `Now: ${run.where}` : "Between points";
  const distance = run.distance === null ? "too early to say" : `${run.distance.toFixed(2)} K`;
  const facts = {
    State: run.phase + (run.wants_pause && run.phase !== "paused" ? ", then pause" : ""),
    [run.tolerance ? `To settle (aim ${+run.tolerance.toFixed(3)} K)` : "To settle"]: run.step ? distance : "–",
    "Left for this point": run.point_left ? `≈ ${run.point_left}` : "–",
    "Left for the run": run.run_left ? `≈ ${run.run_left}` : "–",
    Points: `${run.done} of ${run.total}`,
    "Time gone": state.elapsed,
  };
  $("#facts").replaceChildren(...Object.entries(facts).map(
    ([name, value]) => make("div", "", make("dt", "", name), make("dd", "", value)),
  ));
  Object.assign($("#overall"), { max: run.total || 1, value: run.done });
  $("#actions").disabled = !TOKEN;
  $("#view-only").hidden = Boolean(TOKEN);
  const pause = run.phase === "paused" ? "Continue" : run.wants_pause ? "Do not pause" : "Pause after this point";
  if ($("#pause").textContent !== pause) $("#pause").textContent = pause;
  for (const id of ["#accept", "#extend", "#skip"]) $(id).disabled = !run.step;
}

function showRoles() {
  const svg = (tag, attributes) => {
    const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const entry of Object.entries(attributes)) element.setAttribute(...entry);
    return element;
  };
  const isLive = state.state === "live"; // else a power from before the end could pass for the present
  $("#roles").replaceChildren(...Object.entries(state.latest).map(([role, value]) => {
    const [stroke, dash] = Plots.look(role), sample = svg("svg", { width: 28, height: 8 });
    sample.append(svg("path", { d: "M0 4H28", stroke, "stroke-width": 2, "stroke-dasharray": dash.join() }));
    return make("li", "", sample, `${role.replace("_", " ")} `, make("b", "", isLive ? value : ""));
  }));
}

function showPoints({ plan, results, profile, events, earlier_events }) {
  const cell = (status, text) => {
    const element = make("span", `cell ${status}`, `${STATUSES[status][0]} ${text}`);
    element.title = STATUSES[status][1];
    return element;
  };
  $("#plan").replaceChildren(...plan.map(
    (row) => make("div", "row", make("b", "", row.label), ...row.cells.map((c) => cell(c.status, c.text))),
  ));
  const used = new Set(plan.flatMap((row) => row.cells.map((c) => c.status)));
  $("#statuses").replaceChildren(...[...used].filter((status) => status !== "planned").map((status) => make("li", "", STATUSES[status].join(" "))));
  if (profile?.x.length) Plots.drawProfile("steady", profile);
  $("#results").hidden = !results.some((point) => point.heat.value !== null);
  if (!$("#results").hidden) {
    Plots.drawResults("heat", "Q (W)", results);
    Plots.drawResults("resistance", "R (K/W)", results);
  }
  fillTable("#table", ["#", "At", "Status", "Q, W", "R, K/W", "Remarks"], results.map((p) => [
    false, p.number, p.where, STATUSES[p.status][1], p.heat.text, p.resistance.text,
    [p.reason, ...p.warnings].join("; "),
  ]));
  const rows = events.reverse().map((e) => [BAD_EVENTS.includes(e.kind), e.time, e.kind.replace("_", " "), e.text]);
  if (earlier_events) rows.push([false, "", "", `and ${earlier_events} earlier ones, in the run's file`]);
  fillTable("#events", ["Time", "Kind", "What"], rows);
}

const ask = (path, options) =>
  fetch(path, { headers: { "X-Token": TOKEN }, signal: AbortSignal.timeout(15000), ...options });

// Shows each answer that differs from the last. Returns a function that asks again at once.
function poll(path, milliseconds, show) {
  let last = "", timer = null, isAsking = false;
  async function again() {
    if (isAsking) return;
    isAsking = true;
    clearTimeout(timer);
    const asked = path();
    const text = await ask(asked).then((reply) => (reply.ok ? reply.text() : null)).catch(() => null);
    try {
      if (text && asked === "state") heardAt = performance.now();
      const isNew = text !== last || document.body.classList.contains("stale");
      if (text && text !== "{}" && isNew) await show(JSON.parse((last = text)));
    } finally {
      isAsking = false;
      timer = setTimeout(again, milliseconds);
    }
  }
  again();
  return again;
}

function seriesPath() {
  const dragged = Plots.draggedRange();
  if (dragged) [zoom, $("#span").value] = [dragged, "zoom"];
  return zoom ? `series?from=${zoom[0]}&to=${zoom[1]}` : `series?span=${$("#span").value}`;
}

const DONE = {
  accept: "The point is accepted.", extend: "The point has 10 min more.", skip: "The point is skipped.", note: "The note is stored.",
  pause: "It will pause after this point.", continue: "It goes on.", stop: "It is stopping.", answer: "",
};
const underWay = new Set();

// An order is sent once at a time, and answered where it was given.
async function act(action, text = "", about = null) {
  if (underWay.has(action)) return false;
  underWay.add(action);
  const place = $(`#said-${action}`) ?? $("#said"), body = JSON.stringify({ action, text, about });
  place.textContent = "Sending…";
  const reply = await ask("action", { method: "POST", body }).catch(() => null);
  const why = reply ? await reply.text() : "the bench's PC does not answer";
  place.textContent = reply?.ok ? DONE[action] && `✓ ${DONE[action]}` : `✖ Not done: ${why}`;
  underWay.delete(action);
  refreshState();
  return reply?.ok;
}

const refreshState = poll(() => "state", 500, (fresh) => { state = fresh; showState(); });
let arePointsPolled = false;
const refreshSeries = poll(seriesPath, 1500, async (series) => {
  await Plots.drawHistory(series);
  $("#series").dataset.drawn = series.time.length;
  if (!arePointsPolled) poll(() => "points", 1000, showPoints); // after the first plot, since it is slower
  arePointsPolled = true;
});

// A page that has lost its server must not go on looking alive.
setInterval(() => {
  const silent = Math.round((performance.now() - heardAt) / 1000);
  if (silent < 5 || document.hidden || ENDINGS.includes(state.state)) return;
  showCondition(
    "stale", `This page has not heard from the bench's PC for ${silent} s`,
    state.heater || "The run may be going on, and the heater on", "`heatrig watch` serves the page again",
  );
}, 1000);
document.addEventListener("visibilitychange", refreshState);

// The second click of a double one is no second order.
addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);

const onSubmit = (selector, handle) =>
  $(selector).addEventListener("submit", (event) => { event.preventDefault(); handle(); });
onSubmit("#prompt", () => act("answer", $("#answer").value, promptSerial));
onSubmit("#note", async () => { if (await act("note", $("#note input").value)) $("#note").reset(); });
for (const action of ["accept", "extend", "skip"]) $(`#${action}`).onclick = () => act(action, "", state.run.step);
$("#pause").onclick = () => act(state.run.wants_pause ? "continue" : "pause");
$("#stop").onclick = () => $("#confirm").showModal();
$("#cancel").onclick = () => $("#confirm").close();
$("#really-stop").onclick = () => { $("#confirm").close(); act("stop"); };
$("#span").onchange = () => { zoom = null; refreshSeries(); };
$("#series").addEventListener("pointerup", () => setTimeout(refreshSeries, 50));
