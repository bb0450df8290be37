// The Home page's picture: a town's people by drive and effect, and a slider for which of them accept an invitation.
// Its data are the `Idea` of teaching/idea.py, which has the town at every stop of the slider, so it answers at once.

const BESIDE_FROM = 680; // pixels: the least width that has room for the numbers beside the plot
const NUMBERS_WIDTH = 260;
const MARGIN = { top: 28, right: 8, bottom: 26, left: 44 };
const KEY_ROW_HEIGHT = 19;
const KEY_ENTRY_WIDTH = 230;
const ROOM_FOR_WORDS = 400; // pixels of the window's height that the rest of the page needs
const DRIVE = [-2, 102];
const EFFECT = [-3, 23];

function axes(x, y) {
  const [left, right] = DRIVE.map(x);
  const underPlot = y(EFFECT[0]) + 14;
  const ticks = [0, 5, 10, 15, 20].map((value) => [
    node("line", { class: value === 0 ? "zero" : "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
    node("text", { class: "muted", x: left - 7, y: y(value), "text-anchor": "end" }, value),
  ]);
  const turned = `translate(7 ${y(10)}) rotate(-90)`;
  return [
    ticks,
    node("text", { class: "muted", transform: turned, "text-anchor": "middle" }, "Gain in test score, in points"),
    node("text", { class: "muted", x: left, y: underPlot }, "← less drive"),
    node("text", { class: "muted", x: right, y: underPlot, "text-anchor": "end" }, "more drive →"),
  ];
}

function legend(isNarrow) {
  const entry = (kind, words, x, y) => [
    node("circle", { class: kind, cx: x + 5, cy: y, r: 5 }),
    node("text", { x: x + 15, y }, words),
  ];
  const first = { x: MARGIN.left, y: 10 };
  const second = isNarrow ? { x: first.x, y: first.y + KEY_ROW_HEIGHT } : { x: first.x + KEY_ENTRY_WIDTH, y: first.y };
  return [
    entry("complier", "complier: comes only if invited", first.x, first.y),
    entry("other", "noncomplier: unmoved by an invitation", second.x, second.y),
  ];
}

// The compliers come last, so that they are drawn on top.
function people(isComplier, lean, x, y, radius) {
  const others = [];
  const compliers = [];
  isComplier.forEach((complies, person) => {
    const centre = { cx: x(lean.drive[person]).toFixed(1), cy: y(lean.effect[person]).toFixed(1) };
    if (complies) compliers.push(node("circle", { class: "complier", ...centre, r: radius }));
    else others.push(node("circle", { class: "other", ...centre, r: 0.8 * radius }));
  });
  return [others, compliers];
}

// The two estimates and the truth. The labels stand where there are no dots: the higher estimate's at the left, above
// its line, and the lower one's at the right, below it.
function levels(lean, x, y) {
  const [left, right] = DRIVE.map(x);
  const level = (kind, value) => node("line", { class: kind, x1: left, x2: right, y1: y(value), y2: y(value) });

  function label(kind, words, value, isHigher) {
    const place = isHigher ? `${left + 4} ${y(value) - 12}` : `${right - 4} ${y(value) + 14}`;
    const text = node("text", { class: `halo name ${kind}`, "text-anchor": isHigher ? "start" : "end" }, words);
    return node("g", { transform: `translate(${place})` }, text);
  }

  const isLateHigher = lean.late >= lean.ate;
  return [
    level("truth", lean.true_ate),
    level("late", lean.late),
    level("ate", lean.ate),
    label("of-compliers", "Compliers", lean.late, isLateHigher),
    label("of-everyone", "Everyone", lean.ate, !isLateHigher),
  ];
}

// The band between the LATE and the true ATE.
function gap(lean, x, y) {
  const [left, right] = DRIVE.map(x);
  const top = y(Math.max(lean.late, lean.true_ate));
  const foot = y(Math.min(lean.late, lean.true_ate));
  return node("rect", { class: "gap", x: left, width: right - left, y: top, height: foot - top });
}

function plot(data, lean, width, isNarrow) {
  const heightThatFitsWindow = Math.min(Math.max(innerHeight - ROOM_FOR_WORDS, 270), 480);
  const height = isNarrow ? 300 : heightThatFitsWindow;
  const top = isNarrow ? MARGIN.top + KEY_ROW_HEIGHT : MARGIN.top;
  const x = scale(DRIVE, [MARGIN.left, width - MARGIN.right]);
  const y = scale(EFFECT, [height - MARGIN.bottom, top]);
  return node(
    "svg",
    { width, height, role: "img", "aria-label": lean.reading },
    gap(lean, x, y),
    axes(x, y),
    legend(isNarrow),
    people(data.complier, lean, x, y, isNarrow ? 3 : 4.5),
    levels(lean, x, y),
  );
}

function slider({ data, state, redraw }, lean) {
  return stepSlider({
    label: "Who accepts the invitation?",
    spoken: `${lean.reading} The LATE is ${formatNumber(lean.late, 1)}.`,
    stops: data.leans.length,
    stop: state.stop,
    ends: ["the least driven", "the most driven"],
    onMove(stop) {
      state.stop = stop;
      redraw({ glide: true });
    },
  });
}

function numbers(lean) {
  function figure(kind, title, value, note) {
    return bigNumber({ kind, title, figure: formatNumber(value, 1) }, node("div", { class: "note muted" }, note));
  }

  const aboutLate = "The local average treatment effect, from the lottery.";
  const truth = formatNumber(lean.true_ate, 1);
  const aboutAte = `The average treatment effect, from ProxIV. The truth, dashed, is ${truth}.`;
  return node(
    "div",
    { class: "numbers" },
    figure("compliers", definedTerm("LATE", "Compliers (LATE)"), lean.late, aboutLate),
    figure("everyone", definedTerm("ATE", "Everyone (ATE)"), lean.ate, aboutAte),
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
