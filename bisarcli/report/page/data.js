// Reading what Python packed: tiles, axes and lattices. Rows and columns count samples, from 0.

const contents = JSON.parse(document.getElementById("contents").textContent);
const TILE = contents.tile;
const MOST_TILES = 1500; // that stay unpacked, which is at most 300 MB
const unpacked = new Map();

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const valueAt = (axis, index) => axis.first + axis.step * index;
const indexAt = (axis, value) => (value - axis.first) / axis.step;
const axisTitle = (axis) => (axis.unit ? `${axis.label} (${axis.unit})` : axis.label);

/**
 * A tile's values, its phases in turns, and the turns that take its carrier out; or null if it was left out.
 * The values are in dB, unless the layer is `linear`. Level 0 is the samples themselves.
 * The other levels have no phase.
 */
function tileOf(layer, level, row, column) {
  const id = `${layer.id}-${level}-${row}-${column}`;
  const side = (axis, step, index) => Math.min(TILE, Math.ceil(axis.count / step) - index * TILE);
  const [height, width] = [
    side(layer.rows, layer.steps[level][0], row),
    side(layer.columns, layer.steps[level][1], column),
  ];
  const tile = unpacked.get(id) ?? unpack(document.getElementById(id), layer, height, width);
  unpacked.delete(id);
  unpacked.set(id, tile);
  if (unpacked.size > MOST_TILES) unpacked.delete(unpacked.keys().next().value);
  return tile;
}

async function inflate(base64) {
  const text = atob(base64);
  const packed = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) packed[i] = text.charCodeAt(i);
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpack(element, layer, height, width) {
  if (!element) return null;
  const [bytes, count] = [await inflate(element.textContent), height * width];
  const { per_db, per_turn, zero, not_finite, carrier_bias } = contents.codes;
  const code = (plane, i) => (bytes[2 * plane * count + i] << 8) | bytes[(2 * plane + 1) * count + i];
  const arrays = bytes.length / count / 2 - (layer.linear ? 1 : 0); // a linear value takes two planes
  const [values, turns, correction] = Array.from({ length: arrays }, () => new Float32Array(count));
  const bits = new Uint32Array(values.buffer);
  for (let i = 0; i < count; i++) {
    const first = code(0, i);
    if (layer.linear) {
      bits[i] = (first << 16) | code(1, i);
      if (turns) turns[i] = values[i] ? code(2, i) / per_turn : NaN;
    } else {
      values[i] = first === zero ? -Infinity : first === not_finite ? NaN : layer.floor_db + first / per_db;
      if (turns) turns[i] = code(1, i) / per_turn;
    }
  }
  for (let row = 0; correction && row < height; row++) {
    for (let i = row * width, slope = 0, phase = 0; i < (row + 1) * width; i++) {
      slope = (slope + code(2, i) - carrier_bias) % per_turn;
      phase = (phase + slope) % per_turn;
      correction[i] = phase / per_turn;
    }
  }
  return { values, turns, correction, height, width };
}

/** The weights of four nodes in a row, for a place between the middle two (Catmull and Rom's cubic). */
function cubicWeights(t) {
  return [
    (((2 - t) * t - 1) * t) / 2,
    ((3 * t - 5) * t * t + 2) / 2,
    (((4 - 3 * t) * t + 1) * t) / 2,
    ((t - 1) * t * t) / 2,
  ];
}

/** A smooth function along one row of samples. Its lattice has one node beyond each edge; NaN is no value. */
function latticeRow(lattice, row) {
  const [height, width] = lattice.shape;
  lattice.nodes ??= new Float64Array(Uint8Array.from(atob(lattice.values), (letter) => letter.charCodeAt(0)).buffer);
  const top = clamp(Math.floor(row / lattice.step[0]), 0, height - 4);
  const line = new Float64Array(width);
  cubicWeights(row / lattice.step[0] - top).forEach((weight, k) => {
    for (let j = 0; j < width; j++) line[j] += weight * lattice.nodes[(top + k) * width + j];
  });
  return (column) => {
    const left = clamp(Math.floor(column / lattice.step[1]), 0, width - 4);
    const [a, b, c, d] = cubicWeights(column / lattice.step[1] - left);
    return a * line[left] + b * line[left + 1] + c * line[left + 2] + d * line[left + 3];
  };
}
