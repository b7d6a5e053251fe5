// The matrix that zooms and pans, by pointer and by keyboard.

const FEWEST_IN_VIEW = 6;
const NAMED_IN_VIEW = 24; // few enough for their names to fit
const DRAG = 4; // the pixels that the pointer may slip during a click
const PAUSE = 250; // in ms; browsers refuse an address that changes with every turn of the wheel
const MOVES = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

// Pairs are (row, column) throughout. The chosen cell changes only by a click or a key.
class Matrix {
  constructor(fit) {
    this.fit = fit;
    this.canvas = document.querySelector("#matrix canvas");
    this.shape = fit.sides.map((nodes) => nodes.length);
    this.whole = this.shape.map((count) => ({ first: 0, count }));
    this.#listen();
  }

  reset() {
    if (this.ranges !== this.whole || this.chosen) this.#show(this.whole, null);
  }

  showView([firstRow, rows, firstCol, cols], cell) {
    const isInside = cell?.every((place, side) => place < this.shape[side]);
    const ranges = [this.#range(0, firstRow, rows), this.#range(1, firstCol, cols)];
    this.#show(ranges, isInside ? cell : null);
  }

  showGroups(group, other) {
    const isBetween = ({ types }) => types.includes(group.type) && (!other || types.includes(other.type));
    const types = this.fit.relations.find(isBetween)?.types ?? [];
    const rangeOn = (side) => {
      const own = [group, other].find((one) => one && one.type === types[side]);
      return own ? this.fit.rangeOf(own, side) : this.whole[side];
    };
    this.#show([0, 1].map(rangeOn), null);
  }

  // Zoom to the node's heaviest link.
  showNode(node) {
    const { fit } = this;
    const type = fit.groupOf(node).type;
    let best = { size: -1, cell: fit.places.map((places) => Math.max(places[node], 0)) };
    for (const { relation } of relationsOf(fit, type)) {
      fit.visitCells([node], relation, (other, value) => {
        const cell = relation.types.map((one, side) => fit.places[side][one === type ? node : other]);
        if (Math.abs(value) > best.size) best = { size: Math.abs(value), cell };
      });
    }
    const around = (place, side) => this.#range(side, place - NAMED_IN_VIEW / 2, NAMED_IN_VIEW);
    this.#show(best.cell.map(around), best.cell);
  }

  #listen() {
    const { canvas } = this;
    byId("zoom-in").onclick = () => this.#step(0.5);
    byId("zoom-out").onclick = () => this.#step(2);
    byId("zoom-reset").onclick = () => this.#step(Infinity);
    canvas.ondblclick = (event) => this.#step(event.shiftKey ? 2 : 0.5, this.#placeOf(event));
    canvas.onkeydown = (event) => this.#onKey(event);
    canvas.onpointerdown = (event) => {
      if (event.button) return;
      this.grip = { place: this.#placeOf(event), x: event.clientX, y: event.clientY };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => (this.grip ? this.#drag(event) : this.#hover(this.#cellAt(event)));
    canvas.onpointerleave = () => this.#hover(null);
    canvas.onpointercancel = () => (this.grip = null);
    canvas.onpointerup = (event) => {
      if (!this.grip) return;
      if (!this.grip.isDragged) this.#show(this.ranges, this.#cellAt(event));
      this.grip = null;
      this.#record();
    };
    const onWheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // the wheel alone scrolls the page; a pinch sets ctrlKey
      event.preventDefault();
      this.#zoom(1.25 ** Math.sign(event.deltaY), this.#placeOf(event));
      this.#recordSoon();
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
    new ResizeObserver(() => this.#paint()).observe(canvas);
  }

  #onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const factor = { "+": 0.5, "=": 0.5, "-": 2, 0: Infinity }[event.key];
    if (factor) this.#step(factor);
    else if (event.key in MOVES) this.#move(MOVES[event.key], event.shiftKey);
    else if (event.key === "Enter" && this.chosen) {
      const side = event.shiftKey ? 1 : 0;
      this.#record();
      go({ node: this.fit.sides[side][this.chosen[side]] });
    } else return;
    event.preventDefault();
  }

  #move(direction, isFar) {
    const cell = this.ranges.map(({ first, count }, side) => {
      if (!this.chosen) return first;
      const stride = isFar ? Math.ceil(count / 2) : this.bins.strides[side];
      return clamp(this.chosen[side] + direction[side] * stride, 0, this.shape[side] - 1);
    });
    const follows = ({ first, count }, side) => ({ first: clamp(first, cell[side] - count + 1, cell[side]), count });
    this.#show(this.ranges.map(follows), cell);
    this.#recordSoon();
  }

  #drag(event) {
    const { grip } = this;
    grip.isDragged ||= Math.hypot(event.clientX - grip.x, event.clientY - grip.y) > DRAG;
    if (!grip.isDragged) return;
    const shares = this.#sharesOf(event);
    const moved = ({ count }, side) => this.#range(side, grip.place[side] - shares[side] * count, count);
    this.#show(this.ranges.map(moved));
  }

  // A zoom that Back undoes.
  #step(factor, around) {
    const before = this.#address();
    this.#zoom(factor, around);
    if (this.#address() !== before) history.pushState(null, "", this.#address());
  }

  // Lesser changes take the place of the matrix's last address, so that they do not clog Back.
  #record() {
    const isAtMatrix = location.hash.startsWith("#view=");
    history[isAtMatrix ? "replaceState" : "pushState"](null, "", this.#address());
  }

  #recordSoon() {
    const from = location.hash;
    this.timer = setTimeout(() => location.hash === from && this.#record(), PAUSE);
  }

