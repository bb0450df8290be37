// The Playground's picture: a `TownPicture` of teaching/town_picture.py. The town's people stand on the left, and a
// slice of their axis is magnified on the right, where the estimates stand beside the truth. A phone stacks the two.

const BESIDE_FROM = 600; // pixels
const TRAITS = [-3.2, 3.2]; // standard deviations, for the proxies too
const ROW_LABELS = 112; // the room for the names of the table's rows
const TRUTH_NAMES = 62; // and for those of the true effects
const BIN = 4; // the height of a bar of repeats
const KINDS = {
  complier: "Complier",
  "never-taker": "Never-taker",
  "always-taker": "Always-taker",
  defier: "Defier",
  refuser: "Would never come",
};

function view({ data, width, state }) {
  const { town, subject, reading } = data;
  if (state.subject !== subject) Object.assign(state, { subject, before: state.latest });
  state.latest = town;
  const frame = layOut(town, width);
  return node(
    "div",
    {},
    legend(town, state.before),
    node(
      "svg",
      { width, height: frame.height, role: "group", "aria-label": reading },
      frame.isBeside && magnifier(town, frame),
      people(town, state.before, frame.town),
      proxies(town, frame.proxies),
      estimates(data, state.before, frame.estimates),
      table(town, frame.estimates, frame.isBeside),
    ),
  );
}

function layOut(town, width) {
  const isBeside = width >= BESIDE_FROM;
  const box = (left, right, top, bottom, axis) => ({ left, right, top, bottom, y: axis && scale(axis, [bottom, top]) });
  const rows = Object.keys(town.rows).length;
  if (isBeside) {
    const bottom = Math.min(Math.max(innerHeight - 478, 230), 420); // what the rest of the first screen leaves
    const edge = Math.round(0.44 * width);
    return {
      isBeside,
      town: box(60, edge, 24, bottom, town.effect_axis),
      proxies: box(0, edge - 18, bottom + 50, bottom + 116),
      estimates: { ...box(edge + ROW_LABELS - 18, width, 24, bottom, town.estimate_axis), isShaded: true },
      height: bottom + 134,
    };
  }
  return {
    isBeside,
    town: box(60, width, 24, 170, town.effect_axis),
    proxies: box(0, width, 218, 268),
    estimates: box(ROW_LABELS - 18, width, 322, 492, town.estimate_axis),
    height: 492 + 54 + 20 * rows,
  };
}

// --- What both halves use

function label(key, words, x, y, attributes = {}) {
  return node("text", { key, x, y, ...attributes }, words);
}

function term(name, classes = "") {
  return { class: `term ${classes}`, tabindex: 0, "data-term": name };
}

function ticks({ top, bottom, y }) {
  return roundTicks(y.invert(bottom) - 1e-9, y.invert(top) + 1e-9, 4);
}

function grid(box) {
  const line = ({ value }) => node("line", { key: value, class: value === 0 ? "zero" : "grid", x1: box.left, x2: box.right, y1: box.y(value), y2: box.y(value) });
  return node("g", { key: "grid" }, ticks(box).map(line));
}

function tickLabels(box, x, anchor) {
  const tick = ({ value, label: words }) => label(value, words, x, box.y(value), { class: "muted small halo" });
  return node("g", { key: "ticks", "text-anchor": anchor }, ticks(box).map(tick));
}

function within(y, value) {
  return y(y.clamp(value));
}

function truthLines({ ate, late }, { left, right, y }) {
  const line = (kind, value) => node("line", { key: kind, class: `truth ${kind}`, x1: left, x2: right, y1: within(y, value), y2: within(y, value) });
  return [line("compliers", late), line("everyone", ate)];
}

function diamond(key, x, y, size, classes) {
  return node("path", { key, class: classes, d: `M ${x} ${y - size} l ${size} ${size} l ${-size} ${size} l ${-size} ${-size} z` });
}

// Many dots as one path, whose round caps are the dots.
function dots(key, classes, xs, ys) {
  return node("path", { key, class: `dots ${classes}`, d: xs.map((x, place) => `M ${x.toFixed(1)} ${ys[place].toFixed(1)} h 0`).join(" ") });
}

// --- The town

