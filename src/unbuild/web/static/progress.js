"use strict";
// This script draws the cost and the bound over time. The server sends each point as [seconds, cost, bound].

// First plans can cost many times as much as the last. So the axis ends this many times the last gap above the cost.
const GAPS_ABOVE_COST = 3;
// A smaller gap counts as this share of the cost, so that the axis has some height.
const LEAST_GAP_SHOWN = 0.02;

let latestPoints = JSON.parse(byId("progress").dataset.points);
let drawnPointCount = 0;

// Draws the chart, if it is in sight and there are new points.
function drawProgress(points) {
  const isBusy = document.body.hasAttribute("data-busy");
  if (points.length > 1 || isBusy) {
    byId("progress").hidden = false;
  }
  const chart = byId("progress-chart");
  const isInSight = Boolean(chart.offsetParent);
  if (points.length === 0 || points.length === drawnPointCount || !isInSight) return;
  drawnPointCount = points.length;

  const times = [];
  const costs = [];
  const bounds = [];
  for (const [seconds, cost, bound] of points) {
    times.push(seconds);
    costs.push(cost);
    bounds.push(bound);
  }
  const traces = [
    progressTrace("cost of the best plan", times, costs, BLUE),
    progressTrace("no plan costs less", times, bounds, GREEN),
  ];
  return plot(chart, traces, {
    xaxis: { title: { text: "seconds" }, rangemode: "tozero", showgrid: false, automargin: true },
    yaxis: progressCostAxis(costs.at(-1), bounds.at(-1)),
    showlegend: true,
    height: 260,
  });
}

// Returns a line that goes in steps, or a marker if there is only one point.
function progressTrace(name, times, values, color) {
  return {
    name,
    x: times,
    y: values,
    mode: times.length > 1 ? "lines" : "markers",
    line: { color, shape: "hv" },
    hovertemplate: "%{y:,.2f}",
  };
}

// Returns an axis that closes in on the last cost and bound, once both are known.
function progressCostAxis(cost, bound) {
  const axis = { gridcolor: "#eef1f4", automargin: true, tickformat: "," };
  if (cost === null || bound === null) return axis;
  const gap = Math.max(cost - bound, LEAST_GAP_SHOWN * Math.abs(cost));
  if (gap > 0) {
    axis.range = [bound - gap, cost + GAPS_ABOVE_COST * gap];
  }
  return axis;
}

// watching.js sends this event while a job is at work.
document.addEventListener("points", (event) => {
  if (event.detail.length === 0) return;
  latestPoints = event.detail;
  drawProgress(latestPoints);
});
