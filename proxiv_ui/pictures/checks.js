// The `Row`s of reporting/figures/check_list.py. What needs a look comes first, as cards, and the rest stand under their
// topics. With `data.alone` it is one row at full width, as the head of that check's own view.

const NARROWEST_COLUMN = 290; // pixels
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
  const count = Math.min(3, Math.max(1, Math.floor((width + GAP) / (NARROWEST_COLUMN + GAP))));
  const columnWidth = (width - GAP * (count - 1)) / count;
  const columns = { class: "columns", style: `grid-template-columns: repeat(${count}, minmax(0, 1fr))` };
  const item = (row) => node("li", {}, button(row, data.statuses[row.status], Math.min(0.44 * columnWidth, 170), open(row)));
  const first = data.rows.filter(({ status }) => WARNINGS.includes(status));
  const membersOf = ({ key }) => data.rows.filter((row) => row.topic === key && !first.includes(row));
  const topics = data.topics.filter((each) => membersOf(each).length > 0);
  // A topic that has the page to itself spreads over all the columns.
  const topic = (each) =>
    node(
      "section",
      { key: each.key },
      node("h2", {}, definedTerm(each.term, each.title)),
      node("ul", topics.length === 1 ? columns : {}, membersOf(each).map(item)),
    );
  return node(
    "div",
    { class: "checks" },
    tally(data),
    first.length > 0 && node("ul", { key: "first", ...columns, "aria-label": "What needs a look" }, first.map(item)),
    node("div", { key: "rest", ...(topics.length === 1 ? {} : columns) }, topics.map(topic)),
    node("p", { key: "key", class: "key muted" }, data.note),
  );
}

// How many have each status, which is also the key to the icons.
function tally({ rows, statuses }) {
  const entry = ([status, words]) => {
    const count = rows.filter((row) => row.status === status).length;
    return count > 0 && node("span", { key: status, class: status }, icon(status), `${words}:`, node("b", {}, count));
  };
  return node("p", { key: "tally", class: "tally" }, Object.entries(statuses).map(entry), node("span", { key: "hint", class: "hint muted" }, "Click a check to open it."));
}

function icon(status, label = null) {
  const [shape, sign] = ICONS[status];
  const naming = label ? { role: "img", "aria-label": `${label}:` } : { "aria-hidden": true };
  return node("svg", { class: "icon", viewBox: "0 0 20 20", ...naming }, node("path", { class: "shape", d: shape }), node("path", { class: "sign", d: sign }));
}

function button(row, status, pictureWidth, onclick) {
  const isCard = WARNINGS.includes(row.status);
  return node(
    "button",
    { class: `row ${row.status}${isCard ? " card" : ""}`, title: `${status}. ${row.meaning} ${row.rule}`, onclick },
    icon(row.status, status),
    node("span", { class: "title" }, row.title || row.gist),
    isCard && node("span", { class: "gist" }, row.title ? row.gist : row.meaning),
    row.title && node("span", { class: "reading" }, figure(row, status), drawing(row, pictureWidth, isCard && row.intervals?.are_upright ? 34 : 22)),
  );
}

function alone(row, statuses, width) {
  const status = statuses[row.status];
  return node(
    "div",
    { class: `alone ${row.status}` },
    node("p", { class: "tally" }, node("span", { class: row.status }, icon(row.status), status)),
    row.figure && figure(row, status),
    row.track?.threshold && drawing(row, width, 34),
  );
}

function figure(row, status) {
  if (!row.figure) return node("span", { class: "figure muted" }, status);
  return node("span", { class: "figure" }, node("b", {}, row.figure), " ", node("span", { class: "muted" }, row.caption));
}

// The small pictures

function drawing(row, width, height) {
  const marks = (row.track && track(row.track, width, height)) ?? (row.intervals && intervals(row.intervals, width, height));
  if (!marks) return row.status === "unsupported" && node("span", { class: "blank", style: `width: ${width}px` });
  return node("svg", { class: "drawing", width, height, "aria-hidden": true }, marks);
}

