// What the page says of the picture, in the line under it, and of the sample under the cursor, in the readout.

const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);

function pictureTitle() {
  const sheet = shownSheet();
  const subject = subtracting() ? `${sheet.name} − ${comparison().other.name}` : `${sheet.name}: ${sheet.kind}`;
  return `${subject}, ${viewLabel(state.view)}`;
}

/** A view is called after what it shows, such as σ⁰ or height, unless that is a spectrum. */
function viewLabel(name) {
  const view = state.sheet.views[name];
  return state.sheet.layers[view.layer].about ? name : view.name;
}

/** What a cell stands for, and where the page has less than that. */
function cellSentences(cells, layer) {
  if (layer.about) return [layer.about];
  const merged = (merging, step) => `the ${merging} of ${step.join(" × ")} samples`;
  const merging = !subtracting() ? layer.merging : layer.linear ? "mean" : "peak";
  let cell = state.view === "phase" ? `one of ${cells.step.join(" × ")} samples` : merged(merging, cells.step);
  if (cells.step[0] * cells.step[1] === 1) cell = "one sample";
  const coarse = merged(layer.merging, layer.steps[1]);
  const unknown = layer.linear ? "unknown" : "not finite";
  const mauve = `Mauve marks what is ${layer.complete || !cells.fromSamples ? "" : "left out or "}${unknown}.`;
  const sentences = cells.values.some(Number.isNaN) ? [mauve] : [];
  if (cells.fromSamples && !layer.complete && cells.values.every(Number.isNaN))
    return ["The samples here were left out, and this view needs them."];
  if (cells.reduced?.every(Boolean)) return [`The samples here were left out. Each cell is ${coarse}.`, ...sentences];
  if (cells.reduced?.some(Boolean))
    return [`A cell is ${cell} where those are held, and ${coarse} where they were left out.`, ...sentences];
  return [`Each cell is ${cell}.`, ...sentences];
}

/** How large the difference is, and of which samples that is true. */
function differenceSentences({ heldShare, count, sum, residue, energy }, layer) {
  const figure = (value) => withUnit(significant(value), levelScale().unit);
  const ofEnergy = (ratio) => (ratio ? `has ${fixed(10 * Math.log10(ratio), 1)} dB of the second's energy` : "is zero");
  const sentences = [];
  if (layer.linear ? count : energy) {
    const percent = significant(Math.floor(1e5 * heldShare) / 1e3);
    const where =
      heldShare < 1 ? `only those ${percent} % of the samples in view that are held` : "the samples in view";
    const size = layer.linear
      ? `has a mean of ${figure(sum / count)} and an rms of ${figure(Math.sqrt(residue / count))}`
      : ofEnergy(residue / energy);
    sentences.push(`Over ${where}, the difference ${size}.`);
  }
  const whole = layer.differences?.[layerOf(comparison().other).id];
  if (whole !== undefined) sentences.push(`Over all of both products, it ${ofEnergy(whole)}.`);
  return sentences;
}

function statusOf(cells) {
  const layer = layerOf(shownSheet());
  const difference = cells.difference ? differenceSentences(cells.difference, layer) : [];
  return [...cellSentences(cells, layer), ...difference].join(" ");
}

/** Where a place lies: on its axes, on the ground, and on the Earth. A peak lies between the samples. */
function positionRows(sheet, [row, column], peak = null) {
  const layer = layerOf(sheet);
  const more = peak ? 1 : 0; // decimal places
  const along = (axis, index) => {
    const places = placesFor(axis.unit ? axis.step : 10 * axis.step) + more;
    return [axis.label, withUnit(fixed(valueAt(axis, index), places), axis.unit)];
  };
  const rows = [along(layer.columns, column), along(layer.rows, row)];
  if (spectral()) return rows;
  if (sheet.lattices.x_m) {
    const [x, y] = peak?.position_m ?? groundUnder(sheet, [row, column]);
    rows.push(["x, y", `${fixed(x, 2)}, ${fixed(y, 2)} m`]);
  }
  if (sheet.lattices.latitude_deg) {
    const at = (name) => peak?.[name] ?? latticeRow(sheet.lattices[name], row)(column);
    const longitude = 360 * wrapped(at("longitude_deg") / 360);
    rows.push(["latitude", `${fixed(at("latitude_deg"), 7)}°`], ["longitude", `${fixed(longitude, 7)}°`]);
  }
  return [...rows, ["row, column", `${fixed(row, more)}, ${fixed(column, more)}`]];
}

