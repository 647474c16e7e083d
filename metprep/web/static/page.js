// What the page does: it turns the user's doing into tasks, and shows what their jobs answer.

import * as server from "./requests.js";
import * as tab from "./state.js";
import { state } from "./state.js";
import * as tasks from "./tasks.js";
import * as uploads from "./uploads.js";
import * as view from "./view.js";
import { all, byId, form, text } from "./view.js";

const TYPING_PAUSE = 600; // ms after the last key, before a field counts
const HOUR = 3600e3; // ms
const FIGURES = ["profile", "map", "cold-air"];
// What holds for one state of the files and fields, and is made again only on request or later.
const OF_ONE_STATE = ["map", "cold-air", "audit", "plan", "download"];

const wanted = new Set(); // the figures that the user has asked for, and that follow their fields
let hours = null; // the first, the last and a usual hour of the run
let halted = []; // the tasks that can be tried again
let typing = null; // the timer of a field that is being typed in

// ---- Jobs

/** Run a job and show its events. Returns the slots of its problems. */
async function runJob(kind, signal, more = {}, onEvent = () => {}) {
  const owner = more.product ?? kind; // cloud and rain each keep their own notices
  const shown = new Set();
  const problems = [];
  const fields = { ...tab.formForJob(), width: byId("step-look").clientWidth, ...more };
  for await (const event of server.jobEvents(kind, fields, signal)) {
    await view.buttonReleased();
    signal.throwIfAborted();
    for (const element of showEvent(event)) shown.add(element);
    if (event.problem) problems.push(view.showProblem(event.problem, owner));
    onEvent(event);
  }
  await view.buttonReleased();
  if (problems.includes(byId("problem-job"))) halted = [tasks.current()];
  view.clearResults([owner], new Set([...shown, ...problems]));
  return problems;
}

/** Act on an event, and return the elements that it has filled. */
function showEvent(event) {
  if (event.files) tab.noteFiles(event);
  if (event.is_new_station) view.clearResults(["fetch", "cloud", "rain"]);
  if (event.values) (event.is_proposal ? tab.propose : view.setFields)(event.values);
  if (event.progress) view.showProgress(event.progress);
  if (event.years) view.offerYears(event.years);
  if (event.download) server.saveDownload(event.download);
  return Object.entries(event.html ?? {}).map(([id, html]) => {
    view.fill(byId(id), html);
    return byId(id);
  });
}

function runView(kind) {
  tasks.enqueue(kind, (signal) => runJob(kind, signal));
}

/** Run what a button asks for, on the fields as they are now, and lead to any problem. */
function runAction(kind, more, onStart = () => {}) {
  if (typing) review();
  tasks.enqueue(kind, async (signal) => {
    onStart();
    const [problem] = await runJob(kind, signal, more);
    if (problem) view.goToField(problem.dataset.field);
  });
}

/** Results that no longer fit the fields must not stay on the page. */
function onHalt(dropped, reason) {
  const kinds = dropped.map(({ kind }) => kind);
  halted = dropped;
  view.clearResults(kinds.filter((kind) => FIGURES.includes(kind)));
  if (["files", "source"].includes(kinds[0]) && reason === "cancelled") {
    halted = [dropped[0]];
    tasks.enqueue("resume", resume); // some of the files may have arrived
  } else if (kinds.some((kind) => ["review", "files", "source", "resume"].includes(kind))) {
    forgetResults();
    halted = [{ kind: "resume", work: resume }];
  }
  view.showHalt(text(reason));
}

// ---- Files

function changeFiles(kind, change) {
  abandonDownload();
  // What is said of files that are still arriving has not been seen yet.
  if (!tasks.isPending("files")) for (const remarks of all("[id^=upload-]")) view.empty(remarks);
  tasks.enqueue(kind, async (signal) => {
    await change(signal);
    review({ isNews: true });
  });
}

function addFiles(role, given) {
  changeFiles("files", async (signal) => uploads.send(role, await given, signal, showEvent));
}