function track({ zones, threshold, dots, bars }, width, height) {
  const x = scale([0, 1], [0, width]);
  const middle = height / 2;
  const radius = dots.length > 1 ? height / 7 : height / 4.4;
  const fails = (place) => zones.some(([start, end]) => start <= x.clamp(place) && x.clamp(place) <= end);
  const zone = ([start, end]) => [
    node("rect", { class: "zone", x: x(start), width: x(end - start), y: 0.1 * height, height: 0.8 * height }),
    node("line", { class: "threshold", x1: x(start || end), x2: x(start || end), y1: 0.1 * height, y2: 0.9 * height }),
  ];
  const bar = (share, place) => {
    const tall = share > 0 ? Math.max(0.8 * height * share, 1.5) : 0;
    const kind = fails((place + 0.5) / bars.length) ? "dot fails" : "dot";
    return node("rect", { class: kind, x: x(place / bars.length) + 0.5, width: x(1 / bars.length) - 1, y: 0.9 * height - tall, height: tall });
  };
  // Several dots take turns on three levels. One that is off the scale is an arrowhead at its end.
  const dot = (place, rank) => {
    const kind = `dot${fails(place) ? " fails" : ""}`;
    const y = middle + (dots.length > 1 ? [0, -1, 1][rank % 3] * 1.6 * radius : 0);
    if (place === x.clamp(place)) return node("circle", { class: kind, cx: x(place), cy: y, r: radius });
    const outward = Math.sign(place);
    return node("path", { class: kind, d: `M ${x(x.clamp(place)) + 4 * outward} ${y} l ${-2 * radius * outward} ${-radius - 1} v ${2 * radius + 2} z` });
  };
  const baseline = bars.length > 0 ? 0.9 * height : middle;
  const railStart = zones.find(([start]) => start === 0)?.[1] ?? 0;
  const railEnd = zones.find(([, end]) => end === 1)?.[0] ?? 1;
  return [
    zones.map(zone),
    node("line", { class: "rail", x1: x(railStart), x2: x(railEnd), y1: baseline, y2: baseline }),
    threshold && thresholdLabel(threshold, zones.at(-1), dots, x, middle),
    bars.map(bar),
    dots.map(dot),
  ];
}

// Beside the threshold, on whichever side no dot would cover it. The zone's own side is tried first.
function thresholdLabel(label, [start, end], dots, x, y) {
  const edge = x(start || end);
  const room = 6.5 * label.length + 10;
  const isFree = (side) => dots.every((place) => !(Math.abs(x(x.clamp(place)) - edge - (side * room) / 2) < room / 2));
  const intoZone = start ? 1 : -1;
  const side = [intoZone, -intoZone].find(isFree) ?? intoZone;
  return node("text", { class: "threshold-label", x: edge + 3 * side, y, "text-anchor": side > 0 ? "start" : "end" }, label);
}

function intervals({ intervals: all, zero, are_upright: areUpright }, width, height) {
  const along = areUpright ? scale([0, 1], [height, 0]) : scale([0, 1], [0, width]);
  const room = areUpright ? width : height;
  const across = (rank) => (room * (rank + 0.5)) / all.length;
  const point = (place, offset) => (areUpright ? [offset, along(along.clamp(place))] : [along(along.clamp(place)), offset]);
  const line = ([x1, y1], [x2, y2], kind) => node("line", { class: kind, x1, y1, x2, y2 });
  const arrow = (end, offset) => Math.abs(end) >= ENDLESS && node("path", { d: `M ${along(along.clamp(end)) + 4 * Math.sign(end)} ${offset} l ${-9 * Math.sign(end)} -5 v 10 z` });
  const interval = ({ spans, estimate, colour }, rank) => {
    const [cx, cy] = point(estimate ?? 0, across(rank));
    return node(
      "g",
      { class: areUpright ? "interval thin" : "interval", style: `color: var(--${colour})` },
      spans.map(([start, end]) => [line(point(start, across(rank)), point(end, across(rank))), arrow(start, across(rank)), arrow(end, across(rank))]),
      estimate !== null && node("circle", { cx, cy, r: Math.min(2.8, room / all.length / 2) }),
    );
  };
  return [
    line(point(zero, 0), point(zero, room), "zero"),
    !areUpright && node("text", { class: "threshold-label", x: along(zero) - 3, y: height - 3, "text-anchor": "end" }, "0"),
    all.map(interval),
  ];
}

export default picture(view);
