"use strict";
// The views of a plan, each drawn into its section.
const data = JSON.parse(document.getElementById("data").textContent);
const items = data.items.map(([code, name, depth, stock, onOrder, unit, price]) => ({ code, name, depth, stock, onOrder, unit, price }));
const ops = data.ops.map(([item, name, lead, verb, subject]) => ({ item, name, lead, verb, subject }));
const VERBS = ["Take apart", "Build", "Order", "Use"];
const onlyTeardowns = ops.every((op) => op.verb === VERBS[0]);
const FLOW_COLOURS = {
  returned: "#6f9dc2", receipts: "#5c6f82", recovered: BLUE, built: "#3f8f8f", "from suppliers": "#b39ddb", bought: "#8467a9",
  "substitutes in its place": "#d9b36c", "taken apart": LIGHT, "built in": "#86bcbc", "used in place of others": "#ead3a5",
  delivered: GREEN, scrapped: GREY,
};
const PRINTED_PERIODS = 13; // across a page, unless the figures are long
const FLOW_WIDTH = 950; // fixed, since a flow chart that is resized for print loses its bands

const row = (grid, index) => data.grids[grid]?.[index] ?? data.periods.map(() => 0);
const matches = (item, words) => `${item.code} ${item.name}`.toLowerCase().includes(words.trim().toLowerCase());

function itemLink(index, operation = "") {
  const link = element("a", { href: "#item" }, items[index].code);
  link.dataset.item = items[index].code;
  return element("span", {}, link, " ", element("span", { className: "name" }, items[index].name), " ", element("em", {}, operation));
}

function byPeriod() {
  const step = Math.ceil((data.periods.length * (data.periods[0].length + 3)) / 60);
  const ticks = data.periods.map((_, t) => t).filter((t) => t % step === 0);
  const xaxis = { tickvals: ticks, ticktext: ticks.map((t) => safe(data.periods[t])), showgrid: false, zeroline: false, automargin: true };
  return { xaxis, yaxis: { gridcolor: "#eef1f4", rangemode: "tozero", automargin: true } };
}

const series = (name, y, more) => ({ name, y, hovertext: data.periods.map(safe), hovertemplate: "%{hovertext}: %{y:,.2~f}", ...more });
const bars = (name, y, color) => series(name, y, { type: "bar", marker: { color } });
const line = (name, y, color, style) => series(name, y, { mode: y.length > 1 ? "lines" : "markers", line: { color, ...style } });

function drawCosts() {
  const costs = Object.values(data.costs);
  const trace = { type: "bar", orientation: "h", x: costs, hoverinfo: "skip", width: 0.6, marker: { color: costs.map((c) => (c < 0 ? GREEN : BLUE)) } };
  const axes = { xaxis: { visible: false }, yaxis: { visible: false, range: [costs.length - 0.5, -0.5] } };
  return plot(byId("cost-chart"), [trace], { ...axes, height: 28 * costs.length, margin: { l: 0, r: 0, t: 0, b: 0 } });
}

function drawFlow() {
  byId("product").hidden = data.flows.length < 2;
  if (!data.flows.length) return byId("flow-chart").append("Nothing is taken apart.");
  const { nodes, links } = data.flows[byId("product").selectedIndex];
  const ends = { Demand: GREEN, "Left in stock": AMBER, Scrap: GREY, "Built in or standing in": "#3f8f8f" };
  const colour = (node) => (node.level === 99 ? ends[node.label] : node.level ? LIGHT : BLUE);
  const node = { label: nodes.map((n) => safe(short(n.label))), color: nodes.map(colour), customdata: nodes.map((n) => n.note), pad: 14, thickness: 14 };
  const [source, target, value] = [0, 1, 2].map((k) => links.map((link) => link[k]));
  const trace = {
    type: "sankey",
    arrangement: "fixed",
    node: { ...node, line: { width: 0 }, hovertemplate: "%{label}: %{customdata}<extra></extra>" },
    link: { source, target, value, color: target.map((n) => colour(nodes[n]) + "48"), hovertemplate: "%{source.label} → %{target.label}<extra></extra>" },
  };
  return plot(byId("flow-chart"), [trace], { width: FLOW_WIDTH, height: Math.min(200 + 14 * nodes.length, 480), margin: { l: 2, r: 2, t: 16, b: 16 } });
}

