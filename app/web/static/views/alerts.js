// The list of alerts. One that nobody has acknowledged stays in it, however many come after.

import { get, post } from "../api.js";
import { action } from "../buttons.js";
import { badge, fill, h, moment, number, soft } from "../dom.js";
import { actionCard, verdictParts } from "../figures/action.js";
import { refreshView } from "../navigation.js";

function entry(alert, opened) {
  const { id, acknowledged_at: seenAt, acknowledged_by: seenBy } = alert;
  const acknowledge = () => post(`alerts/${id}/acknowledge`).then(refreshView);
  const seen = seenAt
    ? h("span.soft", { title: `${seenBy}, ${moment(seenAt)}` }, `Acknowledged by ${seenBy.replace(/ \(\w+\)$/, "")}`)
    : action("Acknowledge", acknowledge);
  const toggled = ({ target }) => (target.open ? opened.add(id) : opened.delete(id));
  const details =
    alert.action &&
    h(
      "details",
      { open: opened.has(id), ontoggle: toggled },
      h("summary", null, "Action card"),
      verdictParts(alert.verdicts),
      actionCard(alert.action, { title: `What to do, as of ${moment(alert.created_at)}` }),
    );
  return h(
    seenAt ? "li" : "li.unseen",
    null,
    h("span.soft", null, moment(alert.created_at), h("br"), `${alert.side} side`),
    h("span", null, badge(alert.state)),
    h("p", null, alert.message),
    seen,
    details,
  );
}

/** The list's element, and the function that brings it up to date. */
export function alertList() {
  const element = h("div.stack");
  const opened = new Set();
  let shown;
  async function refresh() {
    const [latest, unseen] = await Promise.all([get("alerts?limit=30"), get("alerts?limit=100&acknowledged=false")]);
    const alerts = [...new Map([...unseen.items, ...latest.items].map((own) => [own.id, own])).values()];
    alerts.sort((a, b) => b.id - a.id);
    const state = JSON.stringify([unseen.total, alerts.map((own) => [own.id, own.acknowledged_at])]);
    if (state === shown) return;
    shown = state;
    const entries = alerts.map((own) => entry(own, opened));
    fill(
      element,
      unseen.total > 0 && h("p", { id: "unseen" }, h("b", null, `${number(unseen.total)} not acknowledged`)),
      alerts.length ? h("ol.alerts", null, entries) : soft("None. A watch raises one whenever its state changes."),
    );
  }
  return { element, refresh };
}
