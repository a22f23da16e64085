"use strict";
// Follows the problem on the server: shows the job at work, and loads the page again when there is something new.

const BUSY_MILLISECONDS = 150;
const IDLE_MILLISECONDS = 1000;
const money = (value) => value.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

// What the user had open, typed and in focus outlasts that loading.
const kept = JSON.parse(sessionStorage.getItem(location.pathname) ?? "{}");
sessionStorage.removeItem(location.pathname);
const keptFields = () => [...document.querySelectorAll("#filter, #search, #what-if-form [name], #risk-form [name]")];
const keyOf = (field) => field.id || field.name;
const valueOf = (field) => (field.type === "checkbox" ? "checked" : "value");
keptFields().forEach((field) => kept.fields && keyOf(field) in kept.fields && (field[valueOf(field)] = kept.fields[keyOf(field)]));
document.querySelectorAll("details[id]").forEach((details) => (details.open = kept.open?.includes(details.id) ?? details.open));

function loadAgain() {
  const state = {
    fields: Object.fromEntries(keptFields().map((field) => [keyOf(field), field[valueOf(field)]])),
    open: [...document.querySelectorAll("details[id][open]")].map((details) => details.id),
  };
  document.dispatchEvent(new CustomEvent("leaving", { detail: state }));
  sessionStorage.setItem(location.pathname, JSON.stringify(state));
  location.reload();
}

function showJob(job) {
  byId("job").hidden = !job;
  document.body.toggleAttribute("data-busy", Boolean(job));
  document.querySelectorAll(".idle-only").forEach((button) => (button.disabled = Boolean(job && !job.gives_way)));
  if (byId("last-change")) byId("last-change").hidden = Boolean(job && !job.gives_way);
  if (!job) return;
  if (byId("job-words").textContent !== job.words) byId("job-words").textContent = job.words;
  if (job.share === null) byId("job-share").removeAttribute("value");
  else byId("job-share").value = job.share;
  const [, cost, bound] = job.points.at(-1) ?? [0, null, null];
  const gap = cost && bound !== null ? Math.max(cost - bound, 0) / Math.abs(cost) : Infinity;
  const distance = gap < 1 ? `, at most ${Math.ceil(1000 * gap) / 10}% from the best` : "";
  byId("job-figures").textContent = cost === null ? "" : `So far ${money(cost)}${distance}`;
  document.dispatchEvent(new CustomEvent("points", { detail: job.points }));
}

let timer;

async function watch() {
  const state = await fetch(document.body.dataset.state)
    .then((response) => response.json())
    .catch(() => ({ error: GONE }));
  Object.assign(byId("gone"), { hidden: !state.error, textContent: state.error ?? "" });
  clearTimeout(timer);
  const isOld = !state.error && String(state.revision) !== document.body.dataset.revision;
  if (isOld && !isInTheMiddleOfSomething()) return loadAgain();
  if (!isOld) showJob(state.job);
  timer = setTimeout(watch, state.job || isOld ? BUSY_MILLISECONDS : IDLE_MILLISECONDS);
}

document.addEventListener("acted", watch);
window.addEventListener("pageshow", watch);
