// What the page shows. All HTML comes from the server's templates, which escape the user's text.

import { steadily } from "./steady.js";

export { buttonReleased } from "./steady.js";
export const byId = (id) => document.getElementById(id);
export const all = (selector, root = document) => [...root.querySelectorAll(selector)];
export const form = document.querySelector("form");

const FIXED_YEAR_OPTIONS = 2; // all hours, and the representative year
const texts = JSON.parse(document.body.dataset.texts);
const quantities = JSON.parse(document.body.dataset.quantities);
const shownHtml = new WeakMap();

/** One of the script's own texts, in the page's language. */
export function text(key, values = {}) {
  return texts[key].replace(/\{(\w+)\}/g, (_, name) => values[name]);
}

export const quantityName = (key) => quantities[key];

/** Fill an element, without losing the focus, an open fold or a table's scroll position. */
export function fill(element, html) {
  if ((shownHtml.get(element) ?? "") === html) return;
  const focused = element.contains(document.activeElement) && document.activeElement.id;
  const opened = all("details[open]", element).map((fold) => fold.id);
  const scrolled = all(".scroller", element).map((box) => [box.id, box.scrollLeft]);
  steadily(() => {
    element.innerHTML = html.trim();
    for (const id of opened) byId(id)?.setAttribute("open", "");
  });
  shownHtml.set(element, html);
  for (const [id, left] of scrolled) byId(id)?.scrollTo({ left });
  if (focused) byId(focused)?.focus({ preventScroll: true });
}

/** Add a message of the script's own. */
export function append(element, words, className) {
  steadily(() => element.append(message(words, className)));
}

export function empty(element) {
  steadily(() => element.replaceChildren());
}

function message(words, className, tag = "p") {
  return Object.assign(document.createElement(tag), { className, textContent: words });
}

const listItems = (lines) => lines.map((words) => message(words, "", "li"));

/** Show the parts that depend on something, such as "project", or those that stand in for them. */
export function setPresent(name, isPresent) {
  steadily(() => {
    for (const element of all(`[data-if="${name}"]`)) element.hidden = !isPresent;
    for (const element of all(`[data-unless="${name}"]`)) element.hidden = isPresent;
  });
}

/** The values by name. */
export function readFields(counts = () => true) {
  const named = [...form.elements].filter((field) => field.name && counts(field));
  const valueOf = (field) => (field.type === "checkbox" ? field.checked : field.value);
  return Object.fromEntries(named.map((field) => [field.name, valueOf(field)]));
}

export function setFields(values) {
  for (const [name, value] of Object.entries(values)) {
    const field = byId(`field-${name}`);
    if (!field?.name) continue;
    if (name === "year") offerYears({}, value);
    field[field.type === "checkbox" ? "checked" : "value"] = value;
  }
}

/** Let each fold of settings say what is set in it, so that nothing acts unseen. */
export function summariseFolds() {
  for (const line of all("summary .changed")) {
    const fields = all("input, select", line.closest("details"));
    const settings = describeSettings(fields.filter((f) => !f.closest("[data-of-files][hidden]")));
    const words = settings.length ? `${text("set_here")} ${settings.join("; ")}` : "";
    steadily(() => (line.textContent = words));
  }
}

/** Each of these fields that is set, with its label. */
export function describeSettings(fields) {
  return fields.filter(isChanged).map(describe);
}

/** Show what was said about the station before its files changed; nothing if the list is empty. */
export function showEntries(entries) {
  steadily(() => byId("entries").replaceChildren(...listItems(entries)));
  setPresent("entries", entries.length > 0);
}

