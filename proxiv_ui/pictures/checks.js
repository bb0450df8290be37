// The `Row`s of reporting/figures/check_list.py. What needs a look comes first, as cards, and the rest stand under their
// topics. With `data.alone` it is one row at full width, as the head of that check's own view.

const NARROWEST_COLUMN = 290; // pixels
const MOST_COLUMNS = 3;
const GAP = 22;
const WARNINGS = ["serious", "caution"];
// On a 20 × 20 grid. Each status has a shape of its own, so that none is told by colour alone.
const EXCLAMATION = "M 10 5.5 v 5.5 M 10 14.3 v 0.2";
const RING = "M 2 10 a 8 8 0 0 0 16 0 a 8 8 0 0 0 -16 0";
const ICONS = {
  serious: ["M 6.5 1.5 h 7 l 5 5 v 7 l -5 5 h -7 l -5 -5 v -7 z", EXCLAMATION],
  caution: ["M 10 1.5 l 9 16.5 h -18 z", "M 10 7.5 v 4.5 M 10 15 v 0.2"],
  note: [RING, EXCLAMATION],
  fine: ["", "M 4.5 10.5 l 3.7 3.7 l 7.3 -8"],
  untestable: [RING, "M 7.5 8 a 2.5 2.5 0 1 1 3.6 2.2 q -1.1 0.5 -1.1 1.5 M 10 14.4 v 0.2"],
  unsupported: [RING, "M 4.5 15.5 l 11 -11"],
};

function view({ data, width, state, send }) {
  if (data.alone) return alone(data.rows[0], data.statuses, width);
  // A closing dialog cannot find its way back into a picture, so the keyboard's place is restored here.
  if (state.wasOpen && !data.isOpen) setTimeout(() => state.opener?.focus());
  state.wasOpen = data.isOpen;
  const open = (row) => (event) => {
    state.opener = event.currentTarget;
    send("open", row.code);
  };
  const columnsThatFit = Math.floor((width + GAP) / (NARROWEST_COLUMN + GAP));
  const count = Math.min(Math.max(columnsThatFit, 1), MOST_COLUMNS);
  const columnWidth = (width - GAP * (count - 1)) / count;
  const inColumns = { class: "columns", style: `grid-template-columns: repeat(${count}, minmax(0, 1fr))` };
  const pictureWidth = Math.min(0.44 * columnWidth, 170);
  const item = (row) => node("li", {}, rowButton(row, data.statuses[row.status], pictureWidth, open(row)));

  const warnings = data.rows.filter(({ status }) => WARNINGS.includes(status));
  const rowsOf = (topic) => data.rows.filter((row) => row.topic === topic.key && !warnings.includes(row));
  const topics = data.topics.filter((topic) => rowsOf(topic).length > 0);
  // Each topic has a column; but one that has the page to itself spreads its rows over all of them.
  const hasOneTopic = topics.length === 1;
  const section = (topic) =>
    node(
      "section",
      { key: topic.key },
      node("h2", {}, definedTerm(topic.term, topic.title)),
      node("ul", hasOneTopic ? inColumns : {}, rowsOf(topic).map(item)),
    );
  return node(
    "div",
    { class: "checks" },
    tally(data),
    warnings.length > 0 &&
      node("ul", { key: "first", ...inColumns, "aria-label": "What needs a look" }, warnings.map(item)),
    node("div", { key: "rest", ...(hasOneTopic ? {} : inColumns) }, topics.map(section)),
    node("p", { key: "key", class: "key muted" }, data.note),
  );
}

// How many have each status, which is also the key to the icons.
function tally({ rows, statuses }) {
  const entry = ([status, words]) => {
    const count = rows.filter((row) => row.status === status).length;
    return count > 0 && node("span", { key: status, class: status }, icon(status), `${words}:`, node("b", {}, count));
  };
  return node(
    "p",
    { key: "tally", class: "tally" },
    Object.entries(statuses).map(entry),
    node("span", { key: "hint", class: "hint muted" }, "Click a check to open it."),
  );
}

function icon(status, label = null) {
  const [shape, sign] = ICONS[status];
  const naming = label ? { role: "img", "aria-label": `${label}:` } : { "aria-hidden": true };
  return node(
    "svg",
    { class: "icon", viewBox: "0 0 20 20", ...naming },
    node("path", { class: "shape", d: shape }),
    node("path", { class: "sign", d: sign }),
  );
}

function rowButton(row, status, pictureWidth, onclick) {
  const isCard = WARNINGS.includes(row.status);
  const pictureHeight = isCard && row.intervals?.are_upright ? 34 : 22;
  return node(
    "button",
    { class: `row ${row.status}${isCard ? " card" : ""}`, title: `${status}. ${row.meaning} ${row.rule}`, onclick },
    icon(row.status, status),
    node("span", { class: "title" }, row.title || row.gist),
    isCard && node("span", { class: "gist" }, row.title ? row.gist : row.meaning),
    row.title &&
      node("span", { class: "reading" }, figure(row, status), smallPicture(row, pictureWidth, pictureHeight)),
  );
}

function alone(row, statuses, width) {
  const status = statuses[row.status];
  return node(
    "div",
    { class: `alone ${row.status}` },
    node("p", { class: "tally" }, node("span", { class: row.status }, icon(row.status), status)),
    row.figure && figure(row, status),
    row.track?.threshold && smallPicture(row, width, 34),
  );
}

function figure(row, status) {
  if (!row.figure) return node("span", { class: "figure muted" }, status);
  return node(
    "span",
    { class: "figure" },
    node("b", {}, row.figure),
    " ",
    node("span", { class: "muted" }, row.caption),
  );
}

// The small pictures. The library gives every position as a share of the picture's length, from 0 to 1.

