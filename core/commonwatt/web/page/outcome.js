// What stands beside a form: a run's progress, its errors or its answer.

import { API, about, cancel, errorsOf, follow, submit } from "./api.js";
import { el, figures, number, sentence, table } from "./elements.js";
import { fieldOf, labelOf, reveal, worded } from "./forms.js";

export const cautions = (form, texts) => texts.map((text) => el("p", { className: "caution" }, worded(form, text)));

export function notes(form, titled) {
  const list = (texts) => el("ul", {}, texts.map((text) => el("li", {}, worded(form, text))));
  const section = ([title, texts]) =>
    el("details", { open: title === "How sure" && texts.length < 4 }, el("summary", { textContent: `${title} (${texts.length})` }), list(texts));
  return Object.entries(titled).filter(([, texts]) => texts.length).map(section);
}

// `goTo` may give a way to show an error's place. By default that is its field.
export function errorList(form, errors, goTo = () => null) {
  const item = (error) => {
    const field = fieldOf(form, error.key ?? "");
    field?.setAttribute("aria-invalid", "true");
    const place = [error.file, error.line && `line ${error.line}`, field ? labelOf(field) : error.key].filter(Boolean).join(", ");
    const onclick = goTo(error) ?? (field && (() => reveal(field)));
    const where = onclick ? el("button", { type: "button", className: "link", onclick }, place) : el("b", {}, place);
    return el("li", {}, place && where, worded(form, sentence(error.message)));
  };
  return el("ul", { className: "errors" }, errors.map(item));
}

function answerCard(form, { id, stopped_by }, answer) {
  const link = (name, textContent, more) => el("a", { href: `${API}/runs/${id}/files/${name}`, textContent, ...more });
  const rest = answer.downloads.filter((name) => !["report.html", "scenario.zip"].includes(name));
  const why = stopped_by === "cancel" ? "You stopped this run" : `This run reached the limit of ${about.limits.run_seconds} seconds`;
  const downloads = answer.command && [
    el("p", { className: "actions" },
      link("report.html", "Open the full report", { className: "button primary", target: "_blank" }),
      link("scenario.zip", "Download the scenario", { className: "button" })),
    el("p", { className: "downloads" }, "Tables:", rest.map((name) => link(name, name))),
    el("p", { className: "hint" }, "To plan it again, unpack the scenario and run ", el("code", {}, answer.command)),
  ];
  return el("article", { className: "card answer" },
    el("h2", { textContent: answer.headline, tabIndex: -1 }),
    answer.lead && el("p", { textContent: answer.lead }),
    stopped_by && cautions(form, [`${why}, so this is the best found until then.`]),
    figures(answer.figures), cautions(form, answer.cautions), answer.tables.map(table), notes(form, answer.notes), downloads);
}

function progressCard() {
  const stage = el("p", { role: "status", textContent: "Sending…" });
  const [bar, facts] = [el("progress", { ariaLabel: "Progress" }), el("p", { className: "hint" })];
  const stop = el("button", { type: "button", textContent: "Cancel", disabled: true });
  const card = el("div", { className: "card running" }, el("h2", { textContent: "Working it out", tabIndex: -1 }), stage, bar, facts, stop);
  let known = {};
  const show = ({ id, state, ahead, seconds, progress, stopped_by }) => {
    const now = progress ?? { stage: "starting" };
    const plan = now.stage.slice(0, now.stage.lastIndexOf(": ") + 1);
    if (plan !== known.plan) known = { plan }; // The cost and the gap were another plan's.
    known = { plan, gap: now.gap ?? known.gap, cost: now.cost ?? known.cost };
    const doing = state === "queued" ? `waiting for a turn${ahead ? `, behind ${ahead} more` : ""}` : now.stage;
    const text = sentence(stopped_by ? "stopping with the best plan so far" : doing);
    if (stage.textContent !== text) stage.textContent = text;
    if (now.total) bar.value = now.done / now.total;
    else bar.removeAttribute("value");
    facts.textContent = [
      `${Math.round(seconds)} s`,
      known.cost !== undefined && `best cost ${number(known.cost)}`,
      known.gap !== undefined && `gap ${Number((100 * known.gap).toPrecision(2))}%`,
    ].filter(Boolean).join(" · ");
    const onclick = () => cancel(id).catch(() => {}); // `follow` reports a server that is gone.
    Object.assign(stop, { disabled: false, textContent: stopped_by ? "Stop now" : "Cancel", onclick });
  };
  return { card, show };
}

// Runs a section's form. `prepare` gives the job and its files. A reload takes up the last run again.
export function runs(section, prepare, goTo) {
  const [form, outcome] = [section.querySelector("form"), section.querySelector(".outcome")];
  const show = (card, takesFocus) => {
    outcome.replaceChildren(card);
    if (!takesFocus) return;
    card.querySelector("h2").focus({ preventScroll: true });
    outcome.scrollIntoView({ block: "start" });
  };
  const plain = (title, ...parts) => el("div", { className: "card" }, el("h2", { textContent: title, tabIndex: -1 }), ...parts);
  const watch = async (start) => {
    const buttons = form.querySelectorAll(".actions button");
    const progress = progressCard();
    show(progress.card, true);
    buttons.forEach((button) => (button.disabled = true));
    let card;
    try {
      const id = await start();
      sessionStorage.setItem(section.id, id);
      const { status, answer } = await follow(id, progress.show);
      card = answer ? answerCard(form, status, answer) : plain("Cancelled", el("p", {}, "It had found no plan yet."));
    } catch (error) {
      sessionStorage.removeItem(section.id);
      card = plain("That did not work yet", errorList(form, errorsOf(error), goTo));
    }
    buttons.forEach((button) => (button.disabled = false));
    show(card, !form.contains(document.activeElement));
  };
  form.addEventListener("input", ({ target }) => target.removeAttribute("aria-invalid"));
  form.onsubmit = (event) => {
    event.preventDefault();
    form.querySelectorAll("[aria-invalid]").forEach((field) => field.removeAttribute("aria-invalid"));
    watch(async () => (await submit(...prepare(event.submitter?.value))).id);
  };
  const last = sessionStorage.getItem(section.id);
  if (last) watch(() => last);
}
