// What is laid over the picture: the targets' marks and names, and one target's figures above the frame.

const LABEL_CELLS = 3; // from a peak to its name, which clears the main lobe and the first sidelobes
const LABEL_LEAST_PIXELS = 13; // which clears the ring
const FIGURES_PIXELS = 420; // the width of the line of figures, roughly
const LABEL_PIXELS = [16, 60]; // a name's height and width, roughly

/** Crosses where targets are listed, rings where peaks were measured, and the curves of echoes. */
function targetTraces(sheet) {
  const layer = sheet.layers.samples;
  const placed = (indices) => ({
    x: indices.map((index) => index && valueAt(layer.columns, index[1])),
    y: indices.map((index) => index && valueAt(layer.rows, index[0])),
  });
  return [
    {
      ...placed(sheet.listed),
      mode: "markers",
      marker: { symbol: "cross-thin", size: 9, line: { color: MARK, width: 1 } },
    },
    {
      ...placed(sheet.targets.map((target) => target.index)),
      mode: "markers",
      marker: { symbol: "circle-open", size: 22, color: MARK },
    },
    {
      ...placed(sheet.curves.flatMap((curve) => [...curve, null])),
      mode: "lines",
      line: { color: MARK, width: 1, dash: "dot" },
    },
  ];
}

/** Where a target's name begins, in pixels right and up from its peak: in the wider gap between its sidelobe ridges. */
function labelShift(target, [tall, wide]) {
  const ridges = target.cells.map(([rows, columns]) => [columns * wide, rows * tall]);
  const lengths = ridges.map((ridge) => Math.hypot(...ridge));
  const [one, other] = ridges.map(([right, up]) => Math.atan2(up, right));
  const gap = (one + other) / 2 + (Math.cos(one - other) > 0 ? Math.PI / 2 : 0);
  const reach = Math.max(LABEL_LEAST_PIXELS, LABEL_CELLS * Math.max(...lengths)) * (Math.sin(gap) < 0 ? -1 : 1);
  return [reach * Math.cos(gap), reach * Math.sin(gap)];
}

/** The names of the targets in view. One that would cover another, or leave the frame, is left out. */
function targetLabels(sheet, { x, y }) {
  const [layer, frame] = [sheet.layers.samples, frameSize()];
  const [tall, wide] = pixelsPerSample(layer, { x, y });
  const placed = sheet.targets.map((target) => ({
    target,
    right: (target.index[1] - indexAt(layer.columns, x[0])) * wide,
    up: (target.index[0] - indexAt(layer.rows, y[0])) * tall,
  }));
  const inFrame = ({ right, up }) => right >= 0 && right <= frame.width && up >= 0 && up <= frame.height;
  const inView = placed.filter(inFrame);
  const labels = inView.map(({ target, right, up }) => {
    const shift = labelShift(target, [tall, wide]);
    return { target, right: right + shift[0], up: up + shift[1], leftwards: shift[0] < 0 };
  });
  const covers = (one, other) =>
    Math.abs(one.up - other.up) < LABEL_PIXELS[0] && Math.abs(one.right - other.right) < LABEL_PIXELS[1];
  const clear = labels.filter((at, k) => inFrame(at) && !labels.slice(0, k).some((other) => covers(at, other)));
  const note = { xref: "paper", yref: "paper", yanchor: "bottom", showarrow: false };
  const names = clear.map(({ target, right, up, leftwards }) => ({
    ...note,
    text: asText(target.name),
    x: right / frame.width,
    y: up / frame.height,
    xanchor: leftwards ? "right" : "left",
    font: { color: MARK },
    bgcolor: "rgba(0,0,0,0.7)",
  }));
  if (!inView.length || inView.length > 3) return names;
  const offCentre = ({ right, up }) => Math.hypot(right - frame.width / 2, up - frame.height / 2);
  const { target } = inView.reduce((best, other) => (offCentre(other) < offCentre(best) ? other : best));
  const xshift = frame.width < FIGURES_PIXELS ? 4 - MARGIN.l : 0;
  const above = { x: 0, y: 1, xanchor: "left", xshift, yshift: 3, borderpad: 0, font: { size: 10 } };
  return [...names, { ...note, ...above, text: figuresOf(target) }];
}

function figuresOf(target) {
  const along = (cut) => {
    const { irw_m, pslr_db } = target[cut];
    return `${cut} IRW ${irw_m ? `${significant(irw_m)} m` : "none"}, PSLR ${pslr_db ? `${fixed(pslr_db, 1)} dB` : "none"}`;
  };
  return `${asText(target.name)}: ${along("range")}; ${along("azimuth")}`;
}
