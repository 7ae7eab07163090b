// What the reader has chosen, and what follows from each choice.

const VIEWS = { power: "samples", phase: "samples", spectrum: "spectrum", doppler: "doppler" }; // and their layers
const BLINK_MS = 600;
const CELLS_PER_PIXEL = 1.5; // at most; with more, the browser's own scaling could drop a point target
const CUT_CELLS = 3000;
const TARGET_REACH = 12; // widths on each side, when zooming to a target
const FEWEST_SAMPLES = 4; // across the picture, at the greatest zoom

const state = {
  sheet: contents.sheets[0],
  view: "power",
  other: null, // a sheet on the same grid
  comparison: null, // "blink" or "subtract"
  blinked: false, // whether the other sheet has its turn
  cursor: null, // {row, column}
  held: false,
  ranges: new Map(), // for each grid, so that images on one grid share their zoom
  contrasts: new Map(),
};

const layerOf = (sheet) => sheet.layers[VIEWS[state.view]];
const shownSheet = () => (state.comparison === "blink" && state.blinked ? state.other : state.sheet);
const subtracting = () => state.comparison === "subtract";
const peersOf = (sheet) => contents.sheets.filter((other) => other !== sheet && other.grid === sheet.grid);
const rangesKey = () => `${state.sheet.grid} ${VIEWS[state.view]}`;
const contrastKey = () =>
  `${layerOf(state.sheet).id} ${subtracting() && state.view === "power" ? state.other.name : ""}`;

/** The axes' ranges. A ground image's are widened to the frame's shape, so that a metre is the same both ways. */
function ranges() {
  const layer = layerOf(state.sheet);
  const { x, y } = state.ranges.get(rangesKey()) ?? { x: edgesOf(layer.columns), y: edgesOf(layer.rows) };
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
    return (phase ? phaseDifferenceCells : differenceCells)(layerOf(sheet), layerOf(state.other), part, step);
  if (phase) return sampleCells(layerOf(sheet), part, step, byId("carrier").checked && sheet.has_carrier);
  return levelCells(layerOf(sheet), part, step);
}

/** From the brightest cell down to the background, and at most 50 dB. */
function fittedContrast(cells) {
  const top = cells.db.reduce((most, db) => (db > most ? db : most), -Infinity);
  if (top === -Infinity) return { top: 0, span: 50 };
  const stride = Math.ceil(cells.db.length / 20011);
  const levels = cells.db.filter((db, at) => at % stride === 0 && Number.isFinite(db)).sort();
  const background = levels[Math.floor(0.02 * levels.length)] ?? -Infinity;
  return { top: Math.ceil(10 * top) / 10, span: Math.round(clamp(top - background, 3, 50)) };
}

function statusOf(cells) {
  const [layer, size] = [layerOf(shownSheet()), cells.step.join(" × ")];
  const merging = state.view === "phase" ? "one" : layer.peak || subtracting() ? "the peak" : "the mean power";
  const lines = [
    layer.about ?? (size === "1 × 1" ? "Each cell is one sample." : `Each cell is ${merging} of ${size} samples.`),
  ];
  if (cells.reduced?.includes(1))
    lines.push(`Here some samples were left out, and cells of ${layer.steps[1].join(" × ")} stand in.`);
  if (cells.db.some(Number.isNaN)) lines.push("Mauve marks samples that were left out or are not finite.");
  if (cells.difference_db === -Infinity) lines.push("The samples in view do not differ.");
  if (Number.isFinite(cells.difference_db)) {
    lines.push(
      `Over the samples in view, the difference has ${fixed(cells.difference_db, 1)} dB of the second's energy.`,
    );
  }
  return lines.join(" ");
}

