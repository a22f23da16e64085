"use strict";
// Sends the forms, takes dropped files, and fetches parts of a screen. What the server says is shown as text.

const GONE = "Unbuild does not answer. If its window was closed, start it again.";

function say(form, words, kind) {
  const place = form.closest("li, div.row") ?? form;
  place.querySelectorAll(".said").forEach((said) => said.remove());
  place.append(...words.map((text) => element("p", { className: `said ${kind}`, role: "alert" }, text)));
}

// Forms go one after the other, since leaving a field sends it just before the button that was pressed.
let lastSent = Promise.resolve();
let [unanswered, isPressing, isLeaving] = [0, false, false];
const isInTheMiddleOfSomething = () => unanswered > 0 || isPressing || isLeaving;
document.addEventListener("pointerdown", ({ target }) => (isPressing = Boolean(target.closest("button, a"))));
for (const name of ["pointerup", "pointercancel"]) document.addEventListener(name, () => setTimeout(() => (isPressing = false)));
window.addEventListener("pageshow", () => (isLeaving = false));

// Returns whether the server took it.
async function send(form, fields) {
  if (form.ariaBusy) return false;
  fields.set("revision", document.body.dataset.revision ?? "");
  form.ariaBusy = "true";
  say(form, fields.has("files") ? ["Reading…"] : [], "note");
  unanswered += 1;
  lastSent = lastSent
    .then(() => fetch(form.getAttribute("action"), { method: "POST", body: fields }))
    .then((response) => response.json())
    .catch(() => ({ error: GONE }));
  const reply = await lastSent;
  unanswered -= 1;
  isLeaving ||= Boolean(reply.go) && reply.go !== location.pathname;
  form.ariaBusy = null;
  say(form, reply.error ? [reply.error] : (reply.notes ?? []), reply.error ? "bad" : "note");
  if (reply.download) element("a", { href: reply.download, download: "" }).click();
  else if (reply.go && isLeaving) location.assign(reply.go);
  else if (reply.go && !document.body.dataset.state) location.reload();
  else document.dispatchEvent(new Event("acted"));
  return !reply.error;
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  if (!form.dataset.confirm || confirm(form.dataset.confirm)) send(form, new FormData(form, event.submitter));
});

function sendFiles(form, files) {
  if (files.length > form.dataset.mostFiles || sum(files.map((file) => file.size)) > form.dataset.mostBytes) {
    return say(form, [`That is past the limit of ${form.dataset.limits}.`], "bad");
  }
  if (files.some((file) => !file.name.includes("."))) return say(form, ["Drop the files themselves, and not their folder."], "bad");
  const fields = new FormData();
  files.forEach((file) => fields.append("files", file));
  if (files.length) send(form, fields);
}

// Files may be dropped anywhere. Left to itself, the browser would leave the page to show them.
const dropZone = document.querySelector(".drop");
document.addEventListener("dragover", (event) => {
  event.preventDefault();
  dropZone?.classList.add("over");
});
document.addEventListener("dragleave", () => dropZone?.classList.remove("over"));
document.addEventListener("drop", (event) => {
  event.preventDefault();
  if (!dropZone) return event.dataTransfer.files.length && alert("To add files, go to Data and drop them there.");
  dropZone.classList.remove("over");
  dropZone.scrollIntoView({ block: "nearest" });
  sendFiles(dropZone, [...event.dataTransfer.files]);
});

// A list with data-fills has the server fill that element, with its own value and any data-about as the question.
async function fill(list) {
  const question = new URLSearchParams({ item: list.dataset.about ?? "", [list.name]: list.value }).toString();
  const target = byId(list.dataset.fills);
  target.dataset.question = question;
  const response = await fetch(`${list.dataset.from}?${question}`).catch(() => null);
  const answer = response?.ok ? await response.text() : ((await response?.json())?.error ?? GONE);
  if (target.dataset.question === question) target[response?.ok ? "innerHTML" : "textContent"] = answer;
}

// Arrow keys change a closed list at each press, so from the keyboard a choice counts on Enter or on leaving it.
let browsed = null;
document.addEventListener("keydown", ({ target, key }) => {
  if (target.matches("select[data-sends]") && key === "Enter" && browsed === target) target.blur();
  else if (target.matches("select[data-sends]") && !["Enter", "Tab", " "].includes(key)) browsed = target;
});
document.addEventListener("focusout", ({ target, relatedTarget }) => {
  const isChosen = browsed === target && target.matches("select") && !target.selectedOptions[0].defaultSelected;
  const isTyped = target.matches("[data-sends-on-leaving]") && target.value !== target.defaultValue && relatedTarget?.form !== target.form;
  if (isChosen || isTyped) send(target.form, new FormData(target.form));
  browsed = null;
});
document.addEventListener("pointerdown", ({ target }) => browsed === target && (browsed = null));

document.addEventListener("change", ({ target }) => {
  if (target.type === "file") {
    sendFiles(target.form, [...target.files]);
    target.value = ""; // so that the same file can be chosen again
  } else if (target.matches("[data-sends]") && browsed !== target) send(target.form, new FormData(target.form));
  else if (target.dataset.fills) fill(target);
});
document.querySelectorAll("[data-fills]:not([data-waits])").forEach(fill);
document.querySelector("[data-prints]")?.addEventListener("click", () => print());
byId("printed-on")?.append(new Date().toLocaleDateString("en-GB", { dateStyle: "long" }));
