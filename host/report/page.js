// Draws the report.
const data = JSON.parse(document.getElementById("data").textContent);
const { run, axes, results } = data, study = run.study;
const STATUSES = ["ok", "inaccurate", "not_periodic", "not_converged", "invalid"];

const best = (data.best?.rows ?? []).map((row) => Object.fromEntries(data.best.columns.map((name, i) => [name, row[i]])));
const varied = study.parameters.filter((p) => p.count !== 1).map((p) => p.name), objectives = study.objectives ?? [];
const keyOf = (row) => [row.case, ...study.parameters.map((p) => row[p.name])];
const settingOf = (key) => study.parameters.map((p, i) => (p.count !== 1 ? `${wordsOf(p.name)} ${quantityOf(p.name, key[i + 1], 3)}` : "")).filter(Boolean).join(", ") || `case ${key[0]}`;
const total = (counts) => Object.values(counts).reduce((a, b) => a + b, 0), flagged = total(run.counts.cases) - run.counts.cases.ok;
// A nonlinear mode with no forced peaks is about its damping.
const unforced = study.analysis === "nonlinear_mode" && !best.length && !objectives.length;
const firstResult = unforced ? Math.max(0, results.indexOf("zeta_max")) : 0;
const patterned = study.parameters.some((p) => p.seed && p.count !== 1);
const isRobust = best.length > 0 && `robust_${data.main}` in best[0];
const REDUCTIONS = ["least", "mean", "greatest"];

function valueAt(i, a, j, b, result, reduction) {
  const map = data.maps.find((m) => m.i === Math.min(i, j) && m.j === Math.max(i, j));
  const cell = i === j ? a : i < j ? a * axes[j].values.length + b : b * axes[i].values.length + a;
  return map[REDUCTIONS[reduction]][cell * results.length + result];
}

// Each of `pair` is an axis, and each cell is [its place across, its place up, its value].
function colourMap(body, pair, cells, result, marked) {
  const right = WIDTH - 78, [across, up] = pair;
  const [x, y] = [[across, LEFT, right], [up, BOTTOM, TOP]].map(([axis, from, to]) => {
    const at = scale(axis.values, from, to, axis.log, 0.5 / (axis.values.length - 1));
    if (axis.exact) tickAtValues(at, axis.values);
    return at;
  });
  const edge = (at, values, k, from, to) => (k === 0 ? from : k === values.length ? to : (at(values[k - 1]) + at(values[k])) / 2);
  const z = scale(cells.map((cell) => cell[2]), 0, 1, undefined, 0), svg = frame(body, x, y, across.name, up.name, right);
  const said = (name, value) => `${wordsOf(name)} = ${quantityOf(name, value)}`;
  for (const [a, b, value] of cells) {
    const [x0, x1] = [a, a + 1].map((k) => edge(x, across.values, k, LEFT, right)), [y0, y1] = [b, b + 1].map((k) => edge(y, up.values, k, BOTTOM, TOP));
    const cell = add(svg, "rect", { x: x0, y: y1, width: x1 - x0, height: y0 - y1, fill: colour(z(value)), "shape-rendering": "crispEdges" });
    hover(cell, [said(across.name, across.values[a]), said(up.name, up.values[b]), said(result, value)].join("\n"));
  }
  for (const row of marked) {
    const mark = add(svg, "circle", { cx: x(row[across.name]), cy: y(row[up.name]), r: marked.length > 12 ? 3 : 6, fill: "#fff", stroke: "#d55e00", "stroke-width": 2 });
    hover(mark, `Best: case ${row.case}\n${said(result, row[result])}`);
  }
  for (let k = 0; k < 48; k++) add(svg, "rect", { x: right + 10, y: BOTTOM - ((k + 1) * (BOTTOM - TOP)) / 48, width: 12, height: (BOTTOM - TOP) / 48 + 0.5, fill: colour(k / 47) });
  for (const tick of z.ticks) add(svg, "text", { x: right + 26, y: BOTTOM + 4 - z(tick) * (BOTTOM - TOP) }, show(tick));
}

