const BEST = { name: "best plan", colour: "#0072b2" };
const RANKINGS = [
  { key: "greedy-index", name: "highest value first", colour: "#d55e00" },
  { key: "greedy-ratio", name: "best value for money first", colour: "#009e73" },
];
const MARGIN = 20;

function shape(tag, attributes, text) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  if (text !== undefined) made.textContent = text;
  return made;
}

function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => power * factor >= rough * 0.999);
  const found = [];
  for (let index = Math.ceil(low / step); index * step <= high && found.length < 20; index++) {
    found.push(Number((index * step).toPrecision(14)));
  }
  return found;
}

function logTicks(low, high) {
  const decades = Math.log10(high / low);
  if (decades < 0.7) return ticks(low, high, 4);
  const found = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power += Math.ceil(decades / 7)) {
    for (const factor of decades < 2.5 ? [1, 2, 5] : [1]) found.push(Number(`${factor}e${power}`));
  }
  return found.filter((tick) => tick >= low && tick <= high);
}

function tickText(value) {
  if (value !== 0 && Math.abs(value) < 1e-3) return value.toExponential();
  return value.toLocaleString("en", { notation: Math.abs(value) >= 1e4 ? "compact" : "standard", maximumSignificantDigits: 14 });
}

// The frontier at the holder's present width, with one budget marked. Gives the plot's left edge.
function drawChart(holder, data, budget, current, onPick) {
  const stops = data.stops;
  const isShown = (value) => Number.isFinite(value) && (!data.isLog || value > 0);
  const values = stops.flatMap((stop) => [stop.shown, ...Object.values(stop.greedy)]).filter(isShown);
  const low = values.length ? Math.min(...values) : 1;
  const high = Math.max(...values, low + (Math.abs(low) * 1e-10 || 1e-10));
  const [first, last] = [stops[0].budget, data.end];
  const yTicks = data.isLog ? logTicks(low, high) : ticks(low, high, 5);
  const [width, height] = [holder.clientWidth, 240];
  const left = 16 + 7 * Math.max(1, ...yTicks.map((tick) => tickText(tick).length));
  const scaled = (value) => (data.isLog ? Math.log(Math.max(value, low)) : value);
  const x = (amount) => left + ((amount - first) / (last - first)) * (width - left - MARGIN);
  const y = (value) => height - 28 - ((scaled(value ?? high) - scaled(low)) / (scaled(high) - scaled(low))) * (height - 60);

  const svg = shape("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${data.heading} against budget` });
  svg.append(shape("text", { x: 0, y: 14 }, data.heading + (data.isLog ? " (log scale)" : "")));
  for (const tick of yTicks) {
    svg.append(shape("line", { x1: left, x2: width - MARGIN, y1: y(tick), y2: y(tick), stroke: "#e6e9ed" }));
    svg.append(shape("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, tickText(tick)));
  }
  for (const tick of ticks(first, last, Math.max(3, width / 110))) {
    svg.append(shape("text", { x: x(tick), y: height - 8, "text-anchor": "middle" }, tickText(tick)));
  }
  const dot = (stop, value, r, fill) => isShown(value) && svg.append(shape("circle", { cx: x(stop.budget), cy: y(value), r, fill }));
  for (const stop of stops) for (const ranking of RANKINGS) dot(stop, stop.greedy[ranking.key], 2, ranking.colour);
  const d = stops.map((stop, index) => `${index ? "H" : "M"}${x(stop.budget)}${index ? "V" : ","}${y(stop.shown)}`).join("") + `H${x(last)}`;
  svg.append(shape("path", { d, fill: "none", stroke: BEST.colour, "stroke-width": data.isSampled ? 1.5 : 2.5, "stroke-dasharray": data.isSampled ? "4 3" : "none" }));
  if (data.isSampled) for (const stop of stops) dot(stop, stop.shown, 2.5, BEST.colour);
  svg.append(shape("line", { id: "marker", x1: x(budget), x2: x(budget), y1: 24, y2: height - 24, stroke: "#1c2530" }));
  svg.append(shape("circle", { cx: x(budget), cy: y(stops[current].shown), r: 5, fill: "#fff", stroke: "#1c2530", "stroke-width": 2 }));
  svg.addEventListener("click", (event) => {
    const share = (event.clientX - svg.getBoundingClientRect().left - left) / (width - left - MARGIN);
    onPick(first + Math.min(Math.max(share, 0), 1) * (last - first));
  });
  holder.replaceChildren(svg);
  return left;
}

function drawChartKey(holder, data) {
  const hasRankings = data.stops.some((stop) => Object.keys(stop.greedy).length);
  for (const curve of [BEST, ...(hasRankings ? RANKINGS : [])]) {
    const sample = shape("svg", { width: 12, height: 10 });
    sample.append(shape("circle", { cx: 5, cy: 5, r: 4, fill: curve.colour }));
    holder.append(element("span", "", ` ${curve.name}`));
    holder.lastChild.prepend(sample);
  }
}
