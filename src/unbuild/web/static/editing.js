"use strict";
// This script turns the schedule's cells into fields, so that teardowns and builds can be made firm.
// The report's views.js draws the schedule, and calls the two hooks of `schedule` that are set here.

const NARROWEST_FIELD = 3; // This many digits fit into every field.
const FIELD_PADDING = 1.5; // This is in widths of a digit.

function cellKey(op, t) {
  return `${op}-${t}`;
}

function fieldOfCell(op, t) {
  return byId(`cell-${cellKey(op, t)}`);
}

function canBeFirm(op) {
  return ["Take apart", "Build"].includes(ops[op].verb);
}

const firmCells = new Set(data.firm.map(([op, t]) => cellKey(op, t)));
const unitsBeforeMove = new Map(data.moved.map(([op, t, units]) => [cellKey(op, t), units]));

// ---- Drawing ----

// An operation has a row if it has orders, or a cell that is firm or has moved.
// While the user filters, every operation that can be made firm has one.
schedule.rows = () => {
  const shownOps = new Set(Object.keys(data.grids.orders).map(Number));
  for (const [op] of [...data.firm, ...data.moved]) {
    shownOps.add(op);
  }
  if (byId("filter").value.trim()) {
    for (const op of ops.keys()) {
      if (canBeFirm(op)) shownOps.add(op);
    }
  }
  return [...shownOps];
};

schedule.drawn = (drawnOps) => {
  const tableRows = byId("orders").querySelectorAll("tbody tr");
  drawnOps.forEach((op, position) => {
    // Two cells that describe the operation come before those of the periods.
    const periodCells = [...tableRows[position].cells].slice(2);
    periodCells.forEach((cell, t) => {
      markCell(cell, op, t);
      if (canBeFirm(op)) makeEditable(cell, op, t);
    });
  });
  // Tab stops at one field only. The arrow keys lead to the others.
  byId("orders").querySelector("input")?.setAttribute("tabindex", 0);
};

// Says in words what a cell's colour shows.
function notesOnCell(key) {
  const notes = [];
  if (firmCells.has(key)) notes.push("firm");
  if (unitsBeforeMove.has(key)) notes.push(`was ${number(unitsBeforeMove.get(key))}`);
  return notes;
}

function markCell(cell, op, t) {
  const key = cellKey(op, t);
  cell.classList.toggle("firm", firmCells.has(key));
  cell.classList.toggle("moved", unitsBeforeMove.has(key));
  cell.classList.toggle("kept", t < data.kept);
  cell.title = notesOnCell(key).join(", ");
}

// Puts a field in place of a cell's figure. A quantity of 0 is shown only if it is firm.
function makeEditable(cell, op, t) {
  const key = cellKey(op, t);
  const quantity = row("orders", op)[t];
  const text = quantity || firmCells.has(key) ? String(quantity) : "";
  const field = element("input", {
    id: `cell-${key}`,
    defaultValue: text,
    tabIndex: -1,
    inputMode: "numeric",
    autocomplete: "off",
    placeholder: "·",
  });

  const operation = ops[op];
  const name = `${operation.verb} ${items[operation.item].code} ${operation.name}`.trim();
  field.ariaLabel = [`${name} in period ${data.periods[t]}`, ...notesOnCell(key)].join(", ");
  field.style.minWidth = `${Math.max(text.length, NARROWEST_FIELD) + FIELD_PADDING}ch`;
  field.dataset.op = op;
  field.dataset.t = t;
  cell.classList.add("editable");
  cell.replaceChildren(field);
}

// ---- Editing ----

let lastEditedField = null;

