// The steps, the talk with the server, and the last step: saving and starting.
"use strict";

const TOKEN = $("meta[name=token]").content;
const STEPS = [["Instruments", instrumentsStep], ["Sensors", sensorsStep], ["Controls and limits", controlsStep], ["Pipe", specimenStep], ["Sweep", sweepStep], ["Start", startStep]];
let step = 0, version = 0, checked = 0, saved = "", timer = null, wantsAgain = false, estimate = { of: "", text: "" };
let isPressed = false, owesDrawing = false;

const say = (text) => { $("#said").textContent = text; };
const snapshot = () => JSON.stringify(page.draft);
const stepOf = ({ path: [file, section] }) => (file === "specimen" ? 3 : file === "protocol" ? 4 : { instruments: 0, channels: 1 }[normalise(section)] ?? 2);

class Refusal extends Error {}

async function ask(what, body = {}) {
  const reply = await fetch(what, { method: "POST", headers: { "X-Token": TOKEN }, body: JSON.stringify({ visit: page.visit, ...body }) }).catch(() => null);
  $("#lost").hidden = Boolean(reply);
  if (reply?.ok) return reply.json();
  throw Object.assign(new Refusal(reply ? await reply.text() : ""), { needsAWord: reply?.status === 409 });
}

addEventListener("unhandledrejection", (event) => {
  if (!(event.reason instanceof Refusal)) return;
  event.preventDefault();
  say(event.reason.message);
});

function confirmed(yes, ...content) {
  const dialog = $("#ask");
  dialog.firstElementChild.replaceChildren(...content);
  $("#yes").textContent = yes;
  dialog.showModal();
  return new Promise((resolve) => {
    const answer = (isYes) => () => { dialog.close(); resolve(isYes); };
    [$("#yes").onclick, $("#no").onclick, dialog.oncancel] = [answer(true), answer(false), answer(false)];
  });
}

function changed({ redraw = false, again = false } = {}) {
  version++;
  wantsAgain ||= again;
  say("");
  clearTimeout(timer);
  timer = setTimeout(check, redraw ? 0 : 400);
  if (redraw) setTimeout(draw);  // once the focus has moved on
  showReview();
}

async function check() {
  const asked = version, again = wantsAgain;
  wantsAgain = false;
  const review = await ask("check", { draft: page.draft, chosen: page.chosen, again });
  if (asked !== version) return;
  const isNew = JSON.stringify(review.offers) !== JSON.stringify(page.review.offers);
  [page.review, checked] = [review, asked];
  if ((isNew && step === 1) || step === 5) draw(); else showReview();
}

async function showEstimate() {
  const of = snapshot(), place = $("#estimate"), { is_ready: isReady, points } = page.review;
  if (!place) return;
  const isKnown = isReady && checked === version;
  place.textContent = isKnown ? `${points} point${points === 1 ? "" : "s"}. ${(estimate.of === of && estimate.text) || "Estimating the time…"}` : "";
  const verdict = $("#verdict h2");
  if (verdict && isKnown) verdict.textContent = estimate.of === of && estimate.endsEarly ? "The rehearsal ended early, and so may the run" : "Ready";
  if (!isKnown || estimate.of === of || estimate.isAsked) return;
  estimate = { of, text: "", isAsked: true };
  const { text, ends_early: endsEarly } = await ask("estimate", { draft: page.draft }).finally(() => { estimate.isAsked = false; });
  estimate.endsEarly = endsEarly;
  estimate.text = text;
  showEstimate();
}

function showReview() {
  const { slips } = page.review;
  [...$("nav").children].forEach((tab, index) => {
    tab.ariaCurrent = index === step;
    tab.lastChild.textContent = slips.filter((slip) => stepOf(slip) === index).length || "";
  });
  document.body.dataset.checked = checked === version;
  if (checked === version) showProblems(slips.filter((slip) => stepOf(slip) === step));
  showLive();
  showEstimate();
}

function showLive() {
  showInstruments();
  showReadings();
  const { run } = page.live;
  $("#running").hidden = !run?.is_running || step === 5;
  if (!$("#run")) return;
  $("#start").disabled = !page.review.is_ready || checked !== version || Boolean(run?.is_running);
  $("#run").hidden = !run;
  if (!run) return;
  $("#run h2").textContent = `${run.file} ${run.is_running ? "is being measured" : "has ended"}`;
  Object.assign($("#watch"), { href: run.url, hidden: !run.url });
  const lasting = run.is_tied ? "Keep heatrig setup running: this PC would end the run with it." : "You may close this page and heatrig setup; the run goes on. To stop it, use its live page.";
  for (const [id, text] of [["#log", run.lines.join("\n")], ["#then", run.is_running ? lasting : run.next && `For its report, type: ${run.next}`]]) {
    if ($(id).textContent !== text) $(id).textContent = text;
  }
}

