// The maps of an interface's contacts.
const dot = (a, b) => a.reduce((sum, part, i) => sum + part * b[i], 0);

// The two directions in which the points spread most, by power iteration.
function principalAxes(points) {
  const axes = [];
  for (const start of [[1, 0.03, 0.02], [0.01, 1, 0.7]]) {
    let axis = start;
    for (let turn = 0; turn < 200; turn++) {
      let next = [0, 1, 2].map((d) => points.reduce((sum, p) => sum + p[d] * dot(p, axis), 0));
      for (const found of axes) next = next.map((part, d) => part - found[d] * dot(next, found));
      const length = Math.hypot(...next) || 1;
      axis = next.map((part) => part / length);
    }
    axes.push(axis);
  }
  return axes;
}

// Each contact's place on the page, seen square to the face. Without positions they are laid out in rows.
function contactPlaces({ position_x, position_y, position_z }) {
  const across = Math.ceil(Math.sqrt(3 * position_x.length));
  if (position_x.includes(null)) return position_x.map((_, i) => [i % across, -Math.floor(i / across)]);
  const centred = [position_x, position_y, position_z].map((values) => {
    const mean = values.reduce((a, b) => a + b) / values.length;
    return values.map((value) => value - mean);
  });
  const points = position_x.map((_, i) => centred.map((values) => values[i])), axes = principalAxes(points);
  return points.map((point) => axes.map((axis) => dot(point, axis)));
}

function contactMap(body, title, places, fills, tips) {
  const apart = (a, b) => Math.max(Math.abs(a[0] - b[0]), Math.abs(a[1] - b[1])) || Infinity;
  const sides = places.map((a) => places.reduce((least, b) => Math.min(least, apart(a, b)), Infinity)).map((side) => (isFinite(side) ? side : 1));
  const [low, high] = [Math.min, Math.max].map((end, k) => [0, 1].map((d) => end(...places.map((p, i) => p[d] + (k - 0.5) * sides[i]))));
  const zoom = Math.min(WIDTH / (high[0] - low[0]), HEIGHT / (high[1] - low[1]));
  add(body, "p", { class: "note" }, title);
  const svg = add(body, "svg", { viewBox: `0 0 ${WIDTH} ${zoom * (high[1] - low[1])}`, role: "img", "aria-label": title });
  places.forEach(([x, y], i) => {
    const side = zoom * sides[i];
    hover(add(svg, "rect", { x: zoom * (x - low[0]) - side / 2, y: zoom * (high[1] - y) - side / 2, width: side, height: side, fill: fills[i], stroke: "#fff", "stroke-width": 0.5 }), tips[i]);
  });
}

function interfaceMaps(body, { case: which }) {
  const { key, columns } = data.interfaces[which], places = contactPlaces(columns), STATES = ["sticks", "slips", "opens"];
  const tips = places.map((_, i) => `nodes ${columns.node_a[i] ?? "–"} and ${columns.node_b[i] ?? "–"}: ${STATES[columns.contact_state[i]]}\npressure at rest = ${show(columns.rest_pressure[i])}\ndissipation = ${show(columns.dissipation[i])}`);
  const shaded = (title, values) => {
    const most = Math.max(0, ...values);
    contactMap(body, `${title}, from 0 (dark) to ${show(most, 3)} (light)`, places, values.map((value) => colour(most ? value / most : 0)), tips);
  };
  add(body, "p", { class: "note" }, settingOf(key) + (columns.frequency_hz[0] === null ? "" : ` at ${show(columns.frequency_hz[0])} Hz`));
  shaded("Pressure at rest", columns.rest_pressure);
  contactMap(body, "State: sticks (blue), slips (orange) or opens (grey)", places, columns.contact_state.map((state) => [LINES[0], LINES[4], "#c9ced8"][state]), tips);
  shaded("Dissipation for each unit of area", columns.dissipation);
}
