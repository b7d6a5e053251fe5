// Painting a part of the matrix. A range is the first place and the count of places on a side.

const BLUES = [[158, 202, 225], [66, 146, 198], [8, 48, 107]];
const REDS = [[244, 165, 130], [214, 96, 77], [103, 0, 31]];
const UNOBSERVED = [168, 162, 158];
const ACCENT = "#b23a0a";
const MAX_RULES = 40; // more lines between groups would hide the cells
const LINE = 12; // the pixels that a label needs
const BIN = 2; // the fewest pixels that a bin gets, so that a single edge shows

const css = (colour) => `rgb(${colour.map(Math.round).join(" ")})`;

// The cells in view, pooled into bins that are no smaller than the screen can show.
class Bins {
  constructor(fit, ranges, pixels) {
    this.strides = ranges.map(({ count }, side) => Math.ceil(count / Math.max(pixels[side] / BIN, 1)));
    this.shape = ranges.map(({ count }, side) => Math.ceil(count / this.strides[side]));
    this.isPooled = this.strides.some((stride) => stride > 1);
    this.ranges = ranges;
    this.values = new Float64Array(this.shape[0] * this.shape[1]);
    this.unobserved = new Float64Array(this.values.length);
    // The row and the column of one cell in each bin that has any, for the pointer to find.
    this.samples = ranges.map(() => new Int32Array(this.values.length).fill(-1));
    this.countsLinks = this.isPooled && fit.hasValues && !fit.isTable;
    this.#add(fit);
    this.#scale(fit);
  }

