// What the reader has chosen, and what follows from each choice.

const FEWEST_SAMPLES = 4; // across the picture, at the greatest zoom
const FITTED_CELLS = 20011; // at most, from which a contrast is fitted
const OUTLIER_PERCENT = 1; // of the cells, which a fitted linear scale leaves out at each end
// A fitted range in dB reaches down to this percentile, and is at least this wide, as in shading.py.
const BACKGROUND_PERCENTILE = 2;
const NARROWEST_DB = 3;

const state = {
  sheet: contents.sheets[0],
  view: null, // the name of one of the sheet's views
  blinked: false, // whether the other sheet has its turn
  comparisons: new Map(), // for each sheet, {other, mode}: a peer, and "blink", "subtract" or null
  ranges: new Map(), // for each pair of axes, so that products on one grid share their zoom
  cursors: new Map(), // likewise, {row, column, held}
  contrasts: new Map(), // {top, span} for each quantity on a grid
  colours: new Map(), // for each quantity, where the reader has chosen them
};

const titleOf = ({ name, unit }) => (unit ? `${name} (${unit})` : name);
const mainView = (sheet) => Object.values(sheet.views)[0];
const layerOf = (sheet) => sheet.layers[sheet.views[state.view].layer];
const spectral = () => Boolean(layerOf(state.sheet).about);
const comparison = () => state.comparisons.get(state.sheet);
const subtracting = () => comparison().mode === "subtract" && !spectral();
const shownSheet = () => (comparison().mode === "blink" && state.blinked ? comparison().other : state.sheet);
const axesKey = () => `${state.sheet.grid} ${spectral() ? state.view : ""}`;
const cursor = () => state.cursors.get(axesKey());

/** The other sheets that hold the same quantity on the same grid. */
function peersOf(sheet) {
  const alike = (other) => other.grid === sheet.grid && titleOf(mainView(other)) === titleOf(mainView(sheet));
  return contents.sheets.filter((other) => other !== sheet && alike(other));
}

/** What the contrast applies to. In the phase view that is the brightness. */
function levelScale() {
  if (state.view === "phase") return mainView(state.sheet);
  const view = state.sheet.views[state.view];
  if (!subtracting() || !layerOf(state.sheet).linear) return view;
  return { name: `${view.name} difference`, unit: view.unit, colours: contents.signed_colours };
}

function contrastKey() {
  const pair = subtracting() && state.view !== "phase" ? [state.sheet.name, comparison().other.name].sort() : [];
  return JSON.stringify([axesKey(), titleOf(mainView(state.sheet)), titleOf(levelScale()), pair]);
}

/** The axes' ranges. A ground image's are widened to the frame's shape, so that a metre is the same both ways. */
function ranges() {
  const layer = layerOf(state.sheet);
  const { x, y } = state.ranges.get(axesKey()) ?? { x: edgesOf(layer.columns), y: edgesOf(layer.rows) };
  let width = Math.max(x[1] - x[0], Math.min(FEWEST_SAMPLES, layer.columns.count) * layer.columns.step);
  let height = Math.max(y[1] - y[0], Math.min(FEWEST_SAMPLES, layer.rows.count) * layer.rows.step);
  if (layer.to_scale) {
    const frame = frameSize();
    const perPixel = Math.max(width / frame.width, height / frame.height);
    [width, height] = [perPixel * frame.width, perPixel * frame.height];
  }
  const about = ([low, high], size) => [(low + high - size) / 2, (low + high + size) / 2];
  return { x: about(x, width), y: about(y, height) };
}

/** The samples in view; or, if there are none, the nearest. */
function partInView() {
  const [layer, { x, y }] = [layerOf(state.sheet), ranges()];
  const ends = (axis, range) =>
    range.map((value, end) => clamp(Math.round(indexAt(axis, value)), 0, axis.count - 1) + end);
  const [[top, bottom], [left, right]] = [ends(layer.rows, y), ends(layer.columns, x)];
  return { top, bottom, left, right };
}

/** How many samples a cell covers, down and across, if the whole frame has so many cells. */
function stepFor(height, width) {
  const [layer, { x, y }] = [layerOf(state.sheet), ranges()];
  const step = (axis, range, cells) => clamp(Math.ceil((range[1] - range[0]) / axis.step / cells), 1, axis.count);
  return [step(layer.rows, y, height), step(layer.columns, x, width)];
}

/** The cells of whatever is being shown. */
function shownCells(part, step) {
  const [sheet, phase] = [shownSheet(), state.view === "phase"];
  if (subtracting())
    return (phase ? phaseDifferenceCells : differenceCells)(layerOf(sheet), layerOf(comparison().other), part, step);
  if (phase) return sampleCells(layerOf(sheet), part, step, byId("carrier").checked && sheet.has_carrier);
  return levelCells(layerOf(sheet), part, step);
}

const greatestOf = (values) => values.reduce((most, value) => (value > most ? value : most), -Infinity);

/** The contrast with which a view opens. A linear scale spans the limits of all the peers. */
function firstContrast(cells) {
  if (!levelScale().limits) return fittedContrast(cells);
  const views = [state.sheet, ...peersOf(state.sheet)].flatMap((sheet) => Object.values(sheet.views));
  const limits = views.filter((view) => view.name === levelScale().name).flatMap((view) => view.limits);
  return contrastBetween(Math.min(...limits), Math.max(...limits));
}

/** A linear scale's contrast, in round figures. Values that are all alike get the middle colour. */
function contrastBetween(low, high) {
  if (high <= low) return { top: high + 1, span: 2 };
  const perUnit = 10 ** placesFor((high - low) / 10);
  const top = Math.ceil(high * perUnit) / perUnit;
  return { top, span: top - Math.floor(low * perUnit) / perUnit };
}

/** In dB, from the brightest cells down to the background. A linear scale leaves out the outliers. */
function fittedContrast(cells) {
  const scale = levelScale();
  const known = cells.values.filter(Number.isFinite);
  const stride = Math.ceil(known.length / FITTED_CELLS);
  const sorted = known.filter((_, at) => at % stride === 0).sort();
  const percentile = (percent) => sorted[Math.floor((percent / 100) * sorted.length)] ?? 0;
  if (layerOf(state.sheet).linear) {
    const [low, high] = [percentile(OUTLIER_PERCENT), percentile(100 - OUTLIER_PERCENT)];
    const reach = Math.max(-low, high);
    return scale.colours === contents.signed_colours ? contrastBetween(-reach, reach) : contrastBetween(low, high);
  }
  if (!known.length) return { top: 0, span: scale.widest_db };
  const top = scale.top_percentile < 100 ? percentile(scale.top_percentile) : greatestOf(known);
  const span = clamp(top - percentile(BACKGROUND_PERCENTILE), NARROWEST_DB, scale.widest_db);
  return { top: Math.ceil(10 * top) / 10, span: Math.round(span) };
}
