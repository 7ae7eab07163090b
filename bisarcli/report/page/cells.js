// What is drawn: a part of a layer as cells, each of which covers a whole number of samples.
//
// A part is {top, bottom, left, right}, in samples, with bottom and right left out. Cells are
// {top, left, step, height, width, values, turns}: NaN stands for what the page does not hold. Cells that are
// `fromSamples` have no reduced level to stand in for those.

const MOST_SAMPLES = 5e6; // that are unpacked for one picture of a product whose tiles are scattered

const areaOf = (part) => (part.bottom - part.top) * (part.right - part.left);
const wrapped = (turns) => turns - Math.round(turns);
const powerOf = (db) => Math.exp(db * (Math.LN10 / 10));

/** Empty cells over a part, on a lattice that stays put as the part moves. */
function newCells(part, step) {
  const top = Math.floor(part.top / step[0]) * step[0];
  const left = Math.floor(part.left / step[1]) * step[1];
  const height = Math.ceil((part.bottom - top) / step[0]);
  const width = Math.ceil((part.right - left) / step[1]);
  return { top, left, step, height, width, values: new Float32Array(height * width).fill(NaN) };
}

/** Call visit(tile, top, left, height, width), in the level's own cells, for each tile that is held under `cells`. */
async function eachTile(layer, level, cells, visit) {
  const [down, across] = layer.steps[level];
  const rows = Math.ceil(layer.rows.count / down);
  const columns = Math.ceil(layer.columns.count / across);
  const bottom = Math.min(rows, (cells.top + cells.height * cells.step[0]) / down);
  const right = Math.min(columns, (cells.left + cells.width * cells.step[1]) / across);
  const visits = [];
  for (let top = Math.floor(cells.top / down / TILE) * TILE; top < bottom; top += TILE) {
    for (let left = Math.floor(cells.left / across / TILE) * TILE; left < right; left += TILE) {
      const found = tileOf(layer, level, top / TILE, left / TILE);
      visits.push(found.then((tile) => tile && visit(tile, top, left, tile.height, tile.width)));
    }
  }
  await Promise.all(visits);
}

/** Fill cells from a level whose step divides theirs: with the peak, the mean power or the mean of what is under each. */
async function reduceInto(cells, layer, level) {
  const [down, across] = layer.steps[level];
  const [tall, wide] = [cells.step[0] / down, cells.step[1] / across];
  const [firstRow, firstColumn] = [cells.top / down, cells.left / across];
  const averaging = layer.merging !== "peak" && tall * wide > 1;
  const ofPowers = averaging && !layer.linear;
  const merged = new Float64Array(cells.values.length).fill(averaging ? 0 : -Infinity);
  const counts = new Uint32Array(cells.values.length);
  await eachTile(layer, level, cells, (tile, top, left, height, width) => {
    const stop = Math.min(width, firstColumn + cells.width * wide - left);
    for (let i = Math.max(0, firstRow - top); i < Math.min(height, firstRow + cells.height * tall - top); i++) {
      const line = Math.floor((top + i - firstRow) / tall) * cells.width;
      for (let j = Math.max(0, firstColumn - left); j < stop; j++) {
        const at = line + Math.floor((left + j - firstColumn) / wide);
        const value = tile.values[i * width + j];
        if (Number.isNaN(value)) continue;
        counts[at]++;
        if (averaging) merged[at] += ofPowers ? powerOf(value) : value;
        else if (value > merged[at]) merged[at] = value;
      }
    }
  });
  counts.forEach((count, at) => {
    const value = averaging ? merged[at] / count : merged[at];
    if (count) cells.values[at] = ofPowers ? 10 * Math.log10(value) : value;
  });
  return cells;
}

const fromLevel = (layer, level, part, step) => reduceInto(newCells(part, step), layer, level);

/** The levels of a part, in cells of about `wanted` samples. `reduced` marks those that stand in for finer ones. */
async function levelCells(layer, part, wanted) {
  const coarseEnough = layer.steps.findLastIndex((step) => step[0] <= wanted[0] && step[1] <= wanted[1]);
  const level = coarseEnough || (layer.complete || areaOf(part) <= MOST_SAMPLES ? 0 : 1);
  const step = layer.steps[level].map((side, axis) => side * Math.max(1, Math.round(wanted[axis] / side)));
  const cells = await fromLevel(layer, level, part, step);
  if (level || layer.complete) return cells;

  const coarse = await fromLevel(layer, 1, { ...part, top: cells.top, left: cells.left }, layer.steps[1]);
  const held = new Uint8Array(cells.values.length);
  await eachCellHeld(layer, cells, (at) => (held[at] = 1));
  cells.reduced = held.map((isHeld) => 1 - isHeld);
  for (let i = 0; i < cells.height; i++) {
    const line = Math.floor((cells.top + i * step[0] - coarse.top) / coarse.step[0]) * coarse.width;
    for (let j = 0; j < cells.width; j++) {
      const under = coarse.values[line + Math.floor((cells.left + j * step[1] - coarse.left) / coarse.step[1])];
      if (!held[i * cells.width + j]) cells.values[i * cells.width + j] = under;
    }
  }
  return cells;
}

