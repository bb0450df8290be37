// The picture of a result: a `BlockPlot` of reporting/figures/blocks.py, whose noncompliers' block can be dragged.
//
// A supposition is { scale, low, high }, as in inference/supposition.py, but with effects as people read them.

const PRESETS = [
  ["nothing", 0, 0],
  ["half as much", 0.5, 0.5],
  ["as much as compliers", 1, 1],
  ["twice as much", 2, 2],
];
const TERMS = { compliers: "LATE", noncompliers: "Noncomplier", everyone: "ATE" }; // as the glossary names them
const FIRST_RANGE = { scale: "ratio", low: 0, high: 2 };
const BESIDE_FROM = 720; // pixels: on a narrower screen the numbers go under the picture
const HANDLE_AT = 0.55; // of the way across the noncompliers' block
const NUMBERS_WIDTH = 296;
const KEY_PAUSE_MILLISECONDS = 400; // the server hears of key presses once they stop

// --- The sums, as `Measured` does them

function linear({ estimates, covariance, critical_value }, coefficients, constant = 0) {
  const times = (vector) => vector.reduce((sum, value, place) => sum + value * coefficients[place], 0);
  const estimate = constant + times(estimates);
  const margin = critical_value * Math.sqrt(Math.max(times(covariance.map(times)), 0));
  return { estimate, low: estimate - margin, high: estimate + margin };
}

// The ATE at one supposed value, in the outcome's stored units.
function ateAt(measured, scale, value) {
  if (scale === "effect") return linear(measured, [1, 0, -value], value);
  const found = linear(measured, [1 - value, value, 0]);
  if (!measured.weak_late || value === 0) return found;
  const firstTerm = linear(measured, [1 - value, 0, 0]);
  const ends = measured.weak_late.map((end) => value * (Math.abs(end) >= ENDLESS ? end * Infinity : end));
  return { ...found, low: firstTerm.low + Math.min(...ends), high: firstTerm.high + Math.max(...ends) };
}

// The noncompliers' and everyone's `GroupEffect` under a supposition, as `_supposed` gives them.
function supposedEffects({ plot, supposing }, { scale, low, high }) {
  const { measured, unit_size, decimals } = supposing;
  const ends = [low, high].map((end) => ateAt(measured, scale, scale === "effect" ? end / unit_size : end));
  const over = (pick, name) => unit_size * pick(...ends.map((end) => end[name]));
  const interval = [over(Math.min, "low"), over(Math.max, "high")];
  const noncompliers = { title: plot.noncompliers.title, rests_on: supposing.label, spans: [], plausible: [] };
  const everyone = { title: plot.everyone.title, rests_on: plot.if_supposed, spans: [interval], plausible: [] };
  if (scale === "ratio" && measured.weak_late && (low || high)) {
    const multiple = [...new Set([low, high])].join(" to ");
    return [
      { ...noncompliers, number: `${multiple} × LATE` },
      { ...everyone, number: spanInWords(interval, decimals), plausible: [interval] },
    ];
  }
  const between = (span) =>
    low === high
      ? { estimate: span[0], number: formatNumber(span[0], decimals) }
      : { plausible: [span], number: spanInWords(span, decimals) };
  const size = scale === "ratio" ? measured.estimates[1] * unit_size : 1;
  const heights = [low * size, high * size].sort((first, second) => first - second);
  const levels = [over(Math.min, "estimate"), over(Math.max, "estimate")];
  const isBeyond = levels[0] < supposing.bounds[0] || levels[1] > supposing.bounds[1];
  const rests_on = isBeyond ? supposing.if_beyond : plot.if_supposed;
  return [
    { ...noncompliers, ...between(heights) },
    { ...everyone, ...between(levels), interval: spanInWords(interval, decimals), rests_on, isBeyond },
  ];
}

