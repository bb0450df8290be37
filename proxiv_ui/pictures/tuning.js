// The `TuningPicture` of reporting/figures/tuning_picture.py. Every cell of its map holds a whole fit, so a slider or a
// click moves between them with no wait. `state.wish` is what she has chosen and the server has not yet heard,
// `state.shown` the last fit that was ready, and `state.shading` what the map shows.

const WIDE_FROM = 900; // pixels
const TWO_COLUMNS_FROM = 560;
const GAP = 24;
const TICKS_HEIGHT = 20;
const LETTER_WIDTH = { lower: 5.8, upper: 7.4 }; // on average, in a small label
const REPEAT_MILLISECONDS = 2500;
const GOLDEN_RATIO = 0.618034; // its multiples spread evenly, which keeps a group's dots apart
const BRIDGES = {
  outcome_bridge: { title: "Outcome bridge", symbol: "μ", gloss: "each person's predicted effect" },
  compliance_bridge: { title: "Compliance bridge", symbol: "q", gloss: "how many people a complier stands for" },
};
const SIDES = Object.keys(BRIDGES);
const KNOBS = {
  penalty: { label: "Penalty λ·n", term: "Regularisation", steps: "penalties", ends: ["flexible", "stiff"] },
  bandwidth: { label: "Bandwidth", term: "Bandwidth", steps: "bandwidths", ends: ["narrow", "wide"] },
};

function view({ data, width, state, redraw, send }) {
  const { picture } = data;
  if (state.wish?.number <= data.heard) state.wish = null;
  const places = state.wish?.places ?? picture.places;
  const fit = state.wish?.places ? cellAt(picture.map, places)?.fit : picture.own;
  // While a fit is awaited the last one stays, faded, so that the marks have somewhere to glide from.
  const isSameView = state.shown?.columns === columnsOf(picture);
  const shown = fit ?? (isSameView ? state.shown.fit : picture.recommended);
  state.shown = { fit: shown, columns: columnsOf(picture) };

  const scene = { ...picture, fit, shown, places, state, redraw, ...wishing(data, state, redraw, send) };
  const waiting = data.is_running || state.wish ? "Fitting these settings…" : "These settings have not been fitted.";
  const layout = width >= WIDE_FROM ? "wide" : width >= TWO_COLUMNS_FROM ? "medium" : "narrow";
  const hasBridges = picture.panels && shown.drawing;
  const status = fit ? (fit.ate.estimate === null ? "unsupported" : "ready") : "waiting";
  return node(
    "div",
    { class: `tuning ${layout} ${status} ${hasBridges ? "" : "bare"}` },
    strip(scene, width, layout, hasBridges),
    node("p", { key: "line", class: fit?.is_alarming ? "line alarming" : "line", role: "status" }, fit?.line ?? waiting),
    hasBridges && cards(scene, width, layout),
    node("p", { key: "note", class: "note muted" }, picture.note),
  );
}

// `wish` shows a change at once, and `tell` sends it. A message can be lost among reruns, so it is sent until heard.
function wishing(data, state, redraw, send) {
  state.heard = data.heard;
  const wish = ({ places, along }) => {
    state.number = Math.max(state.number ?? 0, state.heard) + 1;
    state.wish = {
      number: state.number,
      places: places ?? state.wish?.places ?? null,
      along: { ...state.wish?.along, ...along },
    };
    redraw({ glide: true });
  };
  const tell = () => {
    clearTimeout(state.timer);
    if (!state.wish || !state.isOnPage()) return;
    send("wish", state.wish);
    state.timer = setTimeout(tell, REPEAT_MILLISECONDS);
  };
  const choose = (change, event) => {
    const source = event.currentTarget.getRootNode().host;
    state.isOnPage = () => source.isConnected;
    if (change) wish(change);
    tell();
  };
  return { wish, choose };
}

function columnsOf({ panels }) {
  return JSON.stringify(
    panels && [...SIDES.map((side) => panels[side].along), panels.weighted, panels.kernel].map(({ name }) => name),
  );
}

