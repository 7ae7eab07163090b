// Bringing the picture, the cuts and the readout into line with the state.

const CELLS_PER_PIXEL = 1.5; // at most; with more, the browser's own scaling could drop a point target
const CUT_CELLS = 3000;

const drawn = { cells: null, canvas: null, greatest: -Infinity }; // the last picture

const coloursOf = (scale) => state.colours.get(scale.name) ?? scale.colours;

async function redrawPicture() {
  const [sheet, frame, shownRanges] = [shownSheet(), frameSize(), ranges()];
  const cells = await shownCells(partInView(), stepFor(CELLS_PER_PIXEL * frame.height, CELLS_PER_PIXEL * frame.width));
  if (stale.picture) return;

  const [layer, axes] = [layerOf(sheet), axesKey()];
  if (!state.contrasts.has(contrastKey())) state.contrasts.set(contrastKey(), firstContrast(cells));
  const contrast = state.contrasts.get(contrastKey());
  showContrast(contrast, levelScale(), layer.linear);
  const resized = frameSize(); // as it is if the controls now take another line
  if (resized.width !== frame.width || resized.height !== frame.height) return redraw();
  byId("status").textContent = statusOf(cells);

  const scale = cells.turns ? sheet.views.phase : levelScale();
  const colours = contents.colours[cells.turns ? scale.colours : coloursOf(scale)];
  const limits = cells.turns ? scale.limits : [contrast.top - contrast.span, contrast.top];
  const marked = byId("marks").checked && !spectral();
  const pixels = pixelsPerSample(layer, shownRanges).map((size, k) => size * cells.step[k]);
  byId("picture").classList.toggle("magnified", Math.min(...pixels) >= 1);
  Object.assign(drawn, { cells, canvas: paint(cells, colours, contrast), greatest: greatestOf(cells.values) });
  await drawPicture({
    layer,
    title: pictureTitle(),
    ranges: shownRanges,
    traces: [colourBar(colours, limits, titleOf(scale)), ...(marked ? targetTraces(sheet) : [])],
    images: [placedImage(layer, cells, drawn.canvas.toDataURL())],
    annotations: marked ? targetLabels(sheet, shownRanges) : [],
  });
  if (!state.cursors.has(axes)) {
    const first = await firstCursor(layer, cells);
    if (!state.cursors.has(axes)) state.cursors.set(axes, first);
  }
}

/** A scale in dB has a top and a range, and a linear one a bottom and a top. */
function showContrast({ top, span }, { unit, ...scale }, linear) {
  const places = linear ? placesFor(span / 10) : 6;
  for (const [id, value] of Object.entries({ top, bottom: top - span })) {
    if (document.activeElement !== byId(id)) byId(id).value = Number(value.toFixed(places));
    byId(id).step = linear ? 10 ** (1 - places) : 1;
    byId(`${id}-unit`).textContent = unit;
  }
  byId("bottom-control").hidden = !linear;
  byId("span-control").hidden = Boolean(linear);
  byId("span").value = span;
  byId("span-text").value = `${span} dB`;
  byId("colours").value = coloursOf(scale);
}

/** Where the cursor starts: on the brightest sample, or in the middle of a map or an interferogram. */
async function firstCursor(layer, cells) {
  if (layer.linear) return { row: layer.rows.count >> 1, column: layer.columns.count >> 1 };
  const brightest = ({ values, top, left, step, width }) => {
    const at = Math.max(values.indexOf(greatestOf(values)), 0);
    return { row: top + Math.floor(at / width) * step[0], column: left + (at % width) * step[1] };
  };
  const { row, column } = brightest(cells);
  const bottom = Math.min(row + cells.step[0], layer.rows.count);
  const right = Math.min(column + cells.step[1], layer.columns.count);
  return brightest(await levelCells(layer, { top: row, bottom, left: column, right }, [1, 1]));
}

/** A cut's values and their axis. That takes in all that is in view, however low the top of the colours is. */
function cutLevels(cells) {
  if (cells.turns) {
    const values = Array.from(cells.turns, (turns) => 360 * turns);
    return { values, limits: [-190, 190], title: "phase (°)", dotted: true }; // a line would join each wrap's two sides
  }
  const { top, span } = state.contrasts.get(contrastKey());
  const linear = layerOf(state.sheet).linear;
  const values = Array.from(cells.values, (value) => (linear ? value : Math.max(value, top - 300)));
  const high = Math.max(top, drawn.greatest, greatestOf(values));
  const low = linear ? Math.min(top - span, -greatestOf(values.map((value) => -value))) : top - 1.15 * span;
  const spare = 0.05 * (high - low);
  const { name, unit } = levelScale();
  const title = titleOf({ name: linear ? name.split(" ").at(-1) : name, unit }); // there is room for one long word
  return { values, limits: [low - spare, high + spare], title };
}

async function redrawCursor() {
  if (!cursor() || !state.contrasts.has(contrastKey())) return;
  const [sheet, part, { x, y }, { row, column, held }] = [shownSheet(), partInView(), ranges(), cursor()];
  const [layer, [down, across]] = [layerOf(sheet), stepFor(CUT_CELLS, CUT_CELLS)];
  const [values, rowCells, columnCells] = await Promise.all([
    valueRows(sheet, { top: row, bottom: row + 1, left: column, right: column + 1 }),
    shownCells({ ...part, top: row, bottom: row + 1 }, [1, across]),
    shownCells({ ...part, left: column, right: column + 1 }, [down, 1]),
  ]);
  if (stale.picture) return;

  showReadout(sheet, [row, column], values);
  const share = (value, [low, high]) => (value - low) / (high - low);
  placeCrosshair(share(valueAt(layer.columns, column), x), 1 - share(valueAt(layer.rows, row), y), held);
  const cut = (cells, axis, first, step, range, at) => ({
    ...cutLevels(cells),
    places: Array.from(cells.values, (_, k) => valueAt(axis, first + (k + 0.5) * step - 0.5)),
    cursor: valueAt(axis, at),
    range,
  });
  await Promise.all([
    drawCut("across", cut(rowCells, layer.columns, rowCells.left, rowCells.step[1], x, column)),
    drawCut("down", cut(columnCells, layer.rows, columnCells.top, columnCells.step[0], y, row)),
  ]);
}

/** Two lines over the picture, at shares of its frame from the top left. They move without a redraw. */
function placeCrosshair(across, down, held) {
  const { width, height } = frameSize();
  const place = (id, share, box) => {
    byId(id).hidden = !(share >= 0 && share <= 1);
    byId(id).classList.toggle("held", Boolean(held));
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