async function redrawPicture() {
  const [sheet, view, key, part, frame] = [shownSheet(), state.view, contrastKey(), partInView(), frameSize()];
  const [layer, shownRanges, phase] = [layerOf(sheet), ranges(), state.view === "phase"];
  const title = subtracting() ? `${sheet.name} − ${state.other.name}` : `${sheet.name}: ${sheet.kind}`;
  const cells = await shownCells(part, stepFor(CELLS_PER_PIXEL * frame.height, CELLS_PER_PIXEL * frame.width));
  if (stale.picture) return;

  if (!state.contrasts.has(key)) state.contrasts.set(key, fittedContrast(cells));
  const contrast = state.contrasts.get(key);
  if (document.activeElement !== byId("top")) byId("top").value = contrast.top;
  byId("span").value = contrast.span;
  byId("span-text").value = `${contrast.span} dB`;
  byId("status").textContent = statusOf(cells);

  const colours = contents.colours[phase ? "hsv" : byId("colours").value];
  const bar = phase
    ? colourBar(colours, [-180, 180], "phase (°)")
    : colourBar(colours, [contrast.top - contrast.span, contrast.top], powerTitle(layer));
  const marked = byId("marks").checked && VIEWS[view] === "samples";
  const pixelsPerCell = (frame.width * cells.step[1] * layer.columns.step) / (shownRanges.x[1] - shownRanges.x[0]);
  const linesPerCell = (frame.height * cells.step[0] * layer.rows.step) / (shownRanges.y[1] - shownRanges.y[0]);
  byId("picture").classList.toggle("magnified", Math.min(pixelsPerCell, linesPerCell) >= 1);
  await drawPicture({
    layer,
    title,
    ranges: shownRanges,
    traces: [bar, ...(marked ? targetTraces(sheet) : [])],
    images: [placedImage(layer, cells, paint(cells, colours, contrast))],
    annotations: marked ? targetLabels(sheet, shownRanges) : [],
  });
  state.cursor ??= await brightestSample(layer, cells);
}

/** What a layer's levels are called, such as "σ⁰ (dB)". */
function powerTitle(layer) {
  return `${layer.power_name ?? "power"} (dB)`;
}

/** Where the cursor starts. */
async function brightestSample(layer, cells) {
  const brightest = ({ db, top, left, step, width }) => {
    const at = db.reduce((best, level, k) => (level > db[best] || Number.isNaN(db[best]) ? k : best), 0);
    return { row: top + Math.floor(at / width) * step[0], column: left + (at % width) * step[1] };
  };
  const { row, column } = brightest(cells);
  const [bottom, right] = [
    Math.min(row + cells.step[0], layer.rows.count),
    Math.min(column + cells.step[1], layer.columns.count),
  ];
  return brightest(await levelCells(layer, { top: row, bottom, left: column, right }, [1, 1]));
}

async function valueRows(sheet, part) {
  const [layer, other] = [layerOf(sheet), subtracting() && layerOf(state.other)];
  const degrees = (cells) => `${fixed(360 * cells.turns[0], 1)}°`;
  const level = await levelCells(layer, part, [1, 1]);
  const reduced = level.reduced?.[0] ? `, the ${layer.peak ? "peak" : "mean"} of ${layer.steps[1].join(" × ")}` : "";
  const rows = [["level", `${fixed(level.db[0], 2)} dB${reduced}`]];
  if (layer !== sheet.layers.samples) return rows;
  rows.push(["phase", reduced ? "left out" : degrees(await sampleCells(layer, part, [1, 1]))]);
  if (sheet.has_carrier) {
    rows.push([
      sheet.is_image ? "less the carrier" : "less the reference",
      reduced ? "left out" : degrees(await sampleCells(layer, part, [1, 1], true)),
    ]);
  }
  if (other) {
    rows.push(["difference", `${fixed((await differenceCells(layer, other, part, [1, 1])).db[0], 2)} dB`]);
    rows.push(["phase difference", degrees(await phaseDifferenceCells(layer, other, part, [1, 1]))]);
  }
  return rows;
}

