// The queue of tasks. One runs at a time, so each finds the files as the last one left them.

import * as view from "./view.js";
import { byId, text } from "./view.js";

const PATIENCE = 3000; // ms for which an outdated job may go on, as ending it costs a new worker
const VIEWS = ["review", "profile", "map", "plan", "cold-air"]; // they only show something
const CHANGES = ["review", "files", "source"]; // they outdate what those show

const queue = [];
let running = null;
let isAwaited = () => false;
let onHalt = () => {};

/** `awaited` says whether more is to come; `halted` is told the dropped tasks, and the reason. */
export function watch({ awaited, halted }) {
  [isAwaited, onHalt] = [awaited, halted];
}

export const current = () => running;
export const isWaiting = (kind) => queue.some((task) => task.kind === kind);
export const isPending = (kind) => running?.kind === kind || isWaiting(kind);

export async function finished(kind) {
  while (isPending(kind)) await new Promise((resolve) => setTimeout(resolve, 50));
}

export function enqueue(kind, work) {
  if (VIEWS.includes(kind) && queue.findLast(isBeside(kind))?.kind === kind) return;
  const outdates = [running?.kind, ...CHANGES].includes(kind);
  // The plan can take long and nothing depends on it, so it gives way to all else.
  const givesWay = running?.kind === "plan" && !outdates && !running.isOutdated;
  if (VIEWS.includes(running?.kind) && (outdates || givesWay)) giveUp(running, givesWay);
  if (CHANGES.includes(kind)) drop("plan");
  const place = queue.findIndex((task) => task.kind === "plan");
  queue.splice(place < 0 ? queue.length : place, 0, { kind, work });
  if (!running) workOffQueue();
}

/** The plan always waits at the end, and so does not part two tasks of the same kind. */
const isBeside = (kind) => (task) => task.kind !== "plan" || kind === "plan";

function giveUp(task, isRepeated) {
  task.isOutdated = true;
  setTimeout(() => {
    if (task !== running || task.controller.signal.aborted) return;
    task.controller.abort("outdated");
    if (isRepeated && !CHANGES.some(isWaiting)) enqueue(task.kind, task.work);
  }, PATIENCE);
}

/** Drop the tasks of a kind, and return whether there were any. */
export function abandon(kind) {
  const wasPending = isPending(kind);
  drop(kind);
  if (running?.kind === kind) running.controller.abort("outdated");
  return wasPending;
}

export function cancel() {
  running?.controller.abort();
}

function drop(kind) {
  queue.splice(0, Infinity, ...queue.filter((task) => task.kind !== kind));
}

async function workOffQueue() {
  view.setBusy(true);
  view.clearResults(["page"]);
  while (queue.length) {
    running = { ...queue.shift(), controller: new AbortController() };
    const { signal } = running.controller;
    view.showProgress({ label: text("working") });
    byId("working").hidden = false;
    document.body.dataset.working = running.kind;
    try {
      await running.work(signal);
    } catch {
      if (signal.reason !== "outdated") halt(signal.aborted ? "cancelled" : "no_server");
    }
  }
  running = null;
  delete document.body.dataset.working;
  byId("working").hidden = true;
  view.setBusy(isAwaited());
}

/** Cancel ends all work, but files that the user has given meanwhile are still taken. */
function halt(reason) {
  const goesOn = (task) => reason === "cancelled" && task.kind === "files";
  const dropped = [running, ...queue.filter((task) => !goesOn(task))];
  queue.splice(0, Infinity, ...queue.filter(goesOn));
  onHalt(dropped, reason);
}
