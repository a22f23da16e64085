"use strict";
// The schedule's cells as fields, for the teardowns and builds.

const cellKey = (op, t) => `${op}-${t}`;
const firmCells = new Set(data.firm.map(([op, t]) => cellKey(op, t)));
const movedFrom = new Map(data.moved.map(([op, t, before]) => [cellKey(op, t), before]));
const canBeFirm = (op) => VERBS.indexOf(ops[op].verb) < 2;
const cellInput = (op, t) => byId(`cell-${cellKey(op, t)}`);

schedule.rows = () => {
  const all = byId("filter").value.trim() ? [...ops.keys()].filter(canBeFirm) : [];
  return [...new Set([...Object.keys(data.grids.orders), ...[...data.firm, ...data.moved].map(([op]) => op), ...all].map(Number))];
};

schedule.drawn = (chosen) => {
  const lines = byId("orders").querySelectorAll("tbody tr");
  chosen.forEach((op, n) => [...lines[n].cells].slice(2).forEach((cell, t) => makeEditable(cell, op, t)));
  byId("orders").querySelector("input")?.setAttribute("tabindex", 0);
};

function makeEditable(cell, op, t) {
  const [key, quantity] = [cellKey(op, t), row("orders", op)[t]];
  const notes = [firmCells.has(key) && "firm", movedFrom.has(key) && `was ${number(movedFrom.get(key))}`].filter(Boolean);
  cell.classList.toggle("firm", firmCells.has(key));
  cell.classList.toggle("moved", movedFrom.has(key));
  cell.classList.toggle("kept", t < data.kept);
  cell.title = notes.join(", ");
  if (!canBeFirm(op)) return;
  const name = `${ops[op].verb} ${items[ops[op].item].code} ${ops[op].name}`.trim();
  const defaultValue = quantity || firmCells.has(key) ? String(quantity) : "";
  const field = element("input", { id: `cell-${key}`, defaultValue, tabIndex: -1, inputMode: "numeric", autocomplete: "off", placeholder: "·" });
  field.ariaLabel = [`${name} in period ${data.periods[t]}`, ...notes].join(", ");
  field.style.minWidth = `${Math.max(defaultValue.length, 3) + 1.5}ch`;
  Object.assign(field.dataset, { op, t });
  cell.classList.add("editable");
  cell.replaceChildren(field);
}

let lastEdited = null;

// Clearing a cell frees a firm order, and forbids any other.
async function makeFirm(field) {
  const { op, t } = field.dataset;
  const [typed, isFirm] = [field.value.trim(), firmCells.has(cellKey(op, t))];
  if (field.dataset.sent === typed || (typed === field.defaultValue && (isFirm || !typed))) return;
  const fields = new FormData();
  Object.entries({ op, t, quantity: typed || (isFirm ? "" : "0") }).forEach(([name, value]) => fields.set(name, value));
  [field.dataset.sent, lastEdited] = [typed, field];
  if (await send(byId("firm"), fields)) return;
  delete field.dataset.sent;
  field.value = field.defaultValue;
  byId("firm").scrollIntoView({ block: "nearest" });
}

function neighbour(field, key) {
  const { op, t } = field.dataset;
  const isWhole = field.selectionEnd - field.selectionStart === field.value.length;
  if (key === "ArrowLeft" && (isWhole || !field.selectionEnd)) return cellInput(op, Number(t) - 1);
  if (key === "ArrowRight" && (isWhole || field.selectionStart === field.value.length)) return cellInput(op, Number(t) + 1);
  const line = field.closest("tr")[{ ArrowUp: "previousElementSibling", ArrowDown: "nextElementSibling" }[key]];
  return line?.querySelector(`[data-t="${t}"]`);
}

byId("orders").addEventListener("change", ({ target }) => makeFirm(target));
byId("orders").addEventListener("focusin", ({ target }) => {
  if (!target.dataset.op) return;
  byId("orders").querySelector("input[tabindex='0']")?.setAttribute("tabindex", -1);
  target.tabIndex = 0;
  target.select();
});
byId("orders").addEventListener("keydown", (event) => {
  const field = event.target;
  if (!field.dataset.op) return;
  if (event.key === "Enter") makeFirm(field);
  if (event.key === "Escape") field.value = field.defaultValue;
  const next = neighbour(field, event.key);
  if (next) event.preventDefault();
  next?.focus();
});

document.addEventListener("leaving", ({ detail }) => {
  const field = document.activeElement.dataset.op ? document.activeElement : (lastEdited ?? byId(kept.cell));
  Object.assign(detail, { cell: field?.id, typed: field?.value === field?.defaultValue || field.dataset.sent ? null : field.value, left: byId("orders").scrollLeft, allRows: byId("all-orders").hidden });
});

document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input") && event.target.value !== event.target.defaultValue;
  if (event.key === "z" && (event.ctrlKey || event.metaKey) && !isTyping) document.querySelector("[action$='/undo']")?.requestSubmit();
});

views.schedule = () => {
  filterOrders();
  if (kept.allRows && !byId("all-orders").hidden) byId("all-orders").click();
  byId("orders").scrollLeft = kept.left ?? 0;
  const field = byId(kept.cell);
  field?.focus();
  if (field && kept.typed !== null) field.value = kept.typed; // a better plan came while it was being typed
};

document.addEventListener("itemshown", ({ detail }) => {
  byId("why-period").dataset.about = detail;
  fill(byId("why-period"));
});