// Not under a pressed mouse button, whose click would be lost; and the focus stays where it was.
function draw() {
  owesDrawing = isPressed;
  if (isPressed) return;
  const controls = () => [...document.querySelectorAll("main :is(input, select, textarea, summary, button)")];
  const active = document.activeElement, place = active.closest("main .field[data-path]")?.dataset.path, index = controls().indexOf(active);
  const next = step < 5 && buttons(make("button", { onclick: () => goTo(step + 1) }, `Next: ${STEPS[step + 1][0]}`));
  const content = [...STEPS[step][1](), next].filter(Boolean);
  active.onchange = null;
  $("main").replaceChildren(...content);
  const again = controls().find((each) => place && each.closest("[data-path]")?.dataset.path === place) ?? controls()[index];
  again?.focus({ preventScroll: true });
  if (again?.tagName === active.tagName && active.selectionStart != null) again.setSelectionRange(active.selectionStart, active.selectionEnd);
  controls().find((each) => each.closest("[data-path]")?.dataset.path === (page.wantsFocus ?? ""))?.focus();
  page.wantsFocus = null;
  showReview();
}

addEventListener("pointerdown", (event) => { isPressed = event.target.tagName !== "SELECT"; });
for (const end of ["pointerup", "pointercancel"]) {
  addEventListener(end, () => setTimeout(() => { isPressed = false; if (owesDrawing) draw(); }));
}

function goTo(index) {
  [step, isPressed] = [index, false];
  draw();
  scrollTo(0, 0);
}

async function write(what) {
  const of = snapshot();
  let answer;
  try {
    answer = await ask(what, { draft: page.draft });
  } catch (refusal) {
    if (!refusal.needsAWord) throw refusal;
    if (!await confirmed("Replace", make("p", {}, refusal.message), make("p", {}, "Replace with what this page shows? A copy of each old file is kept beside it."))) return false;
    answer = await ask(what, { draft: page.draft, replace: true });
  }
  saved = of;
  if (what === "save") say(answer.said.join(" "));
  return true;
}

async function start() {
  const warning = page.simulated ? "This run is simulated, at 100 times real time." : "The heater will be switched on, and any stage will move. Is the coolant running?";
  if (!await write("save")) return;
  if (!await confirmed("Start the run", make("p", {}, make("b", {}, warning)), list(page.review.summary))) return;
  if (await write("start")) page.chosen = {};
}

const list = (items) => make("ul", {}, items.map((item) => make("li", {}, item)));

function filesCard() {
  const inputs = ["bench", "protocol"].map((kind) => make("input", { value: page.names[kind] }));
  const others = (kind) => (page.choices[kind].length ? `In this folder: ${page.choices[kind].join(", ")}` : "");
  const open = async () => {
    if (snapshot() !== saved && !await confirmed("Open", make("p", {}, "Your changes have not been saved, and will be lost."))) return;
    await begin({ names: { bench: inputs[0].value, protocol: inputs[1].value } });
  };
  const texts = Object.entries(page.review.texts ?? {}).map(([name, text]) => details(name, name, () => make("pre", {}, text)));
  const other = () => make(
    "div", {}, make("div", { className: "fields" }, ["bench", "protocol"].map((kind, index) => Object.assign(labelled(`${titleOf(kind)} file`, inputs[index], others(kind)), { className: "field double" }))),
    buttons(make("button", { onclick: open }, "Open"), aside("A name that no file has yet starts an empty one.")),
  );
  return card("Files", aside(`Save writes these to ${page.folder}. They are ordinary text, which you may also edit yourself.`), ...texts, details("other files", "Open other files", other));
}

function startStep() {
  const { slips, warnings = [], summary = [] } = page.review;
  const toDo = slips.map((slip) => {
    const place = slip.path.slice(1).filter((key) => typeof key === "string").join(".");
    return make("span", {}, make("a", { href: "#", onclick: (event) => { event.preventDefault(); goTo(stepOf(slip)); } }, STEPS[stepOf(slip)][0]), `: ${place && `${place}: `}${slip.cause}`);
  });
  return [
    make("section", { id: "run", hidden: true }, make("h2"), make("a", { id: "watch", className: "main", target: "_blank", rel: "noopener" }, "Open the live page"), make("pre", { id: "log" }), make("p", { id: "then" })),
    make(
      "section", { id: "verdict" }, make("h2", {}, toDo.length ? "Still to do" : "Ready"), list(toDo.length ? toDo : summary), make("p", { id: "estimate", role: "status" }),
      warnings.length > 0 && make("p", {}, make("b", {}, "Warnings")), list(warnings),
      buttons(make("button", { id: "start", className: "main", onclick: start }, "Save and start"), aside("Nothing is heated or moved before this.")),
    ),
    filesCard(),
  ];
}

async function listPorts() {
  page.ports = (await ask("ports")).ports;
  draw();
}

async function begin(asked) {
  Object.assign(page, await ask("begin", asked));
  saved = snapshot();
  $("#simulated").textContent = page.simulated ? "SIMULATED: no real instrument is touched" : "This bench file is an emulator's: its runs are marked as simulated, whatever its addresses";
  $("#simulated").hidden = !page.simulated && !get(["bench", "emulated"]);
  $("h1").textContent = `Set up ${page.names.bench} and ${page.names.protocol}`;
  changed({ redraw: true });
}

async function follow() {
  try {
    page.live = await ask("live");
  } catch {
    page.live = {};
  }
  showLive();
  setTimeout(follow, 500);
}

$("nav").append(...STEPS.map(([title], index) => make("button", { onclick: () => goTo(index) }, `${index + 1}. ${title}`, make("b", { title: "Things to mend" }))));
$("#save").onclick = () => write("save");
addEventListener("beforeunload", (event) => { if (saved && snapshot() !== saved) event.preventDefault(); });
begin({}).then(listPorts).then(follow);
