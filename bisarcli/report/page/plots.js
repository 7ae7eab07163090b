// The plots, which plotly.js draws: the picture, the two cuts, and the plan of the geometry.

const MARGIN = { l: 72, r: 78, t: 40, b: 42 };
const MARK = "#ff9f1c";
const CURSOR = "#19b5d8";
const BEYOND = "#eef1f5"; // the colour of the frame beyond the samples
const ABSENT = [122, 104, 128]; // the colour of what the page does not hold, which no colour map has
const LOOK = { font: { family: "system-ui, sans-serif", size: 11 }, showlegend: false, hovermode: false };
const AXIS = {
  zeroline: false,
  showline: true,
  mirror: true,
  linecolor: "#8793a0",
  ticks: "outside",
  ticklen: 3,
  exponentformat: "none",
};
const PLAIN = { displayModeBar: false, staticPlot: true };

const byId = (id) => document.getElementById(id);

/** plotly.js reads some tags and entities in a label, so a name has them escaped. */
const asText = (text) => text.replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);

const sizeOf = (id) => ({ width: byId(id).clientWidth, height: byId(id).clientHeight });
const edgesOf = (axis) => [valueAt(axis, -0.5), valueAt(axis, axis.count - 0.5)];

/** The picture's frame, in pixels. */
function frameSize() {
  const { width, height } = sizeOf("picture");
  return { width: Math.max(width - MARGIN.l - MARGIN.r, 50), height: Math.max(height - MARGIN.t - MARGIN.b, 50) };
}

/** The height and the width of one sample on the screen, in pixels. */
function pixelsPerSample(layer, { x, y }) {
  const { width, height } = frameSize();
  return [(height * layer.rows.step) / (y[1] - y[0]), (width * layer.columns.step) / (x[1] - x[0])];
}

/** Cells on a canvas. A phase is a hue, and its level the brightness, so that noise stays dark. */
function paint(cells, colours, contrast) {
  const canvas = Object.assign(document.createElement("canvas"), { width: cells.width, height: cells.height });
  const image = new ImageData(cells.width, cells.height);
  const pixels = image.data.fill(255);
  for (let i = 0, at = 0; i < cells.height; i++) {
    for (let j = 0, to = 4 * (cells.height - 1 - i) * cells.width; j < cells.width; j++, at++, to += 4) {
      const share = clamp(1 + (cells.values[at] - contrast.top) / contrast.span, 0, 1);
      const place = cells.turns && cells.values[at] !== -Infinity ? cells.turns[at] + 0.5 : share;
      const colour = Number.isNaN(place) ? ABSENT : colours[Math.round(255 * place)];
      const gain = cells.turns && colour !== ABSENT ? share : 1;
      for (let k = 0; k < 3; k++) pixels[to + k] = gain * colour[k];
    }
  }
  canvas.getContext("2d", { willReadFrequently: true }).putImageData(image, 0, 0);
  return canvas;
}

function placedImage(layer, cells, source) {
  const bottom = cells.top + cells.height * cells.step[0];
  return {
    source,
    xref: "x",
    yref: "y",
    x: valueAt(layer.columns, cells.left - 0.5),
    y: valueAt(layer.rows, bottom - 0.5),
    sizex: cells.width * cells.step[1] * layer.columns.step,
    sizey: cells.height * cells.step[0] * layer.rows.step,
    sizing: "stretch",
    layer: "below",
  };
}

function colourBar(colours, [cmin, cmax], title) {
  const colorscale = colours.map((colour, k) => [k / 255, `rgb(${colour})`]);
  const colorbar = { title: { text: title, side: "right" }, thickness: 12, xpad: 6, ypad: 0, x: 1, outlinewidth: 0 };
  return {
    x: [null],
    y: [null],
    mode: "markers",
    marker: { color: [cmin], cmin, cmax, colorscale, colorbar, showscale: true },
  };
}

