// Chooses the view, and keeps it up to date.

import { el, fill } from "./dom.js";
import { Overview } from "./overview.js";
import { RigView } from "./rig.js";
import { fetchJson, keepKey } from "./server.js";

const POLL_MS = 700;
const root = document.documentElement;
const prefersDark = matchMedia("(prefers-color-scheme: dark)");
let view;

function applyTheme() {
  root.dataset.theme = localStorage.getItem("theme") ?? (prefersDark.matches ? "dark" : "light");
  view?.draw();
}

function switchTheme() {
  const wanted = root.dataset.theme === "dark" ? "light" : "dark";
  if (prefersDark.matches === (wanted === "dark")) localStorage.removeItem("theme");
  else localStorage.setItem("theme", wanted);
  applyTheme();
}

function route() {
  const [rig, query] = location.hash.slice(2).split("?");
  const key = new URLSearchParams(query).get("key");
  if (key) {
    keepKey(rig, key);
    history.replaceState(null, "", `#/${rig}`);
  }
  view?.close();
  view = rig ? new RigView(rig) : new Overview();
  document.querySelector("main").replaceChildren(view.node);
  follow(view);
}

async function follow(mine) {
  while (view === mine) {
    const answer = await fetchJson(mine.path()).catch(() => null);
    if (view !== mine) return;
    const broker = answer?.broker;
    const trouble = broker
      ? broker.trouble && `The broker at ${broker.address} cannot be reached (${broker.trouble}). Nothing here is live.`
      : "The dashboard's server cannot be reached. Nothing here is live.";
    fill(document.querySelector("#trouble"), trouble);
    fill(document.querySelector("#broker"), broker && el(`span.dot.${trouble ? "bad" : "good"}`, broker.address));
    try {
      mine.update(answer, Boolean(trouble));
    } catch (error) {
      reportError(error);
      fill(document.querySelector("#trouble"), `The page cannot show what came (${error}). Do not rely on it.`);
    }
    await new Promise((resolve) => setTimeout(resolve, mine.isLoading ? 100 : POLL_MS));
  }
}

prefersDark.onchange = applyTheme;
document.querySelector("#theme").onclick = switchTheme;
document.querySelector("#plotly").addEventListener("load", () => view.draw());
addEventListener("hashchange", route);
// A phone that wakes must not show the evening's values as the morning's.
document.addEventListener("visibilitychange", () => document.hidden || view.update(null, true));
applyTheme();
route();
