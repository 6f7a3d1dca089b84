// A scenario, in an editor that marks each error's line.

import { el } from "./elements.js";
import { dropZone } from "./forms.js";
import { runs } from "./outcome.js";

const section = document.querySelector("#scenario-flow");
const [form, text, gutter] = ["form", "#text", "#lines"].map((name) => section.querySelector(name));

function numberLines() {
  gutter.replaceChildren(...text.value.split("\n").map((_, at) => el("div", { textContent: at + 1 })));
  gutter.scrollTop = text.scrollTop;
}

function open(content) {
  text.value = content;
  numberLines();
}

function take(file) {
  const isScenario = /\.ya?ml$|scenario.*\.json$/i.test(file.name);
  if (isScenario) file.text().then(open);
  return isScenario;
}

function goTo({ file, line }) {
  if (file !== "scenario.yaml" || !line) return null;
  gutter.children[line - 1]?.classList.add("wrong");
  return () => {
    const lines = text.value.split("\n");
    const start = lines.slice(0, line - 1).reduce((length, each) => length + each.length + 1, 0);
    text.focus();
    text.setSelectionRange(start, start + (lines[line - 1] ?? "").length);
    text.scrollTop = (line - 4) * gutter.firstChild.offsetHeight;
  };
}

const files = dropZone(section.querySelector(".drop"), { take });
text.oninput = numberLines;
text.onscroll = () => (gutter.scrollTop = text.scrollTop);
addEventListener("pagehide", () => sessionStorage.setItem("scenario", text.value));
open(sessionStorage.getItem("scenario") || (await (await fetch("/page/example.yaml")).text()));
runs(section, (kind) => {
  numberLines();
  return [{ kind: kind || "plan", scenario: text.value, strategy: form.strategy.value }, [...files]];
}, goTo);
