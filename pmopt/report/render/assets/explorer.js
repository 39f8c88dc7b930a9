// The slider, and all that moves with it: the headline, the chart's marker, the work list and the diagram.
const THUMB = 20;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const diagram = new (data.tree ? FaultTree : BlockDiagram)(byId("diagram"), data);
const outside = new OutsideParts(byId("outside"), data);
const slider = byId("budget");
const hasFrontier = data.stops.length > 1 && data.end > data.stops[0].budget;
const headline = data.hasOwnPlan ? document.querySelector(".lead") : null;
const ownWords = headline ? [...headline.childNodes] : [];
let shown = {};

const amount = (number) => number.toLocaleString("en", { maximumSignificantDigits: 13 });
const money = (number) => `${amount(number)} ${data.currency}`.trim();

function actionsOf(stop) {
  const bytes = atob(stop.taken);
  return [...data.actions.part.keys()].filter((action) => bytes.charCodeAt(action >> 3) & (128 >> (action & 7)));
}

function workTable(stop, actions) {
  const { part, name, cost, hours, setup } = data.actions;
  const labour = (number) => (stop.hours ? amount(number) : "");
  const setups = [...new Set(actions.map((action) => setup[action]))].filter((number) => number >= 0).map((number) => data.setups[number]);
  const hasChoices = setups.length || actions.some((action) => name[action] !== "pm");
  const rows = [
    ...actions.map((a) => [data.ids[part[a]], data.names[part[a]], hasChoices ? name[a] : "", amount(cost[a]), labour(hours[a]), data.wear[part[a]]]),
    ...setups.map(([label, price]) => ["", label, "set-up", amount(price), "", ""]),
    ["Total", "", "", amount(stop.cost), labour(stop.hours), ""],
  ];
  const columns = [...data.workColumns.keys()].filter((column) => rows.some((row) => row[column]));
  const table = element("table", "");
  byId("stop-work").classList.toggle("wide", columns.length > 4);
  const [head, body] = [table.createTHead().insertRow(), table.createTBody()];
  for (const column of columns) head.append(element("th", column > 2 ? "number" : "", data.workColumns[column]));
  for (const row of rows) {
    const line = body.appendChild(element("tr", row === rows.at(-1) ? "total" : ""));
    for (const column of columns) line.appendChild(element("td", column > 2 ? "number" : "", row[column])).dataset.label = data.workColumns[column];
  }
  return table;
}

function sentence(stop, count, budget, isOwn) {
  return (
    `With a budget of ${money(budget)}${isOwn ? " (yours)" : ""}, the ${stop.isProven ? "proven best plan" : "best plan found"} ` +
    `maintains ${count.toLocaleString("en")} part${count === 1 ? "" : "s"}${data.choosesTests ? " and sets the proof tests" : ""} for ${money(stop.cost)}. It gives ${stop.gives}.`
  );
}

function show(wanted) {
  const index = Math.max(0, data.stops.findLastIndex((stop) => stop.budget <= wanted));
  const stop = data.stops[index];
  // Between the steps of a sampled curve the best plan is not known, so only their own budgets are named.
  const budget = data.isSampled ? stop.budget : Math.max(stop.budget, Number(wanted.toPrecision(3)) <= wanted ? Number(wanted.toPrecision(3)) : Math.floor(wanted));
  const isOwn = data.hasOwnPlan && index === data.start && budget === stop.budget;
  const actions = actionsOf(stop);
  const chosen = new Set(actions.filter((action) => data.actions.isWork[action]).map((action) => data.actions.part[action]));
  if (index !== shown.index) for (const drawing of [diagram, outside]) drawing.show(chosen);
  if (!hasFrontier) return;

  const words = sentence(stop, chosen.size, budget, isOwn);
  slider.value = wanted;
  slider.setAttribute("aria-valuetext", money(budget));
  byId("stop").textContent = words;
  Object.assign(byId("stop").dataset, { budget, value: stop.value });
  headline?.replaceChildren(...(isOwn ? ownWords : [words]));
  document.body.classList.toggle("elsewhere", !isOwn);
  if (!isOwn && (index !== shown.index || shown.isOwn)) byId("stop-work").replaceChildren(workTable(stop, actions));
  const left = drawChart(byId("chart"), data, budget, index, show);
  slider.style.margin = `0 0 0 ${left - THUMB / 2}px`;
  slider.style.width = `${byId("chart").clientWidth - left - MARGIN + THUMB}px`;
  shown = { index, isOwn, wanted };
}

function step(event) {
  const move = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1 }[event.key];
  if (!move) return;
  event.preventDefault();
  show(data.stops[Math.min(Math.max(shown.index + move, 0), data.stops.length - 1)].budget);
}

// A diagram that is a little too wide shrinks to fit. One that is far too wide scrolls.
function fitDiagram() {
  const [holder, drawn] = [byId("diagram"), byId("diagram").firstChild];
  drawn.style.zoom = 1;
  drawn.style.zoom = Math.max(0.5, Math.min(1, (holder.clientWidth - 2) / holder.scrollWidth + (holder.scrollWidth <= holder.clientWidth)));
}

const ownBudget = data.stops[data.start].budget;
byId("frontier").hidden = !hasFrontier;
byId("sampled").hidden = !data.isSampled;
Object.assign(slider, { min: data.stops[0].budget, max: data.end });
slider.addEventListener("input", () => show(Number(slider.value)));
slider.addEventListener("keydown", step);
byId("back")?.addEventListener("click", () => show(ownBudget));
window.addEventListener("resize", () => (fitDiagram(), show(shown.wanted ?? ownBudget)));
drawChartKey(byId("chart-key"), data);
show(ownBudget);
fitDiagram();
