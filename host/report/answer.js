// The answer: a sentence with something to compare it with, and the best cases.
const ALIKE = 1.05, MOST_ANSWER_ROWS = 10;

// Each pair is [value, other]. Levels are compared by their difference.
function comparison(pairs, what, levels) {
  const lower = pairs.every(([value, other]) => value <= other), higher = pairs.every(([value, other]) => value >= other);
  if (!pairs.length || !(lower || higher) || (!levels && pairs.flat().some((value) => !(value > 0)))) return "";
  const sizes = pairs.map((pair) => (levels ? Math.abs(pair[1] - pair[0]) : Math.max(...pair) / Math.min(...pair)));
  if (!levels && Math.max(...sizes) < ALIKE) return `about the same as ${what}`;
  const range = [...new Set([Math.min(...sizes), Math.max(...sizes)].map((size) => show(size, 2)))].join(" to ");
  return `${range} ${levels ? "dB" : "times"} ${lower ? "lower" : "higher"} than ${what}`;
}

// The same cases without friction or, failing that, the sweep's worst.
function baselineOf(main) {
  const solved = run.pictures?.baseline, joints = study.joints, levels = /_dba?$/.test(main);
  const pairs = best.map((row) => [row[main], solved?.result === main ? solved.cases.find(([index]) => index === row.case)?.[1] : undefined]);
  if (pairs.every((pair) => pair[1] !== undefined)) {
    return comparison(pairs, joints.length === 1 && /damper/i.test(joints[0].name) ? `without the ${joints[0].name}` : "without friction", levels);
  }
  const result = results.indexOf(main), sign = (study.objective ?? objectives)[0]?.sign ?? 1;
  if (best.length > 1 || result < 0 || !axes.length) return "";
  const values = axes[0].values.map((_, a) => valueAt(0, a, 0, a, result, sign > 0 ? 2 : 0)).filter((value) => value !== null);
  return comparison([[best[0][main], sign > 0 ? Math.max(...values) : Math.min(...values)]], "in the sweep's worst case", levels);
}

function leadSentence(main, robust, settings) {
  const settingsOf = (row) => settings.map((name) => `${wordsOf(name)} = ${quantityOf(name, row[name])}`).join(", ");
  const lowest = data.cases.find((row) => row.mode1_hz);
  if (!best.length && lowest) return `The lowest mode is at ${show(lowest.mode1_hz)} Hz${withSetting(keyOf(lowest))}.`;
  if (!best.length) return main && !unforced ? "No case is both solved and feasible." : `${run.counts.cases.ok} cases were solved.`;
  if (objectives.length > 1) return `${best.length} solved settings trade ${objectives.map((o) => wordsOf(o.name)).join(" against ")}.`;
  const baseline = settings.length && !isRobust ? baselineOf(main) : "";
  if (best.length > 1 && baseline) return `With the best settings for each load, the ${wordsOf(main)} is ${baseline}.`;
  if (best.length > 1) return settings.length ? `The settings that give the ${study.objective?.[0].sign < 0 ? "greatest" : "least"} ${wordsOf(main)}, for each load:` : `${wordsOf(main)} for each load:`;
  const value = `${wordsOf(robust)} is ${settings.length ? "best, at " : ""}${quantityOf(robust, best[0][robust])}`;
  return `${!isRobust && wordsOf(main) === main ? "" : "The "}${value}${settings.length ? `, with ${settingsOf(best[0])}` : ""}.${baseline ? ` That is ${baseline}.` : ""}`;
}

function answer(body) {
  const main = data.main, robust = isRobust ? `robust_${main}` : main;
  const settings = study.parameters.filter((p) => p.chosen ?? (objectives.length ? p.optimised : !p.load && p.count !== 1)).map((p) => p.name);
  const loads = objectives.length ? [] : study.parameters.filter((p) => p.load && p.count > 1).map((p) => p.name);
  const scattered = study.parameters.filter((p) => p.count !== 1 && !p.unused && !settings.includes(p.name) && !loads.includes(p.name)).map((p) => p.name);
  const judged = best.length && scattered.length ? ` It is judged ${objectives.length ? "under the scatter of" : "at its worst over"} ${scattered.map(wordsOf).join(", ")}.` : "";
  add(body, "p", { class: "answer" }, leadSentence(main, robust, settings) + judged);

  // A robust optimum's other columns are those of one scenario, which is no setting.
  const extra = !isRobust ? [main, `${main}_hz`, `${main}_zeta`, `${main}_error`, ...objectives.map((o) => o.name), "case"] : objectives.map((o) => `robust_${o.name}`);
  const names = [...new Set([...loads, ...(settings.length ? settings : scattered), ...extra])].filter((name) => best[0] && name in best[0]);
  const rows = best.filter((_, i) => i % Math.ceil(best.length / MOST_ANSWER_ROWS) === 0);
  if (best.length) table(body, names.map(titleOf), rows.map((row) => names.map((name) => (name === "case" ? row.case : numberOf(name, row[name])))));
  add(body, "p", { class: flagged ? "warning" : "note" }, flagged ? `${flagged} of ${total(run.counts.cases)} cases are flagged, and are left out here.` : "Every case is ok, and every number here is from a solved case.");
  if (best.some((row) => row[`${main}_resolved`] === 0)) add(body, "p", { class: "warning" }, "Some of these peaks are not resolved: the true peak may be higher, or outside the band.");
}
