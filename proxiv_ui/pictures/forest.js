// A `ForestPlot` of reporting/figures/forest.py. On a narrow screen each row's words go above its interval.

const BESIDE_FROM = 700; // pixels
const GAP = 16;
const COMPANION_BELOW = 12;

function view({ data, width }) {
  const isBeside = width >= BESIDE_FROM;
  const labels = Math.min(0.34 * width, 350);
  const figures = Math.min(0.2 * width, 190);
  const track = isBeside ? width - labels - figures - 2 * GAP : width;
  const columns = isBeside ? `grid-template-columns: ${labels}px ${track}px ${figures}px; column-gap: ${GAP}px` : null;
  return node(
    "div",
    { class: isBeside ? "forest beside" : "forest", role: "list" },
    data.panels.map((panel, place) => {
      const x = scale(panel.limits, [0, track]);
      const row = (key, kind, ...cells) => node("div", { key, class: `row ${kind}`, style: columns }, cells);
      return node(
        "div",
        { key: place },
        panel.references.length > 0 && row("legend", "legend", legend(panel.references)),
        panel.rows.map((each) =>
          node(
            "div",
            { key: each.label, class: `row estimate${each.is_answer ? " answer" : ""}`, style: columns, role: "listitem" },
            node("div", { class: "words", title: each.meaning || null }, node("b", {}, each.label), each.detail && node("small", { class: "muted" }, each.detail)),
            interval(each, panel, x, track),
            node("div", { class: each.supported ? "figures" : "figures muted" }, each.text),
          ),
        ),
        row("axis", "axis", axis(panel, x, track)),
      );
    }),
    data.key && node("p", { key: "key", class: "key muted" }, data.key),
  );
}

function legend(references) {
  const entry = ({ label, colour }) =>
    node("span", { key: label }, node("i", { style: `border-color: ${themed(colour)}` }), label);
  return node("div", { class: "track" }, references.map(entry));
}

function interval(row, panel, x, width) {
  const upright = (key, value, attributes) => node("line", { key, x1: x(value), x2: x(value), y1: 0, y2: "100%", ...attributes });
  const [low, high] = panel.limits;
  const at = (value) => Math.min(Math.max(x(value), x(low) + 6), x(high) - 6);
  const span = (key, [start, end], attributes = {}) => node("line", { key, x1: at(start), x2: at(end), ...attributes });
  const arrow = (end) => Math.abs(end) >= ENDLESS && node("path", { key: `arrow ${end}`, d: `M ${at(end)} -6 v 12 l ${8 * Math.sign(end)} -6 z` });
  const below = { y1: COMPANION_BELOW, y2: COMPANION_BELOW };
  const hasSecondRow = row.companion || row.rug.length > 0;
  return node(
    "div",
    { class: hasSecondRow ? "track tall" : "track", "aria-hidden": true },
    node(
      "svg",
      { width, height: "100%" },
      panel.window && node("rect", { key: "window", class: "window", x: x(panel.window[0]), width: x(panel.window[1]) - x(panel.window[0]), height: "100%" }),
      panel.ticks.map(([value]) => upright(`grid ${value}`, value, { class: value === 0 ? "zero" : "grid" })),
      panel.references.map(({ value, colour }, place) => upright(`reference ${place}`, value, { class: "truth", style: `color: ${themed(colour)}` })),
      node(
        "svg",
        { key: "marks", y: hasSecondRow ? "36%" : "50%", class: row.supported ? "marks" : "marks unsupported", style: row.supported ? `color: ${themed(row.colour)}` : null },
        row.core && span("core", row.core, { class: "core" }),
        row.spans.map((piece, place) => [span(`span ${place}`, piece), piece.map(arrow)]),
        row.estimate !== null && point(x(row.estimate), row.is_local),
        row.rug.map((value, place) => node("line", { key: `rug ${place}`, class: "thin", x1: x(value), x2: x(value), y1: 8, y2: 17 })),
        row.companion?.span && span("companion's span", row.companion.span, { class: "thin", ...below }),
        row.companion && node("rect", { key: "companion", class: "hollow", x: x(row.companion.estimate) - 4, y: COMPANION_BELOW - 4, width: 8, height: 8 }),
      ),
    ),
  );
}

// A diamond is about compliers, and a circle about everyone.
function point(x, isLocal) {
  if (isLocal) return node("path", { key: "point", class: "point", d: `M ${x} -7.5 l 7.5 7.5 l -7.5 7.5 l -7.5 -7.5 z` });
  return node("circle", { key: "point", class: "point", cx: x, r: 6 });
}

function axis(panel, x, width) {
  const label = ([value, text]) => node("text", { key: text, class: "muted", x: x(value), y: 11, "text-anchor": "middle" }, text);
  return node("div", { class: "track" }, node("svg", { width, height: 22 }, panel.ticks.map(label)), node("div", { class: "muted" }, panel.axis));
}

// The deep blue of the ATE is too dim on a dark page, where the theme has a brighter one.
function themed(colour) {
  return colour.toLowerCase() === "#0072b2" ? "var(--everyone)" : colour;
}

export default picture(view);