  #add(fit) {
    const [rows, cols] = this.ranges;
    const share = fit.isTable ? this.strides[0] * this.strides[1] : 1; // a sum of huge values would overflow
    for (let row = rows.first; row < rows.first + rows.count; row++) {
      const line = this.indexOf(row, cols.first);
      for (let cell = fit.firstCell(row, cols.first); cell < fit.rowStarts[row + 1]; cell++) {
        const col = fit.cellCols[cell];
        if (col >= cols.first + cols.count) break;
        const bin = line + Math.floor((col - cols.first) / this.strides[1]);
        const value = fit.valueIn(cell);
        if (Number.isNaN(value)) this.unobserved[bin]++;
        else if (this.countsLinks) this.values[bin]++;
        else this.values[bin] += value / share;
        this.samples[0][bin] = row;
        this.samples[1][bin] = col;
      }
    }
  }

  #scale(fit) {
    const extent = (side, at) => Math.min(this.strides[side], this.ranges[side].count - at * this.strides[side]);
    [this.low, this.high] = [Infinity, 0];
    for (let bin = 0; bin < this.values.length; bin++) {
      if (this.samples[0][bin] < 0) continue;
      const area = extent(0, Math.floor(bin / this.shape[1])) * extent(1, bin % this.shape[1]);
      const observed = Math.max(area - this.unobserved[bin], 1);
      if (fit.isTable) this.values[bin] *= (this.strides[0] * this.strides[1]) / observed;
      this.unobserved[bin] /= area;
      this.#include(this.values[bin]);
    }
    // Single cells keep their colours wherever the view goes.
    if (!this.isPooled) fit.values.forEach((value) => this.#include(value));
    this.isLogarithmic = !fit.isTable && this.high > 12 * this.low; // or most cells would be pale
  }

  #include(value) {
    if (!value) return;
    this.low = Math.min(this.low, Math.abs(value));
    this.high = Math.max(this.high, Math.abs(value));
    this.hasNegatives ||= value < 0;
  }

  indexOf(row, col) {
    const [down, across] = [row, col].map((place, side) =>
      Math.floor((place - this.ranges[side].first) / this.strides[side]),
    );
    return down * this.shape[1] + across;
  }

  colourOf(value) {
    const warp = this.isLogarithmic ? Math.log : (size) => size;
    const range = warp(this.high) - warp(this.low);
    const depth = range ? 2 * ((warp(Math.abs(value)) - warp(this.low)) / range) : 1.6;
    // With both signs the palest must be nearly white, or values near zero would look opposite.
    const ramp = [...(value < 0 ? REDS : BLUES)];
    if (this.hasNegatives) ramp[0] = [245, 245, 245];
    const [from, to] = depth < 1 ? ramp : ramp.slice(1);
    return from.map((start, at) => start + (to[at] - start) * (depth < 1 ? depth : depth - 1));
  }

  #image() {
    const image = new ImageData(this.shape[1], this.shape[0]);
    this.values.forEach((value, bin) => {
      const share = this.unobserved[bin];
      if (!value && !share) return;
      const colour = value ? this.colourOf(value) : [255, 255, 255];
      colour.forEach((part, at) => (image.data[4 * bin + at] = part + share * (UNOBSERVED[at] - part)));
      image.data[4 * bin + 3] = 255;
    });
    const canvas = element("canvas", { width: image.width, height: image.height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  // The cells in a frame, from the context's origin.
  paint(context, [height, width]) {
    const [down, across] = this.ranges.map(({ count }, side) => count / this.strides[side]);
    context.imageSmoothingEnabled = false;
    context.drawImage(this.#image(), 0, 0, across, down, 0, 0, width, height);
    context.strokeStyle = "#9aa5b1";
    context.strokeRect(0, 0, width, height);
  }

  key(fit) {
    const entry = (colour, text) => {
      const swatch = element("span", { className: "swatch" });
      swatch.style.background = css(colour);
      return element("span", {}, swatch, text);
    };
    const ends = this.hasNegatives ? [-this.high, this.high] : [this.low, this.high];
    const answers = this.isPooled ? [] : fit.relations.flatMap(({ categories }) => categories);
    const values = new Set(answers.length ? answers.filter(Boolean) : this.high ? ends : []);
    const cells = `per ${this.strides.map((count) => spelled(count)).join(" x ")} nodes`;
    const pooled = `${fit.isTable ? "Mean value" : fit.hasValues ? "Links" : "Edges"} ${cells}:`;
    return [
      this.isPooled ? pooled : fit.hasValues ? "Value:" : "Edges:",
      entry([255, 255, 255], "0"),
      ...[...values].map((value) => entry(this.colourOf(value), spelled(value, 4))),
      ...(fit.values.includes(NaN) ? [entry(UNOBSERVED, "unobserved")] : []),
    ];
  }
}

// The runs of places in view that share a group, at the finest tier from `tier` that does not crowd.
function visibleGroups(fit, side, range, tier = 0) {
  const runs = [];
  for (let place = range.first; place < range.first + range.count; place++) {
    const group = fit.groupOf(fit.sides[side][place], tier);
    if (runs.at(-1)?.group === group) runs.at(-1).stop++;
    else runs.push({ group, start: place, stop: place + 1 });
    if (runs.length > MAX_RULES && fit.tiers[tier + 1]) return visibleGroups(fit, side, range, tier + 1);
  }
  return runs;
}

function paintRules(context, runs, side, range, pixels) {
  if (runs.length > MAX_RULES) return;
  context.fillStyle = ACCENT;
  context.globalAlpha = runs.length > 12 ? 0.4 : 0.8;
  for (const { start } of runs.slice(1)) {
    const at = ((start - range.first) * pixels[side]) / range.count - 0.5;
    if (side) context.fillRect(at, 0, 1, pixels[0]);
    else context.fillRect(0, at, pixels[1], 1);
  }
  context.globalAlpha = 1;
}

// The groups' names stand after the matrix. Before it stand the nodes' names if they fit, or else
// those of each group's typical members.
function paintLabels(context, fit, runs, side, range, pixels, [before, after]) {
  const scale = pixels[side] / range.count;
  context.save();
  context.font = "11px system-ui, sans-serif";
  context.textBaseline = "middle";
  if (side) context.rotate(-Math.PI / 2);
  const label = (text, place, isAfter) => {
    let letters = [...text].slice(0, 40);
    const shown = () => letters.join("") + (letters.join("") === text ? "" : "…");
    const room = (isAfter ? after : before) - 6;
    while (letters.length > 1 && context.measureText(shown()).width > room) letters = letters.slice(0, -1);
    const offset = isAfter ? pixels[1 - side] + 4 : -4;
    context.textAlign = isAfter === Boolean(side) ? "right" : "left";
    context.fillStyle = isAfter ? ACCENT : "#1f2933";
    context.fillText(shown(), side ? -offset : offset, (place - range.first) * scale);
  };
  const namesFit = scale >= LINE - 3;
  for (let place = range.first; namesFit && place < range.first + range.count; place++) {
    label(fit.nameOf(fit.sides[side][place]), place + 0.5, false);
  }
  for (const { group, start, stop } of fit.hasGroups ? runs : []) {
    if ((stop - start) * scale < LINE - 3) continue;
    label(group.name, (start + stop) / 2, true);
    if (!namesFit && fit.types[group.type].names) label(group.typical, (start + stop) / 2, false);
  }
  context.restore();
}

// The whole matrix without labels, for the top of the page.
function paintThumbnail(canvas, fit) {
  const context = canvas.getContext("2d");
  const pixels = [canvas.height / 2, canvas.width / 2]; // it has two pixels to each of the page's
  const ranges = fit.sides.map((nodes) => ({ first: 0, count: nodes.length }));
  context.scale(2, 2);
  new Bins(fit, ranges, pixels).paint(context, pixels);
  ranges.forEach((range, side) => {
    paintRules(context, visibleGroups(fit, side, range, fit.overview), side, range, pixels);
  });
}
