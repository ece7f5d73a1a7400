// Loaded by every page.
import "./confirm.js";
import "./keyed.js";
import "./toasts.js";
import "./alarm.js";
import "./listen.js";
import "./readouts.js";
import { connect } from "./live.js";

const YEAR_S = 365 * 24 * 3600;

function switchTheme() {
  const root = document.documentElement;
  const preferred = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  root.dataset.theme = (root.dataset.theme ?? preferred) === "dark" ? "light" : "dark";
  document.cookie = `endec_theme=${root.dataset.theme}; path=/; max-age=${YEAR_S}; samesite=lax`;
}

document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-switch-theme]")) switchTheme();
  if (target.closest("[data-back]")) history.back();
});

// htmx has taken over its buttons by then, because it began listening first.
document.addEventListener("DOMContentLoaded", () => document.body.classList.add("ready"));

if ("live" in document.body.dataset) connect();
