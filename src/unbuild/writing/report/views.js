"use strict";
// Draws the views of a plan, each into its section. The list of them is `views`, at the end.

// ---- The plan's data, and what several views share ----

// script_data.py describes the data. Its rows come as plain lists, and get their field names back here.
const data = JSON.parse(byId("data").textContent);
const items = data.items.map(([code, name, depth, stock, onOrder, unit, price]) => {
  return { code, name, depth, stock, onOrder, unit, price };
});
const ops = data.ops.map(([item, name, lead, verb, subject]) => {
  return { item, name, lead, verb, subject };
});
const opInputs = data.inputs.map(([op, item, quantity]) => ({ op, item, quantity }));
const opOutputs = data.links.map(([op, item, quantity]) => ({ op, item, quantity }));
const ledgerLines = data.ledger.map(([name, sign, costs]) => ({ name, sign, costs }));
const workCentres = data.resources.map(([name, load, available, overtime]) => {
  return { name, load, available, overtime };
});

// The schedule lists the kinds of operation in this order.
const VERBS = ["Take apart", "Build", "Order", "Use"];
const onlyTeardowns = ops.every((op) => op.verb === "Take apart");
const GRID_LINE_COLOUR = "#eef1f4";

// This is true from when the browser starts to lay the page out for paper until it has finished.
let isOnPaper = false;

// Returns the figures by period of an item or an operation. The data leaves out the rows that are all zero.
function row(grid, index) {
  return data.grids[grid]?.[index] ?? data.periods.map(() => 0);
}

// Tells whether the item's code or name contains these words, in any case.
function itemMatches(item, words) {
  const codeAndName = `${item.code} ${item.name}`.toLowerCase();
  return codeAndName.includes(words.trim().toLowerCase());
}

// Makes a link to an item's ledger.
function ledgerLink(index) {
  const link = element("a", { href: "#item" }, items[index].code);
  link.dataset.item = items[index].code;
  return link;
}

// Makes that link with the item's name after it, and then any words on the operation.
function itemLabel(index, operation = "") {
  const name = element("span", { className: "name" }, items[index].name);
  return element("span", {}, ledgerLink(index), " ", name, " ", element("em", {}, operation));
}

// Returns the axes of a chart by period. Periods are left without a label where the labels would touch.
function periodAxes() {
  const charactersAcross = 60;
  const charactersPerLabel = data.periods[0].length + 3;
  const step = Math.ceil((data.periods.length * charactersPerLabel) / charactersAcross);
  const labelled = [...data.periods.keys()].filter((t) => t % step === 0);
  return {
    xaxis: {
      tickvals: labelled,
      ticktext: labelled.map((t) => escapeForPlotly(data.periods[t])),
      showgrid: false,
      zeroline: false,
      automargin: true,
    },
    yaxis: { gridcolor: GRID_LINE_COLOUR, rangemode: "tozero", automargin: true },
  };
}

// Returns what the bars and the lines of a chart by period have in common.
function periodTrace(name, values) {
  return {
    name,
    y: values,
    hovertext: data.periods.map(escapeForPlotly),
    hovertemplate: "%{hovertext}: %{y:,.2~f}",
  };
}

function periodBars(name, values, color) {
  return { ...periodTrace(name, values), type: "bar", marker: { color } };
}

// A line through a single period could not be seen, so that is drawn as a point.
function periodLine(name, values, color, style = {}) {
  const mode = values.length > 1 ? "lines" : "markers";
  return { ...periodTrace(name, values), mode, line: { color, ...style } };
}

// Makes the tables for rows that each have the cells `before`, a figure for each period, and the cells `after`.
// On the screen that is one table. On paper it is cut into blocks of periods, and only the last has the cells `after`.
function periodTables(headersBefore, rows, headersAfter = []) {
  if (!rows.length) {
    return [];
  }
  const periodsPerTable = isOnPaper ? periodsAcrossPaper(rows, headersAfter.length) : Infinity;
  const tables = [];
  for (let start = 0; start < data.periods.length; start += periodsPerTable) {
    const end = start + periodsPerTable;
    const isLast = end >= data.periods.length;
    const blockOf = (before, byPeriod, after) => {
      const cells = [...before.map(copyOfCell), ...byPeriod.slice(start, end)];
      return isLast ? [...cells, ...after] : cells;
    };
    const headers = blockOf(headersBefore, data.periods, headersAfter);
    const body = rows.map(({ before, figures, after }) => blockOf(before, figures, after));
    tables.push(table(headers, body));
  }
  return tables;
}

