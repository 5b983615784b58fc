// Draws the report.
const data = JSON.parse(document.getElementById("data").textContent);
const { run, axes, results } = data, study = run.study;
const STATUSES = ["ok", "inaccurate", "not_periodic", "not_converged", "invalid"];

const best = (data.best?.rows ?? []).map((row) => Object.fromEntries(data.best.columns.map((name, i) => [name, row[i]])));
const varied = study.parameters.filter((p) => p.count !== 1).map((p) => p.name), objectives = study.objectives ?? [];
const settingOf = (key) => study.parameters.map((p, i) => (p.count !== 1 ? `${p.name} ${show(key[i + 1], 3)}` : "")).filter(Boolean).join(", ") || `case ${key[0]}`;
const total = (counts) => Object.values(counts).reduce((a, b) => a + b, 0), flagged = total(run.counts.cases) - run.counts.cases.ok;
// A nonlinear mode with no forced peaks is about its damping.
const unforced = study.analysis === "nonlinear_mode" && !best.length && !objectives.length;
const firstResult = unforced ? Math.max(0, results.indexOf("zeta_max")) : 0;
const patterned = study.parameters.some((p) => p.seed && p.count !== 1);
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
  add(body, "p", { class: "note" }, fit || `Each parameter's effect alone, over the grid. What is left of 100 % is their interaction${patterned ? ", and the mistuning patterns" : ""}.`);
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
if (data.frequencies) addDiagrams();
if (data.spreads.length) addMistuning();
const names = axes.map((axis) => axis.name), weight = (axis) => (axis.load ? 0 : 1000) + (axis.exact ? 500 : 0) + axis.values.length;
const first = Math.max(0, axes.findIndex((axis) => weight(axis) === Math.max(...axes.map(weight))));
const second = [axes.findIndex((axis, i) => i !== first && axis.load), axes.findIndex((_, i) => i !== first), first].find((i) => i >= 0);
// A mistuned wheel is judged by its worst pattern.
const rest = { "over the rest": patterned ? [REDUCTIONS, REDUCTIONS.indexOf("greatest")] : [axes.length > 2 || axes.some((axis) => !axis.exact) ? REDUCTIONS : ["least"]] };
if (axes.length > 1 && results.length) panel("Response surface", { result: [results, firstResult], across: [names, first], up: [names, second], ...rest }, surface);
const curve = data.responses.find(({ columns }) => columns.status.length > 1)?.columns, xName = curve?.amplitude ? "amplitude" : "frequency_hz";
const shown = Object.keys(curve ?? {}).filter((name) => ![xName, "status", "between_folds"].includes(name));
const groups = data.responses.some(isBest) && !data.responses.every(isBest) ? ["the best", "across the sweep"] : [""];
if (curve) panel(xName === "amplitude" ? "Backbones" : "Frequency responses", { result: [shown], cases: [groups] }, (body, chosen) => responses(body, shown, xName, chosen));
if (axes.length && results.length) panel("Damper performance", { result: [results, firstResult], across: [names, first], "a line for": [names, second], ...rest }, performance);
const joints = Object.keys(data.loops[0]?.columns ?? {}).filter((name) => name.endsWith("_force")).map((name) => name.slice(0, -6));
if (joints.length) panel("Hysteresis loops", { joint: [joints] }, (body, chosen) => loops(body, joints, chosen));
if (data.interfaces.length) panel("Interface maps", { case: [data.interfaces.map(({ key, columns }) => `case ${key[0]}, joint ${columns.joint[0]}`)] }, interfaceMaps);
if (data.paths.length) panel("Transmission paths", { case: [data.paths.map(({ key }) => `case ${key[0]}`)] }, transmissionPaths);
if (data.fitted || (axes.length > 1 && study.design === "grid" && results.length)) panel("Sensitivities", { result: data.fitted ? [data.fitted.surfaces.map((s) => s.result)] : [results, firstResult] }, sensitivities);
if (objectives.length > 1 && best.length) panel("Pareto front", { across: [objectives.map((o) => o.name)], up: [objectives.map((o) => o.name), 1] }, pareto);
if (flagged) panel("Flagged cases", {}, flaggedCases, true);
document.body.dataset.drawn = "yes";