// Sends what was typed into a field. Clearing a cell frees a firm order, and forbids any other.
async function makeFirm(field) {
  const { op, t } = field.dataset;
  const typed = field.value.trim();
  const isFirm = firmCells.has(cellKey(op, t));
  if (typed === field.dataset.sent) return;
  // Enter on an unchanged quantity makes it firm, unless it is blank or firm already.
  if (typed === field.defaultValue && (isFirm || !typed)) return;

  const fields = new FormData();
  fields.set("op", op);
  fields.set("t", t);
  fields.set("quantity", typed === "" && !isFirm ? "0" : typed);
  field.dataset.sent = typed;
  lastEditedField = field;

  const wasTaken = await sendForm(byId("firm"), fields);
  if (!wasTaken) {
    delete field.dataset.sent;
    field.value = field.defaultValue;
    byId("firm").scrollIntoView({ block: "nearest" });
  }
}

// Returns the field that an arrow key leads to, if any. Within a field's text, left and right move the caret.
function neighbouringField(field, key) {
  const op = field.dataset.op;
  const t = Number(field.dataset.t);
  const isAllSelected = field.selectionEnd - field.selectionStart === field.value.length;
  const isAtStart = isAllSelected || field.selectionEnd === 0;
  const isAtEnd = isAllSelected || field.selectionStart === field.value.length;
  const tableRow = field.closest("tr");
  const samePeriod = `[data-t="${t}"]`;

  if (key === "ArrowLeft" && isAtStart) return fieldOfCell(op, t - 1);
  if (key === "ArrowRight" && isAtEnd) return fieldOfCell(op, t + 1);
  if (key === "ArrowUp") return tableRow.previousElementSibling?.querySelector(samePeriod);
  if (key === "ArrowDown") return tableRow.nextElementSibling?.querySelector(samePeriod);
  return null;
}

byId("orders").addEventListener("change", (event) => makeFirm(event.target));

// The field in focus becomes the one that Tab stops at.
byId("orders").addEventListener("focusin", (event) => {
  const field = event.target;
  if (!field.dataset.op) return;
  byId("orders").querySelector("input[tabindex='0']")?.setAttribute("tabindex", -1);
  field.tabIndex = 0;
  field.select();
});

byId("orders").addEventListener("keydown", (event) => {
  const field = event.target;
  if (!field.dataset.op) return;
  if (event.key === "Enter") makeFirm(field);
  if (event.key === "Escape") field.value = field.defaultValue;
  const next = neighbouringField(field, event.key);
  if (next) {
    event.preventDefault();
    next.focus();
  }
});

// Ctrl+Z undoes the last change to the plan, unless there is typing to undo.
document.addEventListener("keydown", (event) => {
  const isUndoKey = event.key === "z" && (event.ctrlKey || event.metaKey);
  const isTyping = event.target.matches("input") && event.target.value !== event.target.defaultValue;
  if (isUndoKey && !isTyping) {
    document.querySelector("[action$='/undo']")?.requestSubmit();
  }
});

// ---- Keeping the user's place when the page is loaded again ----

document.addEventListener("leaving", (event) => {
  let field = document.activeElement;
  if (!field.dataset.op) {
    field = lastEditedField ?? byId(savedState.cell);
  }
  const hasUnsentText = field && field.value !== field.defaultValue && !field.dataset.sent;

  const state = event.detail;
  state.cell = field?.id;
  state.typed = hasUnsentText ? field.value : null;
  state.left = byId("orders").scrollLeft;
  state.allRows = byId("all-orders").hidden;
});

views.schedule = () => {
  filterOrders();
  if (savedState.allRows && !byId("all-orders").hidden) {
    byId("all-orders").click();
  }
  byId("orders").scrollLeft = savedState.left ?? 0;

  const field = byId(savedState.cell);
  if (!field) return;
  field.focus();
  if (savedState.typed !== null) {
    field.value = savedState.typed; // A better plan came while this was being typed.
  }
};

// ---- Why ----

// The trace below the ledger follows the item that the ledger shows.
document.addEventListener("itemshown", (event) => {
  const periodList = byId("why-period");
  periodList.dataset.about = event.detail;
  fillFromServer(periodList);
});