function isSamePlace(first, second) {
  return first.bandwidth === second.bandwidth && first.penalty === second.penalty;
}

function cellAt(map, [outcome, compliance]) {
  if (!map || !isSamePlace(outcome, compliance)) return null;
  return map.cells[map.bandwidths.indexOf(outcome.bandwidth)]?.[map.penalties.indexOf(outcome.penalty)];
}

// Where a value falls among the steps, counting from 0, on a logarithmic scale between them.
function rankAmong(steps, value) {
  const above = steps.findIndex((step) => step >= value);
  if (above <= 0) return above === 0 ? 0 : steps.length - 1;
  return above - Math.log(steps[above] / value) / Math.log(steps[above] / steps[above - 1]);
}

function term(name, words) {
  return node("span", { class: "term", tabindex: 0, "data-term": name }, words);
}

// The strip that stays in view: the two sliders, and the two effects.

function strip(scene, width, layout, hasBridges) {
  const isBeside = hasBridges && layout === "wide";
  return node(
    "div",
    { key: "strip", class: "strip" },
    hasBridges &&
      node(
        "div",
        { key: "sliders", class: "sliders" },
        Object.keys(KNOBS).map((name) => slider(name, scene)),
      ),
    effects(scene, isBeside ? 0.6 * width - GAP : width, hasBridges ? 30 : 84, layout),
  );
}

// Where the bridges or the folds differ, a slider rests at their middle value, and moving it brings them together.
function slider(name, { map, places, shown, wish, choose }) {
  const { label, steps, ends } = KNOBS[name];
  const inUse = places ?? Object.values(shown.drawing.places).flat();
  const valuesOf = (knob) => inUse.map((place) => place[knob]).sort((first, second) => first - second);
  const stopOf = (knob) =>
    Math.round(rankAmong(map[KNOBS[knob].steps], valuesOf(knob)[Math.floor((inUse.length - 1) / 2)]));
  const reading = places ? [...new Set(places.map((place) => place[name]))].join(" and ") : "by fold";
  const oninput = (event) => {
    const place = { penalty: map.penalties[stopOf("penalty")], bandwidth: map.bandwidths[stopOf("bandwidth")] };
    place[name] = map[steps][event.target.value];
    wish({ places: [place, place] });
  };
  const last = map[steps].length - 1;
  return node(
    "div",
    { key: name, class: "slider" },
    node("div", { class: "name" }, term(KNOBS[name].term, label), node("b", {}, reading)),
    node(
      "div",
      { class: "rail", style: `--recommended: ${rankAmong(map[steps], map.recommended[name]) / last}` },
      node("input", {
        type: "range",
        min: 0,
        max: last,
        value: stopOf(name),
        "aria-label": label,
        "aria-valuetext": reading,
        oninput,
        onchange: (event) => choose(null, event),
      }),
    ),
    node(
      "div",
      { class: "ends muted", "aria-hidden": true },
      ends.map((end) => node("span", {}, end)),
    ),
  );
}

