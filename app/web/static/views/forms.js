// What the forms for marking plants and for matching them share: fields that can be blamed, and guesses.

import { Problem } from "../api.js";
import { h } from "../dom.js";

/** A field that keeps `record[name]` up to date. */
export function bound(record, name, label, { type = "text", changed, ...more } = {}) {
  const isBox = type === "checkbox";
  const input = h("input", { type, "aria-label": label, ...more });
  if (isBox) input.checked = Boolean(record[name]);
  else input.value = record[name] ?? "";
  input.addEventListener("input", () => {
    record[name] = isBox ? input.checked : input.value.trim();
    input.removeAttribute("aria-invalid");
    changed?.();
  });
  return input;
}

/** Shows that a record is a guess, and why, until the operator confirms it or types another value. */
export function guessMark(record, name) {
  if (!record.guess) return null;
  const confirm = h("button", { "aria-label": `Confirm ${name}`, onclick: () => settle(record) }, "Confirm");
  record.mark = h("span.guess", null, h("span.badge", { "data-tone": "doubt" }, "? guess"), record.guess, confirm);
  return record.mark;
}

export function settle(record) {
  record.guess = "";
  record.mark?.closest("tr")?.querySelector("[aria-invalid]")?.removeAttribute("aria-invalid");
  record.mark?.remove();
}

export const unconfirmed = (records, element, field) =>
  records
    .filter((record) => record.guess)
    .map((record) => ({ element: element(record), field, message: "is only a guess; confirm it or change it" }));

export function refuse(errors) {
  if (errors.length) throw new Problem({ detail: "Nothing was saved.", errors });
}

/** Runs `work`. If it is refused, the fields whose label is a fault's element and field are marked. */
export async function blaming(form, work) {
  try {
    await work();
  } catch (error) {
    const blamed = new Set((error.errors ?? []).map(({ element, field }) => `${element} ${field}`));
    for (const input of form.querySelectorAll("input"))
      if (blamed.has(input.getAttribute("aria-label"))) input.setAttribute("aria-invalid", "true");
    throw error;
  }
}
