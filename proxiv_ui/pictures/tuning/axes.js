// What the plots share. `along` is an `Along` of reporting/figures/tuning_panels.py: a number if it has `limits`, and
// otherwise groups with `labels`.

const TICKS_HEIGHT = 20; // pixels
const LETTER_WIDTH = { lower: 5.8, upper: 7.4 }; // on average, in a small label

// Along another column it is a new plot, so its marks do not glide there.
function plotAlong(along, [width, height], description, ...marks) {
  const attributes = { width, height: height + TICKS_HEIGHT, role: "img", "aria-label": description };
  return node("svg", { key: `along ${along.name}`, ...attributes }, marks);
}

// The choice of the column that a panel is drawn along.
function columnChoice(panel, { name, options }, subject, edits) {
  return dropDown({
    label: `Draw ${subject} along`,
    options,
    value: edits.valueFor(`along.${panel}`, name),
    onChoice: (column) => edits.make(`along.${panel}`, column),
  });
}

function horizontalScale({ limits, positions }, left, right) {
  return scale(limits ?? [-0.5, positions.length - 0.5], [left, right]);
}

function horizontalAxis({ limits, labels }, x, bottom) {
  if (limits) return bottomAxis(x, limits, bottom, bottom, (x(limits[1]) - x(limits[0])) / 60);
  const label = (words, position) =>
    node(
      "text",
      { class: "tick", x: x(position), y: bottom + 11 },
      shortened(words, x(1) - x(0)),
      node("title", {}, words),
    );
  return node("g", { key: "groups" }, labels.map(label));
}

function shortened(words, room) {
  const isInCapitals = /\p{Lu}{2}/u.test(words);
  const letterWidth = isInCapitals ? LETTER_WIDTH.upper : LETTER_WIDTH.lower;
  const letters = Math.max(Math.floor(room / letterWidth), 3);
  return words.length > letters ? `${words.slice(0, letters - 1)}…` : words;
}

function bottomAxis(x, limits, top, bottom, count) {
  const tick = ({ value, label }) => [
    node("line", { class: "grid", x1: x(value), x2: x(value), y1: top, y2: bottom + 3 }),
    node("text", { class: "tick", x: x(value), y: bottom + 11 }, label),
  ];
  return node("g", { key: "numbers" }, roundTicks(...limits, Math.max(count, 2)).map(tick));
}

function leftAxis(ticks, y, left, right) {
  const tick = ({ value, label }) => [
    node("line", { class: value === 0 ? "zero" : "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
    node("text", { class: "tick left", x: left - 6, y: y(value) }, label),
  ];
  return node("g", { key: "left" }, ticks.map(tick));
}
