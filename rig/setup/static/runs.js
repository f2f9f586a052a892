// The bench's state and the folder's runs: watching, results, resuming, amending and comparing.
"use strict";

const MOST_SHOWN = 200, DOWNLOADS = { report: "report", figures: "figures", workbook: "workbook", table: "table (CSV)" };
const picked = new Set(), reports = new Map();
let archive = null, filter = { tag: "", words: "" }, shownRun = {}, amending = null;

const link = (hash, text, className = "") => make("a", { key: text, href: `#${hash}`, className }, text);
const goingOn = (key) => page.live.going_on?.find((run) => run.key === key);
const withToken = (url) => `${url}?token=${TOKEN}`;

async function loadRuns() {
  reports.clear();
  shownRun = { ...shownRun, isOld: true };
  archive = await ask("runs").catch(() => archive);
  draw();
}

const stop = (run) => order(`stop ${run.key}`, "", async () => {
  if (!await confirmed("Stop the run", make("p", {}, `Turn the heater off and end ${run.file}? It can be resumed later.`))) return;
  await ask("stop", { key: run.key });
  return "It is stopping.";
});

function runningLine(run) {
  const facts = [run.phase, run.total > 0 && `point ${Math.min(run.done + 1, run.total)} of ${run.total}`, run.left && `about ${run.left} left`].filter(Boolean).join(", ");
  return make(
    "div", { key: run.key, className: `running${run.needs ? " needs" : ""}`, role: "status" },
    make("span", {}, make("b", {}, `${run.file} is going on`), run.needs ? `, and needs you: ${run.needs}` : `: ${facts}.`),
    link(`live/${run.key}`, "Watch", "button"), press("■ Stop", () => stop(run), { className: "stop" }), answerAt(`stop ${run.key}`),
  );
}

function stateCard() {
  const { going_on: running, owners = [], run: launched } = page.live, unfinished = archive?.runs.filter((run) => run.outcome === "unfinished" && !goingOn(run.key)) ?? [];
  const state = !running ? "Not known, since heatrig setup does not answer." : running.length ? `Going on: ${running.map((run) => run.file).join(", ")}.`
    : owners.length ? `It is in use by ${owners.join(" and ")}.` : launched?.is_running ? `${launched.file} is starting or ending.` : "No run is going on.";
  const isNew = !page.visit.bases.bench;
  return card(
    "The bench", make("p", { id: "state" }, state),
    running && unfinished.map((run) => make("p", { className: "fails" }, link(`run/${run.key}`, run.file), " was broken off, and its controller is silent. See for yourself that the heater is off.")),
    buttons(isNew ? link("instruments", "Set up the bench", "button main") : [!running?.length && link("start", "Start a run", "button main"), link("protocol", "Edit the protocol", "button")]),
  );
}

const tagsOf = (run) => Object.entries(run.tags).flatMap(([name, value]) => [value].flat().map((each) => `${name} = ${each}`));
const pipeOf = (run) => [run.specimen, run.fluid, run.fill].flat().filter(Boolean).join(", ");

function runsCard() {
  const all = archive?.runs ?? [], words = filter.words.toLowerCase().split(/\s+/);
  const hasWords = (run) => words.every((word) => [run.file, run.started, run.protocol, run.outcome, pipeOf(run), ...tagsOf(run)].join(" ").toLowerCase().includes(word));
  const runs = all.filter((run) => (!filter.tag || tagsOf(run).includes(filter.tag)) && hasWords(run)), keys = runs.filter((run) => picked.has(run.key)).map((run) => run.key);
  const tick = (label, isOn, some) => make("input", { type: "checkbox", "aria-label": label, checked: isOn, onchange: () => { some.forEach((run) => (isOn ? picked.delete(run.key) : picked.add(run.key))); draw(); } });
  const row = (run) => make(
    "tr", { key: run.key }, make("td", {}, tick(`Pick ${run.file}`, picked.has(run.key), [run])), make("td", {}, link(`${goingOn(run.key) ? "live" : "run"}/${run.key}`, run.file)),
    [run.started, pipeOf(run), run.protocol, [goingOn(run.key) ? "going on" : run.outcome, run.simulated && "SIMULATED", run.amendments && "amended"].filter(Boolean).join(", "), counted(run.points, "point"), tagsOf(run).join(", ")].map((text) => make("td", {}, text)),
  );
  const heads = make("tr", {}, make("th", {}, tick("Pick all", keys.length === runs.length && keys.length > 0, runs)), ["Run", "Started", "Pipe", "Protocol", "Outcome", "Points", "Tags"].map((text) => make("th", {}, text)));
  const setFilter = (more) => { Object.assign(filter, more); draw(); };
  return card(
    "Runs", !all.length ? make("p", {}, archive ? "This folder has no run yet." : "Looking…") : [
      make("div", { className: "fields" }, labelled("With the tag", select([["", "Any"], ...[...new Set(all.flatMap(tagsOf))].sort()], filter.tag, (tag) => setFilter({ tag }))), labelled("With the words", textBox(filter.words, "", (text) => setFilter({ words: text })))),
      make("table", { id: "runs" }, heads, runs.slice(0, MOST_SHOWN).map(row)), runs.length > MOST_SHOWN && aside(`The newest ${MOST_SHOWN} of ${runs.length} are shown; Pick all takes them all.`),
      withProperties(buttons(press(keys.length > 1 ? `Compare these ${keys.length}` : "Compare", () => { location.hash = `compare/${keys.join(",")}`; }, { key: "compare", disabled: keys.length < 2 }), keys.length < 2 && aside("Tick two or more runs.")), { key: "compare" }),
    ],
    (archive?.failures ?? []).map((text) => make("p", { key: "failure", className: "fails" }, text)),
  );
}