// An end that is just below zero gets the digits to show it, since its sign says whether the interval holds zero.
function spanInWords([low, high], decimals) {
  const end = (value) => {
    const places = [0, 1, 2, 3].map((more) => decimals + more).find((count) => value >= 0 || +value.toFixed(count));
    return formatNumber(value, places ?? decimals);
  };
  if (!Number.isFinite(low)) return Number.isFinite(high) ? `${end(high)} or less` : "any value";
  return Number.isFinite(high) ? `${end(low)} to ${end(high)}` : `${end(low)} or more`;
}

// --- The view

function view(context) {
  const { data, width, state } = context;
  const { plot } = data;
  if (state.subject !== data.subject) {
    Object.assign(state, { subject: data.subject, supposition: data.supposition, limits: null, dragged: null });
  }
  const canSuppose = Boolean(data.supposing && plot.noncompliers);
  const supposed = canSuppose && state.supposition ? supposedEffects(data, state.supposition) : plot.supposed;
  const [noncompliers, everyone] = supposed ?? [plot.noncompliers, plot.everyone];
  const shown = { noncompliers, everyone, isSupposed: Boolean(supposed), canSuppose };
  const isBeside = width >= BESIDE_FROM;
  const frame = layOut(context, shown, isBeside ? width - NUMBERS_WIDTH - 20 : width);
  return node(
    "div",
    { class: isBeside ? "blocks beside" : "blocks" },
    drawing(context, shown, frame),
    node(
      "div",
      { class: "numbers", style: isBeside ? `width: ${NUMBERS_WIDTH}px` : null, "aria-live": "polite" },
      largeNumber("compliers", plot.compliers, { unit: data.unit }),
      noncompliers && largeNumber("noncompliers", noncompliers, { isSupposed: shown.isSupposed, boxes: canSuppose && state.supposition && typedEnds(context) }),
      largeNumber("everyone", everyone, { isSupposed: shown.isSupposed, unit: data.unit }),
    ),
    canSuppose && controls(context),
  );
}

// From the left: the axis, everyone's column, the two blocks, and the marks for the second block. The axis holds still,
// unless a supposition is made that lies beyond it.
function layOut({ data, state }, { noncompliers, isSupposed }, width) {
  let [low, high] = data.plot.limits;
  const margin = (high - low) / 12;
  for (const height of isSupposed ? heightsOf(noncompliers) : []) {
    if (height < low) low = height - margin;
    if (height > high) high = height + margin;
  }
  if (state.dragged === null) state.limits = [low, high];
  const isNarrow = width < 480;
  const axis = isNarrow ? 42 : 54;
  const left = axis + (isNarrow ? 46 : 78);
  const right = width - (data.plot.noncompliers ? (isNarrow ? 104 : 122) : 0);
  const top = 10;
  const bottom = data.height - 44;
  const y = scale(state.limits, [bottom, top]);
  const split = left + (right - left) * data.plot.share;
  return { width, height: data.height, isNarrow, axis, left, split, right, top, bottom, y, at: (value) => y(y.clamp(value)) };
}

function hasEstimate(group) {
  return (group.estimate ?? null) !== null;
}

// Where the block's top is, or the two ends of its range.
function heightsOf(group) {
  return hasEstimate(group) ? [group.estimate] : group.plausible.flat();
}

function drawing(context, shown, frame) {
  const { plot } = context.data;
  const { noncompliers, everyone } = shown;
  const reading = [plot.compliers, noncompliers, everyone].filter(Boolean).map((each) => `${each.title}: ${each.number}`);
  return node(
    "svg",
    { width: frame.width, height: frame.height, role: "group", "aria-label": reading.join(". ") },
    hatching(),
    axis(plot, frame),
    block("compliers", plot.compliers, frame.left, frame.split, frame),
    noncompliers && block("noncompliers", noncompliers, frame.split, frame.right, frame),
    node("line", { key: "zero", class: "zero", x1: frame.axis, x2: frame.right, y1: frame.y(0), y2: frame.y(0) }),
    level(everyone, shown.isSupposed && plot.everyone, frame),
    truths(context.data, frame),
    blockLabels(context.data, shown, frame),
    shown.canSuppose && dragArea(context, shown, frame),
    marks(context, shown, frame),
    shown.canSuppose && handles(context, shown, frame),
  );
}

