// Fields whose values are remembered, and the place to drop files.

import { list, remember, session } from "./api.js";
import { showTrouble } from "./buttons.js";
import { fill, h, moment } from "./dom.js";

/** `options` are [value, text]. The choice is remembered under `name`. */
export function choice(label, name, options, { onchange, tag = "select" } = {}) {
  if (!options.some(([value]) => value === session.chosen[name])) remember({ [name]: options[0]?.[0] ?? "" });
  const changed = ({ target }) => {
    remember({ [name]: target.value });
    onchange?.();
  };
  const entries = options.map(([value, text]) =>
    h("option", { value, selected: value === session.chosen[name] }, text),
  );
  return h("label", null, label, h(tag, { onchange: changed }, entries));
}

export function amount(label, name, usual, step) {
  const changed = ({ target }) => remember({ [name]: target.value === "" ? undefined : Number(target.value) });
  return h(
    "label",
    null,
    label,
    h("input", { type: "number", step, min: 0, value: session.chosen[name] ?? usual, onchange: changed }),
  );
}

export const itemName = (item) => item.name?.replace(/^Example: /, "") || moment(item.created_at);

/** As [id, name]. Those that share a name also say when they were stored. */
export function distinctNames(items) {
  const names = items.map(itemName);
  const isRepeated = (name) => names.indexOf(name) !== names.lastIndexOf(name);
  const dated = (item, name) => (item.name && item.created_at ? `${name}, ${moment(item.created_at)}` : name);
  return items.map((item, k) => [item.id, isRepeated(names[k]) ? dated(item, names[k]) : names[k]]);
}

/** A choice among stored things, the newest first. Where none may be chosen, that comes first or "last". */
export async function stored(label, kind, path, { optional = false, keep = () => true, onchange } = {}) {
  const options = distinctNames((await list(path)).filter(keep));
  if (optional) options.splice(optional === "last" ? options.length : 0, 0, ["", "None"]);
  return choice(label, kind, options, { onchange });
}

/** The remembered choices under these names, as a request's fields, with the gaps that are accepted. */
export function chosen(fields) {
  const pairs = Object.entries({ ...fields, accept: "accept" }).map(([field, name]) => [field, session.chosen[name]]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== "" && value !== undefined));
}

export function asForm(files) {
  const form = new FormData();
  for (const file of files) form.append("file", file);
  return form;
}

export function dropZone(title, hint, take) {
  const receive = (files) => {
    fill(document.getElementById("trouble"));
    if (files.length)
      take([...files])
        .catch(showTrouble)
        .finally(() => {
          input.value = "";
        });
  };
  const input = h("input", { type: "file", multiple: true, "aria-label": title, onchange: () => receive(input.files) });
  const over = (on) => (event) => {
    event.preventDefault();
    zone.classList.toggle("over", on);
  };
  const dropped = (event) => {
    over(false)(event);
    receive(event.dataTransfer.files);
  };
  const zone = h(
    "label.drop",
    { ondragover: over(true), ondragleave: over(false), ondrop: dropped },
    h("b", null, title),
    h("span.soft", null, hint),
    input,
  );
  return zone;
}
