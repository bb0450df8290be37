// The idea in one picture: a town's people by drive and effect, and a slider for which of them accept an invitation.
// The server sends the town at every stop of the slider, so the picture answers at once.

const BESIDE_FROM = 680; // pixels: the least width that has room for the numbers beside the plot
const NUMBERS_WIDTH = 260;
const MARGIN = { top: 28, right: 8, bottom: 26, left: 44 };
const KEY_ROW = 19;
const ROOM_FOR_WORDS = 395; // pixels of the window's height that the rest of the page needs
const DRIVE = [-2, 102];
const EFFECT = [-3, 23];

function term(name, words) {
  return node("span", { class: "term", tabindex: 0, "data-term": name }, words);
}

function axes(x, y) {
  const [left, right] = DRIVE.map(x);
  const foot = y(EFFECT[0]);
  const ticks = [0, 5, 10, 15, 20].map((value) => [
    node("line", { class: value ? "grid" : "zero", x1: left, x2: right, y1: y(value), y2: y(value) }),
    node("text", { class: "muted", x: left - 7, y: y(value), "text-anchor": "end" }, value),
  ]);
  const turned = `translate(7 ${y(10)}) rotate(-90)`;
  return [
    ticks,
    node("text", { class: "muted", transform: turned, "text-anchor": "middle" }, "What the course adds, in points"),
    node("text", { class: "muted", x: left, y: foot + 14 }, "← less drive"),
    node("text", { class: "muted", x: right, y: foot + 14, "text-anchor": "end" }, "more drive →"),
  ];
}

function key(left, isNarrow) {
  const entries = ["a complier: comes only if invited", "a noncomplier: unmoved by an invitation"];
  return entries.map((words, place) => {
    const across = isNarrow ? left : left + 230 * place;
    const down = isNarrow ? 10 + KEY_ROW * place : 10;
    return [
      node("circle", { class: place ? "other" : "complier", cx: across + 5, cy: down, r: 5 }),
      node("text", { x: across + 15, y: down }, words),
    ];
  });
}

function people(complier, lean, x, y, radius) {
  const dots = complier.map((complies, person) =>
    node("circle", {
      class: complies ? "complier" : "other",
      cx: x(lean.drive[person]).toFixed(1),
      cy: y(lean.effect[person]).toFixed(1),
      r: complies ? radius : 0.8 * radius,
    }),
  );
  return [dots.filter((_, person) => !complier[person]), dots.filter((_, person) => complier[person])];
}

// The two estimates and the truth. Their labels stand where there are no dots: the higher at the left, above its line.
function levels(lean, x, y) {
  const [left, right] = DRIVE.map(x);
  const level = (kind, value) => node("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });
  const label = (kind, words, value, isAbove) =>
    node(
      "g",
      { transform: `translate(${isAbove ? left + 4 : right - 4} ${y(value) + (isAbove ? -12 : 14)})` },
      node("text", { class: `halo name ${kind}`, "text-anchor": isAbove ? "start" : "end" }, words),
    );
  const isLateHigher = lean.late >= lean.ate;
  return [
    level("truth", lean.true_ate),
    level("late", lean.late),
    level("ate", lean.ate),
    label("of-compliers", "Compliers", lean.late, isLateHigher),
    label("of-everyone", "Everyone", lean.ate, !isLateHigher),
  ];
}

function plot(data, lean, width, isNarrow) {
  const height = isNarrow ? 300 : Math.min(Math.max(innerHeight - ROOM_FOR_WORDS, 270), 480);
  const x = scale(DRIVE, [MARGIN.left, width - MARGIN.right]);
  const y = scale(EFFECT, [height - MARGIN.bottom, MARGIN.top + (isNarrow ? KEY_ROW : 0)]);
  const gap = { x: x(DRIVE[0]), width: x(DRIVE[1]) - x(DRIVE[0]), y: y(Math.max(lean.late, lean.true_ate)) };
  return node(
    "svg",
    { width, height, role: "img", "aria-label": lean.reading },
    node("rect", { class: "gap", ...gap, height: Math.abs(y(lean.late) - y(lean.true_ate)) }),
    axes(x, y),
    key(MARGIN.left, isNarrow),
    people(data.complier, lean, x, y, isNarrow ? 3 : 4.5),
    levels(lean, x, y),
  );
}

function slider({ data, state, redraw }, lean) {
  const input = node("input", {
    type: "range",
    min: 0,
    max: data.leans.length - 1,
    value: state.stop,
    "aria-label": "Who accepts the invitation?",
    "aria-valuetext": lean.reading,
    oninput(event) {
      state.stop = Number(event.target.value);
      redraw({ glide: true });
    },
  });
  const question = node("strong", {}, "Who accepts the invitation?");
  const ends = ["the least driven", "the most driven"].map((words) => node("span", { class: "muted" }, words));
  return node("div", { class: "slider" }, question, node("div", { class: "track" }, ends[0], input, ends[1]));
}

function numbers(lean) {
  const figure = (kind, title, value, source) =>
    node(
      "div",
      {},
      node("div", { class: "title" }, title),
      node("strong", { class: kind }, formatNumber(value, 1)),
      node("div", { class: "source muted" }, source),
    );
  const ofLate = "The local average treatment effect, which the lottery shows.";
  const ofAte = [
    "The average treatment effect, from two ",
    term("Proxy", "proxies"),
    `. The truth, dashed, is ${formatNumber(lean.true_ate, 1)}.`,
  ];
  return node(
    "div",
    { class: "numbers" },
    figure("of-compliers", term("LATE", "Compliers (LATE)"), lean.late, ofLate),
    figure("of-everyone", term("ATE", "Everyone (ATE)"), lean.ate, ofAte),
  );
}

function view(shown) {
  const { data, width, state } = shown;
  state.stop ??= data.start;
  const lean = data.leans[state.stop];
  const isNarrow = width < BESIDE_FROM;
  return node(
    "div",
    { class: isNarrow ? "idea" : "idea beside", style: `--numbers-width: ${NUMBERS_WIDTH}px` },
    plot(data, lean, isNarrow ? width : width - NUMBERS_WIDTH, isNarrow),
    slider(shown, lean),
    numbers(lean),
    node("div", { class: "reading" }, lean.reading),
  );
}

export default picture(view);
