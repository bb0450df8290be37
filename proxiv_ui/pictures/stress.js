// The `Slider`s of reporting/figures/stress_sliders.py. The amount runs along the bottom, where it can be dragged, and
// the effect's interval rides along its band. `state.chosen` is the open test, and `state.amounts` holds each one's amount.
// A slider's `stops` are the amounts that the server has worked out, and a `place` is an index among them.

const BESIDE_FROM = 760; // pixels
const NUMBERS_WIDTH = 250;
const GAP = 28;
const TOP = 24;
const BENCHMARK_ROW = 20;
const ROOM_FOR_LONG_NAMES = 560;
const PULL_OF_A_MARK = 6; // pixels within which a drag settles on a named stop
const COLOURS = { ATE: "everyone", LATE: "compliers" };
// A disc and a diamond, so that the two effects differ by more than colour.
const SHAPES = {
  ATE: "M -6.5 0 a 6.5 6.5 0 0 0 13 0 a 6.5 6.5 0 0 0 -13 0",
  LATE: "M 0 -7.5 l 7.5 7.5 l -7.5 7.5 l -7.5 -7.5 z",
};
const FORMS = { interval: "With its 95% interval", set: "A 95% confidence set", bounds: "They rest on no proxies" };

function view({ data, width, state, redraw, send }) {
  const slider = data.sliders.find(({ key }) => key === (state.chosen ?? data.chosen)) ?? data.sliders[0];
  state.amounts ??= {};
  const chosenAmount = state.amounts[slider.key] ?? 0;
  const place = indexOfLeast(slider.stops.map(({ amount }) => Math.abs(amount - chosenAmount)));
  const moveTo = (wanted, glide = false) => {
    const next = Math.min(Math.max(wanted, 0), slider.stops.length - 1);
    state.amounts[slider.key] = slider.stops[next].amount;
    redraw({ glide });
  };
  const choose = (key) => {
    state.chosen = key;
    redraw();
    send("choice", key);
  };
  const testButtons = data.sliders.map((other) => testButton(other, slider, data.nearest, choose));
  const isBeside = width >= BESIDE_FROM;
  const plotWidth = isBeside ? width - NUMBERS_WIDTH - GAP : width;
  const plotHeight = isBeside ? 240 : 190;
  const stop = slider.stops[place];
  const benchmark = slider.benchmarks.find((mark) => mark.stop === place);
  return node(
    "div",
    { class: isBeside ? "stress beside" : "stress" },
    data.sliders.length > 1 && node("div", { key: "tests", class: "tests" }, testButtons),
    node("p", { key: "question", class: "question" }, slider.question),
    node(
      "div",
      { key: "stage", class: "stage" },
      plot(slider, place, plotWidth, plotHeight, data.note, moveTo),
      node("div", { key: "side", class: "side" }, numbers(slider, place), presets(slider, place, moveTo)),
    ),
    node(
      "div",
      { key: "reading", class: "reading" },
      node("p", { class: stop.is_changed ? "line changed" : "line" }, stop.line),
      benchmark && node("p", { key: "gloss", class: "gloss muted" }, benchmark.meaning),
      slider.sign && node("p", { key: "sign", class: "sign" }, slider.sign),
    ),
  );
}

// The stops that have names: the breakdown value, and the benchmarks.
function marksOf(slider) {
  return [slider.breakdown, ...slider.benchmarks].filter(Boolean);
}

function testButton(slider, open, nearestKey, choose) {
  const why = "The data show a sign of it, or else its breakdown value is the closest to its benchmark.";
  return node(
    "button",
    { key: slider.key, "aria-pressed": slider === open, onclick: () => choose(slider.key) },
    node("b", {}, slider.title),
    node("span", { class: "muted" }, slider.summary),
    slider.key === nearestKey && node("span", { class: "badge", title: why }, "Nearest threat"),
  );
}

// The plot

function plot(slider, place, width, height, note, moveTo) {
  const { stops, limits } = slider;
  const ticks = roundTicks(...limits, 6);
  const left = 14 + 7.5 * Math.max(...ticks.map(({ label }) => label.length));
  const x = scale([stops[0].amount, stops.at(-1).amount], [left, width - 16]);
  const y = scale(limits, [TOP + height, TOP]);
  const frame = { x, y, left, right: width - 16, bottom: TOP + height, track: TOP + height + 14 };

  const follow = (event) => {
    if (event.target.matches(".term")) return;
    if (event.type === "pointerdown") event.currentTarget.setPointerCapture(event.pointerId);
    else if (!event.currentTarget.hasPointerCapture(event.pointerId)) return;
    const pointer = event.clientX - event.currentTarget.getBoundingClientRect().left;
    const named = [slider.start, ...marksOf(slider).map(({ stop }) => stop)];
    const distanceTo = ({ amount }, index) => {
      const pull = named.includes(index) ? PULL_OF_A_MARK : 0;
      return Math.abs(x(amount) - pointer) - pull;
    };
    moveTo(indexOfLeast(stops.map(distanceTo)));
  };
  return node(
    "div",
    { key: slider.key, class: "plot", style: `width: ${width}px` },
    node("div", { class: "axis-titles muted" }, node("span", {}, slider.effect_axis), node("span", {}, note)),
    node(
      "svg",
      { width, height: frame.track + 32, onpointerdown: follow, onpointermove: follow },
      node("g", { "aria-hidden": true }, band(slider, frame), changedZones(slider, frame), effectAxis(ticks, frame)),
      breakdown(slider, frame),
      node("g", { "aria-hidden": true }, amountAxis(slider, frame), intervals(slider, place, frame)),
      handle(slider, place, frame, moveTo),
    ),
    node("div", { class: "amount-title muted", style: `padding-left: ${left}px` }, slider.amount_axis),
    slider.benchmarks.length > 0 && benchmarks(slider, frame, width),
  );
}

