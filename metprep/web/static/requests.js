// Talking to the server. Every address is relative, so that it keeps the token.

import { state } from "./state.js";

const language = document.documentElement.lang;

function address(path, query = {}) {
  return `tabs/${state.tab}/${path}?${new URLSearchParams({ language, ...query })}`;
}

/** Get a workspace with the files of the previous one, and return the event that lists them. */
export async function openTab() {
  const query = new URLSearchParams({ language, previous: state.tab });
  const event = await (await fetch(`tabs?${query}`, { method: "POST" })).json();
  state.tab = event.tab;
  return event;
}

export function closeTab() {
  if (state.tab) navigator.sendBeacon(address("close"));
}

export function uploadFile(role, file, signal, onShare) {
  return upload(address(`files/${role}`, { name: file.name }), file, signal, onShare);
}

/** Send a project in one piece: a line that lists its files, and then their contents. */
export function uploadFolder(name, items, signal, onShare) {
  const listing = JSON.stringify(items.map(({ path, file }) => [path, file.size]));
  const body = new Blob([listing, "\n", ...items.map(({ file }) => file)]);
  return upload(address("folder", { name }), body, signal, onShare);
}

/** Unlike `fetch`, XMLHttpRequest tells how far an upload has come. */
function upload(target, body, signal, onShare) {
  signal.throwIfAborted();
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open("PUT", target);
    request.responseType = "json";
    request.upload.onprogress = (event) => onShare(event.loaded / event.total);
    request.onload = () => (request.response ? resolve(request.response) : request.onerror());
    request.onerror = () => reject(new Error("the upload failed"));
    request.onabort = () => reject(signal.reason);
    signal.addEventListener("abort", () => request.abort());
    request.send(body);
  });
}

/** Remove one file of a role, or all if there is no name. */
export async function removeFiles(role, name) {
  const target = address(`files/${role}`, name ? { name } : {});
  return (await fetch(target, { method: "DELETE" })).json();
}

/** Run a job, and yield its events as they come. Aborting the signal cancels the job. */
export async function* jobEvents(kind, form, signal) {
  const body = JSON.stringify(form);
  const response = await fetch(address(`jobs/${kind}`), { method: "POST", body, signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    for (const line of lines) yield JSON.parse(line);
  }
  if (rest) yield JSON.parse(rest);
}

export function saveDownload(path) {
  Object.assign(document.createElement("a"), { href: address(path), download: "" }).click();
}
