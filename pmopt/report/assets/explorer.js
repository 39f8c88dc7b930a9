const MOST_CHIPS = 60;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const diagram = new Diagram(byId("diagram"), data);
const slider = byId("budget");
const hasFrontier = data.stops.length > 1;

function money(amount) {
  return `${amount.toLocaleString("en", { maximumSignificantDigits: 13 })} ${data.currency}`.trim();
}

function actionsOf(stop) {
  const bytes = atob(stop.taken);
  return [...data.actions.part.keys()].filter((action) => bytes.charCodeAt(action >> 3) & (128 >> (action & 7)));
}

function chip(action) {
  const [part, name] = [data.actions.part[action], data.actions.name[action]];
  const made = element("li", "part chosen", data.ids[part] + (name === "pm" ? "" : ` (${name})`));
  made.title = `${data.names[part]} ${money(data.actions.cost[action])}`.trim();
  return made;
}

function show(index) {
  const stop = data.stops[index];
  const actions = actionsOf(stop);
  diagram.show(new Set(actions.map((action) => data.actions.part[action])));
  if (!hasFrontier) return;

  slider.value = index;
  slider.setAttribute("aria-valuetext", money(stop.budget));
  const isOwn = data.hasOwnPlan && index === data.start;
  const reliability = stop.reliabilityText && data.objective !== "reliability" ? `, and mission reliability ${stop.reliabilityText}` : "";
  const summary = byId("stop");
  summary.textContent =
    `With a budget of ${money(stop.budget)}${isOwn ? " (yours)" : ""}, the ${stop.isProven ? "proven best plan" : "plan found"} ` +
    `maintains ${actions.length.toLocaleString("en")} part${actions.length === 1 ? "" : "s"} for ${money(stop.cost)}. ` +
    `It gives ${data.objective} ${stop.valueText}${reliability}.`;
  Object.assign(summary.dataset, { budget: stop.budget, value: stop.value });
  byId("diagram-budget").textContent = isOwn ? "" : `Shown for a budget of ${money(stop.budget)}`;
  byId("stop-work").replaceChildren(...actions.slice(0, MOST_CHIPS).map(chip));
  if (actions.length > MOST_CHIPS) {
    byId("stop-work").append(element("li", "part", `and ${(actions.length - MOST_CHIPS).toLocaleString("en")} more`));
  }
  drawChart(byId("chart"), data, index, show);
}

byId("frontier").hidden = !hasFrontier;
slider.max = data.stops.length - 1;
slider.addEventListener("input", () => show(Number(slider.value)));
window.addEventListener("resize", () => hasFrontier && show(Number(slider.value)));
drawChartKey(byId("chart-key"));
show(data.start);