// Each longest stretch of neighbouring stops that pass the test.
function stretches(stops, passes) {
  const runs = [];
  stops.forEach((stop, place) => {
    if (!passes(stop)) return;
    const startsARun = place === 0 || !passes(stops[place - 1]);
    if (startsARun) runs.push([]);
    runs.at(-1).push(stop);
  });
  return runs;
}

// The leading effect at every amount. A set that is two rays has a gap, which is cut out of the band.
function band({ stops, effects }, { x, y }) {
  const point = (stop, value) => `${x(stop.amount)},${y(y.clamp(value))}`;
  const spansOf = (stop) => stop.readings[0].spans;
  const outerEnds = (spans) => ({ low: spans[0][0], high: spans.at(-1)[1] });
  const endsOfGap = ([[, low], [high]]) => ({ low, high });
  const outline = (run, endsOf) => {
    const lower = run.map((stop) => point(stop, endsOf(spansOf(stop)).low));
    const upper = run.map((stop) => point(stop, endsOf(spansOf(stop)).high));
    return `M ${[...lower, ...upper.reverse()].join(" L ")} Z`;
  };
  const whole = outline(stops, outerEnds);
  const runsWithAGap = stretches(stops, (stop) => spansOf(stop).length > 1);
  const gaps = runsWithAGap.map((run) => outline(run, endsOfGap));
  const hasEstimate = stops[0].readings[0].estimate !== null;
  return node(
    "g",
    { class: COLOURS[effects[0].estimand] },
    node("path", { class: "band", d: [whole, ...gaps].join(" ") }),
    hasEstimate &&
      node("polyline", {
        class: "curve",
        points: stops.map((stop) => point(stop, stop.readings[0].estimate)).join(" "),
      }),
  );
}

function changedZones({ stops }, { x, bottom }) {
  const zone = (run) => {
    const start = x(run[0].amount);
    const width = x(run.at(-1).amount) - start;
    return [
      node("rect", { class: "changed-zone", x: start, width, y: TOP, height: bottom - TOP }),
      width > 115 &&
        node(
          "text",
          { class: "zone-label", x: start + width / 2, y: TOP + 12, "text-anchor": "middle" },
          "Conclusion changes",
        ),
    ];
  };
  return node("g", {}, stretches(stops, (stop) => stop.is_changed).map(zone));
}