// The lessons' shapes: a complier is a circle, a never-taker a square, and always-takers and defiers are triangles.
function shape(kind) {
  const square = "M -2.6 -2.6 h 5.2 v 5.2 h -5.2 z";
  return {
    complier: "M -3.5 0 a 3.5 3.5 0 0 0 7 0 a 3.5 3.5 0 0 0 -7 0 z",
    "never-taker": square,
    refuser: square,
    "always-taker": "M 0 -3.9 L 3.6 2.6 H -3.6 z",
    defier: "M 0 4.6 L 4.2 -3 H -4.2 z",
  }[kind];
}

function legend({ people, direct_effect }, before) {
  const entry = (key, mark, words) => node("span", { key }, node("svg", { width: 12, height: 12, viewBox: "-5 -5 10 10" }, mark), words);
  const type = ([kind, name]) => entry(kind, node("path", { class: `person ${kind}`, d: shape(kind) }), kind === "refuser" ? name : node("span", term(name), name));
  return node(
    "div",
    { class: "legend" },
    Object.entries(KINDS).filter(([kind]) => people.kind.includes(kind)).map(type),
    entry("average", diamond("average", 0, 0, 5, "average"), "Compliers' average"),
    direct_effect !== 0 && entry("boost", node("path", { class: "boost", d: "M 0 -5 V 5" }), "Invitation's own effect"),
    before && node("span", { key: "before", class: "muted" }, "Faint: as it was"),
  );
}

function people(town, before, box) {
  const { left, right, top, bottom, y } = box;
  const { trait, effect, kind, is_invited } = town.people;
  const x = scale(TRAITS, [left, right]);
  const across = (value) => within(x, value);
  const up = (value) => within(y, value);
  const person = (_, place) =>
    node("path", { class: `person ${kind[place]}`, d: shape(kind[place]), transform: `translate(${across(trait[place]).toFixed(1)} ${up(effect[place]).toFixed(1)})` });
  // It starts at the edge of the person's mark, and is as long as the effect that it adds.
  const boost = (_, place) => `M ${across(trait[place]).toFixed(1)} ${(up(effect[place]) - 3 * Math.sign(town.direct_effect)).toFixed(1)} v ${(is_invited[place] * (y(town.direct_effect) - y(0))).toFixed(1)}`;
  const average = (key, { compliers_trait, late }, classes) => diamond(key, across(compliers_trait), up(late), 9, classes);
  const turned = `translate(22 ${(top + bottom) / 2}) rotate(-90)`;
  return node(
    "g",
    { key: "town" },
    label("heading", "The town, as no study sees it", 0, 8, { class: "strong" }),
    label("up", "Effect, in points", 0, 0, { class: "muted small", transform: turned, "text-anchor": "middle" }),
    grid(box),
    tickLabels(box, left - 6, "end"),
    before && dots("before", "before", before.people.trait.map(across), before.people.effect.map(up)),
    node("g", { key: "people" }, trait.map(person)),
    town.direct_effect !== 0 && node("path", { key: "boost", class: "boost", d: trait.map(boost).join(" ") }),
    truthLines(town, box),
    before && average("average before", before, "average ghost"),
    average("average", town, "average"),
    complying(town, before, x, box),
  );
}

// A strip under the town, whose gold part is the share who comply at each level of drive.
function complying(town, before, x, { left, right, bottom }) {
  const y = scale([0, 1], [bottom + 28, bottom + 6]);
  const curve = ({ traits, complying: shares }) => traits.map((trait, place) => `${x(trait).toFixed(1)} ${y(shares[place]).toFixed(1)}`).join(" L ");
  return node(
    "g",
    { key: "complying" },
    node("rect", { key: "all", class: "strip", x: left, width: right - left, y: y(1), height: y(0) - y(1) }),
    node("path", { key: "share", class: "share", d: `M ${left} ${y(0)} L ${curve(town)} L ${right} ${y(0)} z` }),
    before && node("path", { key: "before", class: "share-before", d: `M ${curve(before)}` }),
    ["share who", "comply"].map((words, row) => label(words, words, left - 5, y(1) + 5 + 12 * row, { class: "muted smaller", "text-anchor": "end" })),
    label("low", "low", left, y(0) + 10, { class: "muted small" }),
    label("trait", town.has_missed_trait ? "Drive and spare time" : "Drive", (left + right) / 2, y(0) + 10, { ...term("Latent trait", "small"), "text-anchor": "middle" }),
    label("high", "high", right, y(0) + 10, { class: "muted small", "text-anchor": "end" }),
  );
}