function takeFilesOf(kind, more) {
  changeFiles("source", async (signal) => {
    const [problem] = await runJob(kind, signal, more);
    if (problem) view.goToField(problem.dataset.field);
    else if (kind === "fetch") byId("fold-search").querySelector("summary").focus();
    if (!problem) byId("fold-search").open = false;
  });
}

/** Take an example or a station. If that costs the user anything, ask first. */
async function replaceFilesBy(kind, more, roles) {
  await tasks.finished("files");
  const losses = [...roles.flatMap((role) => state.own[role]), ...tab.describeEntries()];
  if (!losses.length || (await view.confirmLosses(losses))) takeFilesOf(kind, more);
}

// ---- Results

/** A file that is being made from inputs that have changed since must never arrive. */
function abandonDownload() {
  if (tasks.abandon("download")) view.setPresent("abandoned", true);
}

function forgetResults() {
  view.clearResults(["review", "profile", ...OF_ONE_STATE]);
  for (const name of ["reading", "hours", "flow", "terrain"]) view.setPresent(name, false);
  view.pointAtProblem(null);
  hours = null;
}

function review({ isNews = false } = {}) {
  clearTimeout(typing);
  typing = null;
  tasks.enqueue("review", async (signal) => {
    await view.buttonReleased();
    view.summariseFolds();
    tab.showEntries();
    tab.store();
    if (!state.files.series.length) view.clearResults(["fetch", "cloud", "rain"]);
    if (!tab.hasFiles()) return forgetResults();
    view.clearResults(OF_ONE_STATE);
    wanted.clear();
    const found = {};
    const problems = await runJob("review", signal, {}, (event) => {
      Object.assign(found, event);
      if (event.html?.reading) view.setPresent("reading", true);
    });
    const isRead = byId("reading").childElementCount > 0;
    view.setPresent("reading", isRead);
    view.setPresent("terrain", Boolean(found.has_terrain));
    view.setPresent("flow", Boolean(found.figures?.length));
    if (found.figures?.length) view.offerFigures(found.figures);
    view.pointAtProblem(isRead ? null : problems.at(-1)); // an error in reading ends the job
    if (isNews && !isRead) problems.at(-1)?.scrollIntoView({ block: "nearest" });
    setHours(found.hours);
    if (tasks.isWaiting("review")) return;
    if (hours) runView("profile");
    if (found.has_plan) runView("plan");
  });
}

function setHours(found) {
  hours = found;
  view.setPresent("hours", Boolean(hours));
  if (!hours) return view.clearResults(["profile"]);
  Object.assign(byId("field-day"), { min: hours.first.slice(0, 10), max: hours.last.slice(0, 10) });
  const isWithin = hours.first <= chosenHour() && chosenHour() <= hours.last;
  if (!isWithin) chooseHour(hours.usual);
}

/** The chosen hour, written like "2021-07-01 12:00". */
function chosenHour() {
  return `${byId("field-day").value} ${byId("field-hour").value.padStart(2, "0")}:00`;
}

function chooseHour(stamp) {
  view.setFields({ day: stamp.slice(0, 10), hour: Number(stamp.slice(11, 13)) });
}

function stepHour(step) {
  const time = (stamp) => Date.parse(`${stamp.replace(" ", "T")}Z`);
  const next = time(chosenHour()) + step * HOUR || time(hours.usual);
  const within = Math.min(Math.max(next, time(hours.first)), time(hours.last));
  chooseHour(new Date(within).toISOString());
  showHour();
}

function draw(kind) {
  runAction(kind, {}, () => wanted.add(kind));
}

function showHour() {
  runView("profile");
  if (wanted.has("map")) runView("map");
}

// ---- The user's doing

function afterChange(change) {
  abandonDownload();
  change();
  review();
}

