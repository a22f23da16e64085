"use strict";
// This script sends the forms, takes dropped files, and fetches parts of a screen.
// Whatever the server says in a reply is shown as text, and never as HTML.

const SERVER_GONE = "Unbuild does not answer. If its window was closed, start it again.";

// Shows messages beside a form, in place of the earlier ones. The kind is "note" or "bad".
function showBeside(form, messages, kind) {
  const place = form.closest("li, div.row") ?? form;
  for (const earlier of place.querySelectorAll(".said")) {
    earlier.remove();
  }
  for (const message of messages) {
    place.append(element("p", { className: `said ${kind}`, role: "alert" }, message));
  }
}

// ---- What the user is in the middle of ----

let unansweredForms = 0;
let isPressing = false;
let isLeaving = false;

// Tells whether loading the page again would now lose a reply, a click, or the way to another screen.
function isInTheMiddleOfSomething() {
  return unansweredForms > 0 || isPressing || isLeaving;
}

// The click comes after the pointer goes up, so the press counts until that has been handled too.
function endPress() {
  setTimeout(() => {
    isPressing = false;
  });
}

document.addEventListener("pointerdown", (event) => {
  isPressing = Boolean(event.target.closest("button, a"));
});
document.addEventListener("pointerup", endPress);
document.addEventListener("pointercancel", endPress);
window.addEventListener("pageshow", () => {
  isLeaving = false;
});

// ---- Sending forms ----

let lastReply = Promise.resolve();

// Posts a form once all earlier ones are answered. The order matters, because leaving a field sends that field
// just before the button that was pressed.
function postInTurn(form, fields) {
  lastReply = lastReply
    .then(() => fetch(form.getAttribute("action"), { method: "POST", body: fields }))
    .then((response) => response.json())
    .catch(() => ({ error: SERVER_GONE }));
  return lastReply;
}

// Sends a form and does what the reply says. Returns whether the server took it.
async function sendForm(form, fields) {
  if (form.ariaBusy) return false;
  fields.set("revision", document.body.dataset.revision ?? "");
  const waitingNotes = fields.has("files") ? ["Reading…"] : [];
  showBeside(form, waitingNotes, "note");

  form.ariaBusy = "true";
  unansweredForms += 1;
  const reply = await postInTurn(form, fields);
  unansweredForms -= 1;
  form.ariaBusy = null;

  if (reply.error) {
    showBeside(form, [reply.error], "bad");
  } else {
    showBeside(form, reply.notes ?? [], "note");
  }
  followReply(reply);
  return !reply.error;
}

// Downloads the reply's file or goes to its address. Otherwise watching.js is told to look for news.
function followReply(reply) {
  if (reply.go && reply.go !== location.pathname) {
    isLeaving = true;
  }
  const isWatched = Boolean(document.body.dataset.state);
  if (reply.download) {
    element("a", { href: reply.download, download: "" }).click();
  } else if (reply.go && isLeaving) {
    location.assign(reply.go);
  } else if (reply.go && !isWatched) {
    location.reload();
  } else {
    document.dispatchEvent(new Event("acted"));
  }
}

document.addEventListener("submit", (event) => {
  event.preventDefault();
  const form = event.target;
  const question = form.dataset.confirm;
  if (question && !confirm(question)) return;
  sendForm(form, new FormData(form, event.submitter));
});

// ---- Files ----

// Sends files with a form, unless it is plain that the server would refuse them.
function sendFiles(form, files) {
  if (files.length === 0) return;
  const bytes = sum(files.map((file) => file.size));
  if (files.length > form.dataset.mostFiles || bytes > form.dataset.mostBytes) {
    showBeside(form, [`That is past the limit of ${form.dataset.limits}.`], "bad");
    return;
  }
  const hasFolder = files.some((file) => !file.name.includes("."));
  if (hasFolder) {
    showBeside(form, ["Drop the files themselves, and not their folder."], "bad");
    return;
  }

  const fields = new FormData();
  for (const file of files) {
    fields.append("files", file);
  }
  sendForm(form, fields);
}