async function redrawCursor() {
  if (!state.cursor || !state.contrasts.has(contrastKey())) return;
  const [sheet, part, { x, y }, { row, column }] = [shownSheet(), partInView(), ranges(), state.cursor];
  const [layer, { top, span }, [down, across]] = [
    layerOf(sheet),
    state.contrasts.get(contrastKey()),
    stepFor(CUT_CELLS, CUT_CELLS),
  ];
  const sample = { top: row, bottom: row + 1, left: column, right: column + 1 };
  const [values, rowCells, columnCells] = await Promise.all([
    valueRows(sheet, sample),
    shownCells({ ...part, top: row, bottom: row + 1 }, [1, across]),
    shownCells({ ...part, left: column, right: column + 1 }, [down, 1]),
  ]);
  if (stale.picture) return;

  byId("readout").replaceChildren(...terms([...positionRows(sheet, layer, { row, column }), ...values]));
  const cut = (cells, axis, first, step, range, at) => ({
    places: Array.from(cells.db, (_, k) => valueAt(axis, first + (k + 0.5) * step - 0.5)),
    values: cells.turns
      ? Array.from(cells.turns, (turns) => 360 * turns)
      : Array.from(cells.db, (db) => Math.max(db, top - 300)),
    limits: cells.turns ? [-190, 190] : [top - 1.2 * span, top + 0.05 * span],
    title: cells.turns ? "phase (°)" : powerTitle(layer),
    dotted: Boolean(cells.turns), // a line would join the two sides of each wrap
    cursor: valueAt(axis, at),
    range,
  });
  const frame = frameSize();
  const share = (value, [low, high]) => (value - low) / (high - low);
  placeCrosshair(share(valueAt(layer.columns, column), x), 1 - share(valueAt(layer.rows, row), y), frame);
  await drawCut("across", cut(rowCells, layer.columns, rowCells.left, rowCells.step[1], x, column));
  await drawCut("down", cut(columnCells, layer.rows, columnCells.top, columnCells.step[0], y, row));
}

/** Two lines over the picture, at shares of its frame from the top left. They move without a redraw. */
function placeCrosshair(across, down, { width, height }) {
  const place = (id, share, box) => {
    byId(id).hidden = !(share >= 0 && share <= 1);
    byId(id).classList.toggle("held", state.held);
    for (const [side, pixels] of Object.entries(box)) byId(id).style[side] = `${pixels}px`;
  };
  place("upright", across, { left: MARGIN.l + across * width, top: MARGIN.t, width: 1, height });
  place("level", down, { left: MARGIN.l, top: MARGIN.t + down * height, width, height: 1 });
}

// One drawing runs at a time, and takes in all that has changed since the last.
const stale = { picture: false, cursor: false, drawing: false };

async function redraw(what = "picture") {
  stale[what] = stale.cursor = true;
  if (stale.drawing) return;
  document.body.ariaBusy = stale.drawing = true;
  try {
    while (stale.picture || stale.cursor) {
      const next = stale.picture ? "picture" : "cursor";
      stale[next] = false;
      stale.drawing = next;
      await (next === "picture" ? redrawPicture() : redrawCursor());
    }
  } catch (error) {
    byId("status").textContent =
      `This could not be drawn (${error.message}). Use a current browser, or make the page again.`;
    throw error;
  } finally {
    document.body.ariaBusy = stale.drawing = false;
  }
}

/** Change the state, and bring the controls and the plots into line with it. */
function choose(changes) {
  const [before, axesBefore] = [state.sheet, rangesKey()];
  Object.assign(state, changes);
  const [sheet, peers, ofSamples] = [state.sheet, peersOf(state.sheet), VIEWS[state.view] === "samples"];
  if (!peers.includes(state.other)) state.other = peers.includes(before) ? before : (peers[0] ?? null);
  if (!state.other || (subtracting() && !ofSamples)) state.comparison = null;
  if (rangesKey() !== axesBefore) Object.assign(state, { cursor: null, held: false });

  showButtons(
    "tabs",
    contents.sheets.map((one) => [one, one.name]),
    sheet,
    (one) => choose({ sheet: one }),
  );
  showButtons(
    "views",
    Object.keys(VIEWS).map((view) => [view, view]),
    state.view,
    (view) => choose({ view }),
  );
  const comparisons = ["blink", ...(ofSamples ? ["subtract"] : [])].map((name) => [name, name]);
  showButtons("comparisons", comparisons, state.comparison, (name) =>
    choose({ comparison: name === state.comparison ? null : name }),
  );
  byId("other").replaceChildren(
    ...peers.map((peer) => element("option", peer.name, { selected: peer === state.other })),
  );
  byId("comparing").hidden = !peers.length;
  byId("colours").hidden = state.view === "phase";
  byId("carrier-control").hidden = state.view !== "phase" || !sheet.has_carrier || subtracting();
  byId("marks-control").hidden = !ofSamples || !(sheet.listed.length + sheet.targets.length + sheet.curves.length);
  if ("sheet" in changes) showPanels(sheet, goTo);
  return redraw();
}

