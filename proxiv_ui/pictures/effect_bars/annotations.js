// What is written on and round the bars: a simulation's truth, the bars' names, and the heights to compare with.

// In pixels.
const TRUTH_LABEL_OFFSET = 10; // from its line to the middle of its letters
const SAME_LINE_WITHIN = 2;
const AMPLE_ROOM = 20; // a label this far from any other line cannot be taken for that line's
const MARK_SPACING = 34;

// A simulation's true ATE is a dashed line across everything, and its true LATE one across the compliers' bar.
// Each is named at the left of that bar, on whichever side of its line has more room.
function truths({ plot, truth_labels }, { everyone }, frame) {
  const extents = { ATE: [frame.axis, frame.right], LATE: [frame.left, frame.split] };
  const otherLines = [0, ...plot.truth, ...heightsOf(plot.compliers), ...levelsOf(everyone)].map(frame.yWithin);
  const obstacles = [...otherLines, frame.bottom + TRUTH_LABEL_OFFSET]; // the last is the bar's name
  return plot.truth.map((value, number) => {
    const estimand = ["ATE", "LATE"][number];
    const y = frame.yWithin(value);
    const labelY = clearerSide(y, obstacles);
    obstacles.push(labelY - TRUTH_LABEL_OFFSET / 2, labelY + TRUTH_LABEL_OFFSET / 2);
    const backing = isOnCompliersBar(labelY, plot.compliers, frame) ? "on-bar" : "halo";
    return node(
      "g",
      { key: `true ${estimand}` },
      horizontalLine({ class: "truth" }, extents[estimand], y),
      node(
        "text",
        { class: `gloss ${backing}`, x: frame.left + 4, y: labelY },
        `true ${estimand} ${truth_labels[number]}`,
      ),
    );
  });
}

function isOnCompliersBar(labelY, compliers, frame) {
  if (!hasEstimate(compliers)) return false;
  const edges = [0, compliers.estimate].map(frame.yWithin);
  const margin = TRUTH_LABEL_OFFSET / 2;
  return Math.min(...edges) + margin < labelY && labelY < Math.max(...edges) - margin;
}

// Where to write a label for the line at `y`: above it, unless that is crowded and there is more room below.
function clearerSide(y, obstacles) {
  const others = obstacles.filter((obstacle) => Math.abs(obstacle - y) > SAME_LINE_WITHIN);
  const room = (labelY) => Math.min(AMPLE_ROOM, ...others.map((obstacle) => Math.abs(obstacle - labelY)));
  const above = y - TRUTH_LABEL_OFFSET;
  const below = y + TRUTH_LABEL_OFFSET;
  return room(below) > room(above) ? below : above;
}

function barLabels({ bar_labels }, { noncompliers }, { axis, left, right, split, bottom, isPhone }) {
  const label = (key, middle, [title, gloss]) =>
    node(
      "g",
      { key, class: `label ${key}`, "text-anchor": "middle", transform: `translate(${middle} ${bottom + 18})` },
      node("text", { class: "strong" }, title),
      node("text", { class: "gloss", y: 17 }, gloss),
    );
  // On a phone each label is only its name above its share.
  const twoLines = (nameAndShare, gloss) => (isPhone ? nameAndShare.split(", ") : [nameAndShare, gloss]);
  const [ofCompliers, ofNoncompliers] = bar_labels;

  // Each label is centred under its bar, unless the bar is so narrow that the label would run into a neighbour.
  const halfWidth = isPhone ? 44 : 72;
  const noncompliersX = Math.max((split + right) / 2, left + 3 * halfWidth);
  const rightmost = noncompliers ? noncompliersX - 2 * halfWidth : right;
  const compliersX = Math.min(Math.max((left + split) / 2, left + halfWidth), rightmost);
  const everyoneX = (axis + left) / 2 - (isPhone ? 8 : 0);
  return [
    label("of-everyone", everyoneX, ["Everyone", "ATE"]),
    label("of-compliers", compliersX, twoLines(ofCompliers, "treated only if assigned")),
    noncompliers && label("of-noncompliers", noncompliersX, twoLines(ofNoncompliers, "unmoved by assignment")),
  ];
}

// Heights to compare the noncompliers' bar with, named to its right. A click on one supposes it.
function marks(context, { isSupposed, canSuppose }, frame) {
  const { right, top, bottom, yWithin } = frame;
  // Until she supposes something, the bar itself shows what the proxies say.
  const shownMarks = context.data.plot.marks.filter((mark) => mark.kind !== "proxies" || isSupposed);
  const wantedYs = shownMarks.map((mark) => Math.min(Math.max(yWithin(mark.value), top + 10), bottom - 6));
  const labelYs = spreadOut(wantedYs, MARK_SPACING);
  return shownMarks.map((mark, number) => {
    const labelY = labelYs[number];
    const supposeIt = () => {
      const effect = roundedTo(mark.value, context.data.supposing.decimals);
      suppose(context, { scale: "effect", low: effect, high: effect });
    };
    return node(
      "g",
      { key: mark.kind, class: `mark ${mark.kind}`, onclick: canSuppose ? supposeIt : null },
      node("path", { d: pointerTo(mark.value, labelY, frame) }),
      node("text", { class: "gloss", x: right + 17, y: labelY - 7 }, mark.label),
      node("text", { class: "gloss", x: right + 17, y: labelY + 7 }, `they gain ${mark.number}`),
    );
  });
}

// The path from a mark's height to its label; or, for a height beyond the axis, an arrow that points that way.
function pointerTo(value, labelY, { right, y, yWithin }) {
  const upward = Math.sign(value - y.clamp(value));
  if (upward === 0) return `M ${right - 8} ${yWithin(value)} h 13 L ${right + 14} ${labelY}`;
  const shaft = `M ${right + 8} ${labelY + 8 * upward} v ${-16 * upward}`;
  const head = `m -4 ${5 * upward} l 4 ${-5 * upward} l 4 ${5 * upward}`;
  return `${shaft} ${head}`;
}
