"use strict";
// Builds elements, tables and charts, for the report and for the local page.
// The user's text reaches the page only as text nodes, and reaches Plotly only through escapeForPlotly().

const BLUE = "#1f5582";
const LIGHT = "#9db7cf";
const GREEN = "#4d8b64";
const AMBER = "#c9822b";
const GREY = "#9aa5b0";

function byId(id) {
  return document.getElementById(id);
}

function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

// Formats a number with commas and at most two decimals.
function number(value) {
  return value.toLocaleString("en-US", { maximumFractionDigits: 2 });
}

// Escapes the characters that Plotly would read as markup or as the start of a formula.
function escapeForPlotly(text) {
  return text.replace(/[&<>$]/g, (character) => `&#${character.charCodeAt(0)};`);
}

// Makes a text fit beside a chart: it is escaped, and cut short if it is long.
function chartLabel(text) {
  const longest = 34;
  if (text.length > longest) {
    return escapeForPlotly(text.slice(0, longest - 1) + "…");
  }
  return escapeForPlotly(text);
}

// Makes an element with these properties. Each child is a node or a text.
function element(tag, properties, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, properties);
  node.append(...children);
  return node;
}

// Makes a table. A column whose first cell is a number has its header aligned to the right, like the number.
function table(headers, rows) {
  const firstRow = rows[0] ?? [];
  const headerCells = headers.map((header, column) => {
    const className = typeof firstRow[column] === "number" ? "figure" : "";
    return element("th", { className }, header);
  });
  const bodyRows = rows.map((values) => element("tr", {}, ...values.map(tableCell)));

  const head = element("thead", {}, element("tr", {}, ...headerCells));
  const body = element("tbody", {}, ...bodyRows);
  return element("table", {}, head, body);
}

// Makes a cell for a node, a text or a number. A zero is shown as a dot, so that the other figures stand out.
function tableCell(value) {
  if (typeof value !== "number") {
    return element("td", { className: "" }, value);
  }
  const text = value ? number(value) : "·";
  return element("td", { className: "figure" }, text);
}

// Draws the first `count` entries of a long list, and sets up the button that draws them all.
function drawFirstFew(button, entries, count, noun, draw) {
  button.hidden = entries.length <= count;
  button.textContent = `${count} of ${number(entries.length)} ${noun} shown. Show all`;
  button.onclick = () => drawFirstFew(button, entries, Infinity, noun, draw);
  return draw(entries.slice(0, count));
}

// Plotly is slow to start, so it waits until a chart needs it and the page is on the screen.
const pageIsOnScreen = new Promise((resolve) => {
  const paintingMilliseconds = 100;
  window.addEventListener("load", () => setTimeout(resolve, paintingMilliseconds));
});
let plotlyHasStarted;

// Runs Plotly's script. The report holds its text, and the local page has only its address on the server.
async function startPlotly() {
  await pageIsOnScreen;
  const holder = byId("plotly");
  if (holder.dataset.src) {
    await new Promise((resolve) => {
      document.body.append(element("script", { src: holder.dataset.src, onload: resolve }));
    });
  } else {
    document.body.append(element("script", { text: holder.textContent }));
  }
}

// Draws a chart into the target, in the look that all charts share. The layout must state a height.
async function plot(target, traces, layout) {
  const sharedLayout = {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#1d2733" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    margin: { l: 50, r: 10, t: 30, b: 30 },
    dragmode: false,
  };
  const config = { displayModeBar: false, responsive: !layout.width };

  // The room is taken at once, so that the page does not jump when the chart arrives.
  target.style.height = `${layout.height}px`;
  plotlyHasStarted ??= startPlotly();
  await plotlyHasStarted;
  return Plotly.react(target, traces, { ...sharedLayout, ...layout }, config);
}
