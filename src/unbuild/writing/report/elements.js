"use strict";
// Elements, tables and charts. Users' text reaches the page only as text nodes, and reaches Plotly only through safe().
const byId = (id) => document.getElementById(id);
const [BLUE, LIGHT, GREEN, AMBER, GREY] = ["#1f5582", "#9db7cf", "#4d8b64", "#c9822b", "#9aa5b0"];

const safe = (text) => text.replace(/[&<>$]/g, (c) => `&#${c.charCodeAt(0)};`);
const short = (text) => (text.length > 34 ? text.slice(0, 33) + "…" : text);
const number = (value) => value.toLocaleString("en-US", { maximumFractionDigits: 2 });
const sum = (values) => values.reduce((a, b) => a + b, 0);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function table(head, rows) {
  const cell = (tag, value, isFigure) =>
    element(tag, { className: isFigure ? "figure" : "" }, typeof value === "number" ? (value ? number(value) : "·") : value);
  const heads = head.map((title, n) => cell("th", title, typeof rows[0]?.[n] === "number"));
  const body = rows.map((cells) => element("tr", {}, ...cells.map((value) => cell("td", value, typeof value === "number"))));
  return element("table", {}, element("thead", {}, element("tr", {}, ...heads)), element("tbody", {}, ...body));
}

// Plotly is slow to start, so it waits until it is needed and the page is on the screen.
const onScreen = new Promise((resolve) => window.addEventListener("load", () => setTimeout(resolve, 100)));
let plotly;

async function startPlotly() {
  await onScreen;
  const { textContent: text, dataset } = byId("plotly"); // it is in the file, or the server has it
  if (!dataset.src) return document.body.append(element("script", { text }));
  return new Promise((onload) => document.body.append(element("script", { src: dataset.src, onload })));
}

async function plot(target, traces, layout) {
  const font = { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1d2733" };
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" };
  const base = { font, legend, margin: { l: 50, r: 10, t: 30, b: 30 }, dragmode: false };
  target.style.height = `${layout.height}px`;
  await (plotly ??= startPlotly());
  return Plotly.react(target, traces, { ...base, ...layout }, { displayModeBar: false, responsive: !layout.width });
}

// Draws the first few of a long list, with a button for the rest.
function leading(button, all, count, noun, draw) {
  button.hidden = all.length <= count;
  button.textContent = `${count} of ${number(all.length)} ${noun} shown. Show all`;
  button.onclick = () => leading(button, all, Infinity, noun, draw);
  return draw(all.slice(0, count));
}
