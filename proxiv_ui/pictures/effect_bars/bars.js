// The axis, the two bars, and the ATE as the level across them.

const LONGEST_AXIS_TITLE = 44; // characters
// As shares of the way across a bar. The whiskers stand toward the middle, clear of the labels and of the handle.
const WHISKER_AT = { compliers: 0.8, noncompliers: 0.2 };
const HANDLE_AT = 0.55;

function horizontalLine(attributes, [x1, x2], y) {
  return node("line", { ...attributes, x1, x2, y1: y, y2: y });
}

// A rectangle from `start` to `end` across, and between two values of the effect.
function rectangle(attributes, [start, end], [low, high], { yWithin }) {
  const box = { x: start, width: end - start, y: yWithin(high), height: yWithin(low) - yWithin(high) };
  return node("rect", { ...attributes, ...box });
}

function hatching() {
  const pattern = { id: "hatch", width: 8, height: 8, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  return node("defs", { key: "hatch" }, node("pattern", pattern, node("line", { x1: 4, x2: 4, y1: 0, y2: 8 })));
}

function effectAxis(plot, { axis, right, top, bottom, y }) {
  const tick = ({ value, label }) => {
    // A long label, such as 20,000, would run into the axis's title, so it becomes 20K.
    const isLong = label.length > 5 && Math.abs(value) >= 1000;
    return node(
      "g",
      { key: label, transform: `translate(0 ${y(value)})` },
      node("line", { class: "grid", x1: axis, x2: right }),
      node("text", { class: "muted", x: axis - 7, "text-anchor": "end" }, isLong ? compact(value, 4) : label),
    );
  };
  const title = plot.axis.length > LONGEST_AXIS_TITLE ? `${plot.axis.slice(0, LONGEST_AXIS_TITLE - 1)}…` : plot.axis;
  const upright = `translate(7 ${(top + bottom) / 2}) rotate(-90)`;
  return node(
    "g",
    { key: "axis" },
    node("text", { key: "title", class: "muted", transform: upright, "text-anchor": "middle" }, title),
    roundTicks(y.invert(bottom), y.invert(top), 6).map(tick),
  );
}

function compact(value, digits) {
  return value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: digits }).replace("-", "−");
}

// A bar stands on zero. Where its height is not known, it is a band over the heights that are left open.
function groupBar(kind, group, [start, end], frame) {
  const isKnown = hasEstimate(group);
  const spans = isKnown ? [[Math.min(group.estimate, 0), Math.max(group.estimate, 0)]] : group.plausible;
  const layers = kind === "noncompliers" ? ["fill", "hatch"] : ["fill"];
  const across = (share) => start + share * (end - start);
  const questionMark = { x: across(HANDLE_AT), y: (frame.top + frame.bottom) / 2 - 52 };
  return node(
    "g",
    { key: kind, class: `${kind} ${isKnown ? "known" : "open"}` },
    spans.map((span, number) =>
      layers.map((layer) => rectangle({ key: `${layer} ${number}`, class: layer }, [start, end], span, frame)),
    ),
    isKnown && horizontalLine({ key: "top", class: "top" }, [start, end], frame.yWithin(group.estimate)),
    isKnown && group.spans.map((span) => whisker(across(WHISKER_AT[kind]), span.map(frame.yWithin))),
    group.number === "?" && node("text", { key: "?", class: "question halo", ...questionMark }, "?"),
  );
}

function whisker(x, [from, to]) {
  const path = `M ${x} ${from} V ${to} M ${x - 4} ${from} h 8 M ${x - 4} ${to} h 8`;
  return node("path", { key: "whisker", class: "whisker", d: path });
}

// The heights at which the ATE is drawn across the bars: one for an estimate, two for a supposed range, none for a set.
function levelsOf(everyone) {
  return everyone.interval ? heightsOf(everyone) : [];
}

// The ATE: its 95% set in a column of its own, and its level across both bars. Under a supposition, the answer stays in
// the column as a `ghost`.
function ateLevel(everyone, ghost, frame) {
  const x = (frame.axis + frame.left) / 2;
  const levels = levelsOf(everyone);
  const isRange = levels.length === 2;
  return node(
    "g",
    { key: "everyone", class: isRange ? "everyone between" : "everyone" },
    ghost && node("g", { key: "ghost", class: "ghost" }, confidenceSet(ghost, x - 15, frame, { isGhost: true })),
    isRange && rectangle({ key: "band", class: "band" }, [x - 8, x + 8], levels, frame),
    levels.map((level, number) =>
      horizontalLine({ key: `level ${number}`, class: "level" }, [x, frame.right], frame.yWithin(level)),
    ),
    node("g", { key: "set" }, confidenceSet(everyone, x, frame, { isGhost: false })),
  );
}

// A 95% set as an upright line, with any estimate as a dot. An end beyond the axis is an arrow, with its value.
function confidenceSet(group, x, { y, yWithin }, { isGhost }) {
  // `direction` is −1 for up and 1 for down, as on the screen.
  const arrow = (key, value, direction) => {
    const tip = yWithin(value);
    const path = `M ${x - 6} ${tip - 6 * direction} h 12 l -6 ${11 * direction} z`;
    const words = Math.abs(value) >= ENDLESS ? "no end" : `to ${compact(value, 3)}`;
    return [
      node("path", { key, class: "arrow", d: path }),
      !isGhost && node("text", { key: `${key} value`, class: "gloss halo", x: x + 8, y: tip - 2 * direction }, words),
    ];
  };
  return [
    group.spans.map(([low, high], number) => [
      node("line", { key: number, class: "set", x1: x, x2: x, y1: yWithin(low), y2: yWithin(high) }),
      y.clamp(high) < high && arrow(`up ${number}`, high, -1),
      y.clamp(low) > low && arrow(`down ${number}`, low, 1),
    ]),
    hasEstimate(group) && node("circle", { key: "point", cx: x, cy: yWithin(group.estimate), r: isGhost ? 4 : 6 }),
  ];
}