// Each effect in figures, and as an interval over its recommended ghost. The ticks on it are the splits' own estimates.
function effects({ fit, shown, recommended, limits, truth, unit }, width, rowHeight, layout) {
  const letters = Math.max(
    ...[recommended.ate, recommended.late].map(({ number, interval }) => 2 * number.length + interval.length),
  );
  const figuresWidth = layout === "narrow" ? 0.62 * width : Math.min(150 + 7 * letters, width - 150);
  const plotWidth = width - figuresWidth;
  const x = scale(limits, [6, plotWidth - 6]);
  const rows = [
    { name: "ate", label: "Everyone (ATE)", kind: "everyone" },
    { name: "late", label: "Compliers (LATE)", kind: "compliers" },
  ];
  const height = 2 * rowHeight;
  const truthLabels = spreadOut(truth.map(x), 54);
  const figures = ({ name, label, kind }) =>
    node(
      "div",
      { key: name, class: `number ${kind}`, style: `height: ${rowHeight}px`, "data-estimate": fit?.[name].estimate },
      term(name.toUpperCase(), layout === "narrow" ? name.toUpperCase() : label),
      node("strong", { class: fit?.[name].estimate === null ? "long" : null }, fit?.[name].number ?? "…"),
      node("span", { class: "interval" }, fit?.[name].interval),
    );
  const marks = ({ name, kind }, row) => {
    const middle = rowHeight * (row + 0.5);
    const isKnown = row < truth.length;
    return node(
      "g",
      { key: name },
      interval(recommended[name], x, middle + 7, "recommended"),
      interval(shown[name], x, middle - 3, `own ${kind}`),
      isKnown && node("line", { class: "truth", x1: x(truth[row]), x2: x(truth[row]), y1: 0, y2: middle + 12 }),
      isKnown && node("text", { class: "tick", x: truthLabels[row], y: -7 }, `true ${name.toUpperCase()}`),
    );
  };
  return node(
    "div",
    { key: "effects", class: "effects" },
    node(
      "div",
      { style: `width: ${figuresWidth}px` },
      rows.map(figures),
      node("small", { class: "muted" }, unit && `In ${unit}. `, "Grey: recommended."),
    ),
    node(
      "svg",
      { width: plotWidth, height: height + 14, "aria-hidden": true },
      bottomAxis(x, limits, 0, height - 4, plotWidth / 48),
      rows.map(marks),
    ),
  );
}

function interval({ estimate, spans, splits }, x, y, kind) {
  const at = (value) => x(x.clamp(value));
  const arrow = (end, side) =>
    end !== x.clamp(end) && node("path", { d: `M ${at(end) + 6 * side} 0 l ${-8 * side} -5 v 10 z` });
  const isOwn = kind !== "recommended";
  return node(
    "g",
    { key: isOwn ? "own" : kind, class: `range ${kind}`, transform: `translate(0 ${y})` },
    spans.map(([low, high], piece) =>
      node(
        "g",
        { key: piece },
        node("line", { x1: at(low), x2: at(high) }),
        arrow(low, -Math.sign(x.clamp(low) - low)),
        arrow(high, Math.sign(high - x.clamp(high))),
      ),
    ),
    isOwn &&
      splits.length > 1 &&
      node(
        "path",
        { key: "splits", class: "splits", d: splits.map((split) => `M ${at(split)} -10 v 5`).join(" ") },
        node("title", {}, "Each random split's own estimate"),
      ),
    estimate !== null && node("circle", { key: "point", cx: at(estimate), r: isOwn ? 5.5 : 3.5 }),
  );
}

// The cards

function cards(scene, width, layout) {
  const half = layout === "narrow" ? width : (width - GAP) / 2;
  const side = layout === "wide" ? 0.235 * width : half;
  const middle = layout === "wide" ? width - 2 * (side + GAP) : width;
  const bridges = SIDES.map((each) => bridgeCard(each, scene, half));
  const kernel = kernelCard(scene, side);
  const weighted = weightedCard(scene, side);
  const map = mapCard(scene, middle);
  const inOrder = { wide: [kernel, map, weighted], medium: [kernel, weighted, map], narrow: [weighted, kernel, map] };
  return node("div", { key: "cards", class: "cards" }, bridges, inOrder[layout]);
}

function card(name, width, heading, ...parts) {
  return node(
    "section",
    { key: name, class: name, style: `width: ${width}px` },
    node("div", { class: "heading" }, heading),
    parts,
  );
}

// Along another column it is a new plot, so its marks do not glide there.
function plot(along, [width, height], description, ...marks) {
  return node(
    "svg",
    { key: `along ${along.name}`, width, height: height + TICKS_HEIGHT, role: "img", "aria-label": description },
    marks,
  );
}

// The title of a horizontal axis is where its column is chosen.
function columnChoice(panel, { name, options }, subject, { state, choose }) {
  const chosen = state.wish?.along[panel] ?? name;
  const onchange = (event) => choose({ along: { [panel]: event.target.value } }, event);
  const option = ([value, label]) => node("option", { key: value, value, selected: value === chosen ? "" : null }, label);
  return node("select", { key: "along", "aria-label": `Draw ${subject} along`, onchange }, options.map(option));
}