const ACTIONS = {
  example: () => replaceFilesBy("example", {}, ["series"]),
  hilly: () => replaceFilesBy("example", { hilly: true }, ["series", "project"]),
  fetch: ({ dataset }) => replaceFilesBy("fetch", { station: dataset.station }, ["series"]),
  supplement: ({ dataset }) => takeFilesOf("supplement", { product: dataset.product }),
  folder: () => byId("field-folder").click(),
  remove: ({ dataset }) => {
    byId(`field-${dataset.role}`).focus({ preventScroll: true });
    const remove = async () => showEvent(await server.removeFiles(dataset.role, dataset.name));
    changeFiles("files", remove);
  },
  "keep-entries": () => tab.doubtEntries(false),
  "clear-entries": () => afterChange(tab.clearEntries),
  "reset-table": () => {
    byId("field-columns").focus();
    afterChange(tab.clearCorrections);
  },
  stations: () => runAction("stations"),
  audit: () => runAction("audit"),
  "cold-air": () => draw("cold-air"),
  map: () => draw("map"),
  download: ({ dataset }) => {
    view.setPresent("abandoned", false);
    runAction("download", { output: dataset.output });
  },
  earlier: () => stepHour(-1),
  later: () => stepHour(1),
  enlarge: view.enlarge,
  copy: view.copyText,
  cancel: tasks.cancel,
  retry: () => halted.forEach(({ kind, work }) => tasks.enqueue(kind, work)),
  dismiss: () => (byId("halted").hidden = true),
};

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-action]");
  const link = event.target.closest("a[data-field]");
  if (button) ACTIONS[button.dataset.action](button);
  if (link) {
    event.preventDefault();
    view.goToField(link.dataset.field);
  }
});

/** The job that a field belongs to. */
const jobOf = (field) => field.closest("[data-runs]")?.dataset.runs ?? "review";

form.addEventListener("input", ({ target }) => {
  if (target.type === "file" || jobOf(target) !== "review") return;
  abandonDownload();
  tab.noteTyping(target);
  if (target.type !== "text") return;
  clearTimeout(typing);
  typing = setTimeout(review, TYPING_PAUSE);
  view.setBusy(true);
});

form.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    addFiles(target.dataset.role, uploads.chosenIn(target));
    target.value = ""; // so that the same file can be chosen again
    return;
  }
  if ("column" in target.dataset) tab.correctMeaning(target);
  if ("unitOf" in target.dataset) tab.correctUnit(target);
  const kind = jobOf(target);
  if (kind === "review" && (typing || target.type !== "text")) review();
  else if (kind === "profile") showHour();
  else if (wanted.has(kind)) runView(kind);
  else if (kind !== "review") view.clearResults([kind]);
});

form.addEventListener("keydown", ({ key, target }) => {
  if (key !== "Enter" || target.type !== "text" || jobOf(target) === "review") return;
  // The field's own change comes first, and may start the job already.
  setTimeout(() => tasks.isPending(jobOf(target)) || ACTIONS[jobOf(target)]());
});

form.addEventListener("submit", (event) => event.preventDefault());

document.addEventListener("keydown", ({ key }) => {
  if (key === "Escape" && !document.querySelector("dialog[open]")) tasks.cancel();
});

/** Files that are dropped outside of any file field are taken for the station's. */
function dropZoneOf(event) {
  return event.target.closest?.("[data-drop]") ?? document.querySelector("[data-drop=series]");
}

for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    const zone = dropZoneOf(event);
    for (const other of all("[data-drop]")) {
      other.classList.toggle("over", type === "dragover" && other === zone);
    }
    if (type === "drop") addFiles(zone.dataset.drop, uploads.droppedIn(event.dataTransfer));
  });
}

// ---- A reload, and so a change of the language, keeps the files and the fields

/** Open a workspace with the files of the present one. */
async function resume() {
  const hadFiles = tab.hasFiles();
  const event = await server.openTab();
  showEvent(event);
  tab.store(); // before any request with the new key, which ends the old workspace
  if (hadFiles && !tab.hasFiles()) view.append(byId("upload-series"), text("gone"), "remark caution");
  review();
}

tab.restore();
tasks.watch({ awaited: () => typing !== null, halted: onHalt });
tasks.enqueue("resume", resume);

addEventListener("beforeunload", (event) => tasks.isPending("files") && event.preventDefault());
addEventListener("pagehide", () => {
  tab.store();
  server.closeTab();
});
