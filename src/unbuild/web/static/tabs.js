"use strict";
// This script shows the view that the address names, and draws a view when it is first shown.

const panels = [...document.querySelectorAll("[data-view]")];
const drawnPanels = new Set();

// These functions draw the sections, by their ids. The report's views are there only if there is a plan.
const sectionDrawings = { progress: () => drawProgress(latestPoints) };
if (byId("data")) {
  Object.assign(sectionDrawings, views);
}

function panelAt(hash) {
  return panels.find((panel) => `#${panel.dataset.view}` === hash);
}

// When all is drawn, the body's data-ready names the view. Tests and benchmarks wait for that.
async function showView() {
  const shown = panelAt(location.hash) ?? panels.find((panel) => !panel.hidden);
  for (const panel of panels) {
    panel.hidden = panel !== shown;
  }
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#${shown.dataset.view}` ? "page" : null;
  }

  delete document.body.dataset.ready;
  await drawPanel(shown);
  await refitCharts(shown);
  document.body.dataset.ready = shown.dataset.view;
}

// Draws a panel's sections. After the first time, only the chart of the search can have changed.
function drawPanel(panel) {
  const ids = drawnPanels.has(panel) ? ["progress"] : Object.keys(sectionDrawings);
  drawnPanels.add(panel);
  const idsInPanel = ids.filter((id) => panel.contains(byId(id)));
  return Promise.all(idsInPanel.map((id) => sectionDrawings[id]()));
}

// Fits charts to their places. A chart that was drawn or resized out of sight has no width.
function refitCharts(panel) {
  const resizings = [];
  for (const chart of panel.querySelectorAll(".js-plotly-plot:not(#flow-chart)")) {
    const isInSight = Boolean(chart.offsetParent);
    if (isInSight && chart.querySelector("svg").clientWidth !== chart.clientWidth) {
      resizings.push(Plotly.relayout(chart, { autosize: true, width: null }));
    }
  }
  return Promise.all(resizings);
}

// Opens a view at its top. The browser would scroll to the section that has the view's name.
function followLinkToView(event) {
  const link = event.target.closest("a");
  if (!link || link.pathname !== location.pathname || !panelAt(link.hash)) return;
  event.preventDefault();
  history.pushState(null, "", link.hash);
  showView();
  scrollTo(0, 0);
}

document.addEventListener("click", followLinkToView, { capture: true });
window.addEventListener("hashchange", showView);
showView();