function hatching() {
  const pattern = { id: "hatch", width: 8, height: 8, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  return node("defs", { key: "hatch" }, node("pattern", pattern, node("line", { x1: 4, x2: 4, y1: 0, y2: 8 })));
}

function axis(plot, { axis: left, right, top, bottom, y }) {
  const ticks = roundTicks(y.invert(bottom), y.invert(top), 6).map(({ value, label }) =>
    node(
      "g",
      { key: label, transform: `translate(0 ${y(value)})` },
      node("line", { class: "grid", x1: left, x2: right }),
      node("text", { class: "muted", x: left - 7, "text-anchor": "end" }, shortened(value, label)),
    ),
  );
  const place = { class: "muted", transform: `translate(7 ${(top + bottom) / 2}) rotate(-90)`, "text-anchor": "middle" };
  const title = plot.axis.length > 44 ? `${plot.axis.slice(0, 43)}…` : plot.axis;
  return node("g", { key: "axis" }, node("text", { key: "title", ...place }, title), ticks);
}

// Such as 20k for 20,000, which would run into the axis's title.
function shortened(value, label) {
  if (label.length <= 5 || Math.abs(value) < 1000) return label;
  return value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 4 }).replace("-", "−");
}

// A block stands on zero. Where its height is not known, it is a band over the heights that are left open.
function block(kind, group, start, end, { at, top, bottom }) {
  const box = (name, place, [low, high]) =>
    node("rect", { key: `${name} ${place}`, class: name, x: start, width: end - start, y: at(high), height: at(low) - at(high) });
  const isKnown = hasEstimate(group);
  const spans = isKnown ? [[Math.min(group.estimate, 0), Math.max(group.estimate, 0)]] : group.plausible;
  const across = (share) => start + share * (end - start);
  return node(
    "g",
    { key: kind, class: `${kind} ${isKnown ? "known" : "open"}` },
    spans.map((span, place) => [box("fill", place, span), kind === "noncompliers" && box("hatch", place, span)]),
    isKnown && node("line", { key: "top", class: "top", x1: start, x2: end, y1: at(group.estimate), y2: at(group.estimate) }),
    isKnown && group.spans.map(([low, high]) => whisker(across(kind === "compliers" ? 0.8 : 0.2), at(low), at(high))),
    group.number === "?" && node("text", { key: "?", class: "question halo", x: across(HANDLE_AT), y: (top + bottom) / 2 - 52 }, "?"),
  );
}

function whisker(x, from, to) {
  return node("path", { key: "whisker", class: "whisker", d: `M ${x} ${from} V ${to} M ${x - 4} ${from} h 8 M ${x - 4} ${to} h 8` });
}

// The ATE: its 95% set in a column of its own, and its level across both blocks. A supposed range has two levels.
// The answer stays in the column as a ghost.
function level(everyone, ghost, frame) {
  const { axis, left, right, at } = frame;
  const x = (axis + left) / 2;
  const levels = everyone.interval ? heightsOf(everyone) : [];
  return node(
    "g",
    { key: "everyone", class: levels.length === 2 ? "everyone between" : "everyone" },
    ghost && node("g", { key: "ghost", class: "ghost" }, rangeBar(ghost, x - 15, frame, false)),
    levels.length === 2 && node("rect", { key: "band", class: "band", x: x - 8, width: 16, y: at(levels[1]), height: at(levels[0]) - at(levels[1]) }),
    levels.map((value, place) => node("line", { key: `level ${place}`, class: "level", x1: x, x2: right, y1: at(value), y2: at(value) })),
    node("g", { key: "bar" }, rangeBar(everyone, x, frame, true)),
  );
}

