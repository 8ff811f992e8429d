// A small form over the page, which the views' refreshing leaves alone.

import { fill, h } from "./dom.js";

/** `save` is given the values by name, and as `FormData`. Whatever it throws is shown, and the form stays open. */
export function openForm(title, fields, save) {
  const faults = h("div.faults", { role: "alert" });
  async function submit(event) {
    event.preventDefault();
    try {
      const entered = new FormData(event.target);
      await save(Object.fromEntries(entered), entered);
      dialog.close();
    } catch (error) {
      const lines = (error.errors ?? []).map((own) => [own.element, own.field, own.message].filter(Boolean).join(": "));
      fill(
        faults,
        [error.message, ...lines].map((line) => h("p", null, line)),
      );
    }
  }
  const buttons = h(
    "div.bar",
    null,
    h("button.primary", { type: "submit" }, "Save"),
    h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
  );
  const form = h("form.stack", { onsubmit: submit }, h("h2", null, title), fields, faults, buttons);
  const dialog = h("dialog", { onclose: () => dialog.remove() }, form);
  document.body.append(dialog);
  dialog.showModal();
}

export const field = (label, name, value, more = {}) =>
  h("label", null, label, h("input", { name, value: value ?? "", ...more }));

/** `options` are [value, text]. */
export function selection(label, name, current, options) {
  const entries = options.map(([value, text]) => h("option", { value, selected: value === current }, text));
  return h("label", null, label, h("select", { name }, entries));
}