function drawLevels(products) {
  if (!products.length) return byId("level-chart").append("There are no products to take apart.");
  const shades = ["#cfd5db", "#b5cde0", "#6f9dc2", BLUE, "#12344f"];
  const traces = shades.map((color, depth) => {
    const x = products.map((p) => sum(p.depths.slice(depth, depth === 4 ? undefined : depth + 1)));
    const name = depth ? `depth ${depth}${depth === 4 ? " or more" : ""}` : "left whole";
    const labels = { text: x.map((n) => (n ? number(n) : "")), textposition: "inside", insidetextanchor: "middle", textangle: 0 };
    return { type: "bar", orientation: "h", x, name, marker: { color }, hovertemplate: "%{x:,} units", ...labels };
  });
  const ticks = { tickvals: products.map((_, n) => n), ticktext: products.map((p) => safe(short(items[p.item].code)) + " ") };
  const layout = { barmode: "stack", showlegend: true, height: 80 + 26 * products.length, uniformtext: { mode: "hide", minsize: 11 } };
  const axes = { yaxis: { ...ticks, range: [products.length - 0.5, -0.5], automargin: true, zeroline: false }, xaxis: { gridcolor: "#eef1f4" } };
  return plot(byId("level-chart"), traces.filter((trace) => sum(trace.x)), { ...layout, ...axes });
}

let printing = false;

// Rows of leading cells, figures by period and trailing cells. On paper they are cut into blocks of periods.
function periodTables(head, rows, tail = []) {
  const longest = rows.reduce((most, [, figures]) => Math.max(most, number(Math.max(...figures.map(Math.abs))).length), 0);
  const across = printing ? Math.min(PRINTED_PERIODS, Math.floor((620 - 60 * tail.length) / (7 * longest + 16))) : Infinity;
  const copy = (cell) => (cell instanceof Node ? cell.cloneNode(true) : cell);
  const tables = [];
  for (let first = 0; first < data.periods.length && rows.length; first += across) {
    const part = (values) => values.slice(first, first + across);
    const last = (cells = []) => (first + across >= data.periods.length ? cells : []);
    tables.push(table([...head, ...part(data.periods), ...last(tail)], rows.map(([lead, figures, end]) => [...lead.map(copy), ...part(figures), ...last(end)])));
  }
  return tables;
}

// A page on which the schedule can be edited has more rows to offer, and does something to those that are drawn.
const schedule = { rows: () => Object.keys(data.grids.orders), drawn: () => {} };

function drawOrders(chosen) {
  const label = (op) => element("span", {}, onlyTeardowns ? "" : `${ops[op].verb} `, itemLink(ops[op].item, ops[op].name));
  const tables = periodTables(["Item", "Total"], chosen.map((op) => [[label(op), sum(row("orders", op))], row("orders", op)]));
  byId("orders").replaceChildren(...(tables.length ? tables : ["No orders."]));
  if (!printing) schedule.drawn(chosen);
}

function filterOrders() {
  const chosen = schedule.rows().filter((op) => matches(items[ops[op].item], byId("filter").value));
  const total = Object.fromEntries(chosen.map((op) => [op, sum(row("orders", op))]));
  const rank = (op) => VERBS.indexOf(ops[op].verb);
  chosen.sort((a, b) => rank(a) - rank(b) || items[ops[a].item].depth - items[ops[b].item].depth || total[b] - total[a]);
  leading(byId("all-orders"), chosen, printing ? Infinity : onlyTeardowns ? 15 : 40, "rows", drawOrders);
}