// A node can stand in only one table, so each table gets a copy.
function copyOfCell(cell) {
  return cell instanceof Node ? cell.cloneNode(true) : cell;
}

// Returns how many periods fit across a printed page: a quarter of weeks, unless the figures are long.
function periodsAcrossPaper(rows, columnsAfter) {
  const mostPeriods = 13;
  const pixels = { available: 620, columnAfter: 60, character: 7, padding: 16 };

  let mostCharacters = 0;
  for (const { figures } of rows) {
    const largest = Math.max(...figures.map(Math.abs));
    mostCharacters = Math.max(mostCharacters, number(largest).length);
  }
  const room = pixels.available - pixels.columnAfter * columnsAfter;
  const columnWidth = pixels.character * mostCharacters + pixels.padding;
  return Math.min(mostPeriods, Math.floor(room / columnWidth));
}

// ---- The schedule ----

// A page on which the schedule can be edited replaces these two: `rows` returns the operations to offer, and `drawn`
// is called with those that were drawn.
const schedule = {
  rows: () => Object.keys(data.grids.orders),
  drawn: () => {},
};

// Draws the operations that match the filter: by kind, then from the top of the bill down, then the largest first.
function filterOrders() {
  const words = byId("filter").value;
  const chosen = schedule.rows().filter((op) => itemMatches(items[ops[op].item], words));

  const totals = new Map(chosen.map((op) => [op, sum(row("orders", op))]));
  const kindOf = (op) => VERBS.indexOf(ops[op].verb);
  const depthOf = (op) => items[ops[op].item].depth;
  chosen.sort((one, other) => {
    const byKind = kindOf(one) - kindOf(other);
    const byDepth = depthOf(one) - depthOf(other);
    const byTotal = totals.get(other) - totals.get(one);
    return byKind || byDepth || byTotal;
  });
  drawFirstFew(byId("all-orders"), chosen, scheduleRowsAtFirst(), "rows", drawOrders);
}

// With several kinds of operation, more rows are shown, so that the teardowns do not crowd out the rest.
function scheduleRowsAtFirst() {
  if (isOnPaper) {
    return Infinity;
  }
  return onlyTeardowns ? 15 : 40;
}

function drawOrders(chosen) {
  const rows = chosen.map((op) => {
    const verb = onlyTeardowns ? "" : `${ops[op].verb} `;
    const label = element("span", {}, verb, itemLabel(ops[op].item, ops[op].name));
    const figures = row("orders", op);
    return { before: [label, sum(figures)], figures, after: [] };
  });
  if (rows.length) {
    byId("orders").replaceChildren(...periodTables(["Item", "Total"], rows));
  } else {
    byId("orders").replaceChildren("No orders.");
  }
  if (!isOnPaper) {
    schedule.drawn(chosen);
  }
}

// ---- The charts of the whole plan ----

// Draws a bar beside each row of the table of costs. A revenue is green.
function drawCosts() {
  const rowHeight = 28; // The style sheet gives the table's rows the same height.
  const costs = Object.values(data.costs);
  const trace = {
    type: "bar",
    orientation: "h",
    x: costs,
    hoverinfo: "skip",
    width: 0.6,
    marker: { color: costs.map((cost) => (cost < 0 ? GREEN : BLUE)) },
  };
  return plot(byId("cost-chart"), [trace], {
    xaxis: { visible: false },
    yaxis: { visible: false, range: [costs.length - 0.5, -0.5] },
    height: rowHeight * costs.length,
    margin: { l: 0, r: 0, t: 0, b: 0 },
  });
}

