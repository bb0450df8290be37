// The strip that stays in view: the ATE and the LATE, in figures and as intervals.

const EFFECTS = [
  { name: "ate", estimand: "ATE", title: "Everyone (ATE)", kind: "everyone" },
  { name: "late", estimand: "LATE", title: "Compliers (LATE)", kind: "compliers" },
];

function effectsStrip(scene, width, hasBridges) {
  const { fit, unit, isNarrow } = scene;
  const isPlotBeside = hasBridges && !isNarrow;
  const figuresWidth = isPlotBeside ? Math.round(0.62 * width) : width;
  const number = ({ name, estimand, title, kind }) => {
    const effect = fit?.[name];
    const unitNote = name === "ate" && unit && node("span", { class: "unit muted", title: unit }, `, in ${unit}`);
    const isRange = effect?.estimate === null;
    const figure = effect?.number ?? "…";
    const shown = {
      kind,
      title: [definedTerm(estimand, title), unitNote],
      figure,
      isLong: isRange || figure.length > 7,
    };
    return bigNumber({ ...shown, interval: effect?.interval });
  };
  const plotWidth = isPlotBeside ? width - figuresWidth : width;
  let rowHeight = 22;
  if (!hasBridges) rowHeight = 70;
  else if (isNarrow) rowHeight = 15;
  return node(
    "div",
    { key: "effects", class: "effects", "data-estimate": fit?.ate.estimate },
    node("div", { class: "numbers", style: `width: ${figuresWidth}px` }, EFFECTS.map(number)),
    intervalsPlot(scene, plotWidth, rowHeight),
  );
}

// Each effect's interval, over the recommended one as a grey band, and beside its truth where that is known.
function intervalsPlot({ shown, recommended, limits, truth }, width, rowHeight) {
  const x = scale(limits, [8, width - 8]);
  const top = 14;
  const bottom = top + 2 * rowHeight;
  const truthLabelsAt = spreadOut(truth.map(x), 54);
  const row = ({ name, estimand, kind }, rank) => {
    const middle = top + rowHeight * (rank + 0.5);
    const isKnown = rank < truth.length;
    return node(
      "g",
      { key: name },
      intervalMark(recommended[name], x, middle, "recommended"),
      intervalMark(shown[name], x, middle, `own ${kind}`),
      isKnown && [
        node("line", { class: "truth", x1: x(truth[rank]), x2: x(truth[rank]), y1: top, y2: middle + rowHeight / 2 }),
        node("text", { class: "tick", x: truthLabelsAt[rank], y: top - 8 }, `true ${estimand}`),
      ],
    );
  };
  return node(
    "svg",
    { width, height: bottom + 17, "aria-hidden": true },
    bottomAxis(x, limits, top, bottom, width / 55),
    EFFECTS.map(row),
  );
}

// An end that lies beyond the axis is drawn as an arrowhead at its edge.
function intervalMark({ estimate, spans }, x, y, classes) {
  const at = (value) => x(x.clamp(value));
  const arrowhead = (end) => {
    const direction = Math.sign(end - x.clamp(end));
    return direction !== 0 && node("path", { d: `M ${at(end) + 6 * direction} 0 l ${-8 * direction} -5 v 10 z` });
  };
  const piece = ([low, high]) =>
    node("g", {}, node("line", { x1: at(low), x2: at(high) }), arrowhead(low), arrowhead(high));
  return node(
    "g",
    { class: `range ${classes}`, transform: `translate(0 ${y})` },
    spans.map(piece),
    estimate !== null && node("circle", { key: "point", cx: at(estimate), r: 6 }),
  );
}