// An end that lies beyond the axis is an arrow, with its value.
function rangeBar(group, x, { at, y }, withValues) {
  const arrow = (name, value, direction) => [
    node("path", { key: name, class: "arrow", d: `M ${x - 6} ${at(value) - 6 * direction} h 12 l -6 ${11 * direction} z` }),
    withValues &&
      node(
        "text",
        { key: `${name} value`, class: "gloss halo", x: x + 8, y: at(value) - 2 * direction },
        Math.abs(value) >= ENDLESS ? "no end" : `to ${roughly(value)}`,
      ),
  ];
  return [
    group.spans.map(([low, high], place) => [
      node("line", { key: place, class: "bar", x1: x, x2: x, y1: at(low), y2: at(high) }),
      y.clamp(high) < high && arrow(`up ${place}`, high, -1),
      y.clamp(low) > low && arrow(`down ${place}`, low, 1),
    ]),
    hasEstimate(group) && node("circle", { key: "point", cx: x, cy: at(group.estimate), r: withValues ? 6 : 4 }),
  ];
}

function roughly(value) {
  return value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 }).replace("-", "−");
}

// A simulation's true ATE is named in everyone's column, and its true LATE over the compliers' block.
function truths({ plot, truth_labels }, { axis, left, right, split, at, isNarrow }) {
  const [ate, late] = plot.truth;
  const line = (value, x1, x2) => node("line", { class: "truth", x1, x2, y1: at(value), y2: at(value) });
  const under = Math.max(at(ate), hasEstimate(plot.everyone) ? at(plot.everyone.spans[0][0]) : 0) + 13;
  const x = (axis + left) / 2 - (isNarrow ? 6 : 0);
  const beyondBlock = at(late) + (late < 0 ? 13 : -12);
  return [
    ate !== undefined &&
      node(
        "g",
        { key: "true ATE", "text-anchor": "middle" },
        line(ate, axis, right),
        node("text", { class: "gloss halo", x, y: under }, "true ATE"),
        node("text", { class: "gloss halo", x, y: under + 15 }, truth_labels[0]),
      ),
    late !== undefined &&
      node("g", { key: "true LATE" }, line(late, left, split), node("text", { class: "gloss halo", x: left + 4, y: beyondBlock }, `true LATE ${truth_labels[1]}`)),
  ];
}

function blockLabels({ bar_labels, plot }, { noncompliers }, { axis, left, right, split, bottom, isNarrow }) {
  const label = (key, middle, [title, gloss]) =>
    node(
      "g",
      { key, class: `label ${key}`, "text-anchor": "middle", transform: `translate(${middle} ${bottom + 18})` },
      node("text", { class: "strong" }, title),
      node("text", { class: "gloss", y: 17 }, gloss),
    );
  // On a phone each label is only its name above its share.
  const texts = (place, gloss) => (isNarrow ? bar_labels[place].split(", ") : [bar_labels[place], gloss]);
  const half = isNarrow ? 44 : 72; // of a label's width, so that a narrow block's label keeps clear of its neighbours
  const second = Math.max((split + right) / 2, left + 3 * half);
  const first = Math.min(Math.max((left + split) / 2, left + half), noncompliers ? second - 2 * half : right);
  return [
    label("of-everyone", (axis + left) / 2 - (isNarrow ? 8 : 0), ["Everyone", "ATE"]),
    label("of-compliers", first, texts(0, "treated only if assigned")),
    noncompliers && label("of-noncompliers", second, texts(1, "unmoved by assignment")),
  ];
}

// Heights to compare the second block with. One that lies beyond the axis is named at its edge. A click supposes it.
function marks(context, { isSupposed, canSuppose }, { right, top, bottom, at, y }) {
  const listed = context.data.plot.marks.filter((mark) => mark.kind !== "proxies" || isSupposed);
  const heights = spreadOut(listed.map((mark) => Math.min(Math.max(at(mark.value), top + 10), bottom - 6)), 34);
  return listed.map((mark, place) => {
    const beyond = Math.sign(mark.value - y.clamp(mark.value));
    const value = +mark.value.toFixed(context.data.supposing?.decimals ?? 0);
    const onclick = canSuppose ? () => suppose(context, { scale: "effect", low: value, high: value }) : null;
    const pointer = beyond
      ? `M ${right + 8} ${heights[place] + 8 * beyond} v ${-16 * beyond} m -4 ${5 * beyond} l 4 ${-5 * beyond} l 4 ${5 * beyond}`
      : `M ${right - 8} ${at(mark.value)} h 13 L ${right + 14} ${heights[place]}`;
    return node(
      "g",
      { key: mark.kind, class: `mark ${mark.kind}`, onclick },
      node("path", { d: pointer }),
      node("text", { class: "gloss", x: right + 17, y: heights[place] - 7 }, mark.label),
      node("text", { class: "gloss", x: right + 17, y: heights[place] + 7 }, `they gain ${mark.number}`),
    );
  });
}