// Draws the histogram of the simulated costs, if there was a simulation.
function drawFutures() {
  if (!data.futures) {
    return;
  }
  const trace = {
    type: "histogram",
    x: data.futures.costs,
    y: data.futures.weights,
    histfunc: "sum",
    histnorm: "percent",
    nbinsx: 40,
    marker: { color: LIGHT },
    hovertemplate: "%{y:.1f}% cost %{x}<extra></extra>",
  };
  return plot(byId("risk-chart"), [trace], {
    xaxis: { title: { text: "cost" }, automargin: true },
    yaxis: { title: { text: "chance" }, ticksuffix: "%", gridcolor: GRID_LINE_COLOUR },
    bargap: 0.05,
    height: 260,
    margin: { l: 50, r: 10, t: 10, b: 40 },
  });
}

// flow.py gives this level to the nodes in which the flows end.
const FLOW_END_LEVEL = 99;
const FLOW_END_COLOURS = {
  Demand: GREEN,
  "Left in stock": AMBER,
  Scrap: GREY,
  "Built in or standing in": "#3f8f8f",
};

function flowColour(node) {
  if (node.level === FLOW_END_LEVEL) {
    return FLOW_END_COLOURS[node.label];
  }
  return node.level === 0 ? BLUE : LIGHT;
}

// Draws the Sankey chart of the chosen product.
function drawFlow() {
  byId("product").hidden = data.flows.length < 2;
  if (!data.flows.length) {
    byId("flow-chart").append("Nothing is taken apart.");
    return;
  }
  const { nodes, links } = data.flows[byId("product").selectedIndex];
  const bands = links.map(([source, target, width]) => ({ source, target, width }));
  const opacity = "48"; // As the last two hexadecimal digits of a colour, this lets crossing bands show through.
  const trace = {
    type: "sankey",
    arrangement: "fixed",
    node: {
      label: nodes.map((node) => chartLabel(node.label)),
      color: nodes.map(flowColour),
      customdata: nodes.map((node) => node.note),
      pad: 14,
      thickness: 14,
      line: { width: 0 },
      hovertemplate: "%{label}: %{customdata}<extra></extra>",
    },
    link: {
      source: bands.map((band) => band.source),
      target: bands.map((band) => band.target),
      value: bands.map((band) => band.width),
      color: bands.map((band) => flowColour(nodes[band.target]) + opacity),
      hovertemplate: "%{source.label} → %{target.label}<extra></extra>",
    },
  };
  return plot(byId("flow-chart"), [trace], {
    width: 950, // The width is fixed, since a Sankey chart that is resized for print loses its bands.
    height: Math.min(200 + 14 * nodes.length, 480),
    margin: { l: 2, r: 2, t: 16, b: 16 },
  });
}

// The chart of levels starts with this many products.
const PRODUCTS_AT_FIRST = 10;
// Each depth from 0 on has a shade. The last also stands for all greater depths.
const DEPTH_SHADES = ["#cfd5db", "#b5cde0", "#6f9dc2", BLUE, "#12344f"];

function drawLevels() {
  return drawFirstFew(byId("all-levels"), data.levels, PRODUCTS_AT_FIRST, "products", drawLevelChart);
}

// Draws a bar for each product, divided by how deep its units are taken apart.
function drawLevelChart(products) {
  if (!products.length) {
    byId("level-chart").append("There are no products to take apart.");
    return;
  }
  const traces = DEPTH_SHADES.map((_, depth) => depthBars(products, depth));
  const tracesInUse = traces.filter((trace) => sum(trace.x));
  return plot(byId("level-chart"), tracesInUse, {
    barmode: "stack",
    showlegend: true,
    height: 80 + 26 * products.length,
    uniformtext: { mode: "hide", minsize: 11 },
    yaxis: {
      tickvals: [...products.keys()],
      ticktext: products.map((product) => chartLabel(items[product.item].code) + " "),
      range: [products.length - 0.5, -0.5],
      automargin: true,
      zeroline: false,
    },
    xaxis: { gridcolor: GRID_LINE_COLOUR },
  });
}

// Returns the trace of each product's units that stop at this depth.
function depthBars(products, depth) {
  let name = `depth ${depth}`;
  let endDepth = depth + 1;
  if (depth === 0) {
    name = "left whole";
  } else if (depth === DEPTH_SHADES.length - 1) {
    name += " or more";
    endDepth = Infinity;
  }
  const units = products.map((product) => sum(product.depths.slice(depth, endDepth)));
  return {
    type: "bar",
    orientation: "h",
    x: units,
    name,
    marker: { color: DEPTH_SHADES[depth] },
    hovertemplate: "%{x:,} units",
    text: units.map((count) => (count ? number(count) : "")),
    textposition: "inside",
    insidetextanchor: "middle",
    textangle: 0,
  };
}

