"use strict";
// Buttons, fields and the frame that every study's view shares.

const views = {};

function showTrouble(error) {
  const place = document.getElementById("trouble");
  if (error.code === "cancelled") return;
  const faults = table({ Element: (own) => own.element, Field: (own) => own.field, Fault: (own) => own.message }, error.errors ?? [], { empty: "" });
  fill(place, card(error instanceof Problem ? error.message : `That failed: ${error.message}`, faults, h("button", { onclick: () => fill(place) }, "Dismiss")));
}

/** A button that is busy while it works, and shows what goes wrong. */
function action(text, work, tag = "button") {
  const button = h(tag, { onclick: press }, text);
  async function press() {
    button.disabled = true;
    fill(document.getElementById("trouble"));
    await Promise.resolve().then(work).catch(showTrouble);
    button.disabled = false;
  }
  return button;
}

const mainAction = (text, work) => action(text, work, "button.primary");

/** `options` are [value, text]. The choice is remembered under `name`. */
function choice(label, name, options, { onchange, tag = "select" } = {}) {
  if (!options.some(([value]) => value === session.chosen[name])) remember({ [name]: options[0]?.[0] ?? "" });
  const changed = ({ target }) => { remember({ [name]: target.value }); onchange?.(); };
  const entries = options.map(([value, text]) => h("option", { value, selected: value === session.chosen[name] }, text));
  return h("label", null, label, h(tag, { onchange: changed }, entries));
}

function amount(label, name, usual, step) {
  const changed = ({ target }) => remember({ [name]: target.value === "" ? undefined : Number(target.value) });
  return h("label", null, label, h("input", { type: "number", step, min: 0, value: session.chosen[name] ?? usual, onchange: changed }));
}

/** A choice among stored things, the newest first. Where none may be chosen, that comes first or "last". */
async function stored(label, kind, path, { optional = false, keep = () => true } = {}) {
  const items = (await list(path)).filter(keep);
  const options = items.map((item) => [item.id, item.name?.replace(/^Example: /, "") || moment(item.created_at)]);
  if (optional) options.splice(optional === "last" ? options.length : 0, 0, ["", "None"]);
  return choice(label, kind, options);
}

/** The remembered choices under these names, as a request's fields, with the gaps that are accepted. */
function chosen(fields) {
  const pairs = Object.entries({ ...fields, accept: "accept" }).map(([field, name]) => [field, session.chosen[name]]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== "" && value !== undefined));
}

function accept(code) {
  remember({ accept: [...new Set([...(session.chosen.accept ?? []), code])] });
  return render();
}

/** What the next runs and watches take on. It stays in sight for as long as it applies. */
function acceptedBar() {
  const codes = session.chosen.accept ?? [];
  const withdraw = action("Withdraw", () => { remember({ accept: undefined }); return render(); });
  return codes.length > 0 && h("div.bar", { id: "accepted" }, h("span", null, "The next runs accept these gaps: ", h("b", null, codes.join(", "))), withdraw);
}

const outcomeOf = ({ summary }) => [summary?.verdict ?? summary?.status, summary?.open_gaps && "with gaps"].filter(Boolean).join(" ");
const jobName = (job) => [moment(job.created_at), job.kind, job.summary?.mode, outcomeOf(job)].filter(Boolean).join(", ");

/** Controls on top; below them the figures of one run, with what `around` adds for it. */
async function studyView(name, kinds, controls, around = async () => ({})) {
  const runs = await runsOf(...kinds), bars = [controls.map((own) => h("div.bar", null, own)), acceptedBar()];
  if (!runs.length) return [card(null, bars), card("Nothing has been run yet", soft("Choose the inputs above, or ", h("a", { href: "#start" }, "load an example or your files"), "."))];
  const selector = choice("Run", `run ${name}`, runs.map((job) => [job.id, jobName(job)]), { onchange: render, tag: "select.wide" });
  const job = runs.find((own) => own.id === session.chosen[`run ${name}`]);
  const shown = async () => {
    const [result, drawing] = await Promise.all([resultOf(job), getOnce(`jobs/${job.id}/drawing`)]);
    const { actions = {}, data, buttons, after } = await around(job, result, runs);
    const guarded = Object.entries(actions).map(([key, work]) => [key, (id) => work(id).catch((error) => { showTrouble(error); return new Promise(() => {}); })]);
    return { buttons, body: [figure(job.kind, { result, drawing, ...data }, { ...Object.fromEntries(guarded), accept }), after] };
  };
  const { buttons, body } = await shown().catch((error) => ({ body: card("This run cannot be shown", soft(error.message)) }));
  const report = action("Download report", () => download(`jobs/${job.id}/report`, `${job.kind}.html`));
  return [card(null, bars, h("div.bar", null, selector, report, buttons)), body];
}

/** Shows this run in its view, unless the person has gone to another. */
async function showRun(name, job) {
  remember({ [`run ${name}`]: job.id });
  if (currentView() === name || currentView() === "overview") await render();
}
