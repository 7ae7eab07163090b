// What the buttons, the pointer and the keys do.

const BLINK_MS = 600;
const TARGET_REACH = 12; // widths on each side, when zooming to a target
const LONG_MOVE = 10; // samples, for an arrow key with Shift

/** Go to a sheet or a view, and bring the controls and the plots into line with it. */
function choose(changes) {
  const before = state.sheet;
  Object.assign(state, changes);
  const [sheet, peers] = [state.sheet, peersOf(state.sheet)];
  if (!sheet.views[state.view]) state.view = Object.keys(sheet.views)[0];
  if (!comparison()) state.comparisons.set(sheet, { other: peers.includes(before) ? before : peers[0], mode: null });

  const tabs = contents.sheets.map((one) => [one, one.name]);
  showButtons("tabs", tabs, sheet, (one) => choose({ sheet: one }));
  const views = Object.keys(sheet.views).map((view) => [view, viewLabel(view)]);
  showButtons("views", views, state.view, (view) => choose({ view }));
  const { other, mode } = comparison();
  const modes = ["blink", ...(spectral() ? [] : ["subtract"])].map((name) => [name, name]);
  showButtons("comparisons", modes, mode, (name) => compare({ mode: name === mode ? null : name }));
  byId("other").replaceChildren(...peers.map((peer) => element("option", peer.name, { selected: peer === other })));
  byId("comparing").hidden = !peers.length;
  byId("colours").hidden = state.view === "phase";
  byId("carrier-control").hidden = state.view !== "phase" || !sheet.has_carrier || subtracting();
  byId("marks-control").hidden = spectral() || !(sheet.listed.length + sheet.targets.length + sheet.curves.length);
  if ("sheet" in changes) showPanels(sheet, goTo);
  return redraw();
}

function compare(changes) {
  Object.assign(comparison(), changes);
  choose({});
}

function zoomTo(wanted) {
  state.ranges.set(axesKey(), wanted);
  return redraw();
}

function showWhole() {
  moveCursor(cursor(), false);
  zoomTo(undefined);
}

function goTo(target) {
  choose({ view: state.view === "phase" ? "phase" : "power" });
  const { rows, columns } = layerOf(state.sheet);
  const [row, column] = [rows, columns].map((axis, k) => clamp(Math.round(target.index[k]), 0, axis.count - 1));
  moveCursor({ row, column }, true);
  const around = (axis, k) => {
    const reach = TARGET_REACH * Math.max(1, ...target.cells.map((cell) => Math.abs(cell[k])));
    return [valueAt(axis, target.index[k] - reach), valueAt(axis, target.index[k] + reach)];
  };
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

function moveCursor(sample, held) {
  if (!sample) return;
  state.cursors.set(axesKey(), { ...sample, held });
  redraw("cursor");
}

/** Move the cursor by some rows and columns. If it leaves the view, the picture is centred on it along that axis. */
function stepCursor([up, right]) {
  const [{ rows, columns }, { x, y }] = [layerOf(state.sheet), ranges()];
  const row = clamp(cursor().row + up, 0, rows.count - 1);
  const column = clamp(cursor().column + right, 0, columns.count - 1);
  moveCursor({ row, column }, true);
  const holding = (range, value) => {
    const half = (range[1] - range[0]) / 2;
    return range[0] < value && value < range[1] ? range : [value - half, value + half];
  };
  const wanted = { x: holding(x, valueAt(columns, column)), y: holding(y, valueAt(rows, row)) };
  if (wanted.x !== x || wanted.y !== y) zoomTo(wanted);
}

// A control has the arrow keys only if the reader came to it with Tab, or is typing in it, and until Enter or Esc.
let typing = false;

function onKey(event) {
  const move = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
  if (event.key === "Escape") moveCursor(cursor(), false);
  if (!move && event.key !== "Shift") typing = !["Enter", "Escape"].includes(event.key);
  const inControl = event.target.matches("input:not([type=checkbox]), select");
  if (!move || !cursor() || event.altKey || (inControl && typing)) return;
  event.preventDefault();
  if (inControl) event.target.blur();
  stepCursor(move.map((samples) => samples * (event.shiftKey ? LONG_MOVE : 1)));
}

/** Take a control's number into the contrast. A linear scale keeps its other end, and one in dB its range. */
function setContrast({ target: { id, valueAsNumber: value } }) {
  const contrast = state.contrasts.get(contrastKey());
  if (!contrast || !Number.isFinite(value)) return;
  const top = id === "top" ? value : contrast.top;
  let span = id === "span" ? value : contrast.span;
  if (layerOf(state.sheet).linear) span = top - (id === "bottom" ? value : contrast.top - contrast.span);
  if (span > 0) Object.assign(contrast, { top, span });
  redraw();
}

function listenToThePointer(picture) {
  picture.on("plotly_relayout", (changes) => {
    if (Object.keys(changes).some((key) => key.includes("range")))
      zoomTo({ x: picture.layout.xaxis.range, y: picture.layout.yaxis.range });
  });
  picture.addEventListener(
    "pointermove",
    (event) => cursor()?.held || event.buttons || moveCursor(sampleUnder(event), false),
  );
  // plotly.js covers the page while a button is down, so the release is heard on the document.
  picture.addEventListener("pointerdown", (down) => {
    document.activeElement.blur();
    if (down.target.closest(".modebar")) return;
    const release = (up) =>
      Math.hypot(up.clientX - down.clientX, up.clientY - down.clientY) < 4 && moveCursor(sampleUnder(up), true);
    document.addEventListener("pointerup", release, { once: true });
  });
  // The browser's count of clicks is used, since plotly.js takes any two quick presses, such as a drag and a click,
  // for a double click.
  picture.addEventListener("mousedown", (down) => {
    if (down.detail === 2) document.addEventListener("mouseup", showWhole, { once: true });
  });
}

function listenToTheControls() {
  document.addEventListener("keydown", onKey);
  document.addEventListener("pointerdown", () => (typing = false));
  for (const id of ["top", "bottom", "span"]) byId(id).oninput = setContrast;
  for (const id of ["carrier", "marks"]) byId(id).onchange = () => redraw();
  byId("fit").onclick = () => state.contrasts.set(contrastKey(), fittedContrast(drawn.cells)) && redraw();
  byId("colours").onchange = ({ target }) => state.colours.set(levelScale().name, target.value) && redraw();
  byId("other").onchange = ({ target }) => compare({ other: peersOf(state.sheet)[target.selectedIndex] });
}

function blink() {
  if (comparison().mode !== "blink" || stale.drawing === "picture") return;
  state.blinked = !state.blinked;
  redraw();
}

async function start() {
  const picture = byId("picture");
  await choose({ sheet: state.sheet });
  listenToThePointer(picture);
  listenToTheControls();
  const fits = () => picture.layout.width === picture.clientWidth && picture.layout.height === picture.clientHeight;
  new ResizeObserver(() => fits() || redraw()).observe(picture);
  setInterval(blink, BLINK_MS);
}

start();
