// Follows page.js. The routes of one cluster that is clicked or chosen: a line in the 3D view, a profile and a table.

const hauls = packed("hauls");
const clusterChoice = document.getElementById("cluster");
const ROUTE_COLOURS = ["#e69f00", "#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"];
const literal = (name) => name.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
const workedIn = (when) => hauls.clusters.filter(({ loads }) => loads.some(([period]) => period === when));

// On the ground, the middle of the face: plotly's own x, y and z are not in metres there.
function placeOf({ x, y, z, pointNumber, fullData: trace }) {
  if (trace.type !== "mesh3d") return [x, y, z];
  const corners = [trace.i, trace.j, trace.k].map((corner) => corner[pointNumber]);
  return [trace.x, trace.y, trace.z].map((side) => corners.reduce((sum, corner) => sum + side[corner] / 3, 0));
}

// Plotly also reports a click when a drag starts, so it only says what is under the pointer.
function watchClicks(figure) {
  const { plot } = figure;
  let under = null;
  let pressed = null;
  for (const event of ["plotly_hover", "plotly_click"]) plot.on(event, ({ points: [point] }) => (under = point));
  plot.on("plotly_unhover", () => (under = null));
  plot.addEventListener("pointerdown", (event) => (pressed = event), true);
  plot.addEventListener("click", async (event) => {
    if (event.target.tagName !== "CANVAS" || Math.hypot(event.x - pressed.x, event.y - pressed.y) > 4) return;
    await new Promise(requestAnimationFrame); // plotly says so only as it draws, which a quick click comes before
    if (!under) return;
    const worked = workedIn(Number(figure.step.label));
    const spot = placeOf(under);
    const away = ({ at }) => Math.hypot(...at.map((metres, side) => metres - spot[side]));
    const nearest = () => worked.toSorted((a, b) => away(a) - away(b))[0];
    clusterChoice.value = (under.data.name === "Clusters worked" ? under.customdata : nearest()?.id) ?? "";
    refresh();
  });
}

// From the face to the destination. Legs of one ramp are run together.
function stretches(cluster, way) {
  const legs = way.legs.map((leg) => hauls.legs[leg]);
  const floor = cluster.at[2];
  const found = [{ name: "Along the bench", far: [0, cluster.level], z: [floor, legs[0]?.line[2][0] ?? floor] }];
  for (const { name, line: [, , z, far] } of legs) {
    const start = found.at(-1).far.at(-1);
    if (found.at(-1).name !== name) found.push({ name, far: [], z: [] });
    found.at(-1).far.push(...far.map((metres) => start + metres));
    found.at(-1).z.push(...z);
  }
  return found;
}

// The roads as the view has them now, lifted clear of the ground.
function linesShown(plot) {
  const lines = {};
  for (const trace of plot.data.filter((each) => each.meta)) {
    let start = 0;
    for (const road of trace.meta) {
      const end = trace.x.indexOf(null, start);
      lines[road] = [trace.x, trace.y, trace.z].map((side) => side.slice(start, end));
      start = end + 1;
    }
  }
  return lines;
}

function lightUp(plot, cluster, routes) {
  const shown = linesShown(plot);
  const dots = plot.data.find((each) => each.name === "Clusters worked");
  const face = [dots.x, dots.y, dots.z].map((side) => side[dots.customdata.indexOf(cluster?.id)]);
  const lines = [...new Set(routes.flatMap(({ way }) => way.legs))].map((leg) => shown[hauls.legs[leg].road]);
  const first = hauls.legs[routes[0]?.way.legs[0]];
  if (first) {
    const line = shown[first.road];
    const off = (end) => Math.hypot(line[0].at(end) - first.line[0][0], line[1].at(end) - first.line[1][0]);
    lines.push(face.map((at, side) => [at, line[side].at(off(0) <= off(-1) ? 0 : -1)]));
  }
  const [x, y, z] = [0, 1, 2].map((side) => lines.flatMap((line) => [...line[side], null]));
  const [low, high] = plot.layout.scene.xaxis.range;
  const above = z.map((height) => (height === null ? null : height + (high - low) / 400));
  const flag = face.map((at) => (cluster ? [at] : []));
  const change = { x: [x, flag[0]], y: [y, flag[1]], z: [above, flag[2]], text: [null, literal(cluster?.id ?? "")] };
  Plotly.restyle(plot, change, [plot.data.length - 2, plot.data.length - 1]);
}

function chosenTraces() {
  const empty = { type: "scatter3d", x: [], y: [], z: [], hoverinfo: "skip", showlegend: false };
  const marker = { size: 7, color: "#ffe600", line: { color: "#1d2733", width: 2 } };
  return [
    { ...empty, name: "Chosen routes", mode: "lines", line: { color: "#ffe600", width: 13 } },
    { ...empty, name: "Chosen cluster", mode: "markers+text", marker, textfont: { size: 14, weight: 700 } },
  ];
}

function drawProfile(routes, template) {
  const data = routes.map(({ way, material, parts }, place) => ({
    name: `${material} to ${literal(way.to)}`,
    mode: "lines",
    x: parts.flatMap((part) => part.far),
    y: parts.flatMap((part) => part.z),
    text: parts.flatMap((part) => part.z.map(() => literal(part.name))),
    line: { color: ROUTE_COLOURS[place % ROUTE_COLOURS.length], width: place ? 2 : 4 },
    hovertemplate: "%{text}<br>%{x:,.0f} m from the face, at %{y:,.0f} m<extra></extra>",
  }));
  const axis = (text) => ({ title: { text }, tickformat: ",.0f" });
  const layout = { template, height: 260, showlegend: true, xaxis: axis("From the face (m)"), yaxis: axis("Height (m)") };
  Plotly.react("profile", data, layout, CONFIG);
}

function showHauls({ plot, step }) {
  const when = Number(step.label);
  const worked = workedIn(when);
  const cluster = worked.find(({ id }) => id === clusterChoice.value);
  const options = worked.map(({ id }) => new Option(id, id, false, id === cluster?.id));
  clusterChoice.replaceChildren(clusterChoice.options[0], ...options);
  if (!cluster) clusterChoice.value = "";
  const panel = document.getElementById("haul");
  if (!cluster && panel.hidden) return;
  panel.hidden = !cluster;
  const routes = (cluster?.loads ?? [])
    .filter(([period]) => period === when)
    .map(([, way, material, tonnes]) => ({ way: hauls.ways[way], material, tonnes, parts: stretches(cluster, hauls.ways[way]) }));
  lightUp(plot, cluster, routes);
  if (!cluster) return;
  const total = routes.reduce((sum, { tonnes }) => sum + tonnes, 0);
  panel.querySelector("h3").textContent = `Cluster ${cluster.id}: ${whole(total)} t in period ${when}`;
  drawProfile(routes, plot.layout.template);
  const words = ({ name, far, z }) => {
    const [start, end] = [z[0], z.at(-1)].map(whole);
    return `${name} (${whole(far.at(-1) - far[0])} m${start === end ? "" : `, from ${start} to ${end} m`})`;
  };
  const rows = routes.map(({ way, material, tonnes, parts }) => {
    const metres = parts.at(-1).far.at(-1);
    return [way.to, material, whole(metres), whole(tonnes), parts.map(words).join(" → ")];
  });
  fill(panel.querySelector("table"), rows);
}

extras.pit = { traces: chosenTraces, watch: watchClicks, show: showHauls };
clusterChoice.addEventListener("change", refresh);
