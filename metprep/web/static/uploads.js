// From what the user drops or chooses to the tab's files. Whatever is not taken as it is, is said.

import * as server from "./requests.js";
import { doubtEntries, state } from "./state.js";
import * as view from "./view.js";
import { byId, text } from "./view.js";

const LIMITS = JSON.parse(document.body.dataset.limits);
const isInputFile = ({ file }) => /^austal(2000)?\.txt$/i.test(file.name);
const isHidden = (name) => /^\.[^.]|^__MACOSX$/.test(name);

/** The files of a file field, each with its path within a chosen folder. */
export function chosenIn(field) {
  return [...field.files].map((file) => ({ file, path: file.webkitRelativePath || file.name }));
}

/** The same of a drop. It must be called at once, as the browser empties the transfer later. */
export function droppedIn({ items }) {
  const dropped = [...items].filter((item) => item.kind === "file");
  const found = dropped.map((item) => {
    const [entry, file] = [item.webkitGetAsEntry(), item.getAsFile()];
    return entry?.isDirectory ? filesBelow(entry, entry.name) : [{ file, path: file.name }];
  });
  return Promise.all(found).then((lists) => lists.flat());
}

async function filesBelow(entry, path) {
  if (isHidden(entry.name)) return [];
  try {
    if (entry.isFile) return [{ file: await new Promise(entry.file.bind(entry)), path }];
    const [reader, found] = [entry.createReader(), []];
    for (;;) {
      const part = await new Promise(reader.readEntries.bind(reader));
      if (!part.length) return found;
      for (const next of part) found.push(...(await filesBelow(next, `${path}/${next.name}`)));
    }
  } catch {
    return [{ file: { name: entry.name }, path }]; // it will be named as unreadable
  }
}

/** Send each project's folder as a whole, and all other files one by one. */
export async function send(role, given, signal, showEvent) {
  const remarks = byId(`upload-${role}`);
  const say = (key, values, kind = "remark") => view.append(remarks, text(key, values), kind);
  const waiting = uploadsOf(given);
  const names = new Set();
  if (!waiting.length) say("nothing", {}, "remark caution");
  try {
    for (; waiting.length; waiting.shift()) {
      const { name, items, isProject } = waiting[0];
      const isRepeated = names.has(name.toLowerCase());
      const obstacle = isRepeated ? ["twice", name] : await obstacleOf(waiting[0], role);
      names.add(name.toLowerCase());
      if (obstacle) {
        say(obstacle[0], { name: obstacle[1] }, "problem");
        continue;
      }
      const earlier = state.own.project.join(", ");
      const onShare = (share) => view.showProgress({ label: text("sending", { name }), share });
      const event = isProject
        ? await server.uploadFolder(name, items, signal, onShare)
        : await server.uploadFile(role, items[0].file, signal, onShare);
      showEvent(event);
      if (event.problem) remarks.insertAdjacentHTML("beforeend", event.problem.html);
      if (event.replaced) say("replaced", { name });
      if (event.is_project && earlier) say("project_replaced", { name, earlier });
      const place = event.is_project ? "project" : event.stored?.role;
      if (place && place !== role) say("moved", { name });
      const as = event.stored?.name ?? name;
      if (as !== name) say("renamed", { name, as });
      if (place === "series") doubtEntries(true);
    }
  } finally {
    const left = waiting.map(({ name }) => name).join(", ");
    if (left) say("not_taken", { names: left }, "remark caution");
  }
}

/** The input file goes first, since it decides where the others belong. */
function uploadsOf(given) {
  const visible = given.filter(({ path }) => !path.includes("/") || !path.split("/").some(isHidden));
  const topOf = ({ path }) => (path.includes("/") ? path.split("/")[0] : "");
  const tops = new Set(visible.filter(isInputFile).map(topOf));
  // If an input file is dropped with its neighbours, such as lib, they are one project.
  if (tops.has("") && visible.some(topOf)) {
    const name = text("project_folder");
    const items = visible.map(({ file, path }) => ({ file, path: `${name}/${path}` }));
    return [{ name, items, isProject: true }];
  }
  tops.delete("");
  const itemsIn = (name) => visible.filter((item) => topOf(item) === name);
  const singles = visible.filter((item) => !tops.has(topOf(item)));
  return [
    ...[...tops].map((name) => ({ name, items: itemsIn(name), isProject: true })),
    ...singles
      .sort((a, b) => isInputFile(b) - isInputFile(a))
      .map((item) => ({ name: item.file.name, items: [item], isProject: false })),
  ];
}

/** Why something need not be sent at all: the key of a text, and the name that it is about. */
async function obstacleOf({ name, items, isProject }, role) {
  const most = isProject || role === "project" ? LIMITS.project_bytes : LIMITS.file_bytes;
  const size = items.reduce((sum, { file }) => sum + (file.size ?? 0), 0);
  if (size > most || items.length > LIMITS.project_files) return ["too_large", name];
  for (const { file, path } of items) {
    try {
      await file.slice(0, 1).arrayBuffer();
    } catch {
      return ["unreadable", path]; // another program may have locked it
    }
  }
  return null;
}