function horizontalScale({ limits, positions }, left, right) {
  return scale(limits ?? [-0.5, positions.length - 0.5], [left, right]);
}

function horizontalAxis({ limits, labels }, x, bottom) {
  if (limits) return bottomAxis(x, limits, bottom, bottom, (x(limits[1]) - x(limits[0])) / 65);
  const label = (words, position) => {
    const letters = Math.max(Math.floor((x(1) - x(0)) / LETTER_WIDTH[/\p{Lu}{2}/u.test(words) ? "upper" : "lower"]), 3);
    const fitted = words.length > letters ? `${words.slice(0, letters - 1)}…` : words;
    return node("text", { class: "tick", x: x(position), y: bottom + 11 }, fitted, node("title", {}, words));
  };
  return node("g", { key: "groups" }, labels.map(label));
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

// A bridge: a dot for each of a few people, and the average of everyone along a number or within each level.

function bridgeCard(side, scene, width) {
  const { title, symbol, gloss } = BRIDGES[side];
  const { along, people, limits, truth } = scene.panels[side];
  const own = scene.shown.drawing[side];
  const height = 200;
  const ticks = roundTicks(...limits, 5);
  const left = 10 + 7 * Math.max(...ticks.map(({ label }) => label.length));
  const right = width - 88;
  const x = horizontalScale(along, left, right);
  const y = scale(limits, [height, 4]);

  const dot = (position, person) => {
    if (position === null || position !== x.clamp(position)) return null;
    const offset = along.limits ? 0 : 0.6 * (((person * GOLDEN_RATIO) % 1) - 0.5);
    const value = own.people[person];
    return node("circle", {
      key: person,
      cx: x(position + offset),
      cy: y(y.clamp(value)),
      r: value === y.clamp(value) ? 2.2 : 1,
    });
  };
  const outline = (curve) => {
    const point = (value, place) => `${x(along.positions[place])} ${y(y.clamp(value))}`;
    if (along.limits) return `M ${curve.map(point).join(" L ")}`;
    return curve.map((value, place) => `M ${x(place - 0.38)} ${y(y.clamp(value))} H ${x(place + 0.38)}`).join(" ");
  };
  const decimals = Math.max(0, 2 - Math.floor(Math.log10(limits[1] - limits[0])));
  const mean = (value, place) =>
    node("text", { class: "mean halo own-name", x: x(place), y: y(y.clamp(value)) - 13 }, formatNumber(value, decimals));
  const curves = [
    { name: "recommended", kind: "recommended", values: scene.recommended.drawing[side].curve },
    { name: "yours", kind: "own", values: own.curve },
    truth && { name: "true", kind: "truth", values: truth },
  ].filter(Boolean);
  const ends = spreadOut(
    curves.map(({ values }) => Math.min(Math.max(y(values.at(-1)), 20), height - 16)),
    15,
  );
  const unit = side === "outcome_bridge" && scene.unit ? `, in ${scene.unit}` : "";
  return card(
    side,
    width,
    [node("b", {}, term(title, `${title} ${symbol}`)), node("span", { class: "muted" }, gloss + unit)],
    plot(
      along,
      [width, height],
      `${title} along ${along.name}: yours, and the recommended one`,
      leftAxis(ticks, y, left, right),
      horizontalAxis(along, x, height),
      node(
        "g",
        { key: "people", class: "people own" },
        node("title", {}, "Each dot is one person. The line is the average of everyone."),
        people.map(dot),
      ),
      curves.map(({ name, kind, values }) => node("path", { key: name, class: `curve ${kind}`, d: outline(values) })),
      !along.limits && node("g", { key: "means" }, own.curve.map(mean)),
      curves.map(({ name, kind }, place) =>
        node("text", { key: name, class: `end ${kind}-name`, x: right + 5, y: ends[place] }, name),
      ),
    ),
    node(
      "div",
      { class: "axis-title", style: `padding: 0 88px 0 ${left}px` },
      columnChoice(side, along, `the ${title.toLowerCase()}`, scene),
    ),
  );
}

// The compliance bridge by what it does: each group's share of everyone, of the compliers, and of them once weighted.

function weightedCard(scene, width) {
  const { weighted: along, everyone } = scene.panels;
  const { compliers, weighted } = scene.shown.drawing;
  const usual = scene.recommended.drawing;
  const height = 116;
  const limits = [0, 1.06 * Math.max(...everyone, ...usual.compliers, ...usual.weighted)];
  const ticks = roundTicks(0, 100 * limits[1], 3).map(({ value, label }) => ({ value: value / 100, label: `${label}%` }));
  const x = horizontalScale(along, 32, width);
  const y = scale(limits, [height, 2]);
  const bar = (kind, from, to, share) => {
    const top = y(y.clamp(share));
    return node("rect", { class: kind, x: x(from), width: x(to) - x(from), y: top, height: height - top });
  };
  const group = (share, place) => {
    const percent = (value) => `${formatNumber(100 * value, 1)}%`;
    return node(
      "g",
      { key: place },
      node(
        "title",
        {},
        `${percent(share)} of everyone, ${percent(compliers[place])} of compliers, and ${percent(weighted[place])} once they are weighted. Chance alone leaves a small gap.`,
      ),
      bar("all", place - 0.46, place + 0.46, share),
      bar("unweighted", place - 0.34, place - 0.02, compliers[place]),
      bar("own", place + 0.02, place + 0.34, weighted[place]),
      node("line", { class: "level", x1: x(place - 0.46), x2: x(place + 0.46), y1: y(share), y2: y(share) }),
    );
  };
  return card(
    "weighted",
    width,
    node("b", {}, "Do compliers look like everyone?"),
    node(
      "div",
      { class: "legend" },
      entry("unweighted", "compliers"),
      entry("own", "weighted by q"),
      entry("level", "everyone"),
    ),
    plot(
      along,
      [width, height],
      "Each group's share of everyone, of compliers, and of weighted compliers",
      leftAxis(ticks, y, 32, width),
      horizontalAxis(along, x, height),
      everyone.map(group),
    ),
    node(
      "div",
      { class: "axis-title", style: "padding-left: 32px" },
      columnChoice("weighted", along, "the weighted compliers", scene),
    ),
  );
}

function entry(kind, words) {
  return node("span", {}, node("i", { class: kind }), words);
}

// The kernel: how alike a typical person is to those who differ from her in one column.

function kernelCard(scene, width) {
  const { kernel: along, typical } = scene.panels;
  const { kernels, categories } = scene.shown.drawing;
  const [ghost] = scene.recommended.drawing.kernels;
  const height = 116 - (along.limits ? 17 * categories.length : 0);
  const x = horizontalScale(along, 24, width - 6);
  const y = scale([0, 1], [height, 6]);
  const outline = (likeness) => {
    if (!along.limits)
      return likeness
        .map((value, place) => `M ${x(place - 0.36)} ${height} V ${y(value)} H ${x(place + 0.36)} V ${height}`)
        .join(" ");
    return `M ${likeness.map((value, place) => `${x(along.positions[place])} ${y(value)}`).join(" L ")}`;
  };
  const area = (likeness) => outline(likeness) + (along.limits ? ` V ${height} H ${x(along.positions[0])}` : "");
  const category = ({ name, likeness }) =>
    node(
      "div",
      { key: `category ${name}`, class: "category", title: `Two people who differ only in ${name} are this alike.` },
      node("span", {}, `if ${name} differs`),
      node("span", { class: "meter" }, node("span", { class: "own", style: `width: ${100 * likeness}%` })),
      formatNumber(likeness, 2),
    );
  const ticks = [0, 1].map((value) => ({ value, label: String(value) }));
  return card(
    "kernel",
    width,
    node("b", {}, term("Kernel", "Kernel"), ": who counts as alike"),
    along.limits && categories.map(category),
    node(
      "div",
      { key: "legend", class: "legend" },
      along.limits ? `likeness to someone at ${typical}` : "likeness to the commonest level",
    ),
    plot(
      along,
      [width, height],
      "The kernel, yours and the recommended one",
      leftAxis(ticks, y, 24, width - 6),
      horizontalAxis(along, x, height),
      node("path", { key: "ghost", class: "curve recommended", d: outline(ghost) }),
      kernels.map((likeness, place) =>
        node(
          "g",
          { key: place },
          node("path", { class: "area", d: area(likeness) }),
          node("path", { class: "curve own", d: outline(likeness) }),
        ),
      ),
    ),
    node(
      "div",
      { key: "title", class: "axis-title", style: "padding-left: 24px" },
      columnChoice("kernel", along, "the kernel", scene),
    ),
  );
}

// The map

function mapCard(scene, width) {
  const { map, state, redraw, choose, places, recommended } = scene;
  const shading = state.shading ?? (recommended.ate.estimate === null ? SIDES[0] : "ate");
  const left = 46;
  const cellWidth = (width - left - 2) / map.penalties.length;
  const cellHeight = 24;
  const top = 6;
  const bottom = top + cellHeight * map.bandwidths.length;
  const corner = ({ penalty, bandwidth }) => [
    left + cellWidth * rankAmong(map.penalties, penalty),
    bottom - cellHeight * (1 + rankAmong(map.bandwidths, bandwidth)),
  ];
  const at = (place) => `translate(${corner(place).join(" ")})`;

  const cell = (found, row, column) => {
    const place = { bandwidth: map.bandwidths[row], penalty: map.penalties[column] };
    const { label, kind, strength } = shade(found, shading, map);
    const described = `Penalty ${place.penalty}, bandwidth ${place.bandwidth}`;
    return node(
      "g",
      {
        key: `${row} ${column}`,
        class: "cell",
        transform: at(place),
        onclick: (event) => choose({ places: [place, place] }, event),
        "data-place": `${place.bandwidth} ${place.penalty}`,
      },
      node("title", {}, found ? `${described}: ATE ${found.fit.ate.number}` : described),
      node("rect", { class: kind, x: 0.5, y: 0.5, width: cellWidth - 1, height: cellHeight - 1, "fill-opacity": strength }),
      node("text", { x: cellWidth / 2, y: cellHeight / 2 }, label),
    );
  };
  const frame = (kind, place, key, inset = 0) =>
    node("rect", {
      key,
      class: `frame ${kind}`,
      transform: at(place),
      x: inset,
      y: inset,
      width: cellWidth - 2 * inset,
      height: cellHeight - 2 * inset,
      rx: 3,
    });
  const badge = (side, place, kind) => {
    const [x, y] = corner(place);
    const offset = `translate(${x + (side === SIDES[0] ? 1 : cellWidth - 1)} ${y + (kind === "lowest" ? 0 : cellHeight)})`;
    return node(
      "g",
      { key: `${kind} ${side} ${x} ${y}`, class: `badge ${kind}`, transform: offset },
      node("circle", { r: 6.5 }),
      node("text", { y: -1.5 }, BRIDGES[side].symbol),
    );
  };
  const chosen = distinctPlaces(
    places ? SIDES.map((side, rank) => [side, [places[rank]]]) : Object.entries(scene.fit?.drawing?.places ?? {}),
  );
  const isOne = places && isSamePlace(...places);
  return card(
    "map",
    width,
    [node("b", {}, "Where is the answer stable?"), shadingChoice(shading, state, redraw)],
    mapLegend(shading, map),
    node(
      "svg",
      {
        width,
        height: bottom + 16,
        role: "img",
        "aria-label": "The map over penalty and bandwidth. The two sliders move through it.",
      },
      node("text", { class: "tick", transform: `translate(6 ${(top + bottom) / 2}) rotate(-90)` }, "Bandwidth"),
      map.bandwidths.map((bandwidth, row) =>
        node("text", { class: "tick left", x: left - 6, y: bottom - cellHeight * (row + 0.5) }, bandwidth),
      ),
      node("text", { class: "tick left", x: left - 3, y: bottom + 10 }, "Penalty"),
      map.penalties.map((penalty, column) =>
        node("text", { class: "tick", x: left + cellWidth * (column + 0.5), y: bottom + 10 }, penalty),
      ),
      map.cells.map((cells, row) => cells.map((found, column) => cell(found, row, column))),
      node(
        "g",
        { key: "marks", class: "marks" },
        frame("recommended", map.recommended, "recommended", -1.5),
        map.lowest && SIDES.map((side) => frame("lowest", map.lowest[side], side)),
        isOne
          ? frame("own", places[0], "own", 1)
          : chosen.map(([side, place], rank) => [frame("own apart", place, rank, 1), badge(side, place, "own")]),
        map.lowest && SIDES.map((side) => badge(side, map.lowest[side], "lowest")),
      ),
    ),
    markChoices(scene),
  );
}

// From each side's list of places, the pairs of a side and a place, each once.
function distinctPlaces(bySide) {
  return bySide.flatMap(([side, places]) =>
    places
      .filter((place, rank) => places.findIndex((other) => isSamePlace(place, other)) === rank)
      .map((place) => [side, place]),
  );
}

// The ATE's colour is fullest at three standard errors from the recommended one, and a risk's at twice the lowest.
function shade(cell, shading, { stable }) {
  if (!cell) return { label: "", kind: "unfitted", strength: 0.06 };
  if (shading !== "ate") {
    const excess = cell.risks[shading];
    return {
      label: excess < 999.5 ? formatNumber(excess, 0) : ">999",
      kind: "risky",
      strength: 0.04 + 0.5 * Math.sqrt(Math.min(Math.max(excess, 0) / 100, 1)),
    };
  }
  if (cell.distance === null) return { label: cell.label, kind: "unfitted", strength: 0.14 };
  if (cell.distance <= stable) return { label: cell.label, kind: "stable", strength: 0.14 };
  return { label: cell.label, kind: "moved", strength: 0.1 + 0.45 * Math.min(cell.distance / 3, 1) };
}

function shadingChoice(shading, state, redraw) {
  const pill = ([name, label]) => {
    const onclick = () => {
      state.shading = name;
      redraw();
    };
    return node("button", { key: name, class: "pill", "aria-pressed": name === shading, onclick }, label);
  };
  const choices = [["ate", "ATE"], ...SIDES.map((side) => [side, `Risk of ${BRIDGES[side].symbol}`])];
  return node("div", { class: "shadings", role: "group", "aria-label": "The map shows" }, choices.map(pill));
}

function mapLegend(shading, { multiple, stable }) {
  if (shading !== "ate") {
    return node(
      "div",
      { class: "legend" },
      node(
        "span",
        {},
        `The ${BRIDGES[shading].title.toLowerCase()}'s `,
        term("Held-out risk", "held-out risk"),
        ", in % above its lowest",
      ),
    );
  }
  return node(
    "div",
    { class: "legend" },
    multiple && node("span", {}, `ATE ${multiple}`),
    entry("stable", [`within ${stable} `, term("SE", "standard errors"), " of the recommended ATE"]),
    entry("moved", "further"),
  );
}

// The key to the marks. Pressing one goes there.
function markChoices({ map, places, choose }) {
  const button = (key, destination, title, ...label) =>
    node(
      "button",
      { key, title, disabled: destination ? null : "", onclick: (event) => choose({ places: destination }, event) },
      label,
    );
  const symbols = SIDES.map((side) => node("i", { class: "symbol" }, BRIDGES[side].symbol));
  return node(
    "div",
    { class: "legend marks-key" },
    entry("own-frame", places ? "yours" : "chosen in a fold"),
    button(
      "recommended",
      [map.recommended, map.recommended],
      "Go to the recommended penalty and bandwidth",
      node("i", { class: "recommended-frame" }),
      "recommended",
    ),
    button(
      "lowest",
      map.lowest && SIDES.map((side) => map.lowest[side]),
      "Give each bridge the penalty and bandwidth of its lowest held-out risk. That tends to be too smooth for a good interval.",
      symbols,
      "lowest held-out risk",
    ),
  );
}

export default picture(view);
