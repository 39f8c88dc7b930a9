const CURVES = [
  { name: "greedy-index", colour: "#d55e00", dash: "6 4", width: 1.5, value: (stop) => stop.greedy["greedy-index"] },
  { name: "greedy-ratio", colour: "#009e73", dash: "2 3", width: 1.5, value: (stop) => stop.greedy["greedy-ratio"] },
  { name: "best", colour: "#0072b2", dash: "none", width: 2.5, value: (stop) => stop.value },
];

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

function tickText(value) {
  if (value !== 0 && Math.abs(value) < 1e-4) return value.toExponential();
  return value.toLocaleString("en", { notation: Math.abs(value) >= 1e4 ? "compact" : "standard", maximumSignificantDigits: 14 });
}

// The frontier at the holder's present width, with one stop marked.
function drawChart(holder, data, current, onPick) {
  const stops = data.stops;
  const values = stops.flatMap((stop) => CURVES.map((curve) => curve.value(stop))).filter(Number.isFinite);
  const low = values.length ? Math.min(...values) : 0;
  const high = Math.max(...values, low + (Math.abs(low) * 1e-10 || 1e-10));
  const [first, last] = [stops[0].budget, stops[stops.length - 1].budget];
  const yTicks = ticks(low, high, 5);
  const [width, height] = [holder.clientWidth, 280];
  const left = 16 + 7 * Math.max(...yTicks.map((tick) => tickText(tick).length));
  const x = (budget) => left + ((budget - first) / (last - first)) * (width - left - 20);
  const y = (value) => height - 28 - ((value - low) / (high - low)) * (height - 60);

  const svg = shape("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Best value against budget" });
  svg.append(shape("text", { x: 0, y: 14 }, data.objective));
  for (const tick of yTicks) {
    svg.append(shape("line", { x1: left, x2: width - 20, y1: y(tick), y2: y(tick), stroke: "#e6e9ed" }));
    svg.append(shape("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, tickText(tick)));
  }
  for (const tick of ticks(first, last, Math.max(2, width / 110))) {
    svg.append(shape("text", { x: x(tick), y: height - 8, "text-anchor": "middle" }, tickText(tick)));
  }
  for (const curve of CURVES) {
    const known = stops.filter((stop) => Number.isFinite(curve.value(stop)));
    const d = known.map((stop, index) => `${index ? "H" : "M"}${x(stop.budget)}${index ? "V" : ","}${y(curve.value(stop))}`).join("");
    svg.append(shape("path", { d, fill: "none", stroke: curve.colour, "stroke-width": curve.width, "stroke-dasharray": curve.dash }));
  }
  const at = x(stops[current].budget);
  svg.append(shape("line", { x1: at, x2: at, y1: 24, y2: height - 24, stroke: "#1c2530" }));
  svg.append(shape("circle", { cx: at, cy: y(stops[current].value ?? high), r: 5, fill: "#fff", stroke: "#1c2530", "stroke-width": 2 }));
  svg.addEventListener("click", (event) => {
    const clicked = event.clientX - svg.getBoundingClientRect().left;
    onPick(Math.max(0, stops.findLastIndex((stop) => x(stop.budget) <= clicked + 3)));
  });
  holder.replaceChildren(svg);
}

function drawChartKey(holder) {
  for (const curve of [...CURVES].reverse()) {
    const sample = shape("svg", { width: 26, height: 8 });
    sample.append(shape("line", { x1: 0, x2: 24, y1: 4, y2: 4, stroke: curve.colour, "stroke-width": curve.width, "stroke-dasharray": curve.dash }));
    holder.append(element("span", "", ` ${curve.name}`));
    holder.lastChild.prepend(sample);
  }
}