function zoomTo(wanted) {
  state.ranges.set(rangesKey(), wanted);
  return redraw();
}

function showWhole() {
  state.held = false;
  zoomTo(undefined);
}

function goTo(target) {
  choose({ view: state.view === "phase" ? "phase" : "power" });
  const { rows, columns } = layerOf(state.sheet);
  const [row, column] = [rows, columns].map((axis, k) => clamp(Math.round(target.index[k]), 0, axis.count - 1));
  Object.assign(state, { cursor: { row, column }, held: true });
  const around = (axis, k) =>
    [-1, 1].map((side) => valueAt(axis, target.index[k] + side * TARGET_REACH * Math.max(target.cell[k], 1)));
  zoomTo({ x: around(columns, 1), y: around(rows, 0) });
}

/** The sample under the pointer, or null. */
function sampleUnder(event) {
  const [box, frame, layer, { x, y }] = [
    byId("picture").getBoundingClientRect(),
    frameSize(),
    layerOf(state.sheet),
    ranges(),
  ];
  const shares = [
    1 - (event.clientY - box.top - MARGIN.t) / frame.height,
    (event.clientX - box.left - MARGIN.l) / frame.width,
  ];
  const [row, column] = [
    [layer.rows, y],
    [layer.columns, x],
  ].map(([axis, [low, high]], k) => {
    const index = Math.round(indexAt(axis, low + shares[k] * (high - low)));
    return shares[k] >= 0 && shares[k] <= 1 && index >= 0 && index < axis.count ? index : null;
  });
  return row === null || column === null ? null : { row, column };
}

function moveCursor(cursor, held) {
  if (!cursor) return;
  Object.assign(state, { cursor, held });
  redraw("cursor");
}

function onKey(event) {
  const move = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
  if (event.key === "Escape") moveCursor(state.cursor, false);
  if (!move || !state.cursor || event.altKey || event.target.matches("input, select")) return;
  event.preventDefault();
  const [{ rows, columns }, { row, column }] = [layerOf(state.sheet), state.cursor];
  moveCursor(
    { row: clamp(row + move[0], 0, rows.count - 1), column: clamp(column + move[1], 0, columns.count - 1) },
    true,
  );
}

function setContrast(changes) {
  Object.assign(state.contrasts.get(contrastKey()) ?? {}, changes);
  redraw();
}

async function start() {
  const picture = byId("picture");
  await choose({ sheet: state.sheet });
  picture.on("plotly_relayout", (changes) => {
    if (Object.keys(changes).some((key) => key.includes("range")))
      zoomTo({ x: picture.layout.xaxis.range, y: picture.layout.yaxis.range });
  });
  picture.addEventListener(
    "pointermove",
    (event) => state.held || event.buttons || moveCursor(sampleUnder(event), false),
  );
  // plotly.js covers the page while a button is down, so the release is heard on the document.
  picture.addEventListener("pointerdown", (down) => {
    document.activeElement.blur();
    const release = (up) =>
      Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4 && moveCursor(sampleUnder(up), true);
    document.addEventListener("pointerup", release, { once: true });
  });
  // The browser's count of clicks is used, since plotly.js takes any two quick presses, such as a drag and a click,
  // for a double click.
  picture.addEventListener("mousedown", (down) => {
    if (down.detail === 2) document.addEventListener("mouseup", showWhole, { once: true });
  });
  document.addEventListener("keydown", onKey);
  byId("top").oninput = ({ target }) =>
    Number.isFinite(target.valueAsNumber) && setContrast({ top: target.valueAsNumber });
  byId("span").oninput = ({ target }) => setContrast({ span: target.valueAsNumber });
  byId("fit").onclick = () => state.contrasts.delete(contrastKey()) && redraw();
  byId("other").onchange = ({ target }) => choose({ other: peersOf(state.sheet)[target.selectedIndex] });
  for (const id of ["colours", "carrier", "marks"]) byId(id).onchange = () => redraw();
  const fits = () => picture.layout.width === picture.clientWidth && picture.layout.height === picture.clientHeight;
  new ResizeObserver(() => fits() || redraw()).observe(picture);
  setInterval(() => state.comparison === "blink" && stale.drawing !== "picture" && blink(), BLINK_MS);
}

function blink() {
  state.blinked = !state.blinked;
  redraw();
}

start();