// Paper has no button to show all products, so a table lists them if the chart leaves any out.
function drawLevelTable() {
  if (data.levels.length <= PRODUCTS_AT_FIRST) {
    return;
  }
  const depthCount = Math.max(...data.levels.map((product) => product.depths.length));
  const depths = [...Array(depthCount).keys()];
  const depthHeaders = depths.map((depth) => (depth === 0 ? "Left whole" : `Depth ${depth}`));
  const rows = data.levels.map((product) => {
    const units = depths.map((depth) => Math.round(product.depths[depth] ?? 0));
    return [itemLabel(product.item), ...units];
  });
  byId("level-table").replaceChildren(table(["Product", ...depthHeaders], rows));
}

// Draws the charts of the work centres, the busiest first.
function drawLoads() {
  if (!workCentres.length) {
    return;
  }
  const chartsAtFirst = 12;
  const shareUsed = (centre) => sum(centre.load) / (sum(centre.available) || 1);
  const busiestFirst = [...workCentres].sort((one, other) => shareUsed(other) - shareUsed(one));
  return drawFirstFew(byId("all-loads"), busiestFirst, chartsAtFirst, "work centres", (centres) => {
    byId("load-charts").replaceChildren();
    return Promise.all(centres.map(addLoadChart));
  });
}

// Adds a chart of the time that one work centre uses, against the time that it has.
function addLoadChart({ name, load, available, overtime }) {
  let title = name;
  if (sum(available)) {
    const percent = Math.round((100 * sum(load)) / sum(available));
    title += `: ${percent}% used`;
  }
  const chart = element("div", {});
  byId("load-charts").append(element("div", {}, element("h3", {}, title), chart));

  const traces = [periodBars("used", load, LIGHT), limitLine("available", available, BLUE)];
  if (sum(overtime)) {
    const withOvertime = available.map((time, t) => time + overtime[t]);
    traces.push(limitLine("with overtime", withOvertime, AMBER, "dot"));
  }
  return plot(chart, traces, { ...periodAxes(), height: 200 });
}

// Returns a stepped line. A further point at each end carries it across the whole of the first and the last bar.
function limitLine(name, limits, color, dash) {
  const extended = [limits[0], ...limits, limits.at(-1)];
  return {
    ...periodLine(name, extended, color, { shape: "hvh", dash }),
    x: [-0.5, ...limits.keys(), limits.length - 0.5],
    hoverinfo: "skip",
    hovertemplate: null,
  };
}

// ---- One item: its ledger, its chart, and where its units come from and go ----

const LEDGER_COLOURS = {
  returned: "#6f9dc2",
  receipts: "#5c6f82",
  recovered: BLUE,
  built: "#3f8f8f",
  "from suppliers": "#b39ddb",
  bought: "#8467a9",
  "substitutes in its place": "#d9b36c",
  "taken apart": LIGHT,
  "built in": "#86bcbc",
  "used in place of others": "#ead3a5",
  delivered: GREEN,
  scrapped: GREY,
};
const UNSERVED_COLOUR = "#b5443c";

let shownItem = 0;

// Fills the section with this item. The event lets the local page add to it.
function showItem(index) {
  shownItem = index;
  const item = items[index];
  byId("item-sources").replaceChildren(largestFirstTable("Where its units come from", sourcesOf(index)));
  byId("item-uses").replaceChildren(largestFirstTable("Where they go", usesOf(index)));
  drawLedger(index);
  drawPatterns(index);
  byId("item-title").textContent = `${item.code} ${item.name}`.trim();
  document.dispatchEvent(new CustomEvent("itemshown", { detail: item.code }));
  return drawItemChart(index);
}

// Shows the item that drives the cost most, or else the first item, unless the user has chosen one already.
function showFirstItem() {
  if (byId("item-title").textContent) {
    return;
  }
  const code = byId("drivers").querySelector("[data-item]")?.dataset.item;
  const index = items.findIndex((item) => item.code === code);
  return showItem(Math.max(index, 0));
}

