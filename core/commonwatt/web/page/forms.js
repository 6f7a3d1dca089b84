// Reads the forms, and ties the library's keys to their fields.

import { Refusal } from "./api.js";
import { el } from "./elements.js";

const cities = await (await fetch("/page/cities.json")).json();
document.querySelector("#cities").append(...Object.keys(cities).sort().map((value) => el("option", { value })));

function place(text) {
  const named = (name) => [name, name.split(" (")[0]].some((each) => each.toLowerCase() === text.toLowerCase());
  return cities[Object.keys(cities).find(named)] ?? text;
}

function valueOf(field, key) {
  const text = field.value.trim();
  if (key === "location") return place(text);
  if (field.inputMode !== "decimal") return text;
  const refuse = (message) => new Refusal([{ key, message }]);
  if (/^[1-9]\d{0,2}[.,]\d{3}$/.test(text)) {
    throw refuse(`${text} may be thousands or a fraction. Write it with no separator, or add a decimal 0`);
  }
  const value = Number(text.replace(",", "."));
  if (!Number.isFinite(value)) throw refuse("write a plain number, without its unit");
  return value;
}

// An empty field is left out, so that the library's default holds.
export function keysOf(form, attribute = "name") {
  const filled = [...form.querySelectorAll(`[${attribute}]:enabled`)].filter((field) => field.value.trim());
  return Object.fromEntries(filled.map((field) => [field.getAttribute(attribute), valueOf(field, field.getAttribute(attribute))]));
}

export function fieldOf(form, key) {
  const name = CSS.escape(key.replace(/^(meter|horizon)\./, ""));
  return name ? form.querySelector(`input[name=${name}], select[name=${name}], [data-key=${name}]`) : null;
}

export const labelOf = (field) => field.closest("label").firstChild.textContent.replace("Or type your y", "Y");

// The library names keys in backquotes. Those that have a field go by its label.
export function worded(form, text) {
  return text.split(/`([^`]+)`/).map((part, at) => {
    if (at % 2 === 0) return part;
    const field = fieldOf(form, part);
    return field ? `“${labelOf(field)}”` : el("code", { textContent: part });
  });
}

export function reveal(field) {
  field.closest("details")?.setAttribute("open", "");
  field.focus();
}

// Fills a `.drop` box, and gives the list of its files, which it keeps up to date.
// `take` may claim a file for another use.
export function dropZone(box, { onChange = () => {}, take = () => false } = {}) {
  const files = [];
  const input = el("input", { type: "file", multiple: true });
  const label = el("label", {}, input, el("b", { textContent: box.dataset.label }), el("small", { textContent: box.dataset.hint }));
  const list = el("ul", { className: "files" });
  const drop = (name) => files.splice(0, files.length, ...files.filter((file) => file.name !== name));
  const item = ({ name }) => {
    const onclick = () => (drop(name), changed(), input.focus());
    const remove = el("button", { type: "button", textContent: "×", ariaLabel: `Remove ${name}`, onclick });
    return el("li", {}, el("bdi", { textContent: name }), remove);
  };
  const changed = () => (list.replaceChildren(...files.map(item)), onChange());
  const add = (added) => {
    for (const file of [...added].filter((file) => !take(file))) {
      drop(file.name);
      files.push(file);
    }
    changed();
  };
  input.onchange = () => (add(input.files), (input.value = ""));
  box.ondragover = (event) => (event.preventDefault(), label.classList.add("over"));
  box.ondragleave = () => label.classList.remove("over");
  box.ondrop = (event) => (event.preventDefault(), label.classList.remove("over"), add(event.dataTransfer.files));
  box.append(label, list);
  return files;
}