// The same people three times more. A researcher sees only the last cloud.
function proxies({ people: { trait, mark, rating }, has_missed_trait }, { left, right, top, bottom }) {
  const hidden = has_missed_trait ? "traits" : "drive";
  const clouds = [
    [`mark by ${hidden}`, trait, mark],
    [`rating by ${hidden}`, trait, rating],
    ["mark by rating", rating, mark],
  ];
  const room = (right - left + 6) / clouds.length;
  const cloud = ([words, xs, ys], place) => {
    const start = left + place * room;
    const x = scale(TRAITS, [start + 6, start + room - 12]);
    const y = scale(TRAITS, [bottom - 2, top + 2]);
    return node(
      "g",
      { key: place },
      node("rect", { key: "panel", class: "strip", x: start, width: room - 6, y: top, height: bottom - top, rx: 4 }),
      dots("dots", "proxy", xs.map((value) => within(x, value)), ys.map((value) => within(y, value))),
      label("name", words, start + (room - 6) / 2, bottom + 10, { class: "muted smaller", "text-anchor": "middle" }),
    );
  };
  return node("g", { key: "proxies" }, clouds.map(cloud));
}

// Shows which slice of the town's axis the estimates have, and carries the two truths across to it.
function magnifier(town, { town: near, estimates: far }) {
  const [low, high] = town.estimate_axis.map((value) => within(near.y, value));
  const edge = far.left - TRUTH_NAMES;
  const carry = (kind, value) => node("line", { key: kind, class: `truth ${kind}`, x1: near.right, y1: within(near.y, value), x2: edge, y2: within(far.y, value) });
  return node(
    "g",
    { key: "magnifier" },
    node("path", { key: "lens", class: "lens", d: `M ${near.left} ${high} H ${near.right} L ${edge} ${far.top} H ${far.right} V ${far.bottom} H ${edge} L ${near.right} ${low} H ${near.left} z` }),
    carry("compliers", town.late),
    carry("everyone", town.ate),
  );
}

// --- The estimates

function centres({ left, right }, count) {
  const room = (right - left) / count;
  return Array.from({ length: count }, (_, place) => left + (place + 0.5) * room);
}

function estimates({ town, repeats_planned }, before, box) {
  const { left, right, top, y } = box;
  const room = (right - left) / town.columns.length;
  // A ghost that was held at the edge would stand for a value that it never had.
  const isOnAxis = (value) => Number.isFinite(value) && y.clamp(value) === value;
  const column = (middle, place) => {
    const now = town.columns[place];
    const earlier = before?.columns[place];
    return node(
      "g",
      { key: now.kind, class: now.kind },
      isOnAxis(earlier?.estimate) && !now.repeats.length && node("g", { key: "before", class: "ghost" }, study(earlier, middle - 22, y)),
      isOnAxis(earlier?.limit) && node("g", { key: "limit before", class: "ghost" }, limit(earlier, middle + 14, y)),
      histogram(now.repeats, repeats_planned, middle - 12, 0.5 * room - 14, y),
      node("g", { key: "study" }, study(now, middle - 8, y)),
      bias(now, middle + 14, y),
      node("g", { key: "limit" }, limit(now, middle + 14, y)),
    );
  };
  // The higher truth is named above its line, and the lower one too unless they are close.
  const named = { ...box, left: left - TRUTH_NAMES };
  const name = (kind, words, value, other) => {
    const isAbove = value > other || (value === other && kind === "compliers") || y(value) - y(other) > 20;
    return label(`name ${kind}`, words, named.left + 1, within(y, value) + (isAbove ? -9 : 10), { class: `small ${kind}` });
  };
  return node(
    "g",
    { key: "estimates", class: box.isShaded ? "shaded" : null },
    label("heading", town.heading, right, top - 16, { class: "strong", "text-anchor": "end" }),
    grid(box),
    isOnAxis(before?.ate) && isOnAxis(before.late) && node("g", { key: "truths before", class: "ghost" }, truthLines(before, box)),
    truthLines(town, named),
    tickLabels(box, left + 3, "start"),
    centres(box, town.columns.length).map(column),
    name("compliers", "true LATE", town.late, town.ate),
    name("everyone", "true ATE", town.ate, town.late),
  );
}

