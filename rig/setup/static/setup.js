// The views, the bar above them, and opening the page.
"use strict";

// Each has a title, what it shows, and the files that it edits.
const VIEWS = {
  runs: ["Runs", homeView, []], instruments: ["Instruments", instrumentsView, ["bench"]], sensors: ["Sensors", sensorsView, ["bench"]],
  controls: ["Controls and limits", controlsView, ["bench"]], pipe: ["Pipe", specimenView, ["specimen"]],
  protocol: ["Protocol", protocolView, ["protocol"]], start: ["Start", startView, ["bench", "specimen", "protocol"]],
};
const OF_RUNS = { run: runView, live: liveView, compare: compareView, study: studyView };
const viewOf = ({ path: [file, section] }) => ({ specimen: "pipe", protocol: "protocol" }[file] ?? { instruments: "instruments", channels: "sensors" }[normalise(section)] ?? "controls");

const lostBanner = () => make("p", { key: "lost", className: "banner lost", role: "alert" }, "heatrig setup does not answer, so nothing here is known to be true now. Start it again, and open the address that it prints.");

function banners(view, key) {
  const emulated = get(["bench", "emulated"]) && "This bench is an emulator's: its runs are marked as simulated";
  const simulated = page.simulated ? "SIMULATED: no real instrument is touched" : emulated;
  return [
    simulated && view !== "live" && make("p", { key: "simulated", className: "banner" }, simulated),
    page.isLost && lostBanner(),
    !page.isLost && page.review.failure && make("p", { key: "failure", className: "banner lost", role: "alert" }, page.review.failure),
    (page.live.going_on ?? []).filter((run) => view !== "live" || run.key !== key).map(runningLine),
  ];
}

function bar(view) {
  const isShown = (name) => name === view || (name === "runs" && view in OF_RUNS), isNew = !page.visit.bases.bench && !isUnsaved();
  const tab = ([name, [title]]) => make("a", { href: `#${name}`, "aria-current": isShown(name) ? "page" : undefined }, title, make("b", { title: "Things to mend" }, (!isNew && slips().filter((slip) => viewOf(slip) === name).length) || ""));
  const isEditing = VIEWS[view]?.[2].length > 0 || isUnsaved();
  return make(
    "div", { key: "bar", className: "bar" }, make("nav", { "aria-label": "Views" }, Object.entries(VIEWS).map(tab)),
    isEditing && make(
      "div", { className: "saving" }, said.save?.text ? answerAt("save") : make("span", { id: "unsaved", role: "status" }, isUnsaved() ? "Not saved yet" : ""),
      press("Undo", undo, { disabled: !undoable.length }), press("Save", () => order("save", "Saving…", save), { id: "save", className: isUnsaved() ? "main" : "" }),
    ),
  );
}

function draw() {
  if (!page.forms) return;
  const [asked, key] = location.hash.slice(1).split("/"), view = Object.hasOwn(key ? OF_RUNS : VIEWS, asked) ? asked : "runs";
  const [, content, kinds] = VIEWS[view] ?? [null, OF_RUNS[view], []], names = Object.keys(VIEWS), next = kinds.length > 0 && names[names.indexOf(view) + 1];
  const cards = content(key).filter(Boolean);
  addSlips(cards, slips().filter((slip) => viewOf(slip) === view));
  const undoing = page.removed && make("div", { key: "undo", id: "removed", role: "status" }, `Removed ${page.removed}.`, press("Undo", undo));
  const main = make("main", { key: view, className: view }, kinds.length > 0 && filesCard(kinds), cards, next && withProperties(buttons(link(next, `Next: ${VIEWS[next][0]}`, "button")), { key: "next" }));
  show($("#page"), make("div", {}, make("header", {}, banners(view, key), bar(view)), main, undoing).children);
  document.title = [page.live.going_on?.some((run) => run.needs) && "? OPERATOR NEEDED", isUnsaved() && "Not saved", "heatrig"].filter(Boolean).join(" · ");
  document.body.dataset.checked = isChecked() && !underWay.size;
  const wanted = page.wantsFocus && [...document.querySelectorAll("[data-path]")].find((each) => each.dataset.path === page.wantsFocus);
  page.wantsFocus = null;
  wanted?.querySelector("input, select")?.focus();
}

// A file that cannot be read must not keep the page from showing a run and its Stop.
async function begin() {
  const kept = JSON.parse(sessionStorage.getItem(KEPT)), { bench, protocol } = kept?.visit?.names ?? {};
  const tries = [{ ...(kept && { bench, protocol }) }, {}, { bench: "new-bench", protocol: "new-protocol" }];
  for (const names of tries) {
    const failure = await openFiles(names).catch((error) => error);
    if (!failure) break;
    said.files = { text: `✖ ${failure.message}`, className: "fails" };
  }
  if (!page.forms) {
    show($("#page"), [lostBanner()]);
    return setTimeout(begin, 2000);
  }
  if (kept?.visit && kept.folder === page.folder) Object.assign(page, { visit: kept.visit, draft: kept.draft, typed: kept.typed });
  recheck();
  page.ports = (await ask("ports").catch(() => ({ ports: [] }))).ports;
  await loadRuns();
  follow();
}

addEventListener("hashchange", () => {
  for (const place of ["download", "amend", "resume", "start"].filter((each) => !underWay.has(each))) delete said[place];
  page.removed = "";
  if (!VIEWS[location.hash.slice(1)]?.[2].length) loadRuns();
  draw();
  scrollTo(0, 0);
});
addEventListener("beforeunload", (event) => { if (isUnsaved()) event.preventDefault(); });
begin();
