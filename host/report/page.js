// Draws the report. Every text from the data goes in through textContent, never as markup.
"use strict";
const data = JSON.parse(document.getElementById("data").textContent);
const { run, axes, results } = data, study = run.study;
const STATUSES = ["ok", "inaccurate", "not_periodic", "not_converged", "invalid"];
const LINES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31"];
const VIRIDIS = [[68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140], [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37]];
const WIDTH = 560, HEIGHT = 350, LEFT = 68, TOP = 10, BOTTOM = HEIGHT - 44;

function add(parent, tag, attributes = {}, text) {
  const drawn = tag === "svg" || parent instanceof SVGElement;
  const node = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function show(value, digits = 4) {
  if (value === null || value === undefined) return "–";
  const rounded = Number(value.toPrecision(digits)), size = Math.abs(rounded);
  return size !== 0 && (size < 1e-3 || size >= 1e5) ? rounded.toExponential().replace("+", "") : String(rounded);
}

function hover(node, text) {
  const tip = document.getElementById("tip");
  node.onmousemove = (event) => {
    tip.textContent = text;
    tip.style.cssText = `display:block;top:${event.clientY + 14}px;left:${Math.min(event.clientX + 14, innerWidth - 240)}px`;
  };
  node.onmouseleave = () => (tip.style.display = "none");
}

function colour(share) {
  const at = Math.min(0.9999, Math.max(0, share)) * (VIRIDIS.length - 1), low = Math.floor(at);
  return `rgb(${VIRIDIS[low].map((part, i) => Math.round(part + (VIRIDIS[low + 1][i] - part) * (at - low)))})`;
}

// A scale is logarithmic if asked to be or, left to choose, if its values are positive and span a factor of twelve.
function scale(values, from, to, log, margin = 0.04) {
  const known = values.filter((v) => v !== null && isFinite(v));
  let low = known.reduce((a, b) => Math.min(a, b), Infinity), high = known.reduce((a, b) => Math.max(a, b), -Infinity);
  if (!known.length) [low, high] = [0, 1];
  log = low > 0 && (log ?? high > 12 * low);
  const warp = log ? Math.log10 : (v) => v, pad = (warp(high) - warp(low)) * margin || (high > low ? 0 : Math.abs(warp(high)) * 0.05 || 1);
  const first = warp(low) - pad, span = warp(high) + pad - first, ticks = [];
  const at = (v) => from + ((to - from) * (warp(v) - first)) / span;
  if (log && span > 0.7) {
    for (let power = Math.floor(first); power <= first + span; power += Math.ceil(span / 8)) ticks.push(...(span > 2.7 ? [1] : [1, 2, 5]).map((m) => m * 10 ** power));
  } else {
    const [a, b] = log ? [10 ** first, 10 ** (first + span)] : [first, first + span], unit = 10 ** Math.floor(Math.log10((b - a) / 6));
    const step = [1, 2, 5, 10].map((m) => m * unit).find((s) => (b - a) / s <= 7);
    for (let i = 0; i <= 8; i++) ticks.push((Math.ceil(a / step) + i) * step);
  }
  return Object.assign(at, { ticks: ticks.filter((v) => (at(v) - from) * (to - at(v)) >= -1e-6) });
}

function frame(parent, x, y, xName, yName, right = WIDTH - 12) {
  const svg = add(parent, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${yName} against ${xName}` });
  for (const tick of x.ticks) {
    add(svg, "line", { x1: x(tick), x2: x(tick), y1: TOP, y2: BOTTOM + 4, stroke: "#e3e7ee" });
    add(svg, "text", { x: x(tick), y: BOTTOM + 18, "text-anchor": "middle" }, show(tick, 6));
  }
  for (const tick of y.ticks) {
    add(svg, "line", { x1: LEFT - 4, x2: right, y1: y(tick), y2: y(tick), stroke: "#e3e7ee" });
    add(svg, "text", { x: LEFT - 7, y: y(tick) + 4, "text-anchor": "end" }, show(tick, 6));
  }
  add(svg, "text", { x: (LEFT + right) / 2, y: HEIGHT - 6, "text-anchor": "middle", "font-weight": 600 }, xName);
  add(svg, "text", { transform: `translate(13 ${(TOP + BOTTOM) / 2}) rotate(-90)`, "text-anchor": "middle", "font-weight": 600 }, yName);
  return svg;
}

// Each series has a name and points [x, y, note]; `dots` leaves them unjoined.
function plot(parent, series, xName, yName, { xLog = false, yLog } = {}) {
  const points = series.flatMap((s) => s.points).filter((p) => p[1] !== null);
  const x = scale(points.map((p) => p[0]), LEFT, WIDTH - 12, xLog), y = scale(points.map((p) => p[1]), BOTTOM, TOP, yLog);
  const svg = frame(parent, x, y, xName, yName), legend = add(parent, "div", { class: "legend" });
  series.forEach(({ name, points, dots }, index) => {
    const stroke = LINES[index % LINES.length];
    const path = points.map((p, i) => (p[1] === null ? "" : `${i && points[i - 1][1] !== null ? "L" : "M"}${x(p[0]).toFixed(1)} ${y(p[1]).toFixed(1)}`));
    if (!dots) add(svg, "path", { d: path.join(""), fill: "none", stroke, "stroke-width": 1.8, "stroke-linejoin": "round" });
    for (const p of points.filter((p) => p[1] !== null)) {
      const seen = dots || points.length < 16 || p[2];
      const dot = add(svg, "circle", { cx: x(p[0]), cy: y(p[1]), r: seen ? 3 : 5, fill: !seen ? "transparent" : p[2] && !dots ? "#fff" : stroke, stroke: seen ? stroke : "none" });
      hover(dot, [name, `${xName} = ${show(p[0])}`, `${yName} = ${show(p[1])}`, p[2]].filter(Boolean).join("\n"));
    }
    if (!name) return;
    const entry = add(legend, "span");
    add(entry, "i", { style: `background:${stroke}` });
    entry.append(name);
  });
}

// A section whose drawing is redone whenever one of its choices, {label: [options, first]}, changes.
function panel(title, choices, draw, wide) {
  const section = add(document.querySelector("main"), "section", wide ? { class: "wide" } : {});
  add(section, "h2", {}, title);
  const controls = add(section, "div", { class: "controls" }), body = add(section, "div"), chosen = {};
  const redraw = () => (body.replaceChildren(), draw(body, chosen));
  for (const [label, [options, first = 0]] of Object.entries(choices)) {
    chosen[label] = first;
    if (options.length < 2) continue;
    const select = add(add(controls, "label", {}, label + " "), "select");
    options.forEach((option) => add(select, "option", {}, option));
    select.selectedIndex = first;
    select.onchange = () => ((chosen[label] = select.selectedIndex), redraw());
  }
  redraw();
}

function table(parent, names, rows) {
  const node = add(parent, "table");
  [names, ...rows].forEach((cells, i) => {
    const row = add(node, "tr");
    cells.forEach((cell) => add(row, i ? "td" : "th", {}, cell));
  });
}

const best = (data.best?.rows ?? []).map((row) => Object.fromEntries(data.best.columns.map((name, i) => [name, row[i]])));
const varied = study.parameters.filter((p) => p.count !== 1).map((p) => p.name), objectives = study.objectives ?? [];
const settingOf = (key) => study.parameters.map((p, i) => (p.count !== 1 ? `${p.name} ${show(key[i + 1], 3)}` : "")).filter(Boolean).join(", ") || `case ${key[0]}`;
const total = (counts) => Object.values(counts).reduce((a, b) => a + b, 0), flagged = total(run.counts.cases) - run.counts.cases.ok;
// A nonlinear mode with no forced peaks is about its damping.
const unforced = study.analysis === "nonlinear_mode" && !best.length && !objectives.length;
const firstResult = unforced ? Math.max(0, results.indexOf("zeta_max")) : 0;
const REDUCTIONS = ["least", "mean", "greatest"];

function valueAt(i, a, j, b, result, reduction) {
  const map = data.maps.find((m) => m.i === Math.min(i, j) && m.j === Math.max(i, j));
  const cell = i === j ? a : i < j ? a * axes[j].values.length + b : b * axes[i].values.length + a;
  return map[REDUCTIONS[reduction]][cell * results.length + result];
}

function answer(body) {
  const main = data.main, robust = best[0] && `robust_${main}` in best[0] ? `robust_${main}` : main;
  const settings = study.parameters.filter((p) => p.chosen ?? (objectives.length ? p.optimised : !p.load && p.count !== 1)).map((p) => p.name);
  const loads = objectives.length ? [] : study.parameters.filter((p) => p.load && p.count > 1).map((p) => p.name);
  const scattered = study.parameters.filter((p) => p.count !== 1 && !p.unused && !settings.includes(p.name) && !loads.includes(p.name)).map((p) => p.name);
  let lead = main && !unforced ? "No case is both solved and feasible." : `${run.counts.cases.ok} cases were solved.`;
  if (best.length === 1) lead = `${robust} is ${settings.length ? "best, at " : ""}${show(best[0][robust])}${settings.length ? ", with " : ""}${settings.map((name) => `${name} = ${show(best[0][name])}`).join(", ")}.`;
  if (best.length > 1) lead = objectives.length > 1 ? `${best.length} solved settings trade ${objectives.map((o) => o.name).join(" against ")}.` : settings.length ? `The settings that give the ${study.objective?.[0].sign < 0 ? "greatest" : "least"} ${main}, for each load:` : `${main} for each load:`;
  if (best.length && scattered.length) lead += ` It is judged ${objectives.length ? "under the scatter of" : "at its worst over"} ${scattered.join(", ")}.`;
  add(body, "p", { class: "answer" }, lead);
  const extra = [main, `${main}_hz`, `${main}_zeta`, `${main}_error`, ...objectives.flatMap((o) => [o.name, `robust_${o.name}`]), "case"];
  const names = [...new Set([...loads, ...(settings.length ? settings : scattered), ...extra])].filter((name) => best[0] && name in best[0]), every = Math.ceil(best.length / 10);
  if (best.length) table(body, names, best.filter((_, i) => i % every === 0).map((row) => names.map((name) => (name === "case" ? row.case : show(row[name])))));
  add(body, "p", { class: flagged ? "warning" : "note" }, flagged ? `${flagged} of ${total(run.counts.cases)} cases are flagged, and are left out here.` : "Every case is ok, and every number here is from a solved case.");
  if (best.some((row) => row[`${main}_resolved`] === 0)) add(body, "p", { class: "warning" }, "Some of these peaks are not resolved: the true peak may be higher, or outside the band.");
}

function surface(body, { result, across: i, up: j, "over the rest": reduction }) {
  if (i === j) return add(body, "p", { class: "note" }, "Choose two different parameters.");
  const right = WIDTH - 92, [x, y] = [[i, LEFT, right], [j, BOTTOM, TOP]].map(([k, from, to]) => scale(axes[k].values, from, to, axes[k].log, 0.5 / (axes[k].values.length - 1)));
  const edge = (at, values, k, from, to) => (k === 0 ? from : k === values.length ? to : (at(values[k - 1]) + at(values[k])) / 2);
  const cells = axes[i].values.flatMap((_, a) => axes[j].values.map((_, b) => [a, b, valueAt(i, a, j, b, result, reduction)])).filter((cell) => cell[2] !== null);
  const z = scale(cells.map((cell) => cell[2]), 0, 1, undefined, 0), svg = frame(body, x, y, axes[i].name, axes[j].name, right);
  for (const [a, b, value] of cells) {
    const [x0, x1] = [a, a + 1].map((k) => edge(x, axes[i].values, k, LEFT, right)), [y0, y1] = [b, b + 1].map((k) => edge(y, axes[j].values, k, BOTTOM, TOP));
    const cell = add(svg, "rect", { x: x0, y: y1, width: x1 - x0, height: y0 - y1, fill: colour(z(value)), "shape-rendering": "crispEdges" });
    hover(cell, `${axes[i].name} = ${show(axes[i].values[a])}\n${axes[j].name} = ${show(axes[j].values[b])}\n${results[result]} = ${show(value)}`);
  }
  for (const row of best) {
    const mark = add(svg, "circle", { cx: x(row[axes[i].name]), cy: y(row[axes[j].name]), r: best.length > 12 ? 3 : 6, fill: "#fff", stroke: "#d55e00", "stroke-width": 2 });
    hover(mark, `Best: case ${row.case}\n${results[result]} = ${show(row[results[result]])}`);
  }
  for (let k = 0; k < 48; k++) add(svg, "rect", { x: right + 12, y: BOTTOM - ((k + 1) * (BOTTOM - TOP)) / 48, width: 14, height: 7, fill: colour(k / 47) });
  for (const tick of z.ticks) add(svg, "text", { x: right + 31, y: BOTTOM + 4 - z(tick) * (BOTTOM - TOP) }, show(tick));
  add(body, "p", { class: "note" }, `Colour: ${results[result]}. ${best.length ? "Rings mark the best cases. " : ""}${axes[i].exact && axes[j].exact ? "" : "Cases are gathered in bins."}`);
}

function performance(body, { result, across: i, "a line for": j, "over the rest": reduction }) {
  const lines = i === j ? [null] : axes[j].values, every = Math.ceil(lines.length / 6);
  const series = lines.map((value, b) => ({
    name: i === j ? "" : `${axes[j].name} ${show(value, 3)}`,
    points: axes[i].values.map((x, a) => [x, valueAt(i, a, j, b, result, reduction)]),
  }));
  plot(body, series.filter((_, b) => b % every === 0), axes[i].name, results[result], { xLog: axes[i].log });
}

const isBest = (curve) => best.some((row) => row.case === curve.key[0]);

function responses(body, names, xName, { result, cases }) {
  const curves = data.responses.filter((curve) => !data.responses.some(isBest) || isBest(curve) === (cases === 0));
  const series = curves.map(({ key, columns }) => ({
    name: settingOf(key),
    dots: columns.between_folds?.some(Boolean),
    points: columns[xName].map((x, i) => [x, columns[names[result]][i], columns.status[i] ? STATUSES[columns.status[i]] : ""]).sort((a, b) => a[0] - b[0]),
  }));
  plot(body, series, xName, names[result], { xLog: xName === "amplitude" ? null : false });
}

function loops(body, joints, { joint }) {
  const series = data.loops.map(({ key, columns }) => {
    const points = columns[`${joints[joint]}_motion`].map((u, i) => [u, columns[`${joints[joint]}_force`][i]]);
    return { name: settingOf(key) + (columns.frequency_hz ? ` at ${show(columns.frequency_hz[0])} Hz` : ""), points: columns.frequency_hz ? [...points, points[0]] : points };
  });
  plot(body, series, `${joints[joint]}_motion`, `${joints[joint]}_force`, { yLog: false });
}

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

function sensitivities(body, { result }) {
  const fitted = data.fitted?.surfaces[result];
  const bars = fitted
    ? data.fitted.inputs.slice(0, 12).flatMap(({ name }, i) => [[name, "alone", ...fitted.sobol.slice(6 * i, 6 * i + 3)], ["", "with interactions", ...fitted.sobol.slice(6 * i + 3, 6 * i + 6)]])
    : axes.map((axis) => [axis.name, "alone", Math.max(0, axis.effects[result])]);
  const left = 110, x = (share) => left + share * (WIDTH - left - 60), svg = add(body, "svg", { viewBox: `0 0 ${WIDTH} ${bars.length * 26 + 30}` });
  bars.forEach(([name, kind, share, low, high], i) => {
    add(svg, "text", { x: left - 8, y: i * 26 + 18, "text-anchor": "end" }, name);
    hover(add(svg, "rect", { x: left, y: i * 26 + 5, width: x(share) - left, height: 18, fill: LINES[kind === "alone" ? 0 : 5] }), `${kind}: ${show(share, 3)}`);
    if (fitted) add(svg, "line", { x1: x(low), x2: x(high), y1: i * 26 + 14, y2: i * 26 + 14, stroke: "#1c2330" });
    add(svg, "text", { x: x(high ?? share) + 6, y: i * 26 + 18 }, `${(100 * share).toFixed(1)} %`);
  });
  add(svg, "text", { x: x(0.5), y: bars.length * 26 + 22, "text-anchor": "middle", "font-weight": 600 }, `share of the variance of ${fitted?.result ?? results[result]}`);
  const fit = fitted && `Sobol indices, alone (dark) and with interactions (light), with 95 % intervals. The surface's cross-validated R² is ${show(fitted.cv_r2, 5)}, from ${fitted.points} points; ${fitted.left_out} flagged cases were left out.`;
  add(body, "p", { class: "note" }, fit || "Each parameter's effect alone, over the grid. What is left of 100 % is their interaction.");
}

function pareto(body, { across, up }) {
  const [x, y] = [across, up].map((k) => (`robust_${objectives[k].name}` in best[0] ? "robust_" : "") + objectives[k].name);
  plot(body, [{ dots: true, points: best.map((row) => [row[x], row[y], varied.map((name) => `${name} = ${show(row[name])}`).join("\n")]) }], x, y, { xLog: null });
}

function flaggedCases(body) {
  for (const status of STATUSES.slice(1).filter((s) => run.counts.cases[s])) {
    const reason = run[`first_${status}`];
    add(body, "p", { class: "note" }, `${run.counts.cases[status]} ${status}` + (reason ? `. The first ${status} one is ${reason}` : ""));
  }
  table(body, ["case", ...study.parameters.map((p) => p.name), "status"], data.flagged.map((row) => [row[0], ...row.slice(1, -1).map((v) => show(v)), STATUSES[row.at(-1)]]));
}

document.title = study.title;
add(document.querySelector("header"), "h1", {}, study.title);
add(document.querySelector("header"), "p", {}, `${total(run.counts.cases).toLocaleString("en")} cases · ${study.analysis} · ${study.design} design · slipsweep ${run.version}`);
if (run.warnings?.length) panel("Warnings", {}, (body) => run.warnings.forEach(({ text }) => add(body, "p", { class: "warning" }, `Warning: ${text}`)), true);
panel("The answer", {}, answer, true);
const names = axes.map((axis) => axis.name), weight = (axis) => (axis.load ? 0 : 1000) + (axis.exact ? 500 : 0) + axis.values.length;
const first = Math.max(0, axes.findIndex((axis) => weight(axis) === Math.max(...axes.map(weight))));
const second = [axes.findIndex((axis, i) => i !== first && axis.load), axes.findIndex((_, i) => i !== first), first].find((i) => i >= 0);
const rest = { "over the rest": [axes.length > 2 || axes.some((axis) => !axis.exact) ? REDUCTIONS : ["least"]] };
if (axes.length > 1 && results.length) panel("Response surface", { result: [results, firstResult], across: [names, first], up: [names, second], ...rest }, surface);
const curve = data.responses.find(({ columns }) => columns.status.length > 1)?.columns, xName = curve?.amplitude ? "amplitude" : "frequency_hz";
const shown = Object.keys(curve ?? {}).filter((name) => ![xName, "status", "between_folds"].includes(name));
const groups = data.responses.some(isBest) && !data.responses.every(isBest) ? ["the best", "across the sweep"] : [""];
if (curve) panel(xName === "amplitude" ? "Backbones" : "Frequency responses", { result: [shown], cases: [groups] }, (body, chosen) => responses(body, shown, xName, chosen));
if (axes.length && results.length) panel("Damper performance", { result: [results, firstResult], across: [names, first], "a line for": [names, second], ...rest }, performance);
const joints = Object.keys(data.loops[0]?.columns ?? {}).filter((name) => name.endsWith("_force")).map((name) => name.slice(0, -6));
if (joints.length) panel("Hysteresis loops", { joint: [joints] }, (body, chosen) => loops(body, joints, chosen));
if (data.interfaces.length) panel("Interface maps", { case: [data.interfaces.map(({ key, columns }) => `case ${key[0]}, joint ${columns.joint[0]}`)] }, interfaceMaps);
if (data.fitted || (axes.length > 1 && study.design === "grid" && results.length)) panel("Sensitivities", { result: data.fitted ? [data.fitted.surfaces.map((s) => s.result)] : [results, firstResult] }, sensitivities);
if (objectives.length > 1 && best.length) panel("Pareto front", { across: [objectives.map((o) => o.name)], up: [objectives.map((o) => o.name), 1] }, pareto);
if (flagged) panel("Flagged cases", {}, flaggedCases, true);
document.body.dataset.drawn = "yes";
