// Her three estimates beside the truth, each with where it heads in a very large study; and their figures.

const TRUTH_NAMES = 62; // pixels of room for the names of the true effects
const ROOM_FOR_A_PURPOSE = 102; // a narrower column has a shorter heading
const BIN = 4; // the height of a bar of repeats
const NOTICEABLE = 4; // an estimate that moved less leaves no ghost

// Shows which slice of the town's axis the estimates have, and carries the two truths across to it.
function magnifier(town, near, far) {
  const [low, high] = town.estimate_axis.map((value) => within(near.y, value));
  const edge = far.left - TRUTH_NAMES;
  const upperSide = `M ${near.left} ${high} H ${near.right} L ${edge} ${far.top} H ${far.right}`;
  const lowerSide = `V ${far.bottom} H ${edge} L ${near.right} ${low} H ${near.left} z`;
  const carry = (kind, value) =>
    node("line", {
      key: kind,
      class: `truth ${kind}`,
      x1: near.right,
      y1: within(near.y, value),
      x2: edge,
      y2: within(far.y, value),
    });
  return node(
    "g",
    { key: "magnifier" },
    node("path", { key: "lens", class: "lens", d: `${upperSide} ${lowerSide}` }),
    label("zoom", "zoomed in", edge + 1, far.top + 9, { class: "muted smaller" }),
    carry("compliers", town.late),
    carry("everyone", town.ate),
  );
}

function columnCentres({ left, right }, count) {
  const room = (right - left) / count;
  return Array.from({ length: count }, (_, rank) => left + (rank + 0.5) * room);
}

function estimates({ town, repeats_planned }, before, box) {
  const { left, right, top, y } = box;
  const room = (right - left) / town.columns.length;
  const column = (middle, rank) => {
    const now = town.columns[rank];
    return node(
      "g",
      { key: now.heading.kind, class: now.heading.kind },
      before && now.repeats.length === 0 && earlierEstimate(before.columns[rank], now, middle - 26, y),
      histogram(now.repeats, repeats_planned, middle - 12, 0.5 * room - 14, y),
      node("g", { key: "study" }, estimateMark(now, middle - 8, y)),
      biasArrow(now, middle + 14, y),
      now.limit !== null && limitSquare(middle + 14, within(y, now.limit)),
    );
  };
  const withNames = { ...box, left: left - TRUTH_NAMES };
  return node(
    "g",
    { key: "estimates" },
    label("heading", town.heading, right, top - 16, { class: "strong", "text-anchor": "end" }),
    grid(box),
    truthLines(town, withNames),
    tickLabels(box, left + 3, "start"),
    columnCentres(box, town.columns.length).map(column),
    truthNames(town, withNames),
  );
}

// Each truth is named above its line, but the lower one goes below if the two are close.
function truthNames({ ate, late }, { left, y }) {
  const areClose = Math.abs(y(ate) - y(late)) <= 20;
  const name = (kind, words, value, isLower) =>
    label(`name ${kind}`, words, left + 1, within(y, value) + (isLower && areClose ? 10 : -9), {
      class: `small ${kind}`,
    });
  return [name("compliers", "true LATE", late, late < ate), name("everyone", "true ATE", ate, ate <= late)];
}

// An estimate with its 95% set. An end that lies beyond the axis is an arrowhead.
function estimateMark({ estimate, spans, is_claimed, heading }, x, y) {
  const arrowhead = (key, value, direction) =>
    node("path", {
      key,
      class: "point",
      d: `M ${x - 5} ${within(y, value) - 4 * direction} h 10 l -5 ${8 * direction} z`,
    });
  const piece = ([low, high], rank) => [
    node("line", { key: `span ${rank}`, class: "span", x1: x, x2: x, y1: within(y, low), y2: within(y, high) }),
    y.clamp(high) < high && arrowhead(`up ${rank}`, high, -1),
    y.clamp(low) > low && arrowhead(`down ${rank}`, low, 1),
  ];
  if (estimate === null || !is_claimed) return spans.map(piece);
  const height = within(y, estimate);
  const isLate = heading.kind === "compliers";
  const point = isLate
    ? diamond("point", x, height, 6, "point")
    : node("circle", { key: "point", class: "point", cx: x, cy: height, r: 4.5 });
  return [spans.map(piece), point];
}

