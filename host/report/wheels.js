// The pictures of a bladed disk: frequency against nodal diameter, the Campbell diagram, and the spread from mistuning.
const GREY = "#8a93a3";
const MOST_ORDER_LINES = 16; // more would hide the modes
const MOST_CROSSINGS_LISTED = 8;
const HEADROOM = 1.08; // above the highest frequency, for the lines' labels

const distinct = (values) => [...new Set(values)];
const rising = (values) => distinct(values).sort((a, b) => a - b);
const describeSetting = (names, values) => names.map((name, i) => `${name} ${show(values[i], 3)}`).join(", ");

// The solved cases as objects, in groups that agree in every varied parameter but those that `isAxis` picks.
function frequencyGroups(isAxis) {
  const columns = data.frequencies;
  const names = study.parameters.filter((p) => p.count !== 1 && !isAxis(p)).map((p) => p.name);
  const groups = new Map();
  columns.mode1_hz.forEach((_, i) => {
    const row = Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[i]]));
    const label = describeSetting(names, names.map((name) => row[name]));
    if (!groups.has(label)) groups.set(label, []);
    groups.get(label).push(row);
  });
  return groups;
}

const modeNumbers = () => Object.keys(data.frequencies).flatMap((name) => name.match(/^mode(\d+)_hz$/)?.[1] ?? []).map(Number);
const curveOf = (rows, xName, yName) => rows.map((row) => [row[xName], row[yName]]).sort((a, b) => a[0] - b[0]);
const hasFreeModes = () => "mode1_free_hz" in data.frequencies;

function nodalDiameters(body, rows, highest) {
  const series = modeNumbers().slice(0, highest).flatMap((m) => {
    const stuck = { name: `mode ${m}`, colour: m - 1, points: curveOf(rows, "nodal_diameter", `mode${m}_hz`) };
    const free = { hint: `mode ${m}, free`, colour: m - 1, dashed: true, points: curveOf(rows, "nodal_diameter", `mode${m}_free_hz`) };
    return hasFreeModes() ? [stuck, free] : [stuck];
  });
  plot(body, series, "nodal diameter", "frequency (Hz)", { yLog: false, whole: true });
  if (hasFreeModes()) add(body, "p", { class: "note" }, "Solid: with the joints stuck. Dashed: free of them. Friction can damp a mode only where the two differ.");
}

// An engine order drives the nodal diameter that it aliases to. Without sectors, it may drive any mode.
function drives(order, diameter) {
  if (diameter === undefined) return true;
  const alias = order % study.sectors;
  return Math.min(alias, study.sectors - alias) === diameter;
}

// Where a curve of [rpm, Hz] meets an order's line. Between two speeds the square of a frequency is taken as linear in
// the square of the speed, as Southwell's rule has it.
function crossingsOf(points, order) {
  const excess = ([rpm, hz]) => hz ** 2 - ((order * rpm) / 60) ** 2;
  return points.slice(1).flatMap((after, i) => {
    const before = points[i];
    if (before[1] === null || after[1] === null || excess(before) > 0 === excess(after) > 0) return [];
    const share = excess(before) / (excess(before) - excess(after));
    const rpm = Math.sqrt(before[0] ** 2 + share * (after[0] ** 2 - before[0] ** 2));
    return [{ order, rpm, hz: (order * rpm) / 60 }];
  });
}

// A curve for each mode at each nodal diameter.
function speedCurves(rows, highest, suffix) {
  return rising(rows.map((row) => row.nodal_diameter)).flatMap((diameter) => {
    const own = rows.filter((row) => row.nodal_diameter === diameter);
    return modeNumbers().slice(0, highest).map((mode) => ({ mode, diameter, points: curveOf(own, "speed_rpm", `mode${mode}${suffix}`) }));
  });
}

function drawOrderLine({ svg, x, y }, order, [slowest, fastest], top) {
  const end = Math.min(fastest, (60 * top) / order);
  if (end <= slowest) return;
  const [x1, y1, x2, y2] = [slowest, end].flatMap((rpm) => [x(rpm), y((order * rpm) / 60)]);
  add(svg, "line", { x1, y1, x2, y2, stroke: GREY, "stroke-width": 0.8 });
  add(svg, "text", { x: x2 + 2, y: y2 - 2, "font-size": 11 }, order);
}

function listCrossings(body, crossings) {
  const names = ["engine order", "mode", "rpm", "Hz"];
  const rows = crossings.slice(0, MOST_CROSSINGS_LISTED).map(({ order, mode, rpm, hz }) => [order, mode, show(rpm), show(hz)]);
  if (rows.length) table(body, names, rows);
  if (crossings.length > rows.length) add(body, "p", { class: "note" }, `And ${crossings.length - rows.length} more; point at a ring to read it.`);
}

