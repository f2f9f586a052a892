// Talks to the server, which holds nothing but the folder and the open ports.
// Unsaved work is this tab's own, and outlives a reload.
"use strict";

const TOKEN = $("meta[name=token]").content, KEPT = "heatrig", MOST_UNDONE = 200;
let version = 0, checked = -1, timer = null, isChecking = false, wantsAgain = false, choice = null;
const undoable = [], said = {}, underWay = new Set();

class Refusal extends Error {}

async function ask(what, body = {}) {
  const reply = await fetch(what, { method: "POST", headers: { "X-Token": TOKEN }, body: JSON.stringify(body) }).catch(() => null);
  page.isLost = !reply || reply.status === 403;
  if (reply?.ok) return reply.json();
  throw Object.assign(new Refusal(reply ? await reply.text() : "heatrig setup does not answer"), { needsAWord: reply?.status === 409 });
}

// An order is given once at a time, and answered beside its button.
async function order(place, waiting, act) {
  if (underWay.has(place)) return;
  underWay.add(place);
  said[place] = { text: waiting };
  draw();
  try {
    said[place] = { text: await act() ?? "", className: "answers" };
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    said[place] = { text: `✖ ${error.message}`, className: "fails" };
  } finally {
    underWay.delete(place);
    draw();
  }
}

const answerAt = (place) => make("span", { key: place, role: "status", className: `said ${said[place]?.className ?? ""}` }, said[place]?.text);
const files = () => ({ visit: page.visit, draft: page.draft });
const isChecked = () => checked === version;
const doubts = () => Object.values(page.typed).map((each) => each.slip);
const slips = () => [...doubts(), ...page.review.slips];
const isUnsaved = () => doubts().length > 0 || (isChecked() ? page.review.unsaved?.length > 0 : page.isEdited || page.review.unsaved?.length > 0);

function keep() {
  sessionStorage.setItem(KEPT, JSON.stringify({ folder: page.folder, ...files(), typed: page.typed }));
}

// Changes the draft. Typing in one place is undone in one go; `removed` offers Undo at once.
function edit(change, { place = null, removed = "" } = {}) {
  const before = JSON.stringify(page.draft);
  change();
  const isSamePlace = place && undoable.at(-1)?.place === place;
  if (before !== JSON.stringify(page.draft) && !isSamePlace) undoable.push({ before, place });
  undoable.splice(0, undoable.length - MOST_UNDONE);
  Object.assign(page, { removed, isEdited: true });
  delete said.save;
  recheck(place ? 300 : 0);
}

// So that Undo goes back to what was saved, or to what stood in the field on coming to it.
const endUndoStep = () => undoable.length && (undoable.at(-1).place = null);
addEventListener("focusout", endUndoStep);

function undo() {
  Object.assign(page, { draft: JSON.parse(undoable.pop().before), typed: {}, removed: "", isEdited: true });
  recheck();
}

function recheck(after = 0) {
  version++;
  keep();
  clearTimeout(timer);
  timer = setTimeout(check, after);
  draw();
}

const chosen = () => choice ?? page.live.chosen ?? {};

function choose(changes, again = false) {
  choice = JSON.parse(JSON.stringify({ ...chosen(), ...changes }));
  wantsAgain ||= again;
  recheck();
}

async function check() {
  if (isChecking) return;
  const asked = version, sent = choice, body = { ...files(), again: wantsAgain, ...(sent && { chosen: sent }) };
  [isChecking, wantsAgain] = [true, false];
  let review;
  try {
    review = await ask("check", body);
    page.live.chosen = review.chosen;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    review = { slips: [], offers: {}, failure: error.message, unsaved: page.isEdited ? ["bench"] : page.review.unsaved };
  } finally {
    isChecking = false;
  }
  if (choice === sent) choice = null;
  if (asked !== version) return check();
  if (sent) page.unsound = review.unsound ?? [];
  if (review.visit && JSON.stringify(review.visit) !== JSON.stringify(page.visit)) adopt(review);
  [page.review, checked, page.isEdited] = [review, asked, false];
  draw();
}

// Undoing past a change that was made elsewhere would undo that too.
function adopt({ visit, draft }) {
  Object.assign(page, { visit, draft, overwrites: true, removed: "" });
  undoable.length = 0;
  keep();
  draw();
  page.overwrites = false;
}

async function save() {
  if (doubts().length) throw new Refusal("mend the marked list first");
  const sent = JSON.stringify(page.draft);
  endUndoStep();
  let answer;
  try {
    answer = await ask("save", files());
  } catch (refusal) {
    if (!refusal.needsAWord) throw refusal;
    const question = "Save this page's values over them? A copy of the old file is kept beside it.";
    if (!await confirmed("Replace", make("p", {}, refusal.message), make("p", {}, question))) throw new Refusal("not saved");
    answer = await ask("save", { ...files(), replace: true });
  }
  if (sent === JSON.stringify(page.draft)) Object.assign(page, { visit: answer.visit, draft: answer.draft, isEdited: false, review: { ...page.review, unsaved: [] } });
  recheck();
  return answer.said.join(" ");
}

// What is unsaved in the files that stay is kept.
async function openFiles(names, staying = []) {
  const fresh = await ask("begin", { names });
  for (const kind of staying) [fresh.draft[kind], fresh.visit.bases[kind], fresh.visit.names[kind]] = [page.draft[kind], page.visit.bases[kind], page.visit.names[kind]];
  Object.assign(page, { forms: fresh.forms, folder: fresh.folder, simulated: fresh.simulated, typed: {} });
  page.live.choices = fresh.choices;
  forgetLayout();
  adopt(fresh);
}

async function follow() {
  const before = page.live, isSettled = !choice && !isChecking, asked = version;
  try {
    page.live = await ask("live");
    if (!isSettled || asked !== version) page.live.chosen = before.chosen;
  } catch {
    page.live = { choices: before.choices };
  }
  const hasChanged = (get) => JSON.stringify(get(before)) !== JSON.stringify(get(page.live));
  if (hasChanged((live) => [live.stamps, live.printed, Object.keys(live.chosen ?? {})])) recheck();
  if (hasChanged((live) => [live.going_on?.map((run) => run.key), live.run?.is_running])) loadRuns();
  draw();
  setTimeout(follow, 500);
}