function surface(body, { result, across: i, up: j, "over the rest": reduction }) {
  if (i === j) return add(body, "p", { class: "note" }, "Choose two different parameters.");
  const cells = axes[i].values.flatMap((_, a) => axes[j].values.map((_, b) => [a, b, valueAt(i, a, j, b, result, reduction)]));
  const marked = isRobust ? [] : best;
  colourMap(body, [axes[i], axes[j]], cells.filter((cell) => cell[2] !== null), results[result], marked);
  add(body, "p", { class: "note" }, `Colour: ${titleOf(results[result])}. ${marked.length ? "Rings mark the best cases. " : ""}${axes[i].exact && axes[j].exact ? "" : "Cases are gathered in bins."}`);
}

function fittedSurface(body, { result }) {
  const fitted = data.fitted.surfaces[result], side = Math.sqrt(fitted.slice.length);
  const pair = fitted.over.map((k) => {
    const { name, log, range: [low, high] } = data.fitted.inputs[k];
    const shares = Array.from({ length: side }, (_, i) => (i + 0.5) / side);
    return { name, log, values: shares.map((share) => (log ? low * (high / low) ** share : low + share * (high - low))) };
  });
  colourMap(body, pair, fitted.slice.map((value, i) => [Math.floor(i / side), i % side, value]), fitted.result, []);
  const others = data.fitted.inputs.length > 2 ? ", over its two most influential parameters. The others are in the middle of their ranges" : "";
  add(body, "p", { class: "note" }, `Colour: ${titleOf(fitted.result)}, as fitted to ${fitted.points} cases${others}.`);
}

function performance(body, { result, across: i, "a line for": j, "over the rest": reduction }) {
  const lines = i === j ? [null] : axes[j].values, every = Math.ceil(lines.length / 6);
  const series = lines.map((value, b) => ({
    name: i === j ? "" : `${wordsOf(axes[j].name)} ${quantityOf(axes[j].name, value, 3)}`,
    points: axes[i].values.map((x, a) => [x, valueAt(i, a, j, b, result, reduction)]),
  }));
  plot(body, series.filter((_, b) => b % every === 0), axes[i].name, results[result], { xLog: axes[i].log, grid: axes[i].exact && axes[i].values });
}

const isBest = (curve) => best.some((row) => row.case === curve.key[0]);

// The solved peak lies between the listed frequencies.
function peakOf(index, column) {
  const row = data.cases.find((own) => own.case === index), peak = column.replace(/_amp$/, "_peak");
  return study.analysis !== "nonlinear_mode" && peak !== column && row?.[`${peak}_resolved`] ? [[row[`${peak}_hz`], row[peak]]] : [];
}

function responses(body, names, xName, { result, cases }) {
  const curves = data.responses.filter((curve) => !data.responses.some(isBest) || isBest(curve) === (cases === 0));
  const series = curves.map(({ key, columns }) => ({
    name: settingOf(key),
    dots: columns.between_folds?.some(Boolean),
    points: [...columns[xName].map((x, i) => [x, columns[names[result]][i], columns.status[i] ? STATUSES[columns.status[i]] : ""]), ...peakOf(key[0], names[result])].sort((a, b) => a[0] - b[0]),
  }));
  plot(body, series, xName, names[result], { xLog: xName === "amplitude" ? null : false });
  if (isRobust) add(body, "p", { class: "note" }, "Each curve is one scenario of the scatter.");
}

function loops(body, joints, { joint }) {
  const series = data.loops.map(({ key, columns }) => {
    const points = columns[`${joints[joint]}_motion`].map((u, i) => [u, columns[`${joints[joint]}_force`][i]]);
    return { name: settingOf(key) + (columns.frequency_hz ? ` at ${show(columns.frequency_hz[0])} Hz` : ""), points: columns.frequency_hz ? [...points, points[0]] : points };
  });
  plot(body, series, `${joints[joint]}_motion`, `${joints[joint]}_force`, { yLog: false });
}