// Files may be dropped anywhere. Left to itself, the browser would leave the page to show them.
const dropZone = document.querySelector(".drop");

document.addEventListener("dragover", (event) => {
  event.preventDefault();
  dropZone?.classList.add("over");
});

document.addEventListener("dragleave", () => {
  dropZone?.classList.remove("over");
});

document.addEventListener("drop", (event) => {
  event.preventDefault();
  const files = [...event.dataTransfer.files];
  if (dropZone) {
    dropZone.classList.remove("over");
    dropZone.scrollIntoView({ block: "nearest" });
    sendFiles(dropZone, files);
  } else if (files.length > 0) {
    alert("To add files, go to Data and drop them there.");
  }
});

// ---- Parts of a screen ----

// Has the server fill the element that a list names in data-fills. The query holds the list's value, and the item
// in its data-about. If the list changes again meanwhile, only the answer to the last query is shown.
async function fillFromServer(list) {
  const parameters = new URLSearchParams({ item: list.dataset.about ?? "" });
  parameters.set(list.name, list.value);
  const query = parameters.toString();
  const target = byId(list.dataset.fills);
  target.dataset.question = query;

  const part = await fetchPart(`${list.dataset.from}?${query}`);
  if (target.dataset.question !== query) return;
  if ("html" in part) {
    target.innerHTML = part.html;
  } else {
    target.textContent = part.error;
  }
}

// Returns the `html` of a part of a screen, or else the `error` that says why there is none.
async function fetchPart(address) {
  const response = await fetch(address).catch(() => null);
  if (!response) return { error: SERVER_GONE };
  if (response.ok) return { html: await response.text() };
  const reply = await response.json();
  return { error: reply.error ?? SERVER_GONE };
}

// A list with data-waits is filled later, by the script that knows which item it is about.
for (const list of document.querySelectorAll("[data-fills]:not([data-waits])")) {
  fillFromServer(list);
}

// ---- Fields that send their form by themselves ----

// A field with data-sends sends its form when it changes, and one with data-sends-on-leaving when it is left.
// Arrow keys change a closed list at each press. So a choice from the keyboard counts only on Enter, or on leaving.
let browsedList = null;

function sendFormOf(field) {
  sendForm(field.form, new FormData(field.form));
}

document.addEventListener("keydown", (event) => {
  const list = event.target;
  if (!list.matches("select[data-sends]")) return;
  if (event.key === "Enter" && list === browsedList) {
    list.blur();
  } else if (!["Enter", "Tab", " "].includes(event.key)) {
    browsedList = list;
  }
});

document.addEventListener("pointerdown", (event) => {
  if (event.target === browsedList) {
    browsedList = null;
  }
});

document.addEventListener("focusout", (event) => {
  const field = event.target;
  const wasChosen = field === browsedList && !field.selectedOptions[0].defaultSelected;
  const wasTypedIn = field.matches("[data-sends-on-leaving]") && field.value !== field.defaultValue;
  const staysInForm = event.relatedTarget?.form === field.form;
  if (wasChosen || (wasTypedIn && !staysInForm)) {
    sendFormOf(field);
  }
  browsedList = null;
});

document.addEventListener("change", (event) => {
  const field = event.target;
  if (field.type === "file") {
    sendFiles(field.form, [...field.files]);
    field.value = ""; // This lets the same file be chosen again.
  } else if (field.matches("[data-sends]") && field !== browsedList) {
    sendFormOf(field);
  } else if (field.dataset.fills) {
    fillFromServer(field);
  }
});

// ---- Printing ----

document.querySelector("[data-prints]")?.addEventListener("click", () => print());
byId("printed-on")?.append(new Date().toLocaleDateString("en-GB", { dateStyle: "long" }));