// --- Supposing

// No effect on a yes-or-no outcome can exceed 100 points.
function possible({ largest_effect }, supposition) {
  if (supposition?.scale !== "effect") return supposition;
  const within = (end) => Math.min(Math.max(end, -largest_effect), largest_effect);
  return { ...supposition, low: within(supposition.low), high: within(supposition.high) };
}

function suppose({ data, state, redraw, send }, wanted) {
  clearTimeout(state.pause);
  const supposition = possible(data.supposing, wanted);
  state.supposition = supposition;
  state.dragged = null;
  redraw({ glide: true });
  send("suppose", supposition);
}

// The heights of the handles: the block's top, the ends of her range, or else the middle of the axis.
function handleHeights({ state }, { noncompliers, isSupposed }) {
  const heights = isSupposed || hasEstimate(noncompliers) ? heightsOf(noncompliers) : [];
  return heights.length ? heights : [(state.limits[0] + state.limits[1]) / 2];
}

// Moves one end to a height. Whatever was supposed before, it is now an effect in the outcome's units.
function moveEnd({ data, state }, heights, end, height) {
  const ends = heights.with(end, height).map((value) => +value.toFixed(data.supposing.decimals));
  state.supposition = possible(data.supposing, { scale: "effect", low: Math.min(...ends), high: Math.max(...ends) });
}

function dragging(context, shown, { y }) {
  const { state, redraw } = context;
  const heightAt = (event) => {
    const box = event.currentTarget.ownerSVGElement.getBoundingClientRect();
    return y.clamp(y.invert(event.clientY - box.top));
  };
  const follow = (event) => {
    if (state.dragged === null) return;
    moveEnd(context, state.dragged.heights, state.dragged.end, heightAt(event));
    redraw();
  };
  const finish = () => state.dragged !== null && suppose(context, state.supposition);
  return {
    onpointerdown(event) {
      // A finger on the block scrolls the page; only on a handle does it drag.
      if (event.button || (event.pointerType === "touch" && !event.currentTarget.matches(".handle"))) return;
      const heights = handleHeights(context, shown);
      const distances = heights.map((height) => Math.abs(height - heightAt(event)));
      state.dragged = { heights, end: distances.indexOf(Math.min(...distances)) };
      event.currentTarget.setPointerCapture(event.pointerId);
      follow(event);
    },
    onpointermove: follow,
    onlostpointercapture: finish,
  };
}

function dragArea(context, shown, frame) {
  const { split, right, top, bottom } = frame;
  const box = { x: split, width: right - split, y: top, height: bottom - top };
  return node("rect", { key: "drag", class: "drag", ...box, ...dragging(context, shown, frame) });
}