function sensitivities(body, { result }) {
  const fitted = data.fitted?.surfaces[result];
  const bars = fitted
    ? data.fitted.inputs.slice(0, 12).flatMap(({ name }, i) => [[wordsOf(name), "alone", ...fitted.sobol.slice(6 * i, 6 * i + 3)], ["", "with interactions", ...fitted.sobol.slice(6 * i + 3, 6 * i + 6)]])
    : axes.map((axis) => [wordsOf(axis.name), "alone", Math.max(0, axis.effects[result])]);
  const left = 110, x = (share) => left + share * (WIDTH - left - 60), svg = add(body, "svg", { viewBox: `0 0 ${WIDTH} ${bars.length * 26 + 30}` });
  bars.forEach(([name, kind, share, low, high], i) => {
    add(svg, "text", { x: left - 8, y: i * 26 + 18, "text-anchor": "end" }, name);
    hover(add(svg, "rect", { x: left, y: i * 26 + 5, width: x(share) - left, height: 18, fill: LINES[kind === "alone" ? 0 : 5] }), `${kind}: ${show(share, 3)}`);
    if (fitted) add(svg, "line", { x1: x(low), x2: x(high), y1: i * 26 + 14, y2: i * 26 + 14, stroke: "#1c2330" });
    add(svg, "text", { x: x(high ?? share) + 6, y: i * 26 + 18 }, `${(100 * share).toFixed(1)} %`);
  });
  add(svg, "text", { x: WIDTH / 2, y: bars.length * 26 + 22, "text-anchor": "middle", "font-weight": 600 }, `share of the variance of ${wordsOf(fitted?.result ?? results[result])}`);
  const fit = fitted && `Sobol indices, alone (dark) and with interactions (light), with 95 % intervals. The surface's cross-validated R² is ${show(fitted.cv_r2, 5)}, from ${fitted.points} points; ${fitted.left_out} flagged cases were left out.`;
  add(body, "p", { class: "note" }, fit || `Each parameter's effect alone, over the grid. What is left of 100 % is their interaction${patterned ? ", and the mistuning patterns" : ""}.`);
}

function pareto(body, { across, up }) {
  const [x, y] = [across, up].map((k) => (`robust_${objectives[k].name}` in best[0] ? "robust_" : "") + objectives[k].name);
  plot(body, [{ dots: true, points: best.map((row) => [row[x], row[y], study.parameters.filter((p) => p.optimised).map(({ name }) => `${wordsOf(name)} = ${quantityOf(name, row[name])}`).join("\n")]) }], x, y, { xLog: null });
}

