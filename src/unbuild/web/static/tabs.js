"use strict";
// Shows the view that the address names, and draws it the first time.

const panels = [...document.querySelectorAll("[data-view]")];
const drawnPanels = new Set();
const drawings = { progress: () => drawProgress(latestPoints), ...(byId("data") && views) };

async function showView() {
  const wanted = panels.find((panel) => `#${panel.dataset.view}` === location.hash);
  const shown = wanted ?? panels.find((panel) => !panel.hidden);
  panels.forEach((panel) => (panel.hidden = panel !== shown));
  document.querySelectorAll("nav a").forEach((link) => (link.ariaCurrent = link.hash === `#${shown.dataset.view}` ? "page" : null));
  const sections = drawnPanels.has(shown) ? ["progress"] : Object.keys(drawings);
  drawnPanels.add(shown);
  delete document.body.dataset.ready;
  await Promise.all(sections.filter((id) => shown.contains(byId(id))).map((id) => drawings[id]()));
  // A chart that was drawn or resized out of sight has no width.
  const charts = [...shown.querySelectorAll(".js-plotly-plot:not(#flow-chart)")];
  const misfits = charts.filter((chart) => chart.offsetParent && chart.querySelector("svg").clientWidth !== chart.clientWidth);
  await Promise.all(misfits.map((chart) => Plotly.relayout(chart, { autosize: true, width: null })));
  document.body.dataset.ready = shown.dataset.view;
}

// A view opens at its top, and not at the section that has its name.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a");
  if (!link || link.pathname !== location.pathname || !panels.some((panel) => `#${panel.dataset.view}` === link.hash)) return;
  event.preventDefault();
  history.pushState(null, "", link.hash);
  showView();
  scrollTo(0, 0);
}, true);
window.addEventListener("hashchange", showView);
showView();
