// Choosing stored rules, and making new ones that accept a run's violations.

import { get, list, patch, post, remember, session } from "../api.js";
import { distinctNames, itemName } from "../controls.js";
import { field, openForm } from "../dialog.js";
import { h, moment, number, soft, words } from "../dom.js";
import { inputsOf } from "../jobs.js";
import { render } from "../navigation.js";

const chosenRules = () => session.chosen.rules ?? [];

export function chooseRules(id, wanted = true) {
  const ids = [...chosenRules().filter((other) => other !== id), ...(wanted ? [id] : [])];
  remember({ rules: ids.length ? ids : undefined });
}

/** The stored rules as [id, name], the oldest first. Any of `ids` that lies beyond the first page is among them. */
async function storedRules(ids) {
  const listed = await list("power/rules");
  const missing = ids.filter((id) => !listed.some((item) => item.id === id));
  const older = await Promise.all(missing.map((id) => get(`power/rules/${id}`).catch(() => ({ id, name: "Deleted" }))));
  return distinctNames([...listed, ...older]).reverse();
}

const tick = (text, attributes) => h("label.tick", null, h("input", { type: "checkbox", ...attributes }), text);
const ticks = (title, boxes) => boxes.length > 0 && h("fieldset", null, h("legend", null, title), boxes);

/** For a study's controls. */
export async function rulesInput() {
  const boxes = (await storedRules(chosenRules())).map(([id, name]) =>
    tick(name, { checked: chosenRules().includes(id), onchange: ({ target }) => chooseRules(id, target.checked) }),
  );
  return ticks("Rules, besides the grid's own", boxes);
}

/** For a watch's form, in which each that is ticked is a value of `rules_ids`. Those in use keep their order. */
export async function rulesField(ids = []) {
  const names = new Map(await storedRules(ids));
  const box = (id) => tick(names.get(id), { name: "rules_ids", value: id, checked: ids.includes(id) });
  return ticks("Rules, besides the grid's own", [...new Set([...ids, ...names.keys()])].map(box));
}

async function watchBoxes(job) {
  const grid = await get(`power/grids/${inputsOf(job).grid_id}`);
  const root = grid.parent_id ? await get(`power/grids/${grid.parent_id}`) : grid;
  const watches = (await list("power/watches")).filter(({ config }) => config.grid_id === root.id);
  const name = ({ config, created_at: made }) => `The ${config.study} watch on ${itemName(root)}, of ${moment(made)}`;
  return watches.map((watch) => tick(name(watch), { name: "watch", value: watch.id }));
}

/** Asks first. With no `violations`, it accepts every one of the job's. */
export async function acceptViolations(job, violations) {
  const [only] = violations ?? [];
  const when = only?.event === "normal" ? "at all times" : `after ${only?.event}`;
  const what = only
    ? `${only.element}, ${words(only.quantity)} ${number(only.value, Math.abs(only.value) < 10 ? 4 : 1)}, ${when}`
    : "this run's violations, but for gas events, collapses and shortfalls";
  const fields = [
    soft(`This stores rules that accept ${what}, and chooses them for the next runs. Anything worse still counts.`),
    field("Name", "name", `Accepted: ${only ? what : moment(job.created_at)}`.slice(0, 200), { maxlength: 200 }),
    ticks("Also add them to", await watchBoxes(job)),
  ];
  let made;
  openForm("Accept", fields, async ({ name }, form) => {
    const chosen = violations?.map(({ event, element, quantity }) => ({ event, element, quantity }));
    made ??= await post("power/rules/acceptances", { job_id: job.id, violations: chosen, name: name || undefined });
    chooseRules(made.id);
    for (const id of form.getAll("watch")) {
      const { config } = await get(`power/watches/${id}`);
      await patch(`power/watches/${id}`, { rules_ids: [...(config.rules_ids ?? []), made.id] });
    }
    await render();
  });
}
