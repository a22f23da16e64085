"use strict";
// This script follows the problem on the server. It shows the job at work, and loads the page again when there is
// something new.

// The server is asked this often while something is going on, and otherwise this seldom.
const BUSY_MILLISECONDS = 150;
const IDLE_MILLISECONDS = 1000;

// ---- Keeping what the user had open and typed, when the page is loaded again ----

const savedState = JSON.parse(sessionStorage.getItem(location.pathname) ?? "{}");
sessionStorage.removeItem(location.pathname);

function fieldsToSave() {
  return document.querySelectorAll("#filter, #search, #what-if-form [name], #risk-form [name]");
}

function keyOfField(field) {
  return field.id || field.name;
}

function valuePropertyOf(field) {
  return field.type === "checkbox" ? "checked" : "value";
}

function restoreSavedState() {
  const values = savedState.fields ?? {};
  for (const field of fieldsToSave()) {
    const key = keyOfField(field);
    if (key in values) {
      field[valuePropertyOf(field)] = values[key];
    }
  }
  if (savedState.open) {
    for (const details of document.querySelectorAll("details[id]")) {
      details.open = savedState.open.includes(details.id);
    }
  }
}

// Saves the state and loads the page again. Other scripts add to the state when they hear the event "leaving".
function loadAgain() {
  const state = { fields: {}, open: [] };
  for (const field of fieldsToSave()) {
    state.fields[keyOfField(field)] = field[valuePropertyOf(field)];
  }
  for (const details of document.querySelectorAll("details[id][open]")) {
    state.open.push(details.id);
  }
  document.dispatchEvent(new CustomEvent("leaving", { detail: state }));
  sessionStorage.setItem(location.pathname, JSON.stringify(state));
  location.reload();
}

restoreSavedState();

// ---- The job at work ----

// Shows a job's progress, or that there is no job. Buttons that start another wait for it, unless it gives way.
function showJob(job) {
  const mustWait = Boolean(job && !job.gives_way);
  byId("job").hidden = !job;
  document.body.toggleAttribute("data-busy", Boolean(job));
  for (const button of document.querySelectorAll(".idle-only")) {
    button.disabled = mustWait;
  }
  if (byId("last-change")) {
    byId("last-change").hidden = mustWait;
  }
  if (!job) return;

  // A screen reader would announce the words each time that they are set.
  if (byId("job-words").textContent !== job.words) {
    byId("job-words").textContent = job.words;
  }
  if (job.share === null) {
    byId("job-share").removeAttribute("value");
  } else {
    byId("job-share").value = job.share;
  }
  byId("job-figures").textContent = describeBestSoFar(job.points);
  document.dispatchEvent(new CustomEvent("points", { detail: job.points }));
}

// Gives the cost of the best plan so far, and its gap if that is known and below 100%.
function describeBestSoFar(points) {
  if (points.length === 0) return "";
  const [, cost, bound] = points.at(-1);
  if (cost === null) return "";

  const costText = cost.toLocaleString("en-US", { minimumFractionDigits: 2, maximumFractionDigits: 2 });
  const words = `So far ${costText}`;
  if (cost === 0 || bound === null) return words;

  const gap = Math.max(cost - bound, 0) / Math.abs(cost);
  if (gap >= 1) return words;
  const percentRoundedUp = Math.ceil(1000 * gap) / 10;
  return `${words}, at most ${percentRoundedUp}% from the best`;
}

// ---- Asking the server ----

let watchTimer;

async function fetchStatus() {
  try {
    const response = await fetch(document.body.dataset.state);
    return await response.json();
  } catch {
    return { error: SERVER_GONE };
  }
}

// Asks the server what is new, acts on it, and sets the time to ask again.
async function watchServer() {
  const status = await fetchStatus();
  byId("gone").hidden = !status.error;
  byId("gone").textContent = status.error ?? "";
  clearTimeout(watchTimer);

  const isBehind = !status.error && String(status.revision) !== document.body.dataset.revision;
  if (isBehind && !isInTheMiddleOfSomething()) {
    loadAgain();
    return;
  }
  if (!isBehind) {
    showJob(status.job);
  }
  const pause = status.job || isBehind ? BUSY_MILLISECONDS : IDLE_MILLISECONDS;
  watchTimer = setTimeout(watchServer, pause);
}

document.addEventListener("acted", watchServer);
window.addEventListener("pageshow", watchServer);
