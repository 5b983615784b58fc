// The answer: a sentence with something to compare it with, and the best cases.
const ALIKE = 1.05, MOST_ANSWER_ROWS = 10;

function comparison(value, other, what) {
  if (!(value > 0 && other > 0)) return "";
  const [ratio, way] = other > value ? [other / value, "lower"] : [value / other, "higher"];
  return ratio < ALIKE ? `about the same as ${what}` : `${show(ratio, 2)} times ${way} than ${what}`;
}

// The same case without friction or, failing that, the sweep's worst. A level is compared by its difference.
function baselineOf(row, main) {
  const solved = run.pictures?.baseline, joints = study.joints;
  const other = solved?.result === main ? solved.cases.find(([index]) => index === row.case)?.[1] : undefined;
  if (other !== undefined) {
    const what = joints.length === 1 && /damper/i.test(joints[0].name) ? `without the ${joints[0].name}` : "without friction";
    if (/_dba?$/.test(main)) return `${show(Math.abs(other - row[main]), 2)} dB ${other > row[main] ? "lower" : "higher"} than ${what}`;
    return comparison(row[main], other, what);
  }
  const result = results.indexOf(main), sign = (study.objective ?? objectives)[0]?.sign ?? 1;
  if (best.length > 1 || result < 0 || !axes.length || /_dba?$/.test(main)) return "";
  const values = axes[0].values.map((_, a) => valueAt(0, a, 0, a, result, sign > 0 ? 2 : 0)).filter((value) => value !== null);
  return comparison(row[main], sign > 0 ? Math.max(...values) : Math.min(...values), "in the sweep's worst case");
}

function leadSentence(main, robust, settings) {
  const settingsOf = (row) => settings.map((name) => `${wordsOf(name)} = ${quantityOf(name, row[name])}`).join(", ");
  const lowest = data.cases.find((row) => row.mode1_hz);
  if (!best.length && lowest) return `The lowest mode is at ${show(lowest.mode1_hz)} Hz${withSetting(keyOf(lowest))}.`;
  if (!best.length) return main && !unforced ? "No case is both solved and feasible." : `${run.counts.cases.ok} cases were solved.`;
  if (objectives.length > 1) return `${best.length} solved settings trade ${objectives.map((o) => wordsOf(o.name)).join(" against ")}.`;
  if (best.length > 1) return settings.length ? `The settings that give the ${study.objective?.[0].sign < 0 ? "greatest" : "least"} ${wordsOf(main)}, for each load:` : `${wordsOf(main)} for each load:`;
  const value = `${wordsOf(robust)} is ${settings.length ? "best, at " : ""}${quantityOf(robust, best[0][robust])}`;
  const baseline = settings.length && robust === main ? baselineOf(best[0], main) : "";
  return `${robust === main && wordsOf(main) === main ? "" : "The "}${value}${settings.length ? `, with ${settingsOf(best[0])}` : ""}.${baseline ? ` That is ${baseline}.` : ""}`;
}

function answer(body) {
  const main = data.main, robust = best[0] && `robust_${main}` in best[0] ? `robust_${main}` : main;
  const settings = study.parameters.filter((p) => p.chosen ?? (objectives.length ? p.optimised : !p.load && p.count !== 1)).map((p) => p.name);
  const loads = objectives.length ? [] : study.parameters.filter((p) => p.load && p.count > 1).map((p) => p.name);
  const scattered = study.parameters.filter((p) => p.count !== 1 && !p.unused && !settings.includes(p.name) && !loads.includes(p.name)).map((p) => p.name);
  const judged = best.length && scattered.length ? ` It is judged ${objectives.length ? "under the scatter of" : "at its worst over"} ${scattered.map(wordsOf).join(", ")}.` : "";
  add(body, "p", { class: "answer" }, leadSentence(main, robust, settings) + judged);

  // A robust optimum's other columns are those of one scenario, which is no setting.
  const extra = robust === main ? [main, `${main}_hz`, `${main}_zeta`, `${main}_error`, ...objectives.map((o) => o.name), "case"] : objectives.map((o) => `robust_${o.name}`);
  const names = [...new Set([...loads, ...(settings.length ? settings : scattered), ...extra])].filter((name) => best[0] && name in best[0]);
  const rows = best.filter((_, i) => i % Math.ceil(best.length / MOST_ANSWER_ROWS) === 0);
  const compared = rows.length > 1 && rows.some((row) => baselineOf(row, main));
  const cells = (row) => [...names.map((name) => (name === "case" ? row.case : numberOf(name, row[name]))), ...(compared ? [baselineOf(row, main)] : [])];
  if (best.length) table(body, [...names.map(titleOf), ...(compared ? ["which is"] : [])], rows.map(cells));
  add(body, "p", { class: flagged ? "warning" : "note" }, flagged ? `${flagged} of ${total(run.counts.cases)} cases are flagged, and are left out here.` : "Every case is ok, and every number here is from a solved case.");
  if (best.some((row) => row[`${main}_resolved`] === 0)) add(body, "p", { class: "warning" }, "Some of these peaks are not resolved: the true peak may be higher, or outside the band.");
}
