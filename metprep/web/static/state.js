// The one owner of a tab's state: its files, its fields, and the corrections of its tables.
// What the user has given changes only by the user's own doing, and outlives a reload.

import * as view from "./view.js";
import { byId, text } from "./view.js";

const STATION_FIELDS = JSON.parse(document.body.dataset.stationFields);

export const state = {
  tab: "", // the key of the files on the server
  files: { series: [], land_cover: [], project: [] },
  own: { series: [], land_cover: [], project: [] }, // those that the user brought
  columns: {}, // the corrections of a table, by quantity
  units: {},
  proposed: {}, // what an example has put into empty fields
  areEntriesInDoubt: false, // whether files have come since the user described the station
};

export function store() {
  sessionStorage.setItem("metprep", JSON.stringify({ state, fields: view.readFields() }));
}

export function restore() {
  const stored = JSON.parse(sessionStorage.getItem("metprep"));
  if (!stored) return;
  Object.assign(state, stored.state);
  view.setFields(stored.fields);
}

/** What a job is told. The fields of a map or a project that is not there do not count. */
export function formForJob() {
  const counts = (field) => !field.closest("[data-of-files][hidden]");
  return { ...view.readFields(counts), columns: state.columns, units: state.units };
}

export const hasFiles = () => Object.values(state.files).some((names) => names.length);

export function noteFiles({ files, own, is_example, is_new_station, has_project }) {
  Object.assign(state, { files, own });
  if (is_new_station) clearEntries(); // the user was asked
  // The example's z0 must neither reach real data, nor go before a project's or a map's.
  if (!is_example || files.project.length || files.land_cover.length) {
    for (const name of Object.keys(state.proposed)) view.setFields({ [name]: "" });
    state.proposed = {};
  }
  view.setPresent("weather", files.series.length > 0 || has_project);
  view.setPresent("land_cover", files.land_cover.length > 0);
  view.setPresent("project", has_project);
  showEntries();
}

/** Fill those fields that are empty, for as long as the example is there. */
export function propose(values) {
  if (state.files.project.length || state.files.land_cover.length) return;
  for (const [name, value] of Object.entries(values)) {
    if (!byId(`field-${name}`).value.trim()) state.proposed[name] = value;
  }
  view.setFields(state.proposed);
}

export function noteTyping(field) {
  delete state.proposed[field.name];
}

// ---- What the user has said about the station and its table

export function describeEntries() {
  const fields = STATION_FIELDS.map((name) => byId(`field-${name}`)).filter((field) => field?.name);
  const corrections = (key, chosen) =>
    Object.entries(chosen).map(([quantity, value]) =>
      text(key, { quantity: view.quantityName(quantity), value }),
    );
  return [
    ...corrections("column_of", state.columns),
    ...corrections("unit_of", state.units),
    ...view.describeSettings(fields),
  ];
}

export function doubtEntries(isInDoubt) {
  state.areEntriesInDoubt = isInDoubt && describeEntries().length > 0;
  showEntries();
}

export function showEntries() {
  const entries = state.areEntriesInDoubt && state.files.series.length ? describeEntries() : [];
  view.showEntries(entries);
}

export function clearEntries() {
  for (const name of STATION_FIELDS) view.setFields({ [name]: "" });
  clearCorrections();
  doubtEntries(false);
}

export function clearCorrections() {
  Object.assign(state, { columns: {}, units: {} });
}

export function correctMeaning(select) {
  const { column, was } = select.dataset;
  for (const quantity of [was, select.value]) delete state.units[quantity];
  for (const quantity of Object.keys(state.columns)) {
    if (state.columns[quantity] === column) delete state.columns[quantity];
  }
  if (select.value) state.columns[select.value] = column;
  else if (was) state.columns[was] ??= "none";
}

export function correctUnit(select) {
  if (select.value) state.units[select.dataset.unitOf] = select.value;
}
