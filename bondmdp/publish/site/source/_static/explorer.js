// Draws the results in EXPLORER, which the build computed. Nothing is solved here.
"use strict";

const { knobs, results, maturities, labels, names, colours, shades, wealth_edges } = EXPLORER;
const element = (id) => document.getElementById(id);
const themed = (name) => getComputedStyle(document.body).getPropertyValue(name).trim();
const resultAt = (setting) => results[Object.keys(knobs).map((knob) => setting[knob]).join()];
const holdings = [...document.querySelectorAll("#held input")];
const heldBond = () => holdings.findIndex((input) => input.checked);
const inWords = {
  cost_bp: (bp) => `${bp} bp`,
  months: (months) => `${months} months`,
  curve: (curve) => curve,
  risk_aversion: (gamma) => (gamma ? `${gamma}` : "0 (neutral)"),
};

function plot(id, description, traces, xaxis, yaxis, more = {}) {
  const axis = (own) => ({
    gridcolor: themed("--color-background-border"),
    zeroline: false,
    fixedrange: true, // so that a finger scrolls the page
    automargin: true,
    ...own,
    title: { text: own.title, standoff: 8 },
  });
  const layout = {
    font: { family: themed("--font-stack"), size: 12, color: themed("--color-foreground-primary") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    margin: { l: 45, r: 10, t: 10, b: 40 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
    xaxis: axis(xaxis),
    yaxis: axis(yaxis),
    ...more,
  };
  element(id).setAttribute("aria-label", description);
  Plotly.react(id, traces, layout, { displayModeBar: false, responsive: true });
}

function drawMap({ month, level, slope, tenths_of_years }) {
  const held = heldBond();
  const years = tenths_of_years[held].map((row) => row.map((tenths) => tenths / 10 || null));
  const blank = years.flat().filter((y) => y === null).length / years.flat().length;
  const trace = {
    type: "heatmap",
    x: level,
    y: slope,
    z: years,
    zmin: maturities[0],
    zmax: maturities.at(-1),
    colorscale: shades.map((shade, k) => [k / (shades.length - 1), shade]),
    colorbar: { title: { text: "Move to (years)", side: "right" }, thickness: 12, tickvals: maturities },
    hoverongaps: false,
    hovertemplate: "Level %{x:.1f}%, slope %{y:.1f}%<br>Move to %{z} years<extra></extra>",
  };
  // Plotly takes its range from the coloured cells, and there may be none.
  const frame = (points, title) => {
    const half = (points[1] - points[0]) / 2;
    const range = [points[0] - half, points.at(-1) + half];
    return { title, range, type: "linear", showgrid: false, showline: true, mirror: true, linecolor: "#888" };
  };
  const note = {
    text: `No trades: on this whole map,<br>a holder of the ${labels[held]} bond keeps it`,
    font: { color: "#333", size: 13 },
    showarrow: false,
    xref: "paper",
    yref: "paper",
    x: 0.5,
    y: 0.5,
  };
  element("map-title").textContent = `What to hold at month ${month}. Blank: do not trade`;
  plot(
    "policy-map",
    `Policy map by level and slope. A holder of the ${labels[held]} bond does not trade on ` +
      `${Math.round(100 * blank)}% of it.`,
    [trace],
    frame(level, "Level (%)"),
    frame(slope, "Slope: short less long (%)"),
    // The darkest shade would vanish on a dark page.
    { plot_bgcolor: "white", annotations: blank === 1 ? [note] : [] },
  );
}

function drawWealth(result, keys, months) {
  const traces = Object.entries(keys).map(([row, key]) => {
    const { counts } = result[row];
    const paths = counts.reduce((sum, count) => sum + count);
    return {
      x: wealth_edges,
      y: [...counts.map((count) => (100 * count) / paths), 0],
      name: names[key],
      mode: "lines",
      line: { shape: "hv", color: colour(key), width: 1.8, dash: row === "equal" ? "dot" : "solid" },
      fill: row === "equal" ? "none" : "tozeroy",
      fillcolor: `${colour(key)}26`,
      hovertemplate: "From %{x:.2f}: %{y:.1f}% of paths<extra></extra>",
    };
  });
  // One range for each horizon, so that the other sliders move the shape and not the axis.
  const alike = Object.entries(results).filter(([key]) => key.split(",")[1] === `${months}`);
  const seen = wealth_edges.filter((_, bin) => alike.some(([, r]) => r.policy.counts[bin] > 10));
  plot(
    "wealth",
    "The distribution of terminal wealth, for the policy and equal weight. The table sums it up.",
    traces,
    { title: "Terminal wealth", range: [seen[0], seen.at(-1) + 0.01] },
    { title: "Paths in each 0.01 (%)", rangemode: "tozero" },
  );
}

function drawTurnover(setting, key) {
  const turnover = knobs.cost_bp.map((cost_bp) => resultAt({ ...setting, cost_bp }).policy.turnover);
  const trace = {
    x: knobs.cost_bp,
    y: turnover,
    mode: "lines+markers",
    cliponaxis: false,
    line: { color: colour(key) },
    marker: { size: knobs.cost_bp.map((bp) => (bp === setting.cost_bp ? 15 : 6)), opacity: 1 },
    hovertemplate: "%{x} bp: %{y:.2f}<extra></extra>",
  };
  const pairs = turnover.map((value, k) => `${value.toFixed(2)} at ${knobs.cost_bp[k]} bp`);
  plot(
    "turnover",
    `Turnover is ${pairs.join(", ")}.`,
    [trace],
    { title: "Cost (bp); the large dot is yours", tickvals: knobs.cost_bp },
    { title: "Turnover (times wealth)", rangemode: "tozero" },
    { showlegend: false },
  );
}

function colour(key) {
  return (key === "risk_averse" && themed("--lighter-risk-averse")) || colours[key];
}

function update() {
  const setting = {};
  for (const [knob, values] of Object.entries(knobs)) {
    setting[knob] = values[element(knob).value];
    element(`${knob}-shown`).textContent = inWords[knob](setting[knob]);
    element(knob).setAttribute("aria-valuetext", inWords[knob](setting[knob]));
  }
  const result = resultAt(setting);
  const keys = { policy: setting.risk_aversion ? "risk_averse" : "exact", equal: "equal" };
  for (const [row, key] of Object.entries(keys)) {
    const { mean, std_error, q5, drawdown_pct, turnover } = result[row];
    element(`${row}-name`).textContent = names[key];
    element(`${row}-mean`).textContent = `${mean.toFixed(4)} ± ${std_error.toFixed(4)}`;
    element(`${row}-q5`).textContent = q5.toFixed(4);
    element(`${row}-drawdown_pct`).textContent = `${drawdown_pct.toFixed(2)}%`;
    element(`${row}-turnover`).textContent = turnover.toFixed(2);
  }
  const mix = result.first_weights
    .map((weight, k) => `${Math.round(100 * weight)}% ${labels[k]}`)
    .filter((text) => !text.startsWith("0%"));
  const worth = setting.risk_aversion ? "is as good as a sure" : "is expected to end with";
  element("reading").innerHTML =
    `The policy first buys <b>${mix.join(", ")}</b>, and ${worth} ` +
    `<b id="value">${result.value.toFixed(4)}</b>.`;
  element("scenario").textContent = result.toml;
  drawMap(result.map);
  drawWealth(result, keys, setting.months);
  drawTurnover(setting, keys.policy);
}

// The address holds the setting by value, so that a link outlives a change in the sliders' steps.
function writeAddress() {
  const query = new URLSearchParams();
  for (const [knob, values] of Object.entries(knobs)) query.set(knob, values[element(knob).value]);
  query.set("held", labels[heldBond()]);
  if (location.search !== `?${query}`) history.pushState(null, "", `?${query}`);
}

function readAddress() {
  const query = new URLSearchParams(location.search);
  const unknown = [];
  const position = (name, values, usual) => {
    const found = values.map(String).indexOf(query.get(name));
    if (found < 0 && query.has(name)) unknown.push(`${name}=${query.get(name)}`);
    return found < 0 ? usual : found;
  };
  for (const [knob, values] of Object.entries(knobs))
    element(knob).value = position(knob, values, element(knob).defaultValue);
  holdings[position("held", labels, holdings.findIndex((input) => input.defaultChecked))].checked = true;
  update();
  if (unknown.length)
    element("reading").prepend(`The explorer has no ${unknown.join(" or ")}, and shows its default. `);
}

for (const controls of ["knobs", "held"]) {
  element(controls).addEventListener("input", update);
  element(controls).addEventListener("change", writeAddress); // once for a whole drag
}
addEventListener("popstate", readAddress);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", update);
new MutationObserver(update).observe(document.body, { attributeFilter: ["data-theme"] });
readAddress();