function drawLedger(index) {
  const item = items[index];
  const closing = row("closing stock", index);
  const rows = data.ledger.flatMap(([name, sign, costs]) => {
    const isStock = name.endsWith("stock");
    const units = name === "opening stock" ? [item.stock, ...closing.slice(0, -1)] : row(name, index).map((n) => n * (sign || 1));
    const total = name === "opening stock" ? units[0] : isStock || name === "demand waiting" ? units.at(-1) : sum(units);
    const title = element(isStock ? "b" : "span", {}, name[0].toUpperCase() + name.slice(1));
    return isStock || units.some(Boolean) ? [[[title], units, [total, Math.round(total * item.price), costs[index]?.[0] ?? 0]]] : [];
  });
  byId("ledger").replaceChildren(...periodTables([item.unit || "Units"], rows, ["Total", "Value", "Cost"]));
}

function drawLevelTable() {
  const depths = [...Array(Math.max(0, ...data.levels.map((p) => p.depths.length))).keys()];
  const rows = data.levels.map((p) => [itemLink(p.item), ...depths.map((depth) => Math.round(p.depths[depth] ?? 0))]);
  if (rows.length > 10) byId("level-table").replaceChildren(table(["Product", ...depths.map((d) => (d ? `Depth ${d}` : "Left whole"))], rows));
}

function drawLoads(resources) {
  byId("load-charts").replaceChildren();
  return Promise.all(
    resources.map(([name, load, available, overtime]) => {
      const chart = element("div", {});
      const share = sum(available) ? `: ${Math.round((100 * sum(load)) / sum(available))}% used` : "";
      byId("load-charts").append(element("div", {}, element("h3", {}, name + share), chart));
      const limit = (label, y, color, dash) => ({ ...line(label, [y[0], ...y, y.at(-1)], color, { shape: "hvh", dash }), x: [-0.5, ...y.keys(), y.length - 0.5], hoverinfo: "skip", hovertemplate: null });
      const traces = [bars("used", load, LIGHT), limit("available", available, BLUE)];
      if (sum(overtime)) traces.push(limit("with overtime", available.map((time, t) => time + overtime[t]), AMBER, "dot"));
      return plot(chart, traces, { ...byPeriod(), height: 200 });
    }),
  );
}

let shownItem = 0;

function showItem(index) {
  const item = items[(shownItem = index)];
  const total = (name) => sum(row(name, index));
  const sources = [["Opening stock", item.stock], ["Receipts", total("receipts")], ["Returns", total("returned")], [item.onOrder ? "Taken on order" : "Bought", total("bought")]];
  for (const [op, , gain] of data.links.filter((link) => link[1] === index)) {
    const lead = { "Take apart": "From ", Build: "Built as ", Order: "Ordered: ", Use: "" }[ops[op].verb];
    sources.push([element("span", {}, lead, itemLink(ops[op].item, ops[op].name)), gain * sum(row("orders", op))]);
  }
  const uses = [["Demand served", total("delivered")], ["Taken apart", total("taken apart")], ["Disposed of", total("scrapped")]];
  for (const [op, , quantity] of data.inputs.filter((input) => input[1] === index)) {
    const lead = ops[op].verb === "Build" ? "Built into " : "Used in place of ";
    uses.push([element("span", {}, lead, itemLink(ops[op].subject)), quantity * sum(row("orders", op))]);
  }
  uses.push(["Left at the end", row("closing stock", index).at(-1)]);
  for (const [id, title, rows] of [["item-sources", "Where its units come from", sources], ["item-uses", "Where they go", uses]]) {
    const kept = rows.filter((entry) => entry[1] > 1e-6).sort((a, b) => b[1] - a[1]);
    if (kept.length > 9) kept.push([`${kept.length - 8} others`, sum(kept.splice(8).map((entry) => entry[1]))]);
    byId(id).replaceChildren(table([title, kept.length ? "Units" : ""], kept.length ? kept : [["There are none.", ""]]));
  }
  drawLedger(index);
  const product = data.levels.find((level) => level.item === index);
  const patterns = (product?.patterns ?? []).map(([units, depth, operation, ...lists]) => [units, depth, operation || "default", ...lists.map((l) => l || "none")]);
  if (product?.rest) patterns.push([product.rest, "", "", "in other ways", ""]);
  const head = ["Units", "Depth", "Operation", "Subassemblies opened", "Subassemblies left whole"];
  byId("item-levels").replaceChildren(...(patterns.length ? [element("h3", {}, "How it is taken apart"), table(head, patterns)] : []));
  byId("item-title").textContent = `${item.code} ${item.name}`.trim();
  document.dispatchEvent(new CustomEvent("itemshown", { detail: item.code }));
  const flows = data.ledger.filter(([, sign]) => sign);
  const traces = [
    ...flows.map(([name, sign]) => bars(name, row(name, index).map((n) => sign * n), FLOW_COLOURS[name])),
    line("demand lost", row("demand lost", index), "#b5443c"),
    line("demand waiting", row("demand waiting", index), "#b5443c", { dash: "dot" }),
  ].filter((trace) => trace.y.some(Boolean));
  const axes = byPeriod();
  axes.yaxis.title = { text: "out (−) and in (+)" };
  return plot(byId("item-chart"), [...traces, line("closing stock", row("closing stock", index), AMBER)], { ...axes, barmode: "relative", showlegend: true, height: 280 });
}

