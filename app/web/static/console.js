// The console's entry point: its views, and keeping them fresh.

import { events, pause, service, session } from "./api.js";
import { showTrouble } from "./buttons.js";
import { badge, fill, h } from "./dom.js";
import { currentView, refreshView, render, views } from "./navigation.js";
import { cascadesView } from "./views/cascades.js";
import { couplingView } from "./views/coupling.js";
import { dayView } from "./views/day.js";
import { gasView } from "./views/gas.js";
import { jobsView } from "./views/jobs.js";
import { overviewView } from "./views/overview.js";
import { plansView } from "./views/plans.js";
import { plantsView } from "./views/plants.js";
import { powerView } from "./views/power.js";
import { startView } from "./views/start.js";

Object.assign(views, {
  overview: overviewView,
  gas: gasView,
  power: powerView,
  cascades: cascadesView,
  day: dayView,
  plans: plansView,
  plants: plantsView,
  coupling: couplingView,
  jobs: jobsView,
  start: startView,
});

async function keepFresh() {
  for (;;) {
    await pause(3);
    await refreshView();
  }
}

/** An alert shows in the tray on the views that do not list them. A broken stream resumes after the last one seen. */
async function followAlerts() {
  for (let last; ; await pause(1)) {
    try {
      for await (const alert of session.key
        ? events("alerts/events", { headers: last ? { "Last-Event-ID": last } : {} })
        : []) {
        const line = h("div.alert", null, badge(alert.state ?? "unknown"), alert.message);
        const tray = document.getElementById("tray");
        for (const old of [...tray.querySelectorAll(".alert")].slice(0, -2)) old.remove();
        if (currentView() !== "overview") tray.append(line);
        setTimeout(() => line.remove(), 15_000);
        last = alert.id;
        refreshView();
      }
    } catch {
      await pause(4); // the overview says that contact is lost
    }
  }
}

async function begin() {
  service.role = (await (await fetch("healthz")).json()).role;
  fill(document.getElementById("role"), service.role === "both" ? "gas and power" : `${service.role} utility`);
  addEventListener("hashchange", () => {
    fill(document.getElementById("trouble"));
    scrollTo(0, 0);
    render();
  });
  await render();
  keepFresh();
  followAlerts();
}

begin().catch(showTrouble);
