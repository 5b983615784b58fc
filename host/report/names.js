// Columns as a reader would call them, by the labels and units of the sweep's parameters and probes.
const PROBE_WORDS = { "": "", amp: "amplitude of ", h1: "first harmonic of ", peak: "peak ", max: "greatest ", rms: "RMS ", mean: "mean " };
const PEAK_WORDS = { peak_hz: ["peak frequency", "Hz"], peak_zeta: ["damping ratio at the peak", ""], peak_error: ["error of the peak", "%"] };
const PLAIN_WORDS = { frequency_hz: ["frequency", "Hz"], time: ["time", "s"], zeta: ["damping ratio", ""], error: ["error", "%"] };

// Returns [words, unit].
function meaningOf(column) {
  const parameter = study.parameters.find((p) => p.name === column);
  if (parameter) return [parameter.label ?? column, parameter.unit ?? ""];
  if (column.startsWith("robust_")) {
    const [words, unit] = meaningOf(column.slice("robust_".length));
    return [`${statisticName()} of ${words}`, unit];
  }
  for (const { name, label, unit = "" } of study.probes) {
    const suffix = column === name ? "" : column.startsWith(`${name}_`) ? column.slice(name.length + 1) : null;
    if (Object.hasOwn(PROBE_WORDS, suffix)) return [label ? PROBE_WORDS[suffix] + label : column, unit];
    if (Object.hasOwn(PEAK_WORDS, suffix)) return [label && study.probes.length === 1 ? PEAK_WORDS[suffix][0] : column, PEAK_WORDS[suffix][1]];
  }
  if (column === "amplitude" && study.probes[0]?.label) return meaningOf(`${study.probes[0].name}_amp`);
  return Object.hasOwn(PLAIN_WORDS, column) ? PLAIN_WORDS[column] : [column, ""];
}

const isError = (column) => /(^|_)error$/.test(column) && !study.parameters.some((p) => p.name === column);
const wordsOf = (column) => meaningOf(column)[0];
const titleOf = (column) => meaningOf(column).filter(Boolean).join(", ");
const numberOf = (column, value, digits) => show(isError(column) && value !== null ? 100 * value : value, isError(column) ? 2 : digits);
const quantityOf = (column, value, digits) => `${numberOf(column, value, digits)} ${meaningOf(column)[1]}`.trim();

function statisticName() {
  const statistic = study.statistic ?? 100;
  if (statistic === "mean") return "mean";
  if (statistic === 100 || statistic === 0) return statistic ? "worst" : "best";
  const ending = Math.floor(statistic / 10) === 1 ? "th" : ({ 1: "st", 2: "nd", 3: "rd" }[statistic % 10] ?? "th");
  return `${statistic}${ending} percentile`;
}
