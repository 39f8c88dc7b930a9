"use strict";

function element(tag, className, text) {
  const made = document.createElement(tag);
  made.className = className;
  if (text !== undefined) made.textContent = text;
  return made;
}

// The box of one part, before any plan is shown on it.
function partBox(data, part, failed, out) {
  const box = element("span", "part", data.ids[part]);
  box.title = data.names[part];
  box.classList.toggle("failed", failed.has(part));
  box.classList.toggle("out", out.has(part));
  return box;
}

// The parts that stand outside the structure, each with what its own downtime costs.
class OutsideParts {
  constructor(holder, data) {
    const [failed, out] = [new Set(data.idle.failed), new Set(data.idle.out)];
    this.boxes = new Map();
    for (const { part, cost } of data.outside) {
      this.boxes.set(part, partBox(data, part, failed, out));
      holder.appendChild(element("li", "")).append(this.boxes.get(part), element("small", "", cost));
    }
  }

  show(chosen) {
    for (const [part, box] of this.boxes) box.classList.toggle("chosen", chosen.has(part));
  }
}

// A block diagram of the gates. What does not fit is folded into boxes that open on a click.
class BlockDiagram {
  static MOST_BOXES = 160;
  static MOST_ABREAST = 40;

  constructor(holder, data) {
    this.data = data;
    this.size = data.ids.length;
    this.failed = new Set(data.idle.failed);
    this.out = new Set(data.idle.out);
    this.chosen = new Set();
    this.painters = new Map();
    if (data.network) {
      holder.append(drawNetwork(data.network, (node) => this.part(node)));
      return;
    }
    this.boxes = new Array(this.size).fill(1);
    // For each node, the train with a caption that holds all of its parts, if there is one.
    this.trainOf = new Array(this.size).fill(null);
    this.drawnTrains = new WeakMap();
    for (const train of data.trains) for (const part of train.parts) this.trainOf[part] = train;
    for (const [, ...inputs] of data.gates) {
      this.boxes.push(inputs.reduce((sum, input) => sum + this.boxes[input], 0));
      this.trainOf.push(inputs.every((input) => this.trainOf[input] === this.trainOf[inputs[0]]) ? this.trainOf[inputs[0]] : null);
    }
    const [needed, ...inputs] = data.gates[data.gates.length - 1];
    const top = needed === inputs.length ? inputs : [this.boxes.length - 1];
    holder.append(element("div", "series"));
    holder.firstChild.append(...this.drawAll(top, BlockDiagram.MOST_BOXES, true).map((drawn) => this.wired(drawn)));
  }

  show(chosen) {
    this.chosen = chosen;
    for (const paint of this.painters.values()) paint();
  }

  wired(drawn) {
    if (drawn.className === "series") return drawn;
    const wire = element("div", "series");
    wire.append(drawn);
    return wire;
  }

  drawAll(nodes, room, inSeries) {
    const total = nodes.reduce((sum, node) => sum + this.boxes[node], 0);
    if (total <= room) return nodes.map((node) => this.draw(node, room));
    if (nodes.length <= BlockDiagram.MOST_ABREAST) return nodes.map((node) => this.draw(node, room / nodes.length));
    const step = Math.ceil(nodes.length / BlockDiagram.MOST_ABREAST);
    const runs = [];
    for (let start = 0; start < nodes.length; start += step) {
      runs.push(this.folded(nodes.slice(start, start + step), inSeries));
    }
    return runs;
  }

  draw(node, room) {
    const drawn = this.drawNode(node, room);
    this.drawnTrains.set(drawn, this.trainOf[node]);
    return drawn;
  }

  drawNode(node, room) {
    if (node < this.size) return this.part(node);
    const [needed, ...inputs] = this.data.gates[node - this.size];
    if (this.boxes[node] > room && room < 3 * Math.min(inputs.length, BlockDiagram.MOST_ABREAST)) {
      return this.folded([node], true);
    }
    const inSeries = needed === inputs.length;
    const gate = element("div", inSeries ? "series" : "parallel");
    if (!inSeries && needed > 1) gate.dataset.needed = `${needed} of ${inputs.length}`;
    gate.append(...this.drawAll(inputs, room, inSeries).map((drawn) => (inSeries ? drawn : this.branch(drawn))));
    return gate;
  }

  branch(drawn) {
    const branch = element("div", "branch");
    const train = this.drawnTrains.get(drawn);
    branch.append(this.wired(drawn));
    if (train) {
      branch.classList.add("with-role");
      branch.classList.toggle("waits", train.waits);
      branch.append(element("small", "role", train.role));
    }
    return branch;
  }

  part(node) {
    const box = partBox(this.data, node, this.failed, this.out);
    return this.painted(box, () => box.classList.toggle("chosen", this.chosen.has(node)));
  }

  folded(nodes, inSeries) {
    const parts = this.partsUnder(nodes);
    const box = element("button", "part", `${this.data.ids[parts[0]]} … (${parts.length} parts)`);
    const count = element("small", "");
    const failed = parts.filter((part) => this.failed.has(part)).length;
    const waiting = parts.filter((part) => this.trainOf[part]?.waits).length;
    box.title = "Open";
    box.append(count);
    box.classList.toggle("has-failed", failed > 0);
    box.addEventListener("click", () => this.open(box, nodes, inSeries));
    return this.painted(box, () => {
      const chosen = parts.filter((part) => this.chosen.has(part)).length;
      count.textContent = `${chosen} to maintain` + (failed ? `, ${failed} failed` : "") + (waiting ? `, ${waiting} waiting` : "");
      box.classList.toggle("has-chosen", chosen > 0);
    });
  }

  // The opened parts take the box's place: side by side in a series, or as more branches.
  open(box, nodes, inSeries) {
    const drawn = this.drawAll(nodes, BlockDiagram.MOST_BOXES * 2, inSeries);
    const wire = box.parentElement;
    this.painters.delete(box);
    if (!inSeries) wire.parentElement.replaceWith(...drawn.map((each) => this.branch(each)));
    else if (wire.parentElement.parentElement.id === "diagram") wire.replaceWith(...drawn.map((each) => this.wired(each)));
    else box.replaceWith(...drawn);
  }

  painted(box, paint) {
    this.painters.set(box, paint);
    paint();
    return box;
  }

  partsUnder(nodes) {
    const seen = new Set(nodes);
    for (const node of seen) {
      if (node >= this.size) for (const input of this.data.gates[node - this.size].slice(1)) seen.add(input);
    }
    return [...seen].filter((node) => node < this.size).sort((a, b) => a - b);
  }
}