function drawPicture({ layer, ranges, traces, images, annotations, title }) {
  const axis = (along, range) => ({ ...AXIS, title: { text: axisTitle(along) }, range: [...range], showgrid: false });
  const layout = {
    ...LOOK,
    ...sizeOf("picture"),
    margin: { ...MARGIN, autoexpand: false },
    title: { text: asText(title), font: { size: 12 }, xref: "paper", x: 0, y: 1, yanchor: "top", pad: { t: 8 } },
    plot_bgcolor: BEYOND,
    dragmode: byId("picture").layout?.dragmode ?? "pan",
    xaxis: axis(layer.columns, ranges.x),
    yaxis: { ...axis(layer.rows, ranges.y), ...(layer.to_scale && { scaleanchor: "x" }) },
    images,
    annotations,
  };
  const config = {
    scrollZoom: true,
    doubleClick: false,
    showTips: false,
    displaylogo: false,
    modeBarButtons: [["pan2d", "zoom2d", { name: "Save a PNG", icon: Plotly.Icons.camera, click: savePicture }]],
  };
  return Plotly.react("picture", traces, layout, config);
}

/** A cut along a row (id "across") or a column ("down"), on the same scale as the picture beside it. */
function drawCut(id, { places, values, range, limits, title, cursor, dotted }) {
  if (!byId(id).clientWidth) return; // a narrow window has no room for it
  const [along, level] = id === "across" ? "xy" : "yx";
  const line = { color: "#1f5f9e", width: 1 };
  const few = places.length < 100;
  const mode = dotted ? "markers" : few ? "lines+markers" : "lines";
  const marker = { color: line.color, size: few ? 4 : 2.5 };
  const traces = [
    { [along]: places, [level]: values, mode, line, marker },
    { [along]: [cursor, cursor], [level]: limits, mode: "lines", line: { color: CURSOR, width: 1 } },
  ];
  const layout = {
    ...LOOK,
    ...sizeOf(id),
    margin: { ...MARGIN, ...(id === "across" ? { t: 4, b: 8 } : { l: 8, r: 14 }), autoexpand: false },
    [`${along}axis`]: { ...AXIS, range: [...range], showticklabels: false },
    [`${level}axis`]: { ...AXIS, range: limits, title: { text: title }, nticks: 5, tickangle: 0 },
  };
  return Plotly.react(id, traces, layout, PLAIN);
}

/** The geometry from above. `whole` takes in the platforms, and else only the scene. */
function drawPlan(plan, whole) {
  const styles = {
    transmitter: { line: { color: "#d62728" }, marker: { symbol: "triangle-up" } },
    receiver: { line: { color: "#1f77b4" }, marker: { symbol: "triangle-down" } },
    radar: { line: { color: "#d62728" }, marker: { symbol: "triangle-up" } },
    image: { line: { color: "#2ca02c", width: 1 }, mode: "lines" },
    targets: { mode: "markers", marker: { symbol: "cross-thin", size: 7, line: { color: "black", width: 1 } } },
    origin: { mode: "markers", marker: { color: "gray", size: 4 } },
  };
  const parts = Object.entries(plan).filter(([name]) => whole || ["image", "targets", "origin"].includes(name));
  const reach = parts.flatMap(([, [x, y]]) => [...x, ...y]).reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const [metres, unit] = reach > 3000 ? [1000, "km"] : [1, "m"];
  const traces = parts.map(([name, places]) => {
    const [x, y] = places.map((values) => values.map((value) => value && value / metres));
    const marker = {
      size: x.map((_, k) => (k === x.length - 1 ? 10 : 0)),
      opacity: 1,
      line: { width: 0 },
      ...styles[name].marker,
    };
    return { name, x, y, mode: "lines+markers", ...styles[name], marker };
  });
  const layout = {
    ...LOOK,
    ...sizeOf("plan"),
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 10 }, bgcolor: "rgba(0,0,0,0)" },
    margin: { l: 46, r: 4, t: 24, b: 36 },
    dragmode: "pan",
    xaxis: { ...AXIS, title: { text: `x (${unit})` } },
    yaxis: { ...AXIS, title: { text: `y (${unit})` }, scaleanchor: "x" },
  };
  return Plotly.react("plan", traces, layout, { displayModeBar: false, scrollZoom: true, showTips: false });
}
