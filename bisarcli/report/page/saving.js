// The picture as a PNG, with the words that belong to it.

const SAVED_SCALE = 2; // pixels of the file for each of the screen's, so that every cell gets at least one
const CAPTION = { font: "12px system-ui, sans-serif", line: 16, margin: 12 }; // in the screen's pixels

/** Paragraphs as lines that a context draws within `width`. */
function linesOf(paragraphs, context, width) {
  return paragraphs.flatMap((paragraph) => {
    const lines = [];
    for (const word of paragraph.split(" ")) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length && context.measureText(longer).width <= width) lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    return lines;
  });
}

/** Draw the cells into the frame as squares. plotly.js would smooth them. */
function drawCells(context, cells, { images: [image], xaxis, yaxis }, frame) {
  const across = frame.width / (xaxis.range[1] - xaxis.range[0]);
  const down = frame.height / (yaxis.range[1] - yaxis.range[0]);
  context.save();
  context.translate(MARGIN.l, MARGIN.t);
  context.rect(0, 0, frame.width, frame.height);
  context.clip();
  context.fillStyle = BEYOND;
  context.fill();
  context.imageSmoothingEnabled = false;
  const [left, top] = [(image.x - xaxis.range[0]) * across, (yaxis.range[1] - image.y) * down];
  context.drawImage(cells, left, top, image.sizex * across, image.sizey * down);
  context.restore();
}

async function savePicture() {
  const { data, layout } = byId("picture");
  const [cells, frame, { width, height }] = [drawn.canvas, frameSize(), layout];
  const name = `${shownSheet().name.replace(/\.h5$/, "")}-${viewLabel(state.view)}${subtracting() ? "-difference" : ""}`;
  const words = [byId("status").textContent, ...shownSheet().notes];
  const clear = { ...layout, images: [], paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)" };
  const axes = new Image();
  axes.src = await Plotly.toImage({ data, layout: clear }, { width, height, scale: SAVED_SCALE });
  await axes.decode();

  const canvas = element("canvas");
  const context = canvas.getContext("2d");
  context.font = CAPTION.font;
  const lines = linesOf(words, context, width - 2 * CAPTION.margin);
  canvas.width = SAVED_SCALE * width;
  canvas.height = SAVED_SCALE * (height + lines.length * CAPTION.line + CAPTION.margin);
  context.fillStyle = "white";
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.scale(SAVED_SCALE, SAVED_SCALE);
  drawCells(context, cells, layout, frame);
  context.drawImage(axes, 0, 0, width, height);
  Object.assign(context, { font: CAPTION.font, fillStyle: "#44505c" });
  lines.forEach((line, k) => context.fillText(line, CAPTION.margin, height + (k + 1) * CAPTION.line));
  element("a", [], { href: canvas.toDataURL(), download: `${name}.png` }).click();
}