function campbell(body, rows, highest, suffix) {
  const curves = speedCurves(rows, highest, suffix);
  const speeds = rising(rows.map((row) => row.speed_rpm));
  const range = [speeds[0], speeds.at(-1)];
  const top = HEADROOM * Math.max(...curves.flatMap(({ points }) => points.map((p) => p[1])));
  const series = curves.map(({ mode, diameter, points }) => ({
    name: diameter === curves[0].diameter ? `mode ${mode}` : "",
    hint: `mode ${mode}` + (diameter === undefined ? "" : `, nodal diameter ${diameter}`),
    colour: mode - 1,
    bare: true,
    points,
  }));
  const chart = plot(body, series, "speed (rpm)", "frequency (Hz)", { yLog: false, reach: [0, top] });

  // The lowest orders that drive one of these nodal diameters, and where they do.
  const candidates = Array.from({ length: MOST_ORDER_LINES * (study.sectors ?? 1) }, (_, i) => i + 1);
  const orders = candidates.filter((order) => curves.some(({ diameter }) => drives(order, diameter))).slice(0, MOST_ORDER_LINES);
  const crossings = orders.flatMap((order) => {
    const driven = curves.filter(({ diameter }) => drives(order, diameter));
    return driven.flatMap(({ mode, points }) => crossingsOf(points, order).map((crossing) => ({ ...crossing, mode })));
  });
  for (const order of orders) drawOrderLine(chart, order, range, top);
  for (const { order, mode, rpm, hz } of crossings) {
    const ring = add(chart.svg, "circle", { cx: chart.x(rpm), cy: chart.y(hz), r: 4, fill: "#fff", stroke: "#1c2330", "stroke-width": 1.5 });
    hover(ring, `engine order ${order} drives mode ${mode}\nat ${show(rpm)} rpm and ${show(hz)} Hz`);
  }
  const rule = "nodal_diameter" in rows[0] ? "meets a mode of the nodal diameter that it drives" : "meets a mode";
  add(body, "p", { class: "note" }, `Grey lines are engine orders, up to ${orders.at(-1)}. A ring marks where one ${rule}, interpolated between the solved speeds.`);
  listCrossings(body, crossings);
}

function addDiagrams() {
  const varies = (name) => distinct(data.frequencies[name] ?? []).length > 1;
  const counts = modeNumbers().map(String);
  const modes = { "modes up to": [counts, counts.length - 1] };
  if (varies("nodal_diameter")) {
    const groups = frequencyGroups((p) => p.order);
    const draw = (body, chosen) => nodalDiameters(body, [...groups.values()][chosen.at], chosen["modes up to"] + 1);
    panel("Frequency against nodal diameter", { at: [[...groups.keys()]], ...modes }, draw);
  }
  if (varies("speed_rpm")) {
    const groups = frequencyGroups((p) => p.order || p.speed);
    const diameters = varies("nodal_diameter") ? rising(data.frequencies.nodal_diameter) : [];
    const choices = { at: [[...groups.keys()]], "nodal diameter": [["all", ...diameters]], joints: [hasFreeModes() ? ["stuck", "free"] : [""]], ...modes };
    panel("Campbell diagram", choices, (body, chosen) => {
      const diameter = diameters[chosen["nodal diameter"] - 1];
      const rows = [...groups.values()][chosen.at].filter((row) => diameter === undefined || row.nodal_diameter === diameter);
      if (!rows.length) return add(body, "p", { class: "note" }, "No such case was solved.");
      campbell(body, rows, chosen["modes up to"] + 1, chosen.joints ? "_free_hz" : "_hz");
    });
  }
}

const percentile = ({ quantiles }, percent) => quantiles[Math.round((percent * (quantiles.length - 1)) / 100)];

function histogram(body, result, spread) {
  const [least, greatest] = [percentile(spread, 0), percentile(spread, 100)];
  const x = scale([least, greatest], LEFT, WIDTH - 12, false);
  const y = scale([0, HEADROOM * Math.max(...spread.histogram)], BOTTOM, TOP, false, 0);
  const svg = frame(body, x, y, result, "patterns");
  const edge = (bin) => least + (bin * (greatest - least)) / spread.histogram.length;
  spread.histogram.forEach((count, bin) => {
    const width = Math.max(1, x(edge(bin + 1)) - x(edge(bin)) - 1);
    const bar = add(svg, "rect", { x: x(edge(bin)), y: y(count), width, height: y(0) - y(count), fill: LINES[5] });
    hover(bar, `${count} patterns from ${show(edge(bin))} to ${show(edge(bin + 1))}`);
  });
  [95, 99].forEach((percent, line) => {
    const value = percentile(spread, percent);
    const height = TOP + 14 + 16 * line;
    add(svg, "line", { x1: x(value), x2: x(value), y1: height - 10, y2: BOTTOM, stroke: LINES[1], "stroke-width": 1.5, "stroke-dasharray": line ? "" : DASHES });
    add(svg, "text", { x: x(value) - 4, y: height, "text-anchor": "end", "font-weight": 600, class: "halo" }, `${percent}th: ${show(value)}`);
  });
}

function mistuning(body, { result: which, at }) {
  const { result, listed, settings } = data.spreads[which];
  const spread = settings[at];
  if (spread.patterns) histogram(body, result, spread);
  const rows = settings.map((own) => [...own.setting.map((value) => show(value)), own.patterns, ...[50, 95, 99, 100].map((percent) => show(percentile(own, percent)))]);
  table(body, [...listed, "patterns", "median", "95th", "99th", "greatest"], rows);
  add(body, "p", { class: "note" }, which ? "Of each pattern's worst sector." : "Each pattern's worst sector, over the same wheel when it is tuned.");
  const left = settings.reduce((sum, own) => sum + own.flagged, 0);
  if (left) add(body, "p", { class: "warning" }, `${left} flagged cases are left out, and may be the worst.`);
}

// It opens at the best setting, if there is one.
function addMistuning() {
  const { listed, settings } = data.spreads[0];
  const labels = settings.map(({ setting }) => describeSetting(listed, setting));
  const first = best.length ? labels.indexOf(describeSetting(listed, listed.map((name) => best[0][name]))) : 0;
  panel("Mistuning", { result: [data.spreads.map(({ result }) => result)], at: [labels, Math.max(0, first)] }, mistuning);
}