function homeView() {
  const studies = page.live.choices?.study ?? [];
  return [stateCard(), runsCard(), studies.length > 0 && card("Studies", list(studies.map((name) => link(`study/${encodeURIComponent(name)}`, name))))];
}

const download = (names, kind) => order("download", `Making the ${kind}…`, async () => {
  const { url } = await ask("make", { files: names, kind });
  Object.assign(document.createElement("a"), { href: withToken(url), download: url.split("/").at(-1) }).click();
  return `${url.split("/").at(-1)} is in your downloads.`;
});

function reportCard(names) {
  const id = names.join();
  if (!reports.has(id)) {
    const made = {};
    reports.set(id, made);
    ask("make", { files: names, kind: "report" }).catch((error) => ({ failures: [error.message] })).then((found) => { Object.assign(made, found); draw(); });
  }
  const { url, failures, has_certificates: hasCertificates } = reports.get(id), kinds = { ...DOWNLOADS, ...(hasCertificates && { certificates: "certificates" }) };
  return card(
    "Results",
    buttons(Object.entries(kinds).map(([kind, text]) => press(`Download ${text}`, () => download(names, kind))), url && make("a", { href: withToken(url), target: "_blank", className: "button" }, "Open to print"), answerAt("download")),
    failures ? failures.map((text) => make("p", { className: "fails" }, text)) : make("p", { role: "status" }, "Analysing…"),
    url && make("iframe", { key: url, id: "report", title: "The report", src: withToken(url) }),
  );
}

const resume = (run) => order("resume", "Resuming…", async () => {
  if (!await confirmed("Resume the run", heatWarning(run.is_virtual), make("p", {}, "It goes on with the files and the limits that it began with."))) return "Not resumed.";
  await ask("resume", { key: run.key });
  page.live.run = { key: run.key, is_running: true, lines: [] };
  location.hash = `live/${run.key}`;
});

const amend = (run, changes) => order("amend", "Amending…", async () => {
  if (!amending.why) throw new Refusal("give the reason too");
  const flags = changes();
  if (!Object.values(flags).flat().length) throw new Refusal("choose something to correct");
  await ask("amend", { key: run.key, changes: { ...flags, why: [amending.why] } });
  amending = null;
  await loadRuns();
  return "It is amended, and the results below follow.";
});

function amendForm(run) {
  const form = amending ??= { why: "", note: "", point: "", channel: "", specimen: "", moved: "", position: "", tags: [["", ""]] };
  const set = (key) => (value) => { form[key] = value; draw(); }, pick = (title, key, choices) => labelled(title, select([["", "None"], ...choices], form[key], set(key)));
  const one = (value) => (value ? [value] : []), changes = () => ({
    "drop-point": one(form.point), exclude: one(form.channel), specimen: one(form.specimen), note: one(form.note),
    position: one(form.moved && `${form.moved}=${form.position}`), tag: tagsIn(form.tags).map((pair) => pair.join("=")),
  });
  const withdrawal = (each) => each.is_in_force && !each.withdraws && press("Withdraw", () => amend(run, () => ({ withdraw: [String(each.number)] })), { "aria-label": `Withdraw amendment ${each.number}` });
  return make(
    "div", {}, aside("The run itself is never changed. Each correction is kept beside it with its reason, and can be withdrawn."),
    list(run.amendments.map((each) => make("span", {}, each.text, !each.is_in_force && !each.withdraws && " (withdrawn)", " ", withdrawal(each))), "ol"),
    make(
      "div", { className: "fields" }, labelled("Why", textBox(form.why, "the clamp had come loose", set("why")), "Every report gives this", "double"),
      pick("Drop a point", "point", run.points.map((text, index) => [String(index + 1), `${index + 1}: ${text}`])), pick("Leave out a sensor", "channel", run.channels),
      pick("Use another pipe's file", "specimen", page.live.choices?.specimen ?? []), pick("Move a sensor", "moved", run.channels),
      form.moved && labelled("To this position", textBox(form.position, "25 mm", set("position"))), labelled("Add a note", textBox(form.note, "", set("note")), "", "double"),
    ),
    make("div", { key: "tags" }, tagRows(form.tags)), withProperties(buttons(press("Amend", () => amend(run, changes), { className: "main" })), { key: "amend" }),
  );
}