// With one objective the front is a point: the least result of the candidates, along a variable.
function searched(body, { across }) {
  const i = axes.findIndex((axis) => axis.name === study.parameters.filter((p) => p.optimised)[across].name), result = results.indexOf(data.main);
  const reductions = isRobust ? [0, 1, 2] : [objectives[0].sign > 0 ? 0 : 2];
  const series = reductions.map((reduction) => ({
    name: `${REDUCTIONS[reduction]} of the cases`,
    points: axes[i].values.map((x, a) => [x, valueAt(i, a, i, a, result, reduction)]).filter((point) => point[1] !== null),
  }));
  const column = isRobust ? `robust_${data.main}` : data.main;
  series.push({ name: isRobust ? `the optimum's ${statisticName()}` : "the optimum", dots: true, colour: 6, points: [[best[0][axes[i].name], best[0][column]]] });
  plot(body, series, axes[i].name, data.main, { xLog: axes[i].log });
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
add(document.querySelector("header"), "p", {}, `${total(run.counts.cases).toLocaleString("en")} case${total(run.counts.cases) === 1 ? "" : "s"} · ${study.analysis} · ${study.design} design · slipsweep ${run.version}`);
if (run.warnings?.length) panel("Warnings", {}, (body) => run.warnings.forEach(({ text }) => add(body, "p", { class: "warning" }, `Warning: ${text}`)), true);
panel("The answer", {}, answer, true);
if (objectives.length > 1 && best.length) panel("Pareto front", { across: [objectives.map((o) => wordsOf(o.name))], up: [objectives.map((o) => wordsOf(o.name)), 1] }, pareto);
const variables = study.parameters.filter((p) => p.optimised).map((p) => p.name);
const searchable = variables.every((name) => axes.some((axis) => axis.name === name)) && results.includes(data.main);
if (objectives.length === 1 && best.length && variables.length && searchable) panel("The search", { across: [variables.map(wordsOf)] }, searched);
if (data.fitted?.surfaces[0]?.slice) panel("Fitted surface", { result: [data.fitted.surfaces.map((s) => wordsOf(s.result))] }, fittedSurface);
if (data.frequencies) addDiagrams();
addMotions();
if (data.spreads.length) addMistuning();
const names = axes.map((axis) => wordsOf(axis.name)), weight = (axis) => (axis.load ? 0 : 1000) + (axis.exact ? 500 : 0) + axis.values.length;
const first = Math.max(0, axes.findIndex((axis) => weight(axis) === Math.max(...axes.map(weight))));
const second = [axes.findIndex((axis, i) => i !== first && axis.load), axes.findIndex((_, i) => i !== first), first].find((i) => i >= 0);
// A mistuned wheel is judged by its worst pattern.
const rest = { "over the rest": patterned ? [REDUCTIONS, REDUCTIONS.indexOf("greatest")] : [axes.length > 2 || axes.some((axis) => !axis.exact) ? REDUCTIONS : ["least"]] };
if (axes.length > 1 && results.length && !data.fitted?.surfaces[0]?.slice) panel("Response surface", { result: [results.map(wordsOf), firstResult], across: [names, first], up: [names, second], ...rest }, surface);
const curve = data.responses.find(({ columns }) => columns.status.length > 1)?.columns, xName = curve?.amplitude ? "amplitude" : "frequency_hz";
const shown = Object.keys(curve ?? {}).filter((name) => ![xName, "status", "between_folds"].includes(name));
const groups = data.responses.some(isBest) && !data.responses.every(isBest) ? ["the best", "across the sweep"] : [""];
if (curve) panel(xName === "amplitude" ? "Backbones" : "Frequency responses", { result: [shown.map(wordsOf)], cases: [groups] }, (body, chosen) => responses(body, shown, xName, chosen));
if (axes.length && results.length) panel("Damper performance", { result: [results.map(wordsOf), firstResult], across: [names, first], "a line for": [names, second], ...rest }, performance);
const joints = Object.keys(data.loops[0]?.columns ?? {}).filter((name) => name.endsWith("_force")).map((name) => name.slice(0, -6));
if (joints.length) panel("Hysteresis loops", { joint: [joints] }, (body, chosen) => loops(body, joints, chosen));
if (data.interfaces.length) panel("Interface maps", { case: [data.interfaces.map(({ key, columns }) => `case ${key[0]}, joint ${columns.joint[0]}`)] }, interfaceMaps);
if (data.paths.length) panel("Transmission paths", { case: [data.paths.map(({ key }) => `case ${key[0]}`)] }, transmissionPaths);
if (data.fitted || (axes.length > 1 && study.design === "grid" && results.length)) panel("Sensitivities", { result: data.fitted ? [data.fitted.surfaces.map((s) => s.result)] : [results.map(wordsOf), firstResult] }, sensitivities);
if (flagged) panel("Flagged cases", {}, flaggedCases, true);
document.body.dataset.drawn = "yes";
