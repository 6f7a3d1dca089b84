// My home.

import { Refusal, about, cancel, errorsOf, follow, submit } from "./api.js";
import { chart, el, figures } from "./elements.js";
import { dropZone, keysOf } from "./forms.js";
import { cautions, errorList, notes, runs } from "./outcome.js";

const section = document.querySelector("#home-flow");
const [form, reading, corrections, typed] = ["form", "#reading", "#corrections", "#typed-use"].map((name) => section.querySelector(name));
const [meterBox, pvBox] = section.querySelectorAll(".drop");
const column = corrections.querySelector("[data-key=column]");
const meter = dropZone(meterBox, { onChange: startAfresh });
const pv = dropZone(pvBox, { onChange: () => ["yearly_yield", "tilt", "azimuth"].forEach((name) => (form[name].disabled = pv.length > 0)) });
let latest = {};

function offerColumns(names) {
  const chosen = column.value;
  column.replaceChildren(new Option("The one that fits", ""), ...names.map((name) => new Option(name, name)));
  column.value = names.includes(chosen) ? chosen : "";
}

function startAfresh() {
  corrections.querySelectorAll("[data-key]").forEach((field) => (field.value = ""));
  offerColumns([]);
  corrections.hidden = !meter.length;
  typed.hidden = form.yearly_kwh.disabled = meter.length > 0;
  read();
}

async function read() {
  if (latest.id) cancel(latest.id).catch(() => {});
  const mine = (latest = {});
  if (!meter.length) return reading.replaceChildren();
  reading.replaceChildren(el("p", { className: "hint" }, "Reading…"), el("progress", { ariaLabel: "Reading" }));
  let parts, needsHelp = true;
  try {
    mine.id = (await submit({ kind: "inspect", keys: keysOf(corrections, "data-key") }, [...meter])).id;
    const { answer } = await follow(mine.id);
    if (mine !== latest) return;
    offerColumns(answer.data.columns.map(({ name }) => name));
    needsHelp = !answer.tables.length;
    parts = [
      el("h3", { textContent: answer.headline }), figures(answer.figures), el("div", { className: "charts" }, answer.tables.map(chart)),
      ...cautions(form, answer.cautions), ...notes(form, answer.notes),
    ];
  } catch (error) {
    if (mine !== latest) return;
    parts = [errorList(form, errorsOf(error))];
  }
  mine.id = null;
  corrections.open ||= needsHelp;
  reading.replaceChildren(...parts);
}

corrections.onchange = read;
runs(section, () => {
  const keys = keysOf(form);
  const names = (files) => files.map(({ name }) => name);
  const missing = [];
  if (meter.length) keys.meter = { file: names(meter), ...keysOf(corrections, "data-key") };
  else if (!("yearly_kwh" in keys)) missing.push({ key: "yearly_kwh", message: "type it, or drop a meter export" });
  if (pv.length) keys.pv = { file: names(pv) };
  else if (!meter.length || "yearly_yield" in keys) {
    // With a meter alone, the library knows whether it shows panels already.
    if (!keys.location) missing.push({ key: "location", message: "say where the home is" });
    if (!about.online && !("yearly_yield" in keys)) missing.push({ key: "yearly_yield", message: "say how sunny it is" });
  }
  if (missing.length) throw new Refusal(missing);
  return [{ kind: "home", keys }, [...meter, ...pv]];
});
