// What each joint and each mode brings to a probe at its peak.
const MOST_BARS = 8, BAR_PITCH = 24;

// Each bar is {name, share}. The smallest are gathered in one.
function shareBars(body, title, bars) {
  const sorted = bars.toSorted((a, b) => Math.abs(b.share) - Math.abs(a.share)), rest = sorted.slice(MOST_BARS);
  const shown = sorted.slice(0, MOST_BARS);
  if (rest.length) shown.push({ name: `${rest.length} others`, share: rest.reduce((sum, bar) => sum + bar.share, 0) });
  const x = scale([0, ...shown.map((bar) => bar.share)], 0.36 * WIDTH + 8, WIDTH - 62, false, 0);
  add(body, "p", { class: "note" }, title);
  const svg = add(body, "svg", { viewBox: `0 0 ${WIDTH} ${shown.length * BAR_PITCH}`, role: "img", "aria-label": title });
  shown.forEach(({ name, share }, i) => {
    const [left, right] = [x(Math.min(0, share)), x(Math.max(0, share))], y = i * BAR_PITCH;
    add(svg, "text", { x: 0.36 * WIDTH, y: y + 16, "text-anchor": "end" }, name);
    add(svg, "rect", { x: left, y: y + 3, width: right - left, height: BAR_PITCH - 6, fill: LINES[share < 0 ? 1 : 0] });
    add(svg, "text", { x: right + 6, y: y + 16 }, `${(100 * share).toFixed(1)} %`);
  });
}

function transmissionPaths(body, { case: which }) {
  const { key, columns } = data.paths[which];
  const rows = columns.cut.map((_, i) => Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[i]])));
  const jointBar = ({ joint, path_share }) => ({ name: joint < 0 ? "the loads" : study.joints[joint].name, share: path_share });
  const modeBar = ({ part, mode, mode_hz, path_share }) => ({
    name: part < 0 ? "nearer loads" : `${study.paths.parts[part].name} ${mode}, ${show(mode_hz, 3)} Hz`,
    share: path_share,
  });
  add(body, "p", { class: "note" }, `${study.paths.probe} at ${show(rows[0].frequency_hz)} Hz, with ${settingOf(key)}. Each chart adds up to 100 %. A path below zero works against the others.`);
  for (const cut of new Set(columns.cut)) {
    const own = rows.filter((row) => row.cut === cut && row.path_share);
    const joints = own.filter((row) => row.joint !== null), modes = own.filter((row) => row.part !== null);
    const parts = [...new Set(modes.filter((row) => row.part >= 0).map((row) => study.paths.parts[row.part].name))].join(" and ");
    if (modes.length) shareBars(body, `Through the modes of ${parts}`, modes.map(modeBar));
    if (joints.some((row) => row.joint >= 0)) shareBars(body, `Through the joints that act on ${parts}`, joints.map(jointBar));
  }
}
