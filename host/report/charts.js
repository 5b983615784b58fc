// Charts, tables and panels. Every text from the data goes in through textContent, never as markup.
"use strict";
const LINES = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c6d31"];
const VIRIDIS = [[68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140], [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37]];
const DASHES = "5 4";
// On a phone a chart is drawn at the screen's own width, so that its text keeps its size.
const WIDTH = Math.max(280, Math.min(560, document.documentElement.clientWidth - 38)), NARROW = WIDTH < 450, MOST_TICKS = NARROW ? 5 : 7;
const HEIGHT = NARROW ? 280 : 350, LEFT = 68, TOP = 10, BOTTOM = HEIGHT - 44;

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
  if (log && span > 0.9) {
    for (let power = Math.floor(first); power <= first + span; power += Math.ceil(span / (MOST_TICKS + 1))) ticks.push(...(3 * span > MOST_TICKS + 1 ? [1] : [1, 2, 5]).map((m) => m * 10 ** power));
  } else {
    const [a, b] = log ? [10 ** first, 10 ** (first + span)] : [first, first + span], unit = 10 ** Math.floor(Math.log10((b - a) / MOST_TICKS));
    const step = [1, 2, 5, 10].map((m) => m * unit).find((s) => (b - a) / s <= MOST_TICKS);
    for (let i = 0; i <= 8; i++) ticks.push((Math.ceil(a / step) + i) * step);
  }
  return Object.assign(at, { ticks: ticks.filter((v) => (at(v) - from) * (to - at(v)) >= -1e-6) });
}

// Puts a scale's ticks at some of a grid's values.
function tickAtValues(at, values) {
  const every = Math.ceil(values.length / MOST_TICKS), least = Math.abs(at(values.at(-1)) - at(values[0])) / (2 * MOST_TICKS);
  at.ticks = [];
  for (const value of values.filter((_, i) => i % every === 0)) {
    if (!at.ticks.length || Math.abs(at(value) - at(at.ticks.at(-1))) >= least) at.ticks.push(value);
  }
  at.digits = [3, 4, 5].find((digits) => new Set(values.map((value) => show(value, digits))).size === values.length);
}

function frame(parent, x, y, xName, yName, right = WIDTH - 12) {
  const svg = add(parent, "svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": `${yName} against ${xName}` });
  for (const tick of x.ticks) {
    add(svg, "line", { x1: x(tick), x2: x(tick), y1: TOP, y2: BOTTOM + 4, stroke: "#e3e7ee" });
    add(svg, "text", { x: x(tick), y: BOTTOM + 18, "text-anchor": "middle" }, show(tick, x.digits ?? 6));
  }
  for (const tick of y.ticks) {
    add(svg, "line", { x1: LEFT - 4, x2: right, y1: y(tick), y2: y(tick), stroke: "#e3e7ee" });
    add(svg, "text", { x: LEFT - 7, y: y(tick) + 4, "text-anchor": "end" }, show(tick, y.digits ?? 6));
  }
  add(svg, "text", { x: (LEFT + right) / 2, y: HEIGHT - 6, "text-anchor": "middle", "font-weight": 600 }, titleOf(xName));
  add(svg, "text", { transform: `translate(13 ${(TOP + BOTTOM) / 2}) rotate(-90)`, "text-anchor": "middle", "font-weight": 600 }, titleOf(yName));
  return svg;
}

// Each series has points [x, y, note], and a `name` for the legend or a `hint` for the pointer alone. `dots` leaves the
// points unjoined, and `bare` unmarked. The y axis takes in `reach`, `whole` keeps x's ticks to whole numbers, and
// `grid` puts them at its values.
function plot(parent, series, xName, yName, { xLog = false, yLog, reach = [], whole, grid } = {}) {
  const points = series.flatMap((s) => s.points).filter((p) => p[1] !== null);
  const x = scale(points.map((p) => p[0]), LEFT, WIDTH - 12, xLog);
  const y = scale([...reach, ...points.map((p) => p[1])], BOTTOM, TOP, yLog);
  if (whole) x.ticks = x.ticks.filter(Number.isInteger);
  if (grid) tickAtValues(x, grid);
  const svg = frame(parent, x, y, xName, yName), legend = add(parent, "div", { class: "legend" });
  series.forEach(({ name, hint = name, points, dots, bare, dashed, colour }, index) => {
    const stroke = LINES[(colour ?? index) % LINES.length];
    const path = points.map((p, i) => (p[1] === null ? "" : `${i && points[i - 1][1] !== null ? "L" : "M"}${x(p[0]).toFixed(1)} ${y(p[1]).toFixed(1)}`));
    if (!dots) add(svg, "path", { d: path.join(""), fill: "none", stroke, "stroke-width": 1.8, "stroke-linejoin": "round", "stroke-dasharray": dashed ? DASHES : "" });
    for (const p of points.filter((p) => p[1] !== null)) {
      const seen = dots || (points.length < 16 && !bare && !dashed) || p[2];
      const dot = add(svg, "circle", { cx: x(p[0]), cy: y(p[1]), r: seen ? 3 : 5, fill: !seen ? "transparent" : p[2] && !dots ? "#fff" : stroke, stroke: seen ? stroke : "none" });
      hover(dot, [hint, `${wordsOf(xName)} = ${quantityOf(xName, p[0])}`, `${wordsOf(yName)} = ${quantityOf(yName, p[1])}`, p[2]].filter(Boolean).join("\n"));
    }
    if (!name) return;
    const entry = add(legend, "span");
    add(entry, "i", { style: `background:${stroke}` });
    entry.append(name);
  });
  return { svg, x, y };
}

// The chart as a file of its own, with the page's styles and its legend.
function standalone(svg) {
  const copy = svg.cloneNode(true), { width, height } = svg.viewBox.baseVal;
  const entries = svg.nextElementSibling?.className === "legend" ? [...svg.nextElementSibling.children] : [];
  const whole = height + 18 * entries.length + 6;
  entries.forEach((entry, i) => {
    add(copy, "rect", { x: LEFT, y: height + 18 * i + 8, width: 14, height: 3, fill: entry.firstChild.style.background });
    add(copy, "text", { x: LEFT + 20, y: height + 18 * i + 14 }, entry.textContent);
  });
  copy.prepend(add(copy, "rect", { width, height: whole, fill: "#fff" }));
  add(copy, "style", {}, "text { font: 12px sans-serif; fill: #3b4557 } .halo { stroke: #fff; stroke-width: 3px; paint-order: stroke }");
  for (const [name, value] of Object.entries({ viewBox: `0 0 ${width} ${whole}`, width, height: whole })) copy.setAttribute(name, value);
  return new XMLSerializer().serializeToString(copy);
}

function offerFiles(body, title) {
  for (const svg of body.querySelectorAll("svg")) {
    const link = add(body, "a", { class: "save", href: "#", download: `${title.toLowerCase().replaceAll(" ", "-")}.svg` }, "Save as SVG");
    (svg.nextElementSibling?.className === "legend" ? svg.nextElementSibling : svg).after(link);
    link.onclick = () => (link.href = `data:image/svg+xml,${encodeURIComponent(standalone(svg))}`);
  }
}

// A section whose drawing is redone whenever one of its choices, {label: [options, first]}, changes.
function panel(title, choices, draw, wide) {
  const section = add(document.querySelector("main"), "section", wide ? { class: "wide" } : {});
  add(section, "h2", {}, title);
  const controls = add(section, "div", { class: "controls" }), body = add(section, "div"), chosen = {};
  const redraw = () => (body.replaceChildren(), draw(body, chosen), offerFiles(body, title));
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