// An estimate with its 95% set. An end that lies beyond the axis is an arrow.
function study({ estimate, spans, is_claimed, kind }, x, y) {
  const arrow = (key, value, direction) => node("path", { key, class: "point", d: `M ${x - 5} ${within(y, value) - 4 * direction} h 10 l -5 ${8 * direction} z` });
  const piece = ([low, high], place) => [
    node("line", { key: `span ${place}`, class: "interval", x1: x, x2: x, y1: within(y, low), y2: within(y, high) }),
    y.clamp(high) < high && arrow(`up ${place}`, high, -1),
    y.clamp(low) > low && arrow(`down ${place}`, low, 1),
  ];
  if (estimate === null) return spans.map(piece);
  const classes = is_claimed ? "point" : "point unclaimed";
  const height = within(y, estimate);
  const point = kind === "compliers" ? diamond("point", x, height, 6, classes) : node("circle", { key: "point", class: classes, cx: x, cy: height, r: 4.5 });
  return [spans.map(piece), point];
}

function limit(column, x, y) {
  return column.limit !== null && node("rect", { class: "limit", x: x - 5, y: within(y, column.limit) - 5, width: 10, height: 10 });
}

function bias({ is_biased, limit: value, truth }, x, y) {
  if (!is_biased) return null;
  const from = within(y, truth);
  const to = within(y, value);
  const direction = Math.sign(to - from);
  const tip = to - 7 * direction; // just short of the square
  return node(
    "g",
    { key: "bias", class: "bias" },
    Math.abs(to - from) > 12 && node("path", { key: "arrow", d: `M ${x} ${from} V ${tip} m -4 ${-5 * direction} l 4 ${5 * direction} l 4 ${-5 * direction}` }),
    label("name", "bias", x + 9, Math.abs(to - from) > 18 ? (from + to) / 2 : to + 8 * direction, term("Bias", "small halo")),
  );
}

// The repeats' estimates, as bars that reach left from `x`. They grow to fill the room as the last repeats arrive.
function histogram(values, planned, x, room, y) {
  const counts = new Map();
  for (const value of values) {
    const bin = Math.round(within(y, value) / BIN);
    counts.set(bin, (counts.get(bin) ?? 0) + 1);
  }
  const each = (room * Math.sqrt(values.length / planned)) / Math.max(...counts.values());
  const bar = ([bin, count]) => node("rect", { key: bin, x: x - count * each, width: count * each, y: (bin - 0.5) * BIN, height: BIN - 0.5 });
  return node("g", { key: "repeats", class: "repeats" }, [...counts].map(bar));
}

// The figures under each column. The names of the rows are also the key to the marks.
function table({ columns, rows }, box, isBeside) {
  const { left, bottom } = box;
  const middles = centres(box, columns.length);
  const centred = { "text-anchor": "middle" };
  const heading = (column, place) => [
    label(`title ${place}`, column.title, middles[place], bottom + 16, { ...term(column.term, `strong ${column.kind}`), ...centred }),
    label(`purpose ${place}`, isBeside ? column.purpose : column.short_purpose, middles[place], bottom + 33, { class: "muted small", ...centred }),
  ];
  const keys = {
    study: [node("line", { class: "interval", y1: -8, y2: 8 }), node("circle", { class: "point", r: 4 })],
    limit: node("rect", { class: "limit", x: -4.5, y: -4.5, width: 9, height: 9 }),
    truth: node("line", { class: "truth", x1: -8, x2: 8 }),
    repeats: node("path", { class: "repeats", d: "M 6 -6 h -6 v 4 h -6 v 4 h 6 v 4 h 6 z" }),
  };
  const terms = { study: "Confidence interval", limit: "Very large study", repeats: "Monte Carlo" };
  const row = ([name, words], rank) =>
    node(
      "g",
      { key: name, class: `row ${name}-row`, transform: `translate(0 ${bottom + (rank ? 63 + 20 * rank : 58)})` },
      node("g", { key: "key", class: "muted", transform: `translate(${left + 8} 0)` }, keys[name]),
      label("name", words, left - 4, 0, { ...(terms[name] ? term(terms[name], "small") : { class: "small" }), "text-anchor": "end" }),
      columns.map(({ kind, figures, is_biased }, place) =>
        label(place, figures[name], middles[place], 0, { class: `figure ${name === "limit" && is_biased ? "biased" : kind}`, ...centred }),
      ),
    );
  return node("g", { key: "table" }, columns.map(heading), Object.entries(rows).map(row));
}

export default picture(view);