// The earlier interval as a plain grey bar, named so that it is not taken for another estimate.
function earlierEstimate(earlier, now, x, y) {
  const endsOf = ({ spans }) => [spans[0][0], spans.at(-1)[1]].map((end) => within(y, end));
  if (earlier.spans.length === 0) return null;
  const [bottom, top] = endsOf(earlier);
  const hasMoved =
    now.spans.length === 0 || endsOf(now).some((end, rank) => Math.abs(end - [bottom, top][rank]) >= NOTICEABLE);
  const isOnAxis = bottom > top;
  if (!hasMoved || !isOnAxis) return null;
  return node(
    "g",
    { key: "before", class: "earlier" },
    node("line", { x1: x, x2: x, y1: bottom, y2: top }),
    label("name", "was", x - 5, (bottom + top) / 2, { class: "smaller halo", "text-anchor": "end" }),
  );
}

function limitSquare(x, y) {
  return node("rect", { key: "limit", class: "limit", x: x - 5, y: y - 5, width: 10, height: 10 });
}

// An arrow from the truth to just short of the very large study's square, where there is room for one.
function biasArrow({ is_biased, limit, truth }, x, y) {
  if (!is_biased) return null;
  const from = within(y, truth);
  const to = within(y, limit);
  const direction = Math.sign(to - from);
  const length = Math.abs(to - from);
  const arrow = `M ${x} ${from} V ${to - 7 * direction} m -4 ${-5 * direction} l 4 ${5 * direction} l 4 ${-5 * direction}`;
  const labelHeight = length > 18 ? (from + to) / 2 : to + 8 * direction;
  return node(
    "g",
    { key: "bias", class: "bias" },
    length > 12 && node("path", { key: "arrow", d: arrow }),
    label("name", "bias", x + 9, labelHeight, asTerm("Bias", "small halo")),
  );
}

// The repeats' estimates, as bars that reach left from `x`. They grow to fill the room as the last repeats arrive.
function histogram(values, planned, x, room, y) {
  const counts = new Map();
  for (const value of values) {
    const bin = Math.round(within(y, value) / BIN);
    counts.set(bin, (counts.get(bin) ?? 0) + 1);
  }
  const longestBar = room * Math.sqrt(values.length / planned);
  const pixelsPerRepeat = longestBar / Math.max(...counts.values());
  const bar = ([bin, count]) => {
    const width = count * pixelsPerRepeat;
    return node("rect", { key: bin, x: x - width, width, y: (bin - 0.5) * BIN, height: BIN - 0.5 });
  };
  return node("g", { key: "repeats", class: "repeats" }, [...counts].map(bar));
}

// The figures under each column. The names of the rows are also the key to the marks.
function table({ columns, rows }, box) {
  const { left, bottom } = box;
  const middles = columnCentres(box, columns.length);
  const hasRoom = middles[1] - middles[0] >= ROOM_FOR_A_PURPOSE;
  const centred = { "text-anchor": "middle" };
  const columnHeading = ({ heading }, rank) => [
    label(`title ${rank}`, heading.title, middles[rank], bottom + 15, {
      ...asTerm(heading.term, `strong ${heading.kind}`),
      ...centred,
    }),
    label(`purpose ${rank}`, hasRoom ? heading.purpose : heading.short_purpose, middles[rank], bottom + 32, {
      class: "muted small",
      ...centred,
    }),
  ];
  const keys = {
    study: node("circle", { class: "point", r: 4 }),
    interval: node("line", { class: "span", y1: -7, y2: 7 }),
    limit: limitSquare(0, 0),
    truth: node("line", { class: "truth", x1: -8, x2: 8 }),
    repeats: node("path", { class: "repeats", d: "M 6 -6 h -6 v 4 h -6 v 4 h 6 v 4 h 6 z" }),
  };
  const terms = { interval: "Confidence interval", limit: "Very large study", repeats: "Monte Carlo" };
  const row = ([name, words], rank) => {
    const figure = ({ heading, figures, is_biased, is_claimed }, column) => {
      const colour = name === "limit" && is_biased ? "biased" : heading.kind;
      return label(column, figures[name], middles[column], 0, {
        class: `figure ${colour} ${is_claimed ? "" : "unclaimed"}`,
        ...centred,
      });
    };
    const height = bottom + (rank === 0 ? 54 : 57 + 18.5 * rank); // the first row is large
    const nameAttributes = terms[name] ? asTerm(terms[name], "small") : { class: "small" };
    return node(
      "g",
      { key: name, class: `row ${name}-row`, transform: `translate(0 ${height})` },
      node("g", { key: "key", class: "muted", transform: `translate(${left + 5} 0)` }, keys[name]),
      label("name", words, left - 5, 0, { ...nameAttributes, "text-anchor": "end" }),
      columns.map(figure),
    );
  };
  return node("g", { key: "table" }, columns.map(columnHeading), Object.entries(rows).map(row));
}
