// The town: each person's effect by her drive, the share who comply, and the proxies. Whatever breaks an assumption is
// drawn in red, on the people whom it touches.

const DRIVES = [-3.2, 3.2]; // standard deviations, for the proxies too
const COMPLIANCE_TYPES = { complier: "Complier", "never-taker": "Never-taker", "always-taker": "Always-taker" };
// The lessons' shapes: a complier is a circle, a never-taker a square, and always-takers and defiers are triangles.
const SQUARE = "M -2.6 -2.6 h 5.2 v 5.2 h -5.2 z";
const SHAPES = {
  complier: "M -3.5 0 a 3.5 3.5 0 0 0 7 0 a 3.5 3.5 0 0 0 -7 0 z",
  "never-taker": SQUARE,
  refuser: SQUARE,
  "always-taker": "M 0 -3.9 L 3.6 2.6 H -3.6 z",
  defier: "M 0 4.6 L 4.2 -3 H -4.2 z",
};

function personMark(kind, transform = null) {
  return node("path", { key: "person", class: `person ${kind}`, d: SHAPES[kind], transform });
}

function ring() {
  return node("circle", { key: "ring", class: "cause", r: 5.5 });
}

// It shows only the direction, since the effect itself would be a few pixels long.
function directEffectArrow(effect) {
  const turned = effect < 0 ? "scale(1 -1)" : null;
  return node("path", { key: "arrow", class: "cause", d: "M 0 -3 V -14 m -3.5 4 l 3.5 -4 l 3.5 4", transform: turned });
}

function legend({ people: { kind } }, before) {
  const entry = (key, mark, words) =>
    node("span", { key }, node("svg", { width: 12, height: 12, viewBox: "-5 -5 10 10" }, mark), words);
  const present = Object.entries(COMPLIANCE_TYPES).filter(([type]) => kind.includes(type));
  return node(
    "div",
    { key: "legend", class: "legend" },
    present.map(([type, name]) => entry(type, personMark(type), definedTerm(name))),
    entry("average", diamond("average", 0, 0, 5, "average"), "Compliers' average"),
    before && node("span", { key: "before", class: "muted" }, "Faint: before your last change"),
  );
}

function people(town, before, box) {
  const { left, right, top, bottom, y } = box;
  const { drive, effect, kind, is_invited, has_much_spare_time } = town.people;
  const x = scale(DRIVES, [left, right]);
  const across = (value) => within(x, value);
  const up = (value) => within(y, value);
  const positionOf = (index) => `translate(${across(drive[index]).toFixed(1)} ${up(effect[index]).toFixed(1)})`;

  // A direct effect reaches all who are invited, but is plain only in those whose attendance it does not change.
  const showsDirectEffect = (index) =>
    town.direct_effect !== 0 && is_invited[index] && !["complier", "defier"].includes(kind[index]);
  const causeMarks = (_, index) => {
    const marks = [
      has_much_spare_time[index] && ring(),
      showsDirectEffect(index) && directEffectArrow(town.direct_effect),
    ];
    return marks.some(Boolean) && node("g", { key: index, transform: positionOf(index) }, marks);
  };
  const person = (type, index) =>
    node("path", { class: `person ${type}`, d: SHAPES[type], transform: positionOf(index) });
  const average = (key, { compliers_drive, late }, classes) =>
    diamond(key, across(compliers_drive), up(late), 9, classes);
  const turned = `translate(22 ${(top + bottom) / 2}) rotate(-90)`;
  return node(
    "g",
    { key: "town" },
    label("heading", "The town, as no study sees it", 0, 8, { class: "strong" }),
    label("up", "Effect, in points", 0, 0, { class: "muted small", transform: turned, "text-anchor": "middle" }),
    grid(box),
    tickLabels(box, left - 6, "end"),
    before && dots("before", "before", before.people.drive.map(across), before.people.effect.map(up)),
    node("g", { key: "people" }, kind.map(person)),
    node("g", { key: "causes" }, kind.map(causeMarks)),
    truthLines(town, box),
    before && average("average before", before, "average ghost"),
    average("average", town, "average"),
    keyToCauses(town, box),
    shareWhoComply(town, before, x, box),
  );
}