/** Call visit(cell, tile, sample in the tile) for each cell whose first sample the page holds. */
function eachCellHeld(layer, cells, visit) {
  const [down, across] = cells.step;
  return eachTile(layer, 0, cells, (tile, top, left, height, width) => {
    const rows = Math.min(cells.height, (top + height - cells.top) / down);
    const columns = Math.min(cells.width, (left + width - cells.left) / across);
    for (let i = Math.max(0, Math.ceil((top - cells.top) / down)); i < rows; i++) {
      const line = (cells.top + i * down - top) * width + cells.left - left;
      for (let j = Math.max(0, Math.ceil((left - cells.left) / across)); j < columns; j++) {
        visit(i * cells.width + j, tile, line + j * across);
      }
    }
  });
}

/** One sample of each cell, with its phase. */
async function sampleCells(layer, part, step, carrierOut = false) {
  const cells = newCells(part, step);
  cells.fromSamples = true;
  cells.turns = new Float32Array(cells.values.length).fill(NaN);
  await eachCellHeld(layer, cells, (at, { values, turns, correction }, sample) => {
    cells.values[at] = values[sample];
    if (Number.isFinite(values[sample]))
      cells.turns[at] = wrapped(turns[sample] + (carrierOut ? correction[sample] : 0));
  });
  return cells;
}

/**
 * One layer less another: in each cell the peak of the complex difference, or the mean of a linear one.
 * `difference` has the share of the part that both hold, and sums over the finite samples of that share.
 */
async function differenceCells(layer, other, part, step) {
  const cells = newCells(part, step);
  const [theirs, pairs] = [new Map(), []];
  await eachTile(other, 0, cells, (tile, top, left) => theirs.set(`${top},${left}`, tile));
  await eachTile(layer, 0, cells, (tile, top, left, height, width) => {
    if (theirs.has(`${top},${left}`)) pairs.push([tile, theirs.get(`${top},${left}`), top, left, height, width]);
  });
  const [merged, counts] = [new Float64Array(cells.values.length), new Uint32Array(cells.values.length)];
  let [held, count, sum, residue, energy] = [0, 0, 0, 0, 0];
  for (const [a, b, top, left, height, width] of pairs) {
    for (let i = Math.max(0, part.top - top); i < Math.min(height, part.bottom - top); i++) {
      const line = Math.floor((top + i - cells.top) / step[0]) * cells.width;
      for (let j = Math.max(0, part.left - left); j < Math.min(width, part.right - left); j++) {
        const k = i * width + j;
        const x = layer.linear ? a.values[k] : powerOf(a.values[k] / 2);
        const y = layer.linear ? b.values[k] : powerOf(b.values[k] / 2);
        const turned = layer.linear ? 0 : 4 * x * y * Math.sin(Math.PI * (a.turns[k] - b.turns[k])) ** 2;
        const power = (x - y) ** 2 + turned;
        held++;
        if (Number.isNaN(power)) continue;
        const at = line + Math.floor((left + j - cells.left) / step[1]);
        merged[at] = layer.linear ? merged[at] + x - y : Math.max(merged[at], power);
        counts[at]++;
        count++;
        sum += x - y;
        residue += power;
        energy += y * y;
      }
    }
  }
  counts.forEach((samples, at) => {
    if (samples) cells.values[at] = layer.linear ? merged[at] / samples : 10 * Math.log10(merged[at]);
  });
  return { ...cells, fromSamples: true, difference: { heldShare: held / areaOf(part), count, sum, residue, energy } };
}

/** The phase of one layer less another's, in which their carrier cancels. */
async function phaseDifferenceCells(layer, other, part, step) {
  const [cells, theirs] = await Promise.all([layer, other].map((one) => sampleCells(one, part, step)));
  cells.turns = cells.turns.map((turns, at) => wrapped(turns - theirs.turns[at]));
  return cells;
}