function search() {
  const words = byId("search").value.trim();
  const found = words ? [...items.keys()].filter((index) => matches(items[index], words)) : [];
  const rank = (index) => (items[index].code === words ? 0 : items[index].code.toLowerCase() === words.toLowerCase() ? 1 : 2);
  found.sort((a, b) => rank(a) - rank(b));
  const links = found.slice(0, 12).map((index) => itemLink(index).firstChild);
  const note = words && !found.length ? "No item matches." : found.length > 12 ? `and ${number(found.length - 12)} more` : "";
  byId("matches").replaceChildren(...links, note);
  if (found.length) showItem(found[0]);
}

function drawFutures() {
  const trace = { type: "histogram", x: data.futures.costs, y: data.futures.weights, histfunc: "sum", histnorm: "percent", nbinsx: 40, marker: { color: LIGHT }, hovertemplate: "%{y:.1f}% cost %{x}<extra></extra>" };
  const axes = { xaxis: { title: { text: "cost" }, automargin: true }, yaxis: { title: { text: "chance" }, ticksuffix: "%", gridcolor: "#eef1f4" } };
  return plot(byId("risk-chart"), [trace], { ...axes, bargap: 0.05, height: 260, margin: { l: 50, r: 10, t: 10, b: 40 } });
}

byId("product").append(...data.flows.map(({ item }) => element("option", {}, `${items[item].code} ${items[item].name}`)));
byId("product").onchange = drawFlow;
byId("filter").oninput = filterOrders;
byId("search").oninput = search;
document.addEventListener("click", (event) => {
  const code = event.target.dataset?.item;
  if (code !== undefined) showItem(items.findIndex((item) => item.code === code));
});

// On paper the schedule is cut into blocks of periods, the lists are open, and the charts take the page's width.
for (const [name, starts] of [["beforeprint", true], ["afterprint", false]]) {
  window.addEventListener(name, () => {
    printing = starts;
    document.body.style.width = printing ? "960px" : "";
    document.body.style.padding = printing ? "0" : "";
    filterOrders();
    drawLedger(shownItem);
    drawLevelTable();
    document.querySelectorAll("details").forEach((details) => (details.open = printing));
    const charts = [...document.querySelectorAll(".js-plotly-plot:not(#flow-chart)")].filter((chart) => chart.offsetParent);
    charts.forEach((chart) => Plotly.relayout(chart, { autosize: true, width: null }));
  });
}

const busiest = [...data.resources].sort((a, b) => sum(b[1]) / (sum(b[2]) || 1) - sum(a[1]) / (sum(a[2]) || 1));
const firstShown = byId("drivers").querySelector("[data-item]")?.dataset.item;

// By the id of the section that each draws.
const views = {
  schedule: filterOrders,
  overview: drawCosts,
  risk: () => data.futures && drawFutures(),
  flow: drawFlow,
  levels: () => leading(byId("all-levels"), data.levels, 10, "products", drawLevels),
  load: () => busiest.length && leading(byId("all-loads"), busiest, 12, "work centres", drawLoads),
  item: () => byId("item-title").textContent || showItem(Math.max(items.findIndex((item) => item.code === firstShown), 0)),
};
