// A fault tree as an outline that branches to the right. Deep or repeated gates open on a click.
class FaultTree {
  static OPEN_ROWS = 70;

  constructor(holder, data) {
    this.data = data;
    this.failed = new Set(data.idle.failed);
    this.out = new Set(data.idle.out);
    this.chosen = new Set();
    this.painters = [];
    const root = element("ul", "tree");
    holder.append(root);
    const top = this.node(data.tree.length - 1);
    root.append(top.item);
    const [queue, opened] = [[top], new Set()];
    let rows = 1;
    for (const gate of queue) {
      if (opened.has(gate.number) || (gate !== top && rows + gate.size > FaultTree.OPEN_ROWS)) continue;
      opened.add(gate.number);
      rows += gate.size;
      queue.push(...gate.open().filter((child) => child.open));
    }
  }

  show(chosen) {
    this.chosen = chosen;
    // Gates come after their inputs, so one pass finds those with work below them.
    this.hasWork = [];
    for (const [, , , inputs] of this.data.tree) {
      this.hasWork.push(inputs.some((input) => (input < 0 ? chosen.has(~input) : this.hasWork[input])));
    }
    for (const paint of this.painters) paint();
  }

  node(number) {
    const item = element("li", "");
    if (number < 0) {
      const box = partBox(this.data, ~number, this.failed, this.out);
      item.append(box, element("span", "label", this.data.names[~number]));
      this.painted(() => box.classList.toggle("chosen", this.chosen.has(~number)));
      return { item };
    }
    const [name, label, kind, inputs] = this.data.tree[number];
    const [gate, summary, below] = [element("details", ""), element("summary", ""), element("ul", "")];
    const badge = element("span", "gate", kind);
    summary.append(badge, element("b", "gate-name", name), element("span", "label", label));
    gate.append(summary, below);
    item.append(gate);
    this.painted(() => badge.classList.toggle("has-chosen", Boolean(this.hasWork?.[number])));
    let children;
    const fill = () => {
      if (!children) for (const child of (children = inputs.map((input) => this.node(input)))) below.append(child.item);
      return children;
    };
    gate.addEventListener("toggle", fill);
    return { item, number, size: inputs.length, open: () => ((gate.open = true), fill()) };
  }

  painted(paint) {
    this.painters.push(paint);
    paint();
  }
}
