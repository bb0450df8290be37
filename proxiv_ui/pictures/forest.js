// A `ForestPlot` of reporting/figures/forest.py. Each row has its words, its interval and its figures. They stand side
// by side, or on a narrow screen with the words above the interval.

// In pixels.
const BESIDE_FROM = 700;
const COLUMN_GAP = 16;
const ARROW_ROOM = 6; // an infinite end stops this far inside the axis
const COMPANION_BELOW = 12;
const ATE_COLOUR = "#0072b2"; // `EVERYONE` of style.py

function view({ data, width }) {
  const layout = layoutFor(width);
  return node(
    "div",
    { class: layout.isBeside ? "forest beside" : "forest", role: "list" },
    data.panels.map((panel, number) => node("div", { key: number }, panelRows(panel, layout))),
    data.key && node("p", { key: "key", class: "key muted" }, data.key),
  );
}

// The width of the track on which intervals are drawn, and the style that gives each row its columns.
function layoutFor(width) {
  if (width < BESIDE_FROM) return { isBeside: false, trackWidth: width, rowStyle: null };
  const wordsWidth = Math.min(0.34 * width, 350);
  const figuresWidth = Math.min(0.2 * width, 190);
  const trackWidth = width - wordsWidth - figuresWidth - 2 * COLUMN_GAP;
  const columns = `${wordsWidth}px ${trackWidth}px ${figuresWidth}px`;
  return { isBeside: true, trackWidth, rowStyle: `grid-template-columns: ${columns}; column-gap: ${COLUMN_GAP}px` };
}

function panelRows(panel, { trackWidth, rowStyle }) {
  const x = scale(panel.limits, [0, trackWidth]);
  const wholeRow = (name, content) => node("div", { key: name, class: `row ${name}`, style: rowStyle }, content);
  const estimateRow = (row) => {
    const kind = row.is_answer ? "row estimate answer" : "row estimate";
    return node(
      "div",
      { key: row.label, class: kind, style: rowStyle, role: "listitem" },
      rowWords(row),
      rowTrack(row, panel, x, trackWidth),
      node("div", { class: row.supported ? "figures" : "figures muted" }, row.text),
    );
  };
  return [
    panel.references.length > 0 && wholeRow("legend", legend(panel.references)),
    panel.rows.map(estimateRow),
    wholeRow("axis", effectAxis(panel, x, trackWidth)),
  ];
}

function legend(references) {
  const entry = ({ label, colour }) =>
    node("span", { key: label }, node("i", { style: `border-color: ${themed(colour)}` }), label);
  return node("div", { class: "track" }, references.map(entry));
}

function rowWords(row) {
  return node(
    "div",
    { class: "words", title: row.meaning || null },
    node("b", {}, row.label),
    row.detail && node("small", { class: "muted" }, row.detail),
  );
}

// A row's marks, over its share of the lines that run through the whole panel.
function rowTrack(row, panel, x, width) {
  const hasSecondLevel = Boolean(row.companion) || row.rug.length > 0;
  const marks = {
    key: "marks",
    y: hasSecondLevel ? "36%" : "50%",
    class: row.supported ? "marks" : "marks unsupported",
    style: row.supported ? `color: ${themed(row.colour)}` : null,
  };
  return node(
    "div",
    { class: hasSecondLevel ? "track tall" : "track", "aria-hidden": true },
    node("svg", { width, height: "100%" }, background(panel, x), node("svg", marks, rowMarks(row, x, width))),
  );
}

function background(panel, x) {
  const upright = (key, value, attributes) =>
    node("line", { key, x1: x(value), x2: x(value), y1: 0, y2: "100%", ...attributes });
  const shaded = ([start, end]) =>
    node("rect", { key: "window", class: "window", x: x(start), width: x(end) - x(start), height: "100%" });
  return [
    panel.window && shaded(panel.window),
    panel.ticks.map(([value]) => upright(`grid ${value}`, value, { class: value === 0 ? "zero" : "grid" })),
    panel.references.map(({ value, colour }, number) =>
      upright(`reference ${number}`, value, { class: "truth", style: `color: ${themed(colour)}` }),
    ),
  ];
}

// The interval and the estimate lie at y = 0, and any rug or companion under them.
function rowMarks(row, x, width) {
  const xWithin = (value) => Math.min(Math.max(x(value), ARROW_ROOM), width - ARROW_ROOM);
  const segment = (key, [start, end], attributes = {}) =>
    node("line", { key, x1: xWithin(start), x2: xWithin(end), ...attributes });
  const arrow = (end) =>
    node("path", { key: `arrow ${end}`, d: `M ${xWithin(end)} -6 v 12 l ${8 * Math.sign(end)} -6 z` });
  const tick = (value, number) =>
    node("line", { key: `rug ${number}`, class: "thin", x1: x(value), x2: x(value), y1: 8, y2: 17 });
  const companion = ({ estimate, span }) => [
    span && segment("companion's span", span, { class: "thin", y1: COMPANION_BELOW, y2: COMPANION_BELOW }),
    node("rect", {
      key: "companion",
      class: "hollow",
      x: x(estimate) - 4,
      y: COMPANION_BELOW - 4,
      width: 8,
      height: 8,
    }),
  ];
  const isInfinite = (end) => Math.abs(end) >= ENDLESS;
  return [
    row.core && segment("core", row.core, { class: "core" }),
    row.spans.map((span, number) => [segment(`span ${number}`, span), span.filter(isInfinite).map(arrow)]),
    row.estimate !== null && point(x(row.estimate), row.is_local),
    row.rug.map(tick),
    row.companion && companion(row.companion),
  ];
}

// A diamond is about compliers, and a circle about everyone.
function point(x, isLocal) {
  if (!isLocal) return node("circle", { key: "point", class: "point", cx: x, r: 6 });
  return node("path", { key: "point", class: "point", d: `M ${x} -7.5 l 7.5 7.5 l -7.5 7.5 l -7.5 -7.5 z` });
}

function effectAxis(panel, x, width) {
  const label = ([value, text]) =>
    node("text", { key: text, class: "muted", x: x(value), y: 11, "text-anchor": "middle" }, text);
  return node(
    "div",
    { class: "track" },
    node("svg", { width, height: 22 }, panel.ticks.map(label)),
    node("div", { class: "muted" }, panel.axis),
  );
}

// The deep blue of the ATE is too dim on a dark page, where the theme has a brighter one.
function themed(colour) {
  return colour.toLowerCase() === ATE_COLOUR ? "var(--everyone)" : colour;
}

export default picture(view);
