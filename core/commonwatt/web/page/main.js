import { about } from "./api.js";
import "./home.js";
import "./community.js";
import "./scenario.js";

const TITLES = {
  "#home": "Would solar panels and a battery pay?",
  "#community": "Who gains what if we share our power?",
  "#scenario": "Plan a street, key by key",
};

function showFlow() {
  const chosen = location.hash in TITLES ? location.hash : "#home";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === chosen ? "page" : null;
    document.querySelector(`${link.hash}-flow`).hidden = link.hash !== chosen;
  }
  document.querySelector("h1").textContent = TITLES[chosen];
}

addEventListener("hashchange", showFlow);
// A file that misses its box would replace the page.
for (const name of ["dragover", "drop"]) {
  addEventListener(name, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
showFlow();
document.querySelector(".online").hidden = !about.online;
document.querySelector("#keeping").textContent =
  `Your files stay on this server, which deletes them ${about.limits.keep_minutes} minutes after their last use.` +
  (about.online ? " Only your place and your roof's direction may go to PVGIS." : "");
document.body.dataset.ready = "";
