// Buttons that do work, and the place where failures are shown.

import { Problem } from "./api.js";
import { card, fill, h, table } from "./dom.js";

export function showTrouble(error) {
  const place = document.getElementById("trouble");
  if (error.code === "cancelled") return;
  const faults = table(
    { Element: (own) => own.element, Field: (own) => own.field, Fault: (own) => own.message },
    error.errors ?? [],
    { empty: "" },
  );
  fill(
    place,
    card(
      error instanceof Problem ? error.message : `That failed: ${error.message}`,
      faults,
      h("button", { onclick: () => fill(place) }, "Dismiss"),
    ),
  );
}

/** A button that is busy while it works, and shows what goes wrong. */
export function action(text, work, tag = "button") {
  const button = h(tag, { onclick: press }, text);
  async function press() {
    button.disabled = true;
    fill(document.getElementById("trouble"));
    await Promise.resolve().then(work).catch(showTrouble);
    button.disabled = false;
  }
  return button;
}

export const mainAction = (text, work) => action(text, work, "button.primary");
