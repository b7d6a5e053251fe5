// The fit, as data.py packs it.

const ARRAY_TYPES = { uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array, float64: Float64Array };

async function unpacked(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"));
  return new Response(stream).arrayBuffer();
}

class Fit {
  constructor(buffer) {
    const aligned = (length) => 8 * Math.ceil(length / 8);
    const length = new DataView(buffer).getUint32(0, true);
    Object.assign(this, JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 8, length))));
    let offset = 8 + aligned(length);
    for (const [name, type, count] of this.arrays) {
      this[name] = new ARRAY_TYPES[type](buffer, offset, count);
      offset += aligned(this[name].byteLength);
    }
    this.nNodes = this.degrees.length;
    this.#linkGroups();
    this.#indexCells();
  }

  // A tier is one grouping of all the nodes. The first is the finest.
  #linkGroups() {
    this.groupNamed = new Map();
    // Per group of a tier, the groups that hold it from there up.
    let paths = [];
    for (let tier = this.tiers.length - 1; tier >= 0; tier--) {
      const above = paths;
      paths = this.tiers[tier].groups.map((group) => {
        const path = above[group.parent] ?? [];
        // A type that is not merged has the same groups in several tiers.
        if (this.groupNamed.has(group.name)) return [path[0], ...path];
        this.groupNamed.set(group.name, Object.assign(group, { tier, parent: path[0] }));
        if (group.parent) (group.parent.children ??= []).push(group);
        return [group, ...path];
      });
    }
    this.paths = paths;
    this.labels = new Uint32Array(this.nNodes);
    let first = 0;
    paths.forEach(([group], label) => {
      group.members = this.members.subarray(first, (first += group.count));
      for (const node of group.members) this.labels[node] = label;
    });
  }

  #indexCells() {
    this.rowStarts = new Uint32Array(this.rows.length + 1);
    this.rowSizes.forEach((size, row) => (this.rowStarts[row + 1] = this.rowStarts[row] + size));
    this.cellCols = new Uint32Array(this.colSteps.length);
    for (let cell = 0, col = 0; cell < this.colSteps.length; cell++) {
      this.cellCols[cell] = col = (col + this.colSteps[cell]) % this.cols.length;
    }
    // Per side, the node at each place of the matrix, and each node's place or -1.
    this.sides = [this.rows, this.cols];
    this.places = this.sides.map((nodes) => {
      const places = new Int32Array(this.nNodes).fill(-1);
      nodes.forEach((node, place) => (places[node] = place));
      return places;
    });
  }

  typeOf(node) {
    return this.types.find((type) => node < type.first + type.count);
  }

  nameOf(node) {
    const type = this.typeOf(node);
    return type.names ? type.names[node - type.first] || "(no name)" : String(node - type.first);
  }

  groupOf(node, tier = 0) {
    return this.paths[this.labels[node]][tier];
  }

  membersOf(group) {
    return group.children?.flatMap((child) => this.membersOf(child)) ?? [...group.members];
  }

  // The node's probability of each group in per cent, the likeliest first.
  chancesOf(node) {
    const chances = [];
    for (let at = this.chanceStarts[node]; at < this.chanceStarts[node + 1]; at++) {
      chances.push({ group: this.paths[this.chanceGroups[at]][0], percent: this.chancePercents[at] });
    }
    return chances.sort((a, b) => b.percent - a.percent);
  }

  // Undefined where the question does not arise, or has no answer.
  surenessOf(node) {
    if (!this.typeOf(node).hasChances) return undefined;
    return this.chancesOf(node).find(({ group }) => group === this.groupOf(node))?.percent ?? 0;
  }

  // The places that a group takes on one side of the matrix.
  rangeOf(group, side) {
    const places = this.membersOf(group).map((node) => this.places[side][node]);
    return { first: places.reduce((a, b) => Math.min(a, b)), count: group.count };
  }

  // The first cell of a row that is not left of a column.
  firstCell(row, col) {
    let [low, high] = [this.rowStarts[row], this.rowStarts[row + 1]];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.cellCols[middle] < col) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  valueIn(cell) {
    return this.values[this.codes[cell]];
  }

  // NaN if the cell is unobserved.
  valueAt(row, col) {
    const cell = this.firstCell(row, col);
    return cell < this.rowStarts[row + 1] && this.cellCols[cell] === col ? this.valueIn(cell) : 0;
  }

  // A relation has the type of its rows and the type of its columns.
  relationAt(row, col) {
    const [down, across] = [this.rows[row], this.cols[col]].map((node) => this.groupOf(node).type);
    return this.relations.find(({ types }) => types[0] === down && types[1] === across);
  }

  // Calls `visit(other node, value)` for the cells of these nodes in a relation that are not zero.
  visitCells(nodes, relation, visit) {
    const side = relation.types.indexOf(this.groupOf(nodes[0]).type);
    const far = this.types[relation.types[1 - side]];
    const isOwn = new Uint8Array(this.nNodes);
    for (const node of nodes) isOwn[node] = 1;
    this.rows.forEach((rowNode, row) => {
      if (side === 0 && !isOwn[rowNode]) return;
      for (let cell = this.rowStarts[row]; cell < this.rowStarts[row + 1]; cell++) {
        const colNode = this.cols[this.cellCols[cell]];
        const other = side ? rowNode : colNode;
        const isFar = other >= far.first && other < far.first + far.count;
        if (isFar && (side === 0 || isOwn[colNode])) visit(other, this.valueIn(cell));
      }
    });
  }
}