// Lists the items that match the search box, and shows the best match.
function searchItems() {
  const mostLinks = 12;
  const words = byId("search").value.trim();
  const found = words ? matchingItems(words) : [];

  let note = "";
  if (words && !found.length) {
    note = "No item matches.";
  } else if (found.length > mostLinks) {
    note = `and ${number(found.length - mostLinks)} more`;
  }
  byId("matches").replaceChildren(...found.slice(0, mostLinks).map(ledgerLink), note);
  if (found.length) {
    showItem(found[0]);
  }
}

// Returns the positions of the items that match. An exact code comes first, and then one that differs only in case.
function matchingItems(words) {
  const rank = (index) => {
    const code = items[index].code;
    if (code === words) {
      return 0;
    }
    return code.toLowerCase() === words.toLowerCase() ? 1 : 2;
  };
  const found = [...items.keys()].filter((index) => itemMatches(items[index], words));
  return found.sort((one, other) => rank(one) - rank(other));
}

// Lists the ways in which an item's units come in, with the units over the whole plan.
function sourcesOf(index) {
  const wordsByVerb = { "Take apart": "From ", Build: "Built as ", Order: "Ordered: ", Use: "" };
  const item = items[index];
  const sources = [
    { label: "Opening stock", units: item.stock },
    { label: "Receipts", units: sum(row("receipts", index)) },
    { label: "Returns", units: sum(row("returned", index)) },
    { label: item.onOrder ? "Taken on order" : "Bought", units: sum(row("bought", index)) },
  ];
  for (const output of opOutputs) {
    if (output.item === index) {
      const op = ops[output.op];
      const label = element("span", {}, wordsByVerb[op.verb], itemLabel(op.item, op.name));
      sources.push({ label, units: output.quantity * sum(row("orders", output.op)) });
    }
  }
  return sources;
}

// Lists the ways in which an item's units are used, with the units over the whole plan.
function usesOf(index) {
  const uses = [
    { label: "Demand served", units: sum(row("delivered", index)) },
    { label: "Taken apart", units: sum(row("taken apart", index)) },
    { label: "Disposed of", units: sum(row("scrapped", index)) },
  ];
  for (const input of opInputs) {
    if (input.item === index) {
      const op = ops[input.op];
      const words = op.verb === "Build" ? "Built into " : "Used in place of ";
      const label = element("span", {}, words, itemLabel(op.subject));
      uses.push({ label, units: input.quantity * sum(row("orders", input.op)) });
    }
  }
  uses.push({ label: "Left at the end", units: row("closing stock", index).at(-1) });
  return uses;
}

// Makes a table of the sources or uses that have any units. If there are many, the last row sums the smallest.
function largestFirstTable(title, entries) {
  const mostRows = 9;
  const noise = 1e-6;
  const shown = entries.filter((entry) => entry.units > noise);
  if (!shown.length) {
    return table([title, ""], [["There are none.", ""]]);
  }
  shown.sort((one, other) => other.units - one.units);
  if (shown.length > mostRows) {
    const smallest = shown.splice(mostRows - 1);
    const units = sum(smallest.map((entry) => entry.units));
    shown.push({ label: `${smallest.length} others`, units });
  }
  const rows = shown.map((entry) => [entry.label, entry.units]);
  return table([title, "Units"], rows);
}

// Draws an item's ledger: its opening and closing stock, and each other line on which it has any units.
function drawLedger(index) {
  const item = items[index];
  const rows = [];
  for (const line of ledgerLines) {
    const isStock = line.name === "opening stock" || line.name === "closing stock";
    const figures = ledgerFigures(line, index);
    if (isStock || figures.some(Boolean)) {
      const capitalised = line.name[0].toUpperCase() + line.name.slice(1);
      const title = element(isStock ? "b" : "span", {}, capitalised);
      const total = ledgerTotal(line, figures);
      const value = Math.round(total * item.price);
      const [cost] = line.costs[index] ?? [0];
      rows.push({ before: [title], figures, after: [total, value, cost] });
    }
  }
  const tables = periodTables([item.unit || "Units"], rows, ["Total", "Value", "Cost"]);
  byId("ledger").replaceChildren(...tables);
}