function smallPicture(row, width, height) {
  let marks = null;
  if (row.track) marks = track(row.track, width, height);
  else if (row.intervals) marks = intervals(row.intervals, width, height);
  if (marks) return node("svg", { class: "drawing", width, height, "aria-hidden": true }, marks);
  return row.status === "unsupported" && node("span", { class: "blank", style: `width: ${width}px` });
}

// A failing zone touches one end of the track. Its other end is the threshold.
function thresholdOf([start, end]) {
  return start === 0 ? end : start;
}

// A line whose failing `zones` are shaded, with the check's values on it as `dots`, or as the `bars` of a histogram.
function track({ zones, threshold, dots, bars }, width, height) {
  const x = scale([0, 1], [0, width]);
  const top = 0.1 * height;
  const bottom = 0.9 * height;
  const middle = height / 2;
  const classOf = (position) => {
    const fails = zones.some(([start, end]) => start <= x.clamp(position) && x.clamp(position) <= end);
    return fails ? "dot fails" : "dot";
  };

  const shaded = (zone) => {
    const [start, end] = zone;
    const edge = x(thresholdOf(zone));
    return [
      node("rect", { class: "zone", x: x(start), width: x(end - start), y: top, height: bottom - top }),
      node("line", { class: "threshold", x1: edge, x2: edge, y1: top, y2: bottom }),
    ];
  };
  const bar = (share, bin) => {
    const barHeight = share > 0 ? Math.max((bottom - top) * share, 1.5) : 0; // a rare value must still show
    const binWidth = x(1 / bars.length);
    const kind = classOf((bin + 0.5) / bars.length);
    return node("rect", {
      class: kind,
      x: bin * binWidth + 0.5,
      width: binWidth - 1,
      y: bottom - barHeight,
      height: barHeight,
    });
  };
  // Several dots take turns on three levels. One that is off the scale is an arrowhead at its end.
  const areSeveral = dots.length > 1;
  const radius = areSeveral ? height / 7 : height / 4.4;
  const dot = (position, rank) => {
    const level = areSeveral ? [0, -1, 1][rank % 3] : 0;
    const y = middle + 1.6 * radius * level;
    if (position === x.clamp(position))
      return node("circle", { class: classOf(position), cx: x(position), cy: y, r: radius });
    const outward = Math.sign(position);
    const tip = x(x.clamp(position)) + 4 * outward;
    return node("path", {
      class: classOf(position),
      d: `M ${tip} ${y} l ${-2 * radius * outward} ${-radius - 1} v ${2 * radius + 2} z`,
    });
  };

  const lineHeight = bars.length > 0 ? bottom : middle;
  const [, lineStart] = zones.find(([start]) => start === 0) ?? [0, 0];
  const [lineEnd] = zones.find(([, end]) => end === 1) ?? [1, 1];
  return [
    zones.map(shaded),
    node("line", { class: "rail", x1: x(lineStart), x2: x(lineEnd), y1: lineHeight, y2: lineHeight }),
    threshold && thresholdLabel(threshold, zones.at(-1), dots, x, middle),
    bars.map(bar),
    dots.map(dot),
  ];
}

// Beside the threshold, on whichever side no dot would cover it. The zone's own side is tried first.
function thresholdLabel(label, zone, dots, x, y) {
  const edge = x(thresholdOf(zone));
  const labelWidth = 6.5 * label.length + 10;
  const isFree = (direction) => {
    const labelCentre = edge + (direction * labelWidth) / 2;
    return dots.every((position) => Math.abs(x(x.clamp(position)) - labelCentre) >= labelWidth / 2);
  };
  const [zoneStart] = zone;
  const intoZone = zoneStart === 0 ? -1 : 1;
  const direction = [intoZone, -intoZone].find(isFree) ?? intoZone;
  return node(
    "text",
    { class: "threshold-label", x: edge + 3 * direction, y, "text-anchor": direction > 0 ? "start" : "end" },
    label,
  );
}

// Intervals beside a line at zero. A few lie flat, one above another; many stand upright, side by side.
function intervals({ intervals: all, zero, are_upright: areUpright }, width, height) {
  const along = scale([0, 1], areUpright ? [height, 0] : [0, width]);
  const breadth = areUpright ? width : height;
  // The [x, y] of a position along the intervals' direction, at an offset across it.
  const point = (position, offset) => {
    const distance = along(along.clamp(position));
    return areUpright ? [offset, distance] : [distance, offset];
  };
  const line = ([x1, y1], [x2, y2], kind) => node("line", { class: kind, x1, y1, x2, y2 });
  const arrowIfEndless = (end, offset) => {
    const outward = Math.sign(end);
    const tip = along(along.clamp(end)) + 4 * outward;
    return Math.abs(end) >= ENDLESS && node("path", { d: `M ${tip} ${offset} l ${-9 * outward} -5 v 10 z` });
  };
  const interval = ({ spans, estimate, colour }, rank) => {
    const offset = (breadth * (rank + 0.5)) / all.length;
    const piece = ([start, end]) => [
      line(point(start, offset), point(end, offset)),
      arrowIfEndless(start, offset),
      arrowIfEndless(end, offset),
    ];
    const [cx, cy] = point(estimate ?? 0, offset);
    return node(
      "g",
      { class: areUpright ? "interval thin" : "interval", style: `color: var(--${colour})` },
      spans.map(piece),
      estimate !== null && node("circle", { cx, cy, r: Math.min(2.8, breadth / all.length / 2) }),
    );
  };
  return [
    line(point(zero, 0), point(zero, breadth), "zero"),
    !areUpright &&
      node("text", { class: "threshold-label", x: along(zero) - 3, y: height - 3, "text-anchor": "end" }, "0"),
    all.map(interval),
  ];
}

export default picture(view);
