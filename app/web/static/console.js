"use strict";
// Signing in, moving between views, and keeping them fresh.

const ORDER = ["overview", "gas", "power", "cascades", "day", "plans", "jobs", "start"];
const offered = () => ORDER.filter((name) => !views[name].side || service.has(views[name].side));
const currentView = () => offered().find((name) => `#${name}` === location.hash) ?? "overview";

let shown = {}, drawings = 0;

async function render() {
  const main = document.querySelector("main"), name = currentView(), turn = ++drawings;
  const link = (own) => h("a", { href: `#${own}`, "aria-current": own === name && "page" }, views[own].title);
  fill(document.querySelector("nav"), session.key && offered().map(link));
  fill(document.getElementById("account"), session.key && h("button", { onclick: signOut }, "Sign out"));
  main.setAttribute("aria-busy", "true");
  const view = session.key ? await views[name].draw().catch((error) => { showTrouble(error); return {}; }) : { content: signIn() };
  if (turn !== drawings) return;
  shown = view;
  fill(main, view.content).removeAttribute("aria-busy");
}

function signOut() {
  sessionStorage.clear();
  location.reload();
}

function signIn() {
  const key = h("input", { type: "password", autocomplete: "off", "aria-label": "API key", placeholder: "API key", autofocus: true });
  const button = mainAction("Sign in", async () => {
    session.key = key.value.trim();
    const { total } = await get("jobs?limit=1").catch((error) => { session.key = ""; throw error; });
    remember({});
    history.replaceState(null, "", total ? `#${currentView()}` : "#start");
    await render();
  });
  key.addEventListener("keydown", (event) => event.key === "Enter" && button.click());
  return h("section.card.narrow", null, h("h1", null, "Sign in"), soft("The service prints its first key when it first starts. It is kept only in this tab."), key, button);
}

async function keepFresh() {
  for (;;) {
    await pause(3);
    await shown.refresh?.().catch(() => {});
  }
}

/** An alert shows in the tray on the views that do not list them. A broken stream resumes after the last one seen. */
async function followAlerts() {
  for (let last; ; await pause(1)) {
    try {
      for await (const alert of session.key ? events("alerts/events", { headers: last ? { "Last-Event-ID": last } : {} }) : []) {
        const line = h("div.alert", null, badge(alert.state ?? "unknown"), alert.message), tray = document.getElementById("tray");
        [...tray.querySelectorAll(".alert")].slice(0, -2).forEach((old) => old.remove());
        if (currentView() !== "overview") tray.append(line);
        setTimeout(() => line.remove(), 15_000);
        last = alert.id;
        shown.refresh?.().catch(() => {});
      }
    } catch {
      await pause(4); // the overview says that contact is lost
    }
  }
}

async function begin() {
  service.role = (await (await fetch("healthz")).json()).role;
  fill(document.getElementById("role"), service.role === "both" ? "gas and power" : `${service.role} utility`);
  addEventListener("hashchange", () => { fill(document.getElementById("trouble")); scrollTo(0, 0); render(); });
  await render();
  keepFresh();
  followAlerts();
}

begin().catch(showTrouble);