// What a zero or a calibration has written counts only once the bench names it.
function correctionOf({ key, file, text }) {
  const bench = page.visit.names.bench, path = "../".repeat(bench.split("/").length - 1) + file, isUsed = get(["bench", key]) === path;
  const use = isUsed ? make("p", { className: "answers" }, `${bench} uses this ${key}${isUnsaved() ? ", once you have saved it" : ""}.`) : buttons(change(`Use this ${key} in ${bench}`, () => put(["bench", key], path), "main"), aside("For another bench, first choose that under Instruments."));
  return make("div", { key: "correction" }, key === "zero" && make("pre", {}, text), use);
}

function runView(key) {
  if (shownRun.key !== key || shownRun.isOld) {
    if (shownRun.key !== key) [shownRun, amending] = [{ key }, null];
    shownRun.isOld = false;
    ask("run", { key }).catch((error) => ({ failure: error.message })).then((found) => {
      if (shownRun.key === key) shownRun = { key, ...found, isOld: shownRun.isOld };
      // Its file cannot be read just while it is being finished.
      if (found.failure) setTimeout(() => { shownRun.isOld = true; }, 2000);
      draw();
    });
  }
  const run = shownRun, isGoing = goingOn(key);
  if (!run.file) return [card("A run", make("p", { className: run.failure && "fails" }, run.failure ?? "Opening…"))];
  return [
    card(
      run.file, make("p", {}, `${run.name}: ${isGoing ? "going on" : run.outcome}${run.simulated ? ", SIMULATED" : ""}. ${titleOf(run.reason)}`), aside([run.statuses, ...tagsOf(run)].filter(Boolean).join("; ")),
      buttons(link(`live/${key}`, isGoing ? "Watch" : "Traces and events", "button"), run.can_resume && !isGoing && press("Resume", () => resume(run), { className: "main" }), answerAt("resume")),
      run.correction && correctionOf(run.correction),
      !isGoing && details("amend", `Amend${run.amendments.length ? ` (${counted(run.amendments.length, "amendment")} so far)` : ""}`, () => amendForm(run)), answerAt("amend"),
    ),
    reportCard([key]),
  ];
}

function liveView(key) {
  const launched = page.live.run?.key === key && page.live.run, isGoing = goingOn(key), isStarting = launched && launched.is_running && !isGoing && !launched.url;
  const isKnown = isGoing || (launched ? launched.has_file && !isStarting : archive?.runs.some((run) => run.key === key));
  const lasting = launched?.is_tied ? "Keep heatrig setup running: this PC would end the run with it." : "You may close this page; the run goes on.";
  const lines = launched ? launched.lines.filter((line) => !line.includes("heatrig resume")) : [];
  const next = launched && lines.length < launched.lines.length ? "Results, or resume" : lines.some((line) => /add `(zero|calibration):/.test(line)) ? "Results, and use them" : "Results";
  return [
    make(
      "div", { key: "about", className: "buttons" }, isGoing ? aside(lasting) : !isStarting && isKnown && link(`run/${key}`, next, "button main"),
      launched && !isKnown && make("p", { role: "status" }, launched.is_running ? "Starting…" : "The run did not start."),
      launched && !launched.is_running && make("pre", { id: "log" }, lines.join("\n")),
    ),
    isKnown && make("iframe", { key: `${key} ${page.isLost}`, id: "live", title: "The live page", src: withToken(`watch/${key}/`) }),
  ];
}

const compareView = (keys) => [reportCard(keys.split(","))];
const studyView = (name) => [reportCard([decodeURIComponent(name)])];
