"use strict";
// The cost and the bound over time.

const LATELY = 3; // first plans can cost many times the last, so the axis spans so many times the last gap
let drawnPoints = 0;

function drawProgress(points) {
  const chart = byId("progress-chart");
  if (points.length > 1 || document.body.hasAttribute("data-busy")) byId("progress").hidden = false;
  if (!points.length || points.length === drawnPoints || !chart.offsetParent) return;
  drawnPoints = points.length;
  const [seconds, costs, bounds] = [0, 1, 2].map((k) => points.map((point) => point[k]));
  const trace = (name, y, color) => ({ name, x: seconds, y, mode: points.length > 1 ? "lines" : "markers", line: { color, shape: "hv" }, hovertemplate: "%{y:,.2f}" });
  const [cost, bound] = [costs.at(-1), bounds.at(-1)];
  const margin = cost === null || bound === null ? 0 : Math.max(cost - bound, 0.02 * Math.abs(cost));
  const yaxis = { gridcolor: "#eef1f4", automargin: true, tickformat: ",", ...(margin && { range: [bound - margin, cost + LATELY * margin] }) };
  const xaxis = { title: { text: "seconds" }, rangemode: "tozero", showgrid: false, automargin: true };
  return plot(chart, [trace("cost of the best plan", costs, BLUE), trace("no plan costs less", bounds, GREEN)], { xaxis, yaxis, showlegend: true, height: 260 });
}

let latestPoints = JSON.parse(byId("progress").dataset.points);
document.addEventListener("points", ({ detail }) => detail.length && drawProgress((latestPoints = detail)));