function effectAxis(ticks, { y, left, right }) {
  const tick = ({ value, label }) => [
    node("line", { class: value === 0 ? "zero" : "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
    node("text", { class: "muted", x: left - 12, y: y(value), "text-anchor": "end" }, label),
  ];
  return node("g", {}, ticks.map(tick));
}

function breakdown({ breakdown: mark, stops }, { x, left, right, track }) {
  if (!mark) return null;
  const at = x(stops[mark.stop].amount);
  const label = `${mark.name} ${mark.number}`;
  const halfWidth = 3.4 * label.length;
  const middle = Math.min(Math.max(at, left + halfWidth), right + 16 - halfWidth);
  return node(
    "g",
    { class: "breakdown" },
    node("line", { x1: at, x2: at, y1: TOP - 4, y2: track }),
    node(
      "text",
      { class: "term", tabindex: 0, "data-term": mark.name, x: middle, y: TOP - 14, "text-anchor": "middle" },
      label,
    ),
  );
}

// The slider's track is the amount's axis. It is coloured wherever the conclusion is another.
function amountAxis({ key, stops }, { x, left, right, track }) {
  const along = (from, to, kind) => node("line", { class: kind, x1: from, x2: to, y1: track, y2: track });
  const ticks = roundTicks(stops[0].amount, stops.at(-1).amount, (right - left) / 85);
  const suffix = key === "shared_noise" ? "%" : "";
  return node(
    "g",
    {},
    along(left, right, "track"),
    stretches(stops, (stop) => stop.is_changed).map((zone) =>
      along(x(zone[0].amount), x(zone.at(-1).amount), "track changed"),
    ),
    ticks.map(({ value, label }) =>
      node("text", { class: "muted", x: x(value), y: track + 22, "text-anchor": "middle" }, label + suffix),
    ),
  );
}

// Each effect at this stop, over its ghost with no violation. The bounds would dwarf the rest, so they are only a number.
function intervals({ stops, start, effects }, place, { x, y, track }) {
  const at = (stop, kind) =>
    node(
      "g",
      { class: kind, transform: `translate(${x(stop.amount)} 0)` },
      kind === "now" && node("line", { key: "stem", class: "stem", y1: TOP, y2: track }),
      effects.map((effect, rank) => effect.form !== "bounds" && interval(effect, stop.readings[rank], 14 * rank, y)),
    );
  return [at(stops[start], "ghost"), at(stops[place], "now")];
}

function interval(effect, { estimate, spans }, offset, y) {
  const at = (value) => y(y.clamp(value));
  const arrow = (end) => {
    const isBeyondAxis = end !== y.clamp(end);
    const upward = Math.sign(end);
    return isBeyondAxis && node("path", { d: `M -6 ${at(end) + 9 * upward} h 12 l -6 ${-11 * upward} z` });
  };
  const isInView = ([low, high]) => y.clamp(low) < y.clamp(high);
  return node(
    "g",
    { key: effect.estimand, class: `interval ${COLOURS[effect.estimand]}`, transform: `translate(${offset} 0)` },
    spans.filter(isInView).map(([low, high]) => [node("line", { y1: at(low), y2: at(high) }), arrow(low), arrow(high)]),
    estimate !== null &&
      node("path", { key: "point", d: SHAPES[effect.estimand], transform: `translate(0 ${at(estimate)})` }),
  );
}

function handle(slider, place, { x, track }, moveTo) {
  const { stops } = slider;
  const steps = {
    ArrowLeft: -1,
    ArrowDown: -1,
    ArrowRight: 1,
    ArrowUp: 1,
    PageDown: -10,
    PageUp: 10,
    Home: -Infinity,
    End: Infinity,
  };
  const onkeydown = (event) => {
    if (!(event.key in steps)) return;
    event.preventDefault();
    moveTo(place + steps[event.key]);
  };
  return node(
    "g",
    {
      key: "handle",
      class: "handle",
      transform: `translate(${x(stops[place].amount)} ${track})`,
      role: "slider",
      tabindex: 0,
      "aria-label": slider.amount_axis,
      "aria-valuemin": stops[0].amount,
      "aria-valuemax": stops.at(-1).amount,
      "aria-valuenow": stops[place].amount,
      "aria-valuetext": stops[place].line,
      onkeydown,
    },
    node("circle", { class: "reach", r: 18 }),
    node("circle", { r: 11 }),
    node("path", { d: "M -2.5 -4 l -4 4 l 4 4 M 2.5 -4 l 4 4 l -4 4" }),
  );
}

// Each benchmark is a bar from zero, to be held against the breakdown value. Its name stands on the empty side.
function benchmarks({ benchmarks: marks, breakdown: mark, stops }, { x }, width) {
  const height = BENCHMARK_ROW * marks.length;
  const bar = ({ name, meaning, number, stop }, row) => {
    const direction = stops[stop].amount < 0 ? -1 : 1;
    const words = width > ROOM_FOR_LONG_NAMES ? `${name} (benchmark): ${number}` : `${name}: ${number}`;
    return node(
      "g",
      { key: name, transform: `translate(0 ${BENCHMARK_ROW * (row + 0.5)})` },
      node("title", {}, meaning),
      node("line", { class: "benchmark", x1: x(0), x2: x(stops[stop].amount) }),
      node("text", { class: "term", x: x(0) - 8 * direction, "text-anchor": direction > 0 ? "end" : "start" }, words),
    );
  };
  const at = mark && x(stops[mark.stop].amount);
  return node(
    "svg",
    { key: "benchmarks", width, height },
    marks.map(bar),
    mark && node("g", { class: "breakdown" }, node("line", { x1: at, x2: at, y2: height })),
  );
}

// Beside the plot

function numbers({ effects, stops, start }, place) {
  const number = (effect, rank) => {
    const now = stops[place].readings[rank];
    const before = stops[start].readings[rank];
    const hasMoved = now.number !== before.number || now.interval !== before.interval;
    const earlier = before.interval ? `${before.number} (${before.interval})` : before.number;
    const was = hasMoved ? `Was ${earlier}` : "Does not move";
    const title = definedTerm(effect.estimand, effect.form === "bounds" ? `${effect.title}, bounds` : effect.title);
    return bigNumber(
      {
        kind: COLOURS[effect.estimand],
        title,
        figure: now.number,
        interval: now.interval,
        isLong: now.estimate === null,
      },
      node("div", { class: "note muted" }, place === start ? FORMS[effect.form] : was),
    );
  };
  return node("div", { class: "numbers" }, effects.map(number));
}

// A pill for each named stop.
function presets(slider, place, moveTo) {
  const none = {
    name: "No violation",
    meaning: "The assumption holds, as the answer takes it to.",
    stop: slider.start,
  };
  const pill = ({ name, meaning, stop }) =>
    pillButton(name, stop === place, { title: meaning, onclick: () => moveTo(stop, true) });
  return pillGroup("Move the slider to", [none, ...marksOf(slider)].map(pill));
}

export default picture(view);
