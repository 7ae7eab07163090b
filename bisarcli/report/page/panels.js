// The text beside the picture. Everything that came from a file is put in as text, never as markup.

function element(tag, children = [], properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...[children].flat());
  return made;
}

function fixed(value, places) {
  if (value === -Infinity) return "−∞";
  return Number.isFinite(value)
    ? value
        .toFixed(places)
        .replace(/^-(?=[0.]*$)/, "")
        .replace("-", "−")
    : "none";
}

const significant = (value) =>
  Number.isFinite(value)
    ? (Math.abs(value) < 999.5 ? value.toPrecision(3) : value.toFixed(0)).replace("-", "−")
    : "none";
const placesFor = (step) => clamp(1 - Math.floor(Math.log10(Math.abs(step)) + 1e-9), 0, 12);
const terms = (rows) =>
  rows.flatMap(([name, ...values]) => [element("dt", name), ...values.map((value) => element("dd", value))]);

/** A row of buttons, of which the one for `chosen` is pressed. `choices` holds [value, label] pairs. */
function showButtons(id, choices, chosen, choose) {
  const focused = [...byId(id).children].indexOf(document.activeElement);
  const button = ([value, label]) =>
    element("button", label, { ariaPressed: value === chosen, onclick: () => choose(value) });
  byId(id).replaceChildren(...choices.map(button));
  byId(id).children[focused]?.focus();
}

function targetRows(target, goTo) {
  const line = (cells) =>
    element(
      "tr",
      cells.map((cell) => element("td", cell)),
    );
  const cut = (name) => {
    const { irw_m, pslr_db, islr_db, theory } = target[name];
    return line([name, `${significant(irw_m)} (${significant(theory.irw_m)})`, fixed(pslr_db, 2), fixed(islr_db, 2)]);
  };
  const flags = target.flags.map((flag) => `, ${flag.replace("_", " ")}`).join("");
  const rcs = Number.isFinite(target.rcs_dbsm) ? `, RCS ${fixed(target.rcs_dbsm, 2)} dBm²` : "";
  const heading = `${target.name}: ${fixed(target.peak_db, 2)} dB, ${fixed(target.phase_deg, 1)}°${rcs}${flags}`;
  return element("tbody", [element("tr", element("td", heading, { colSpan: 4 })), cut("range"), cut("azimuth")], {
    tabIndex: 0,
    title: "Zoom to this target",
    onclick: () => goTo(target),
    onkeydown: (event) => event.key === "Enter" && goTo(target),
  });
}

function showPanels(sheet, goTo) {
  byId("notes").replaceChildren(...sheet.notes.map((note) => element("p", note)));
  const headings = ["", "IRW (theory), m", "PSLR, dB", "ISLR, dB"].map((heading) => element("th", heading));
  const rows = sheet.targets.map((target) => targetRows(target, goTo));
  const table = element("table", [element("thead", element("tr", headings)), ...rows]);
  byId("targets").replaceChildren(element("summary", `Targets: ${rows.length}, at their interpolated peaks`), table);
  byId("targets").hidden = !rows.length;
  byId("facts").replaceChildren(
    ...sheet.facts.flatMap(({ heading, rows }) => [element("h2", heading), element("dl", terms(rows))]),
  );
  showPlan(sheet, true);
}

function showPlan(sheet, whole) {
  showButtons(
    "reaches",
    [
      [true, "all"],
      [false, "scene"],
    ],
    whole,
    (choice) => showPlan(sheet, choice),
  );
  drawPlan(sheet.plan, whole);
}
