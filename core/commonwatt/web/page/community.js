// Our community.

import { Refusal } from "./api.js";
import { dropZone, keysOf } from "./forms.js";
import { runs } from "./outcome.js";

const section = document.querySelector("#community-flow");
const form = section.querySelector("form");
const members = dropZone(section.querySelector(".drop"));

function showRate() {
  const rewards = ["italy", "premium"].includes(form.rule.value);
  form.fee.closest("label").hidden = form.fee.disabled = rewards;
  form.reward.closest("label").hidden = form.reward.disabled = !rewards;
}

form.rule.onchange = showRate;
showRate();
runs(section, () => {
  if (!members.length) throw new Refusal([{ message: "add a meter export for each member" }]);
  return [{ kind: "community", keys: keysOf(form) }, [...members]];
});
