// The page works without this script. It keeps what is shown up to date, and slides the quota.
"use strict";

const REFRESH_MS = 5000;
const AFTER_COMMAND_MS = 1000; // a new plan follows a command within seconds
const served = new Map([...document.querySelectorAll("[data-live]")].map((p) => [p.id, p.outerHTML]));
let quickRefreshes = document.querySelector(".reply") ? 10 : 0;
let pressedAt = 0;

function replacePart(part, fresh) {
  const inUse = part.querySelector(".touched, input:focus, select:focus");
  if (inUse || Date.now() - pressedAt < 1000 || served.get(part.id) === fresh.outerHTML) return;
  served.set(part.id, fresh.outerHTML);
  for (const details of part.querySelectorAll("details[id][open]")) {
    fresh.querySelector(`#${details.id}`)?.setAttribute("open", "");
  }
  part.replaceWith(fresh);
}

async function refresh() {
  const giveUp = new AbortController();
  setTimeout(() => giveUp.abort(), 2 * REFRESH_MS);
  const response = await fetch(document.body.dataset.address, { signal: giveUp.signal });
  if (response.status === 403 || response.status === 404) location.assign("/");
  if (!response.ok) throw new Error(response.statusText);
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  for (const part of document.querySelectorAll("[data-live]")) {
    const fresh = page.getElementById(part.id);
    if (fresh) replacePart(part, fresh);
  }
}

async function refreshOrWarn() {
  if (document.hidden || served.size === 0) return;
  const heard = await refresh().then(() => true, () => false);
  document.body.classList.toggle("out-of-touch", !heard);
}

async function keepFresh() {
  for (;;) {
    await new Promise((wake) => setTimeout(wake, quickRefreshes-- > 0 ? AFTER_COMMAND_MS : REFRESH_MS));
    await refreshOrWarn();
  }
}

// Shows, before it is set, the best plan that a quota would allow.
function tryQuota(input) {
  const form = input.form;
  for (const twin of form.querySelectorAll("[data-quota]")) {
    if (twin !== input) twin.value = input.value;
  }
  const plans = JSON.parse(form.dataset.plans);
  const plan = plans.findLast((plan) => plan.water_mm <= Number(input.value) + 0.5) ?? plans[0];
  if (!plan || input.value === "") return;
  const output = form.querySelector("output");
  output.textContent = output.dataset.words.replace("{water}", input.value).replace("{share}", plan.share);
  const chart = form.closest("section").querySelector("svg");
  const ring = chart.querySelector(".ring") ?? chart.appendChild(document.createElementNS(chart.namespaceURI, "circle"));
  for (const [name, value] of Object.entries({ class: "ring", r: 9, cx: plan.x_px, cy: plan.y_px })) {
    ring.setAttribute(name, value);
  }
}

document.documentElement.classList.add("scripted");
document.addEventListener("pointerdown", () => (pressedAt = Date.now()));
document.addEventListener("visibilitychange", refreshOrWarn);
document.addEventListener("input", ({ target }) => {
  target.classList.add("touched");
  if ("quota" in target.dataset) tryQuota(target);
});
// On a slow link a second tap would skip a second watering.
document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.classList.contains("sent")) event.preventDefault();
  form.classList.add("sent");
  setTimeout(() => form.classList.remove("sent"), REFRESH_MS);
});
// A reply follows the reader down the page, but only for long enough to be read.
setTimeout(() => document.querySelector(".reply")?.style.setProperty("position", "static"), 3 * REFRESH_MS);
keepFresh();
