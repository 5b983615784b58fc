// A transient's history and decay, and the modes.
const SHAPE_SIZE = 0.12;  // the greatest motion, as a share of the model
const VIEW = [[0.87, -0.5, 0], [0.25, 0.43, 0.87]];  // a solid is seen from above one corner

const withSetting = (key) => (varied.length ? `, with ${settingOf(key)}` : "");

function timeHistory(body, { probe }) {
  const { key, waveforms } = run.pictures.history, name = study.probes[probe].name;
  plot(body, [{ bare: true, points: waveforms.time.map((time, i) => [time, waveforms[name][i]]) }], "time", name, { yLog: false });
  if (varied.length) add(body, "p", { class: "note" }, `With ${settingOf(key)}.`);
}

function decay(body, { result }) {
  const { key, ring_down } = run.pictures.history, name = ["zeta", "frequency_hz"][result];
  plot(body, [{ dots: true, points: ring_down.amplitude.map((amplitude, i) => [amplitude, ring_down[name][i]]) }], "amplitude", name, { xLog: null, yLog: false, reach: result ? [] : [0] });
  add(body, "p", { class: "note" }, `From the swings of the free decay${withSetting(key)}.`);
}

function modeTable(body, rows, { case: which }) {
  const row = rows[which], found = [];
  for (let m = 1; row[`mode${m}_hz`]; m++) found.push([m, row[`mode${m}_hz`], 100 * row[`mode${m}_zeta`]]);
  plot(body, [{ dots: true, points: found.map(([m, hz]) => [m, hz]) }], "mode", "frequency_hz", { whole: true, yLog: false, reach: [0] });
  table(body, ["mode", "frequency, Hz", "damping, %"], found.slice(0, 12).map(([m, hz, percent]) => [m, show(hz, 5), show(percent, 3)]));
}

function drawShape(svg, places, joined, style) {
  const path = places.map(([x, y], i) => `${joined[i] ? "L" : "M"}${x.toFixed(1)} ${y.toFixed(1)}${joined[i] || joined[i + 1] ? "" : "h0.1"}`);
  add(svg, "path", { d: path.join(""), fill: "none", "stroke-linecap": "round", ...style });
}

function modeShape(body, { mode }) {
  const { key, points, modes } = run.pictures.shapes, { hz, motion } = modes[mode];
  const indices = Array.from({ length: points.length / 4 }, (_, i) => i), joined = indices.map((i) => points[4 * i + 3]);
  const rest = indices.map((i) => points.slice(4 * i, 4 * i + 3)), moves = indices.map((i) => motion.slice(3 * i, 3 * i + 3));
  const extent = (values) => [Math.min(...values), Math.max(...values)];
  const size = Math.hypot(...[0, 1, 2].map((d) => extent(rest.map((p) => p[d]))).map(([low, high]) => high - low));
  const factor = (SHAPE_SIZE * size) / (Math.max(...moves.map((move) => Math.hypot(...move))) || 1);
  const flat = indices.every((i) => !rest[i][2] && !moves[i][2]), seen = (p) => (flat ? p.slice(0, 2) : VIEW.map((axis) => dot(p, axis)));
  const shapes = [rest, rest.map((p, i) => p.map((part, d) => part + factor * moves[i][d]))].map((shape) => shape.map(seen));
  const [[left, right], [low, high]] = [0, 1].map((d) => extent(shapes.flat().map((p) => p[d])));
  const zoom = Math.min((WIDTH - 20) / (right - left), (HEIGHT - 20) / (high - low));
  const svg = add(body, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `mode ${mode + 1}` });
  shapes.forEach((shape, moved) => {
    const places = shape.map(([x, y]) => [WIDTH / 2 + zoom * (x - (left + right) / 2), HEIGHT / 2 - zoom * (y - (low + high) / 2)]);
    drawShape(svg, places, joined, { stroke: moved ? LINES[0] : "#c9ced8", "stroke-width": joined.some(Boolean) ? 1.6 : 4 });
  });
  add(body, "p", { class: "note" }, `The undamped mode at ${show(hz)} Hz, over the structure at rest${withSetting(key)}.`);
}

function addMotions() {
  const { history, shapes } = run.pictures ?? {}, rows = data.cases.filter((row) => row.mode1_hz);
  if (history?.waveforms) panel("Time history", { probe: [study.probes.filter((p) => p.name in history.waveforms).map((p) => wordsOf(p.name))] }, timeHistory);
  if (history?.ring_down) panel("Damping against amplitude", { result: [["damping ratio", "frequency"]] }, decay);
  if (rows.length) panel("Frequencies", { case: [rows.map((row) => settingOf(keyOf(row)))] }, (body, chosen) => modeTable(body, rows, chosen));
  if (shapes?.modes.length) panel("Mode shapes", { mode: [shapes.modes.map(({ hz }, m) => `${m + 1}: ${show(hz)} Hz`)] }, modeShape);
}