/** The x and y of a place in an image, in metres. */
function groundUnder(sheet, [row, column]) {
  if (sheet.lattices.x_m) return ["x_m", "y_m"].map((name) => latticeRow(sheet.lattices[name], row)(column));
  const metres = (axis, index) => valueAt(axis, index) / (axis.unit === "mm" ? 1000 : 1);
  return [metres(sheet.layers.samples.columns, column), metres(sheet.layers.samples.rows, row)];
}

/** What the readout calls a view's values. */
const termOf = (view) => (view.name === "power" ? "level" : view.name);

/** The values of the one sample in `part`. The state is read before anything is awaited, since it may then change. */
async function valueRows(sheet, part) {
  const views = spectral() ? [sheet.views[state.view]] : [mainView(sheet), sheet.views.deviation].filter(Boolean);
  const [layer, other] = [layerOf(sheet), subtracting() && layerOf(comparison().other)];
  const shown = state.view === "phase" ? views[0] : sheet.views[state.view];
  const hasPhase = !spectral() && sheet.views.phase;
  const text = ({ values: [value] }, { limits, unit }) => {
    if (Number.isNaN(value)) return limits ? "unknown" : "none";
    return withUnit(fixed(value, limits ? placesFor((limits[1] - limits[0] || 1) / 100) : 2), unit);
  };
  const degrees = ({ turns: [turns] }) => (Number.isNaN(turns) ? "none" : `${fixed(360 * turns, 1)}°`);

  const rows = [];
  let reduced = false;
  for (const view of views) {
    const cells = await levelCells(sheet.layers[view.layer], part, [1, 1]);
    reduced = cells.reduced?.[0];
    const merged = reduced ? `, the ${layer.merging} of ${layer.steps[1].join(" × ")}` : "";
    rows.push([termOf(view), text(cells, view) + merged]);
  }
  const add = (term, value) => rows.push([term, reduced ? "left out" : value]);
  if (hasPhase) add("phase", degrees(await sampleCells(layer, part, [1, 1])));
  if (hasPhase && sheet.has_carrier)
    add(`less the ${sheet.is_image ? "carrier" : "reference"}`, degrees(await sampleCells(layer, part, [1, 1], true)));
  if (other) add("difference", text(await differenceCells(layer, other, part, [1, 1]), shown));
  if (other && hasPhase) add("phase difference", degrees(await phaseDifferenceCells(layer, other, part, [1, 1])));
  return rows;
}

/** The measured peak nearest a sample: its rows for the readout, and why they are not the sample's. Or null. */
function nearestPeak(sheet, index) {
  if (spectral() || !sheet.targets.length) return null;
  const [x, y] = groundUnder(sheet, index);
  const apart = ({ position_m }) => Math.hypot(position_m[0] - x, position_m[1] - y);
  const target = sheet.targets.reduce((nearest, other) => (apart(other) < apart(nearest) ? other : nearest));
  const rows = [
    ["target", target.name],
    ...positionRows(sheet, target.index, target),
    [termOf(mainView(sheet)), `${fixed(target.peak_db, 2)} dB`],
    ["phase", `${fixed(target.phase_deg, 1)}°`],
  ];
  if (target.expected_m) rows.push(["offset", `${significant(target.offset_m)} m`]);
  const sentences = [`The sample lies ${significant(apart(target))} m from the peak.`];
  if (apart(target) < Math.max(target.range.irw_m, target.azimuth.irw_m))
    sentences.push("Over that distance the level falls, and the carrier turns the phase.");
  if (target.expected_m) sentences.push("The offset is from the listed place.");
  return { rows, remark: sentences.join(" ") };
}

/** The sample's rows, with those of the nearest peak beside them. */
function showReadout(sheet, index, values) {
  const [own, peak] = [new Map([...positionRows(sheet, index), ...values]), nearestPeak(sheet, index)];
  let rows = [...own];
  if (peak) {
    const beside = new Map(peak.rows);
    const names = new Set(["target", ...own.keys(), ...beside.keys()]);
    rows = [...names].map((name) => [name, own.get(name) ?? "", beside.get(name) ?? ""]);
    rows.unshift(["", "this sample", "interpolated peak"]);
  }
  byId("readout").classList.toggle("with-peak", Boolean(peak));
  byId("readout").replaceChildren(...terms(rows));
  byId("remark").hidden = !peak;
  byId("remark").textContent = peak?.remark ?? "";
}