/** Ask whether these files and entries may go. */
export function confirmLosses(losses) {
  const dialog = byId("question");
  byId("losses").replaceChildren(...listItems(losses));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

export function enlarge(button) {
  const figure = button.closest("figure").cloneNode(true);
  figure.querySelector("button").remove();
  for (const element of all("[id]", figure)) element.removeAttribute("id");
  byId("enlarged").replaceChildren(figure);
  byId("viewer").onclose = () => byId("enlarged").replaceChildren();
  byId("viewer").showModal();
}

/** Offer only those figures of the flow that the project has. */
export function offerFigures(kinds) {
  const select = byId("field-figure");
  for (const option of select.options) option.hidden = option.disabled = !kinds.includes(option.value);
  if (!kinds.includes(select.value)) select.value = kinds[0];
}

/** In place of what was read, name the field that holds it up. */
export function pointAtProblem(slot) {
  const field = slot?.dataset.field;
  setPresent("unread", Boolean(field) && field !== "job");
  const link = byId("unread").querySelector("a");
  [link.href, link.dataset.field] = [`#field-${field}`, field];
}

function isChanged(field) {
  if (field.type === "checkbox") return field.checked;
  if (field.type === "text") return field.value.trim() !== "";
  const usual = field.querySelector("[selected]") ?? field.options[0];
  return field.value !== usual.value;
}

function describe(field) {
  const label = field.labels[0].textContent.trim();
  if (field.type === "checkbox") return label;
  return `${label}: ${field.selectedOptions?.[0].text ?? field.value}`;
}

/** Offer the calendar years that have these labels, and whichever is chosen. */
export function offerYears(labels, chosen = byId("field-year").value) {
  const select = byId("field-year");
  const years = Object.keys({ ...labels, [chosen]: "" }).filter(Number).reverse();
  const options = years.map((year) => new Option(labels[year] ?? year, year));
  const joined = (list) => list.map((option) => option.text).join();
  // An open list would close if its options were replaced by the same ones.
  if (joined(options) === joined([...select.options].slice(FIXED_YEAR_OPTIONS))) return;
  select.length = FIXED_YEAR_OPTIONS;
  select.append(...options);
  select.value = chosen;
}

/** The field at which to show something: the named one if it is on the page, or else its like. */
function placeOf(field) {
  if (field === "columns" || field === "units") {
    return byId("tables").querySelector("table") ? "columns" : "series";
  }
  const control = byId(`field-${field}`);
  return control && !control.closest("[hidden]") ? field : "job";
}

/** Unfold a field and put the focus into it. */
export function goToField(field) {
  const control = byId(`field-${placeOf(field)}`);
  control?.closest("details")?.setAttribute("open", "");
  control?.focus({ preventScroll: true });
  control?.scrollIntoView({ block: "center" });
}

/** Show a problem at its field, and return the slot that holds it. */
export function showProblem({ field, html, is_request }, owner) {
  const place = placeOf(field);
  const slot = byId(`problem-${place}`);
  fill(slot, html);
  Object.assign(slot.dataset, { owner, field: place });
  steadily(() => slot.closest("details")?.setAttribute("open", ""));
  if (place === "job") byId("halted").hidden = false;
  else byId(`field-${place}`).ariaInvalid = is_request ? null : "true";
  return slot;
}

/** Empty all that some jobs have shown, but for the elements that are to be kept. */
export function clearResults(owners, kept = new Set()) {
  for (const element of all("[data-filled-by], [data-owner]")) {
    const { filledBy, owner, field } = element.dataset;
    if (!owners.includes(filledBy ?? owner) || kept.has(element)) continue;
    fill(element, "");
    delete element.dataset.owner;
    if (field === "job") byId("halted").hidden = true;
    else if (field) byId(`field-${field}`).ariaInvalid = null;
  }
}

/** Say that work was cancelled or has failed, and offer to try it again. */
export function showHalt(words) {
  showProblem({ field: "job", html: message(words, "halt").outerHTML }, "page");
}

export function showProgress({ label, share }) {
  const bar = document.querySelector("progress");
  if (byId("working-label").textContent !== label) byId("working-label").textContent = label;
  if (Number.isFinite(share)) bar.value = share;
  else bar.removeAttribute("value");
}

export function setBusy(isBusy) {
  document.querySelector("main").ariaBusy = String(isBusy);
}

export async function copyText(button) {
  const source = byId(button.dataset.source);
  try {
    await navigator.clipboard.writeText(source.textContent);
    button.textContent = text("copied");
    setTimeout(() => (button.textContent = text("copy")), 2000);
  } catch {
    getSelection().selectAllChildren(source); // the user can still press Ctrl-C
  }
}