// Returns an item's units by period on one line of the ledger. What goes out is negative.
function ledgerFigures(line, index) {
  if (line.name === "opening stock") {
    const closing = row("closing stock", index);
    return [items[index].stock, ...closing.slice(0, -1)];
  }
  const sign = line.sign || 1;
  return row(line.name, index).map((units) => units * sign);
}

// Returns a line's figure for the whole plan. Flows are summed, and a level is taken at the start or at the end.
function ledgerTotal(line, figures) {
  if (line.name === "opening stock") {
    return figures[0];
  }
  if (line.name === "closing stock" || line.name === "demand waiting") {
    return figures.at(-1);
  }
  return sum(figures);
}

// Draws the commonest ways in which the item is taken apart, if it is a product.
function drawPatterns(index) {
  const product = data.levels.find((levels) => levels.item === index);
  if (!product?.patterns.length) {
    byId("item-levels").replaceChildren();
    return;
  }
  const rows = product.patterns.map(([units, depth, operation, opened, whole]) => {
    return [units, depth, operation || "default", opened || "none", whole || "none"];
  });
  if (product.rest) {
    rows.push([product.rest, "", "", "in other ways", ""]);
  }
  const headers = ["Units", "Depth", "Operation", "Subassemblies opened", "Subassemblies left whole"];
  byId("item-levels").replaceChildren(element("h3", {}, "How it is taken apart"), table(headers, rows));
}

// Draws what comes in above the axis and what goes out below it, with lines for the stock and for unserved demand.
function drawItemChart(index) {
  const flows = ledgerLines.filter((line) => line.sign !== 0);
  const candidates = [
    ...flows.map((line) => periodBars(line.name, ledgerFigures(line, index), LEDGER_COLOURS[line.name])),
    periodLine("demand lost", row("demand lost", index), UNSERVED_COLOUR),
    periodLine("demand waiting", row("demand waiting", index), UNSERVED_COLOUR, { dash: "dot" }),
  ];
  const traces = candidates.filter((trace) => trace.y.some(Boolean));
  traces.push(periodLine("closing stock", row("closing stock", index), AMBER));

  const axes = periodAxes();
  axes.yaxis.title = { text: "out (−) and in (+)" };
  return plot(byId("item-chart"), traces, { ...axes, barmode: "relative", showlegend: true, height: 280 });
}

// ---- The controls, printing, and the list of views ----

// Lays the page out for paper, or for the screen again.
// On paper the tables are cut into blocks of periods, the lists are open, and the charts take the page's width.
function layOutForPaper(onPaper) {
  isOnPaper = onPaper;
  document.body.style.width = onPaper ? "960px" : "";
  document.body.style.padding = onPaper ? "0" : "";
  filterOrders();
  drawLedger(shownItem);
  drawLevelTable();
  for (const details of document.querySelectorAll("details")) {
    details.open = onPaper;
  }
  for (const chart of document.querySelectorAll(".js-plotly-plot:not(#flow-chart)")) {
    const isVisible = Boolean(chart.offsetParent);
    if (isVisible) {
      Plotly.relayout(chart, { autosize: true, width: null });
    }
  }
}

for (const flow of data.flows) {
  const product = items[flow.item];
  byId("product").append(element("option", {}, `${product.code} ${product.name}`));
}
byId("product").onchange = drawFlow;
byId("filter").oninput = filterOrders;
byId("search").oninput = searchItems;
window.addEventListener("beforeprint", () => layOutForPaper(true));
window.addEventListener("afterprint", () => layOutForPaper(false));

// A click on an item's code, anywhere on the page, shows that item.
document.addEventListener("click", (event) => {
  const code = event.target.dataset?.item;
  if (code !== undefined) {
    showItem(items.findIndex((item) => item.code === code));
  }
});

// Each function draws the section that has this id. One that draws a chart returns a promise of it.
const views = {
  schedule: filterOrders,
  overview: drawCosts,
  risk: drawFutures,
  flow: drawFlow,
  levels: drawLevels,
  load: drawLoads,
  item: showFirstItem,
};
