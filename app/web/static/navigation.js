// Signing in, and moving between views.

import { get, remember, service, session } from "./api.js";
import { mainAction, showTrouble } from "./buttons.js";
import { fill, h, soft } from "./dom.js";

/** By name, in the order of the menu: {title, side, draw}. The entry point fills it, so that views can import this. */
export const views = {};

const offered = () => Object.keys(views).filter((name) => !views[name].side || service.has(views[name].side));
export const currentView = () => offered().find((name) => `#${name}` === location.hash) ?? "overview";

let shown = {};
let drawings = 0;

export const refreshView = () => shown.refresh?.().catch(() => {});

export async function render() {
  const main = document.querySelector("main");
  const name = currentView();
  const turn = ++drawings;
  const link = (own) => h("a", { href: `#${own}`, "aria-current": own === name && "page" }, views[own].title);
  fill(document.querySelector("nav"), session.key && offered().map(link));
  fill(document.getElementById("account"), session.key && h("button", { onclick: signOut }, "Sign out"));
  main.setAttribute("aria-busy", "true");
  const view = session.key
    ? await views[name].draw().catch((error) => {
        showTrouble(error);
        return {};
      })
    : { content: signIn() };
  if (turn !== drawings) return;
  shown = view;
  fill(main, view.content).removeAttribute("aria-busy");
}

function signOut() {
  sessionStorage.clear();
  location.reload();
}

function signIn() {
  const key = h("input", {
    type: "password",
    autocomplete: "off",
    "aria-label": "API key",
    placeholder: "API key",
    autofocus: true,
  });
  const button = mainAction("Sign in", async () => {
    session.key = key.value.trim();
    const { total } = await get("jobs?limit=1").catch((error) => {
      session.key = "";
      throw error;
    });
    remember({});
    history.replaceState(null, "", total ? `#${currentView()}` : "#start");
    await render();
  });
  key.addEventListener("keydown", (event) => event.key === "Enter" && button.click());
  return h(
    "section.card.narrow",
    null,
    h("h1", null, "Sign in"),
    soft("The service prints its first key when it first starts. It is kept only in this tab."),
    key,
    button,
  );
}
