// The Playground's picture: a `TownPicture` of teaching/town_picture.py, beside its knobs. The town's people stand on
// the left, and a slice of their axis is magnified on the right, where the estimates stand beside the truth. A phone
// stacks the two, with the knobs between them.
//
// `state.before` is the town as it was before the last change, which is drawn faint. A box is the `left`, `right`, `top`
// and `bottom` of a plot, with its vertical scale `y`.

const KNOBS_BESIDE_FROM = 860; // pixels
const HALVES_BESIDE_FROM = 600;
const KNOBS_WIDTH = 258;
const BESIDES_THE_PLOTS = 494; // what all else takes of the first screen
const ROW_LABELS = 94; // the room for the names of the table's rows

function view(context) {
  const { data, width, state } = context;
  rememberEarlierTown(data, state);
  const areKnobsBeside = width >= KNOBS_BESIDE_FROM;
  const plotsWidth = areKnobsBeside ? width - KNOBS_WIDTH : width;
  const key = legend(data.town, state.before);
  if (plotsWidth < HALVES_BESIDE_FROM) {
    const [town, study] = stackedHalves(data, state.before, width);
    return node("div", { key: "stacked" }, key, town, knobs(context), study);
  }
  const plots = halvesSideBySide(data, state.before, plotsWidth);
  const knobsStyle = areKnobsBeside
    ? `width: ${KNOBS_WIDTH - 14}px; max-height: ${plots.attributes.height + 24}px`
    : null;
  return node(
    "div",
    { key: "beside", class: areKnobsBeside ? "knobs-beside" : null },
    knobs(context, knobsStyle),
    node("div", { key: "plots" }, key, plots),
  );
}

// During a drag, the earlier town stays the one from before it began.
function rememberEarlierTown({ town, subject, is_held }, state) {
  if (state.subject !== subject && !state.wasHeld) state.before = state.latest;
  Object.assign(state, { subject, latest: town, wasHeld: is_held });
}

function knobs(context, style = null) {
  const { data, state, edits } = context;
  const controls = (described) => described.map((one) => drawControl(one, edits));
  return node(
    "div",
    { key: "knobs", class: "knobs", style },
    controls(data.knobs.main),
    foldButton("More knobs", "isUnfolded", context),
    state.isUnfolded && controls(data.knobs.more),
  );
}

function boxOf(left, right, top, bottom, axis) {
  return { left, right, top, bottom, y: axis && scale(axis, [bottom, top]) };
}

function halvesSideBySide(data, before, width) {
  const { town, reading } = data;
  const bottom = Math.min(Math.max(innerHeight - BESIDES_THE_PLOTS, 220), 420);
  const divide = Math.round(0.44 * width);
  const peopleBox = boxOf(60, divide, 24, bottom, town.effect_axis);
  const estimatesBox = boxOf(divide + ROW_LABELS, width, 24, bottom, town.estimate_axis);
  return node(
    "svg",
    { width, height: bottom + 138, role: "group", "aria-label": reading },
    magnifier(town, peopleBox, estimatesBox),
    people(town, before, peopleBox),
    proxyClouds(town, boxOf(0, divide - 18, bottom + 50, bottom + 118)),
    node("g", { key: "shaded", class: "shaded" }, estimates(data, before, estimatesBox)),
    table(town, estimatesBox),
  );
}

function stackedHalves(data, before, width) {
  const { town, reading } = data;
  const estimatesBox = boxOf(ROW_LABELS, width, 30, 190, town.estimate_axis);
  const tableHeight = 54 + 19 * Object.keys(town.rows).length;
  return [
    node(
      "svg",
      { key: "town", width, height: 312, role: "group", "aria-label": "The town's people" },
      people(town, before, boxOf(60, width, 24, 190, town.effect_axis)),
      proxyClouds(town, boxOf(0, width, 238, 290)),
    ),
    node(
      "svg",
      { key: "study", width, height: estimatesBox.bottom + tableHeight, role: "group", "aria-label": reading },
      estimates(data, before, estimatesBox),
      table(town, estimatesBox),
    ),
  ];
}

// What both halves use

function label(key, words, x, y, attributes = {}) {
  return node("text", { key, x, y, ...attributes }, words);
}

// The attributes of a label that the glossary defines on hover.
function asTerm(name, classes = "") {
  return { class: `term ${classes}`, tabindex: 0, "data-term": name };
}

function ticksOf({ top, bottom, y }) {
  const slack = 1e-9; // so that rounding does not lose a tick at an end
  return roundTicks(y.invert(bottom) - slack, y.invert(top) + slack, 4);
}

function horizontalLine(key, classes, { left, right }, height) {
  return node("line", { key, class: classes, x1: left, x2: right, y1: height, y2: height });
}

function grid(box) {
  const line = ({ value }) => horizontalLine(value, value === 0 ? "zero" : "grid", box, box.y(value));
  return node("g", { key: "grid" }, ticksOf(box).map(line));
}

function tickLabels(box, x, anchor) {
  const tick = ({ value, label: words }) => label(value, words, x, box.y(value), { class: "muted small halo" });
  return node("g", { key: "ticks", "text-anchor": anchor }, ticksOf(box).map(tick));
}

// The position of a value on a scale, held at its edge if it lies beyond.
function within(onScale, value) {
  return onScale(onScale.clamp(value));
}

function truthLines({ ate, late }, box) {
  return [
    horizontalLine("true late", "truth compliers", box, within(box.y, late)),
    horizontalLine("true ate", "truth everyone", box, within(box.y, ate)),
  ];
}

function diamond(key, x, y, size, classes) {
  const d = `M ${x} ${y - size} l ${size} ${size} l ${-size} ${size} l ${-size} ${-size} z`;
  return node("path", { key, class: classes, d });
}

export default picture(view);
