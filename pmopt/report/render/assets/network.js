// Each place's column is its distance from the source, and the sink stands alone in the last.
function placesOf({ source, sink, links }) {
  const column = new Map([[source, 0]]);
  for (const [place, distance] of column) {
    for (const [from, to] of place === sink ? [] : links) {
      const other = from === place ? to : to === place ? from : sink;
      if (other !== sink && !column.has(other)) column.set(other, distance + 1);
    }
  }
  const last = Math.max(...column.values()) + 1;
  for (const place of [sink, ...links.flatMap((link) => link.slice(0, 2))]) {
    if (!column.has(place)) column.set(place, last + (place !== sink));
  }
  const columns = [];
  for (const [place, index] of column) (columns[index] ??= []).push(place);
  const height = 84 * Math.max(...columns.map((places) => places.length)) + 20;
  const at = new Map();
  columns.forEach((places, index) => {
    places.forEach((place, row) => at.set(place, [40 + 118 * index, height / 2 + 84 * (row - (places.length - 1) / 2)]));
  });
  return { at, width: 118 * columns.length - 38, height };
}

// A network as its places and links, with the box that `partBox` makes on each link.
function drawNetwork(network, partBox) {
  const { at, width, height } = placesOf(network);
  const holder = element("div", "network");
  const svg = shape("svg", { width, height });
  holder.append(svg);
  const pairOf = (link) => JSON.stringify(link.slice(0, 2).sort());
  for (const link of network.links) {
    const [[x1, y1], [x2, y2]] = [at.get(link[0]), at.get(link[1])];
    const twins = network.links.filter((other) => pairOf(other) === pairOf(link));
    const bend = 30 * (twins.indexOf(link) - (twins.length - 1) / 2);
    const share = x1 !== x2 && y1 !== y2 && y1 < y2 === x1 < x2 ? 0.42 : 0.5; // Keeps crossing links' boxes apart.
    const x = x1 + (x2 - x1) * share + (x1 === x2 && Math.abs(y2 - y1) > 90 ? 34 : 0);
    const y = y1 + (y2 - y1) * share + bend;
    svg.append(shape("polyline", { points: `${x1},${y1} ${x},${y} ${x2},${y2}` }));
    const box = partBox(link[2]);
    if (link[3]) box.append(x1 === x2 ? (y1 < y2 ? " ↓" : " ↑") : x1 < x2 ? " →" : " ←");
    Object.assign(box.style, { left: `${x}px`, top: `${y}px` });
    holder.append(box);
  }
  for (const [place, [x, y]] of at) {
    svg.append(shape("circle", { cx: x, cy: y, r: 4 }));
    svg.append(shape("text", { x, y: y - 9, "text-anchor": "middle" }, place));
  }
  return holder;
}
