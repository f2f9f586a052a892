// Which files are open, and starting a run with them.
"use strict";

const NEW = " new", COPY = " copy", WORDS = { bench: "Bench", specimen: "Pipe", protocol: "Protocol" };
let runTags = [["", ""]];

async function askForAName(kind) {
  const taken = (page.live.choices?.taken ?? []).map(normalise), isFree = (name) => !taken.includes(normalise(name));
  let name = `${kind}.yaml`;
  for (let n = 2; !isFree(name) || (page.draft[kind] && name === page.visit.names[kind]); n++) name = `${kind}-${n}.yaml`;
  const box = make("input", { id: "new-name", key: name, value: name, onkeydown: (event) => { if (event.key === "Enter") { event.preventDefault(); $("#yes").click(); } } });
  const asking = confirmed("Make it", labelled("Name of the new file", box));
  $("#new-name").select();
  $("#new-name").focus();
  if (!await asking) return null;
  name = $("#new-name").value.trim().replace(/(\.ya?ml)?$/i, (end) => end || ".yaml");
  if (!isFree(name)) throw new Refusal(`${name} exists; choose it from the list, or give another name`);
  return name;
}

// A bench brings its own pipe. Choosing another changes the bench's file, once that is saved.
function switchFile(kind, picked) {
  return order("files", "", async () => {
    const going = kind === "bench" ? ["bench", "specimen"] : [kind], isCopy = picked === COPY, before = structuredClone(page.draft[kind]);
    const lost = isCopy ? [] : going.filter((each) => page.review.unsaved?.includes(each)).map((each) => page.visit.names[each]);
    if (lost.length && !await confirmed("Discard", make("p", {}, `Your changes to ${lost.join(" and ")} have not been saved. Discard them?`))) return;
    const name = isCopy || picked === NEW ? await askForAName(kind) : picked;
    if (name === null) return;
    const { bench, protocol } = page.visit.names, staying = Object.keys(WORDS).filter((each) => (isCopy ? each !== kind : !going.includes(each)));
    await openFiles({ bench, protocol, [kind]: name }, staying);
    if (isCopy) page.draft[kind] = before;
    else if (kind === "specimen" && picked === NEW) page.draft.specimen = { type: "heat_pipe" };
    recheck();
  });
}

// Not a list that changes at each key, since typing into it would open file after file.
function filePicker(kind) {
  const current = kind === "specimen" && page.draft.specimen === null ? "" : page.visit.names[kind], id = `file ${kind}`;
  const pick = (name, text) => press(text, () => { opened.delete(id); switchFile(kind, name); });
  const others = (page.live.choices?.[kind] ?? []).filter((name) => name !== current).map((name) => pick(name, name));
  const menu = () => make("div", { className: "menu" }, others, pick(NEW, "New…"), current && pick(COPY, "Copy…"), current && page.review.unsaved?.includes(kind) && pick(current, "Discard changes…"));
  return withProperties(details(id, `${WORDS[kind]}: ${current || "none"}`, menu), { key: kind, className: "file" });
}

function filesCard(kinds) {
  return make("section", { key: "files", className: "files" }, kinds.map(filePicker), answerAt("files"), (page.review.clashes ?? []).map((text) => make("p", { className: "fails" }, `${text} Save asks before it replaces that.`)));
}

function tagRows(pairs, redraw = draw) {
  if (pairs.at(-1).some(Boolean)) pairs.push(["", ""]);
  const box = (pair, at, title, example) => labelled(title, textBox(pair[at], example, (text) => { pair[at] = text; redraw(); }));
  return pairs.map((pair, index) => make("div", { key: index, className: "fields" }, box(pair, 0, `Tag ${index + 1}`, "day"), box(pair, 1, `Value of tag ${index + 1}`, "3")));
}

function tagsIn(pairs) {
  const given = pairs.filter((pair) => pair.some(Boolean));
  if (!given.flat().every(Boolean)) throw new Refusal("give each tag both a name and a value");
  return given;
}

const heatWarning = (isSimulated) => make("p", {}, make("b", {}, isSimulated ? "This run is simulated, at 100 times real time." : "The heater will be switched on, and any stage will move. Is the coolant running?"));

const start = () => order("start", "Starting…", async () => {
  const tags = Object.fromEntries(tagsIn(runTags)), summary = page.review.summary;
  if (isUnsaved()) await save();
  const agreed = structuredClone(files());
  if (!await confirmed("Start the run", heatWarning(page.simulated), list(summary))) return "Not started.";
  const { key } = await ask("start", { ...agreed, tags });
  page.live.run = { key, is_running: true, lines: [] };
  location.hash = `live/${key}`;
});

function startView() {
  const { warnings = [], summary = [], points, is_ready: isReady } = page.review, { text, ends_early: endsEarly } = estimateNow();
  const toDo = slips().map((slip) => {
    const place = slip.path.slice(1).filter((key) => typeof key === "string").map(titleOf).join(", "), view = viewOf(slip);
    return make("span", {}, make("a", { href: `#${view}` }, VIEWS[view][0]), `: ${place && `${place}: `}${slip.cause}`);
  });
  const busy = page.live.owners?.[0] ?? (page.live.run?.is_running && page.live.run.file), isKnown = isChecked() && !page.isLost && !page.review.failure;
  const verdict = !isKnown ? "Checking…" : busy ? `The bench is in use by ${busy}` : toDo.length ? "Still to do" : endsEarly ? "The rehearsal ended early, and so may the run" : "The files are ready";
  const canStart = isKnown && isReady && !busy && !toDo.length;
  const texts = Object.entries(page.review.texts ?? {}).map(([name, content]) => details(name, name, () => make("pre", {}, content)));
  return [
    make(
      "section", { id: "verdict" }, make("h2", {}, verdict), list(toDo.length ? toDo : summary), make("p", { id: "estimate", role: "status" }, text && `${counted(points, "point")}. ${text}`),
      warnings.length > 0 && make("div", { key: "warnings", className: "notice" }, make("b", {}, "Warnings"), list(warnings)),
      make("fieldset", {}, make("legend", {}, "Tags for this run"), aside("They let you find it again, and compare runs by them."), tagRows(runTags)),
      withProperties(buttons(press("Save and start", start, { id: "start", className: "main", disabled: !canStart }), answerAt("start")), { key: "start" }),
    ),
    card("Files", aside(`They are in ${page.folder}, as ordinary text that you may also edit yourself.`), texts),
  ];
}