  #address() {
    const view = this.ranges.flatMap(({ first, count }) => [first, count]);
    return address(this.chosen ? { view, cell: this.chosen } : { view });
  }

  // Zooming in narrows the longer side first, so that the cells become square.
  #zoom(factor, around = this.#focus()) {
    const longest = Math.max(...this.ranges.map(({ count }) => count));
    const zoomed = ({ first, count }, side) => {
      const narrowed = Math.min(count, Math.max(Math.floor(longest * factor), FEWEST_IN_VIEW));
      const next = factor < 1 ? narrowed : Math.min(Math.ceil(count * factor), this.shape[side]);
      return this.#range(side, around[side] - ((around[side] - first) / count) * next, next);
    };
    this.#show(this.ranges.map(zoomed));
  }

  // The chosen cell if it is in view, or else the middle of the view.
  #focus() {
    return this.ranges.map(({ first, count }, side) => {
      const place = this.chosen?.[side];
      return place >= first && place < first + count ? place + 0.5 : first + count / 2;
    });
  }

  #range(side, first, count) {
    const within = clamp(count, 1, this.shape[side]);
    return { first: clamp(Math.round(first), 0, this.shape[side] - within), count: within };
  }

  #sharesOf(event) {
    const { top, left } = this.canvas.getBoundingClientRect();
    return [event.clientY - top, event.clientX - left].map(
      (offset, side) => (offset - this.margins[side]) / this.pixels[side],
    );
  }

  #placeOf(event) {
    const shares = this.#sharesOf(event);
    return this.ranges.map(({ first, count }, side) => first + clamp(shares[side], 0, 1) * count);
  }

  // Where cells are pooled it is one that is not zero, if there is one.
  #cellAt(event) {
    if (this.#sharesOf(event).some((share) => share < 0 || share >= 1)) return null;
    const cell = this.#placeOf(event).map(Math.floor);
    const bin = this.bins.indexOf(...cell);
    const sample = this.bins.samples.map((places) => places[bin]);
    return sample[0] < 0 ? cell : sample;
  }

  #valueText(cell) {
    const relation = this.fit.relationAt(...cell);
    return relation ? cellText(relation, this.fit.valueAt(...cell)) : "no relation";
  }

  #hover(cell) {
    const names = cell?.map((place, side) => isolated(this.fit.nameOf(this.fit.sides[side][place])));
    byId("pointed").replaceChildren(...(cell ? [...joined(names, " × "), `: ${this.#valueText(cell)}`] : []));
  }

  #show(ranges, chosen = this.chosen) {
    clearTimeout(this.timer);
    Object.assign(this, { ranges, chosen });
    this.#paint();
    byId("cell").replaceChildren(...(chosen ? this.#describe(chosen) : ["Click a cell to choose it."]));
  }

  #describe(cell) {
    const { fit } = this;
    const nodes = cell.map((place, side) => fit.sides[side][place]);
    const names = nodes.map((node) => link(fit.nameOf(node), { node }));
    const value = [...joined(names, " × "), ": ", element("b", {}, this.#valueText(cell)), ". "];
    if (!fit.hasGroups || !fit.relationAt(...cell)) return value;
    // The groups between whose lines the cell is seen to lie.
    const groups = nodes.map((node, side) => fit.groupOf(node, this.tiers[side]));
    const zoom = link("Zoom to this pair of groups", { zoom: groups[0].name, with: groups[1].name });
    return [...value, "In ", ...joined(groups.map(groupLink), " and "), ". ", zoom];
  }

  #paint() {
    const { canvas, fit, ranges } = this;
    const size = [canvas.clientHeight, canvas.clientWidth];
    const after = fit.hasGroups ? Math.min(16 + 6 * fit.longestName, 0.2 * size[1]) : 1;
    this.margins = [Math.min(120, 0.22 * size[0]), Math.min(170, 0.25 * size[1])].map(Math.round);
    this.pixels = size.map((pixels, side) => Math.max(pixels - this.margins[side] - Math.round(after), 1));
    this.bins = new Bins(fit, ranges, this.pixels);
    [canvas.height, canvas.width] = size.map((pixels) => Math.max(Math.round(pixels * devicePixelRatio), 1));
    const context = canvas.getContext("2d");
    context.scale(devicePixelRatio, devicePixelRatio);
    context.translate(this.margins[1], this.margins[0]);
    this.bins.paint(context, this.pixels);
    this.tiers = ranges.map((range, side) => {
      const runs = visibleGroups(fit, side, range);
      paintRules(context, runs, side, range, this.pixels);
      paintLabels(context, fit, runs, side, range, this.pixels, [this.margins[1 - side], after]);
      return runs.reduce((tier, { group }) => Math.min(tier, group.tier), Infinity);
    });
    this.#paintChosen(context);
    const isZoomed = ranges.some(({ count }, side) => count < this.shape[side]);
    canvas.classList.toggle("zoomed", isZoomed);
    const counts = (some) => some.map(({ count }) => spelled(count)).join(" x ");
    byId("extent").textContent = `${isZoomed ? `${counts(ranges)} of` : "All"} ${counts(this.whole)} nodes`;
    byId("key").replaceChildren(...this.bins.key(fit));
  }

  #paintChosen(context) {
    const shares = this.ranges.map(({ first, count }, side) => (this.chosen?.[side] + 0.5 - first) / count);
    if (!shares.every((share) => share > 0 && share < 1)) return;
    const [height, width] = this.ranges.map(({ count }, side) => Math.max(this.pixels[side] / count, 8));
    const [y, x] = shares.map((share, side) => share * this.pixels[side]);
    for (const [strokeStyle, lineWidth] of [["white", 4], ["black", 1.5]]) {
      Object.assign(context, { strokeStyle, lineWidth });
      context.strokeRect(x - width / 2, y - height / 2, width, height);
    }
  }
}