function handles(context, shown, frame) {
  const { data, state, redraw } = context;
  const { split, right, at } = frame;
  const [low, high] = state.limits;
  const heights = handleHeights(context, shown);
  const step = Math.max(10 ** Math.floor(Math.log10((high - low) / 25)), 10 ** -data.supposing.decimals);
  const x = split + HANDLE_AT * (right - split);
  const press = (end) => (event) => {
    const steps = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 10, PageDown: -10 }[event.key];
    if (!steps) return;
    event.preventDefault();
    moveEnd(context, heights, end, heights[end] + steps * step);
    redraw();
    clearTimeout(state.pause);
    state.pause = setTimeout(() => suppose(context, state.supposition), KEY_PAUSE_MILLISECONDS);
  };
  const isRoomAbove = (height) => hasEstimate(shown.everyone) && shown.everyone.estimate < height;
  // While one end is dragged onto the other both handles stay, since removing the one in her hand would end the drag.
  const places = state.dragged?.heights.length === 2 ? [0, 1] : heights.keys();
  return [...places].map((end) => {
    const height = heights[end] ?? heights[0];
    return node(
      "g",
      {
        key: `handle ${end}`,
        class: "handle",
        transform: `translate(${x} ${at(height)})`,
        role: "slider",
        tabindex: 0,
        "aria-label": `${heights.length === 2 ? ["Least", "Most"][end] : "What"} noncompliers gain, as you suppose`,
        "aria-orientation": "vertical",
        "aria-valuemin": low,
        "aria-valuemax": high,
        "aria-valuenow": height,
        onkeydown: press(end),
        ...dragging(context, shown, frame),
      },
      node("circle", { class: "reach", r: 22 }),
      node("circle", { r: 11 }),
      node("path", { d: "M -4 -2 l 4 -5 l 4 5 z M -4 2 l 4 5 l 4 -5 z" }),
      !shown.isSupposed && node("text", { class: "gloss halo", y: isRoomAbove(height) ? -22 : 21, "text-anchor": "middle" }, hasEstimate(shown.noncompliers) ? "drag" : "drag to suppose"),
    );
  });
}

function controls(context) {
  const { data, state } = context;
  const now = state.supposition;
  const isRange = Boolean(now) && now.low !== now.high;
  const pill = (label, isPressed, supposition) =>
    node("button", { key: label, class: "pill", "aria-pressed": isPressed, onclick: () => suppose(context, supposition) }, label);
  return node(
    "div",
    { class: "controls", role: "group", "aria-label": "Suppose what noncompliers gain" },
    node("span", { key: "lead" }, "Suppose noncompliers gain"),
    pill(data.supposing.nothing_supposed, !now, null),
    PRESETS.map(([label, low, high]) =>
      pill(label, now?.scale === "ratio" && now.low === low && now.high === high, { scale: "ratio", low, high }),
    ),
    pill("a range", isRange, isRange ? now : FIRST_RANGE),
  );
}

// Her supposition in figures that she can type over.
function typedEnds(context) {
  const now = context.state.supposition;
  const isRange = now.low !== now.high;
  const box = (end, label) => {
    const onchange = ({ target }) => {
      if (!Number.isFinite(target.valueAsNumber)) return (target.value = now[end]);
      const ends = isRange ? { ...now, [end]: target.valueAsNumber } : { low: target.valueAsNumber, high: target.valueAsNumber };
      suppose(context, { scale: now.scale, low: Math.min(ends.low, ends.high), high: Math.max(ends.low, ends.high) });
    };
    return node("input", { key: end, type: "number", step: "any", value: now[end], "aria-label": label, onchange });
  };
  return node(
    "span",
    { key: "typed", class: "typed" },
    isRange ? [box("low", "From"), "to", box("high", "To")] : box("low", "Exactly"),
    node("span", { key: "unit" }, now.scale === "ratio" ? "× LATE" : context.data.supposing.unit),
  );
}

function largeNumber(kind, group, { unit, isSupposed, boxes }) {
  return node(
    "div",
    { key: kind, class: `number ${kind}` },
    node(
      "div",
      { class: "title" },
      node("span", { class: "term", tabindex: 0, "data-term": TERMS[kind] }, group.title),
      isSupposed ? node("span", { class: "badge" }, "supposed") : unit && node("span", { class: "unit muted" }, `, in ${unit}`),
    ),
    node(
      "div",
      { class: "figures" },
      node("strong", { class: group.number.length > 9 ? "long" : null }, group.number),
      group.interval && node("span", { class: "interval" }, node("span", { class: "muted" }, "95%: "), group.interval),
    ),
    node("div", { class: group.isBeyond ? "rests-on beyond" : "rests-on muted" }, group.rests_on),
    boxes,
  );
}

export default picture(view);
