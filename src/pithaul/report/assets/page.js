// Draws each figure as it scrolls into view, and keeps them all on the period of the page's one slider.
"use strict";

const CONFIG = { displaylogo: false, responsive: true, showSendToCloud: false, modeBarButtonsToRemove: ["select2d", "lasso2d"] };
const slider = document.getElementById("period");
const siteChoice = document.getElementById("site");
const packed = (id) => JSON.parse(document.getElementById(`${id}-data`).textContent);
const period = () => (slider && slider.value !== "0" ? slider.value : "All");
const whole = (amount) => Math.round(amount).toLocaleString("en");
const extras = {}; // by figure: the `traces` that the page adds, what it must `watch`, and what to `show` at each change

// A frame is restyled too: an animation would come too late for printing.
function restyling({ method, args }) {
  if (method !== "animate") return args;
  const [{ data }] = args;
  const change = data.flatMap(Object.keys).map((key) => [key, data.map((trace) => trace[key])]);
  return [Object.fromEntries(change), [...data.keys()]];
}

class Figure {
  constructor(plot) {
    this.plot = plot;
    this.near = false;
    this.steps = null;
  }

  draw() {
    const { data, layout } = packed(this.plot.id);
    const sliders = layout.sliders ?? [];
    const own = sliders.find((each) => each.name === "period");
    this.steps = own?.steps ?? [];
    this.step = this.usual = this.steps[own?.active ?? 0];
    layout.sliders = sliders.filter((each) => each !== own);
    const extra = extras[this.plot.id];
    Plotly.newPlot(this.plot, [...data, ...(extra?.traces() ?? [])], layout, CONFIG);
    extra?.watch(this);
  }

  // Figures out of sight are left behind, and catch up when they come near.
  update() {
    if (!this.steps) this.draw();
    const step = this.steps.find((each) => each.label === period()) ?? this.usual;
    if (!step) return;
    if (step !== this.step) Plotly.restyle(this.plot, ...structuredClone(restyling(step)));
    this.step = step;
    const when = step.label === "All" ? "all periods" : `period ${step.label}`;
    document.getElementById(`${this.plot.id}-when`).textContent = `· ${when}`;
    extras[this.plot.id]?.show(this);
  }
}

// The routes of one site: a glow under its roads, and a table.
const routes = siteChoice && packed("routes");
if (routes) {
  extras.road_map = { traces: () => [routeTrace()], watch: ({ plot }) => plot.on("plotly_click", chooseSite), show: showRoutes };
}

function routeTrace() {
  const line = { color: "rgba(240, 228, 66, 0.85)", width: 20 };
  return { type: "scatter", mode: "lines", name: "Chosen routes", x: [], y: [], line, hoverinfo: "skip", zorder: -1 };
}

function chooseSite({ points: [point] }) {
  if (!["Site", "Stockpile"].includes(point.data.name)) return;
  const site = routes.sites.findIndex((each) => each.kind === point.data.name && each.place === point.pointIndex);
  siteChoice.value = site < 0 ? "" : site;
  refresh();
}

function flag(plot, { kind, place }) {
  const { x, y, text } = plot.data.find((each) => each.name === kind);
  return { x: x[place], y: y[place], text: text[place], ax: -36, ay: -36, bgcolor: "#f0e442", borderpad: 3, arrowwidth: 1 };
}

function showRoutes({ plot, step }) {
  const site = routes.sites[siteChoice.value];
  const table = document.getElementById("routes");
  if (!site && table.hidden) return;
  const now = ([when]) => step.label === "All" || when === Number(step.label);
  const driven = (site?.routes ?? [])
    .map((route) => ({ ...route, tonnes: route.loads.filter(now).reduce((sum, [, load]) => sum + load, 0) }))
    .filter((route) => route.tonnes > 0)
    .sort((a, b) => b.tonnes - a.tonnes);
  const roads = [...new Set(driven.flatMap((route) => route.roads))];
  const along = (side) => [roads.flatMap((road) => [...routes.lines[road][side], null])];
  const annotations = site ? [flag(plot, site)] : [];
  Plotly.update(plot, { x: along(0), y: along(1) }, { annotations }, [plot.data.length - 1]);

  table.hidden = !site;
  const rows = driven.map((route) => [route.to, route.material, whole(route.metres), whole(route.tonnes)]);
  fill(table, rows.length ? rows : [["Nothing leaves this site in this period."]]);
}

function fill(table, rows) {
  table.tBodies[0].replaceChildren();
  const heads = table.tHead.rows[0].cells;
  for (const cells of rows) {
    const row = table.tBodies[0].insertRow();
    cells.forEach((text, column) => Object.assign(row.insertCell(), { textContent: text, className: heads[column].className }));
  }
}

const figures = new Map([...document.querySelectorAll(".plot")].map((plot) => [plot, new Figure(plot)]));

// A drag sends more events than can be drawn, so only the last of each frame counts.
let waiting = 0;
function refresh() {
  if (slider) document.getElementById("period-shown").textContent = period();
  cancelAnimationFrame(waiting);
  waiting = requestAnimationFrame(() => figures.forEach((figure) => figure.near && figure.update()));
}

const watcher = new IntersectionObserver(
  (changes) => {
    for (const change of changes) figures.get(change.target).near = change.isIntersecting;
    refresh();
  },
  { rootMargin: "200px" },
);
figures.forEach((_, plot) => watcher.observe(plot));
slider?.addEventListener("input", refresh);
siteChoice?.addEventListener("change", refresh);

// A WebGL canvas prints blank, so a still stands in for it. Plotly.toImage would come too late: printing does not wait.
function addStill(plot) {
  const scene = plot._fullLayout.scene?._scene;
  if (!scene?.glplot) return;
  scene.container.append(Object.assign(new Image(), { className: "still", src: scene.toImage("png") }));
}

addEventListener("beforeprint", () => {
  document.body.classList.add("printing");
  figures.forEach((figure, plot) => {
    figure.update();
    Plotly.relayout(plot, { width: plot.clientWidth, height: plot.clientHeight });
    addStill(plot);
  });
});

addEventListener("afterprint", () => {
  document.body.classList.remove("printing");
  document.querySelectorAll(".still").forEach((still) => still.remove());
  figures.forEach((_, plot) => {
    delete plot.layout.width;
    Plotly.Plots.resize(plot);
  });
});