function keyToCauses({ causes, direct_effect }, { left, top }) {
  const marks = {
    missed_trait: ring(),
    direct_effect: node(
      "g",
      { transform: `translate(0 ${8 * Math.sign(direct_effect)})` },
      directEffectArrow(direct_effect),
    ),
    defiers: personMark("defier"),
    never_comply: personMark("refuser", "scale(1.3)"),
  };
  const entry = ([knob, meaning], row) =>
    node(
      "g",
      { key: knob, transform: `translate(${left + 6} ${top + 10 + 15 * row})` },
      marks[knob],
      label("meaning", meaning, 10, 0, { class: "smaller strong halo" }),
    );
  return node("g", { key: "key", class: "causes" }, Object.entries(causes).map(entry));
}

// Many dots as one path, whose round caps are the dots.
function dots(key, classes, xs, ys) {
  const d = xs.map((x, index) => `M ${x.toFixed(1)} ${ys[index].toFixed(1)} h 0`).join(" ");
  return node("path", { key, class: `dots ${classes}`, d });
}

// A strip under the town, whose gold part is the share who comply at each level of drive.
function shareWhoComply(town, before, x, { left, right, bottom }) {
  const y = scale([0, 1], [bottom + 28, bottom + 6]);
  const curve = ({ drives, complying }) =>
    drives.map((drive, index) => `${x(drive).toFixed(1)} ${y(complying[index]).toFixed(1)}`).join(" L ");
  const nameOfStrip = (words, row) =>
    label(words, words, left - 5, y(1) + 5 + 12 * row, { class: "muted smaller", "text-anchor": "end" });
  const under = y(0) + 10;
  return node(
    "g",
    { key: "complying" },
    node("rect", { key: "all", class: "strip", x: left, width: right - left, y: y(1), height: y(0) - y(1) }),
    node("path", { key: "share", class: "share", d: `M ${left} ${y(0)} L ${curve(town)} L ${right} ${y(0)} z` }),
    before && node("path", { key: "before", class: "share-before", d: `M ${curve(before)}` }),
    ["share who", "comply"].map(nameOfStrip),
    label("low", "low", left, under, { class: "muted small" }),
    label("drive", "Drive", (left + right) / 2, under, { ...asTerm("Latent trait", "small"), "text-anchor": "middle" }),
    label("high", "high", right, under, { class: "muted small", "text-anchor": "end" }),
  );
}

// The same people three times more: each proxy by drive, and one proxy's error by the other's.
function proxyClouds({ people: { drive, mark, rating, mark_error, rating_error }, has_shared_noise }, box) {
  const { left, right, top, bottom } = box;
  const clouds = [
    { name: "mark by drive", xs: drive, ys: mark },
    { name: "rating by drive", xs: drive, ys: rating },
    {
      name: has_shared_noise ? "errors go together" : "errors are unrelated",
      xs: rating_error,
      ys: mark_error,
      isBroken: has_shared_noise,
    },
  ];
  const room = (right - left + 6) / clouds.length;
  const cloud = ({ name, xs, ys, isBroken }, rank) => {
    const start = left + rank * room;
    const x = scale(DRIVES, [start + 6, start + room - 12]);
    const y = scale(DRIVES, [bottom - 2, top + 2]);
    return node(
      "g",
      { key: rank, class: isBroken ? "cloud broken" : "cloud" },
      node("rect", { key: "panel", class: "strip", x: start, width: room - 6, y: top, height: bottom - top, rx: 4 }),
      dots(
        "dots",
        "proxy",
        xs.map((value) => within(x, value)),
        ys.map((value) => within(y, value)),
      ),
      label("name", name, start + (room - 6) / 2, bottom + 10, { class: "smaller", "text-anchor": "middle" }),
    );
  };
  return node("g", { key: "proxies" }, clouds.map(cloud));
}
