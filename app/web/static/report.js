// The report's entry point. app/web/report.py joins it and what it imports into the page's one script.

import { fill, h, moment, soft } from "./dom.js";
import { figure } from "./figures/index.js";

const { sections, version, made_at: madeAt } = JSON.parse(document.getElementById("data").textContent);
function title({ kind, inputs: named = [] }) {
  const subject = named.find(({ role, name }) => name && ["grid", "network"].includes(role));
  return kind[0].toUpperCase() + kind.slice(1) + (subject ? `: ${subject.name}` : "");
}
const inputs = ({ provenance }) =>
  provenance.inputs
    .filter((own, k) => k < 6 || own.role === "rules")
    .map((own) => [own.role, own.name, own.sha256.slice(0, 12)].filter(Boolean).join(" "))
    .join(", ");
document.title = `${title(sections[0])} · gasgrid`;
fill(
  document.querySelector("main"),
  soft(
    `gasgrid ${version}, ${moment(madeAt)}. This page holds network data: keep it inside the utility that owns them.`,
  ),
  sections.map((own) => [
    h("h1", null, title(own)),
    figure(own.kind, own),
    soft(`Inputs, by SHA-256: ${inputs(own.result)}.`),
  ]),
);
