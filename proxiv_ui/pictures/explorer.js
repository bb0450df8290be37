// The `GroupCharts` of reporting/figures/group_charts.py, under the controls that choose its view.
// A row is a button that filters by its group. On a narrow screen its words go above its three charts.

const BESIDE_FROM = 680; // pixels
const SEARCH_FROM = 12; // columns

function view({ data, width, state, redraw, send }) {
  const { charts } = data;
  const drawn = { by: charts.view.by, only: Object.fromEntries(charts.view.only), ate: data.wants_ate };
  // The controls answer at once, and the charts follow when the server has.
  if (sameView(state.asked, drawn) || !sameView(state.drawn, drawn)) state.asked = null;
  state.drawn = drawn;
  const chosen = state.asked ?? drawn;

  // Each message holds the whole view, so a quick second click cannot undo the first.
  function choose(next, opensRows = false) {
    state.asked = next;
    send("view", { ...next, opens_rows: opensRows });
    redraw();
  }
  const actions = {
    compareBy: (by) => choose({ ...chosen, by }),
    keep: (column, levels) => choose({ ...chosen, only: withFilter(charts, chosen.only, column, levels) }),
    clear: () => choose({ ...chosen, only: {} }),
    switchAte: () => choose({ ...chosen, ate: !chosen.ate }),
    openRows: () => choose(chosen, true),
    toggle(column, level) {
      const levels = levelsKept(chosen, column);
      this.keep(column, levels.includes(level) ? levels.filter((each) => each !== level) : [...levels, level]);
    },
  };
  const layout = layOut(charts, width);
  const classes = ["explorer", layout.isBeside && "beside", state.asked && "waiting"];
  return node(
    "div",
    { class: classes.filter(Boolean).join(" ") },
    controls(charts, chosen, actions, state, redraw),
    charts.alerts.map((alert) => node("p", { key: alert, class: "alert", role: "alert" }, alert)),
    node(
      "div",
      { key: "charts", class: "charts", style: `--columns: ${layout.columns.map((each) => `${each}px`).join(" ")}; --gap: ${layout.gap}px` },
      headings(charts, layout, chosen, actions),
      charts.rows.map((each) => row(each, charts, layout, chosen, actions)),
      axes(charts, layout),
    ),
    node("p", { key: "reading", class: "reading", "aria-live": "polite" }, node("b", {}, charts.reading), " ", node("span", { class: "muted" }, charts.reminder)),
    whom(data, chosen, actions, state, redraw),
    charts.notes.length > 0 && node("p", { key: "notes", class: "notes muted" }, charts.notes.join(" ")),
  );
}

// The view

function sameView(first, second) {
  return JSON.stringify(first) === JSON.stringify(second);
}

function levelsKept(chosen, column) {
  return Object.hasOwn(chosen.only, column) ? chosen.only[column] : [];
}

// In the order of the columns and of their levels, as the server will give it back.
function withFilter(charts, only, changed, levels) {
  const wanted = { only: { ...only, [changed]: levels } };
  const inOrder = (choice) => (choice.levels ?? []).map(([level]) => level).filter((level) => levelsKept(wanted, choice.column).includes(level));
  return Object.fromEntries(charts.choices.map((choice) => [choice.column, inOrder(choice)]).filter(([, kept]) => kept.length));
}

// The controls: each column has a button that compares by it, above a menu that filters by it

function controls(charts, chosen, actions, state, redraw) {
  const others = charts.choices.filter((choice) => !choice.levels);
  const withButtons = charts.choices.filter((choice) => choice.levels);
  return node(
    "div",
    { key: "controls", class: "controls" },
    node("div", { key: "labels", class: "pair labels muted" }, node("span", {}, "Compare by"), node("span", {}, "Keep only")),
    node(
      "div",
      { key: "columns", class: "columns" },
      withButtons.map((choice, place) => control(choice, `filter-${place}`, chosen, actions)),
      others.length > 0 && otherColumns(others, withButtons.length > 0, actions, state, redraw),
    ),
  );
}

function control(choice, id, chosen, actions) {
  const kept = levelsKept(chosen, choice.column);
  const summary = choice.levels.filter(([level]) => kept.includes(level)).map(([, label]) => label).join(", ") || "all";
  const tick = (key, label, isTicked, onclick) => node("button", { key, role: "checkbox", "aria-checked": isTicked, onclick }, label);
  return node(
    "div",
    { key: `column ${choice.column}`, class: "pair" },
    node("button", { class: "pill", title: `Compare by ${choice.label}`, "aria-pressed": chosen.by === choice.column, onclick: () => actions.compareBy(choice.column) }, choice.label),
    node("button", { class: kept.length ? "filter active" : "filter", popovertarget: id, "aria-label": `Filter by ${choice.label}: ${summary}` }, node("span", {}, summary)),
    node(
      "div",
      { id, popover: "auto", class: "menu", role: "group", "aria-label": choice.label },
      tick("all", "All", !kept.length, () => actions.keep(choice.column, [])),
      choice.levels.map(([level, label]) => tick(`level ${level}`, label, kept.includes(level), () => actions.toggle(choice.column, level))),
    ),
  );
}

function otherColumns(choices, areFurther, actions, state, redraw) {
  const search = (state.search ?? "").toLowerCase();
  const matching = choices.filter(({ column, label }) => `${column} ${label}`.toLowerCase().includes(search));
  const entry = ({ column, label }) =>
    node("button", { key: `column ${column}`, popovertarget: "others", popovertargetaction: "hide", onclick: () => actions.compareBy(column) }, label, label !== column && node("small", { class: "muted" }, column));
  const section = (heading, members) => members.length > 0 && [node("p", { key: heading, class: "muted" }, heading), members.map(entry)];
  function oninput(event) {
    state.search = event.target.value;
    redraw();
  }
  return node(
    "div",
    { key: "others", class: "pair" },
    node("button", { class: "pill opens", popovertarget: "others" }, areFurther ? "Another column" : "Choose a column"),
    node(
      "div",
      { id: "others", popover: "auto", class: "menu" },
      choices.length >= SEARCH_FROM && node("input", { key: "search", type: "search", placeholder: "Search", "aria-label": "Search the columns", autofocus: "", oninput }),
      section("From before assignment", matching.filter((choice) => choice.is_from_before)),
      section("These have no role, so they may come from after assignment. Check before you use one.", matching.filter((choice) => !choice.is_from_before)),
    ),
  );
}

function whom(data, chosen, actions, state, redraw) {
  const link = (label, onclick) => node("button", { key: label, class: "link", onclick }, label);
  async function copyAddress() {
    // The clipboard is closed to a page that is served to others without HTTPS.
    if (!navigator.clipboard) return prompt("The address of this view", location.href);
    await navigator.clipboard.writeText(location.href);
    state.copied = location.href;
    redraw();
  }
  return node(
    "p",
    { key: "whom", class: "whom" },
    node("span", { key: "people" }, data.charts.whom, data.charts.view.only.length > 0 && node("span", { class: "muted" }, " Faint marks have no filter.")),
    Object.keys(chosen.only).length > 0 && link("Clear the filters", actions.clear),
    link("See the rows", actions.openRows),
    data.has_address && node("button", { key: "copy", class: "link", onclick: copyAddress }, state.copied === location.href ? "Address copied" : "Copy this view's address"),
  );
}

// The charts

function layOut(charts, width) {
  const isBeside = width >= BESIDE_FROM;
  const gap = isBeside ? 18 : 10;
  const labels = isBeside ? Math.min(0.17 * width, 210) : 0;
  const figures = isBeside ? Math.min(8 + 6.4 * longest(charts, effectsInWords), 0.22 * width) : 0;
  const room = width - labels - figures - (isBeside ? 4 : 2) * gap - 12;
  const [share, outcome, effect] = (isBeside ? [0.3, 0.3, 0.4] : [0.25, 0.35, 0.4]).map((part) => part * room);
  const outcomeLabel = 10 + 7 * longest(charts, (marks) => [marks.control.number, marks.assigned.number]);
  return {
    isBeside,
    gap,
    height: isBeside ? 38 : 34,
    widths: { share, outcome, effect },
    columns: isBeside ? [labels, share, outcome, effect, figures] : [share, outcome, effect],
    x: {
      share: scale([0, 100], [0, share]),
      outcome: scale(charts.outcome_limits, [5, outcome - outcomeLabel]),
      effect: scale(charts.effect_limits, [7, effect - 7]),
    },
    ticks: {
      outcome: roundTicks(...charts.outcome_limits, Math.max((outcome - outcomeLabel) / 42, 1.5)),
      effect: roundTicks(...charts.effect_limits, Math.max(effect / 55, 2)),
    },
  };
}

// The length of the longest text that a row gives. It is rounded up, so that the charts seldom change width.
function longest(charts, texts) {
  const all = charts.rows.flatMap(({ marks, ghost }) => [marks, ghost]).filter(Boolean).flatMap(texts);
  const length = Math.max(5, ...all.map((text) => text.length));
  return length > 8 ? Math.max(length, 21) : length;
}

function effectsInWords(marks) {
  return [marks.late, marks.ate].filter(Boolean).map(({ number, interval }) => `${number} (${interval})`);
}

function headings(charts, layout, chosen, actions) {
  const swatch = (mark) => node("svg", { width: 12, height: 12, viewBox: "-6 -6 12 12" }, mark);
  const entry = (kind, mark, ...words) => node("span", { key: kind, class: kind }, swatch(mark), words);
  const term = (words, name) => node("span", { class: "term", tabindex: 0, "data-term": name }, words);
  const heading = (area, title, ...legend) =>
    node("div", { class: `heading ${area}` }, node("b", { title }, title), node("div", { class: "legend" }, legend));

  const compliers = entry("late", node("rect", { x: -5, y: -5, width: 10, height: 10, rx: 2 }), term("Compliers", "Complier"));
  const arms = ["control", "assigned"].map((arm, place) => entry(arm, node("circle", { r: 4 }), charts.arms[place]));
  const late = entry("late", diamond(0, 0), "Compliers (", term("LATE", "LATE"), ")", charts.late_qualifier);
  const tickBox = node("button", { class: "ask", role: "checkbox", "aria-checked": chosen.ate, onclick: actions.switchAte }, chosen.ate ? "Everyone" : "Add everyone");
  let ate = null;
  if (chosen.ate !== null) ate = node("span", { key: "ask" }, tickBox, " (", term("ATE", "ATE"), ")");
  else if (charts.rows.some(({ marks }) => marks?.ate)) ate = entry("ate", node("circle", { r: 4.5 }), "Everyone (", term("ATE", "ATE"), ")");
  return node(
    "div",
    { key: "headings", class: "row headings" },
    layout.isBeside && node("small", { key: "by", class: "name muted" }, charts.choices.find(({ column }) => column === charts.view.by)?.label, node("span", {}, "People")),
    heading("share", charts.titles[0], compliers),
    heading("outcome", charts.titles[1], arms),
    heading("effect", charts.titles[2], late, ate),
  );
}

function row(group, charts, layout, chosen, actions) {
  const { level, marks, ghost } = group;
  const by = charts.view.by;
  const isGroup = level !== null;
  const isChosen = isGroup && levelsKept(chosen, by).includes(level);
  const cell = (area, draw, grid = []) =>
    node(
      "svg",
      { key: area, class: area, width: layout.widths[area], height: layout.height, "aria-hidden": true },
      grid.map(({ value }) => node("line", { key: value, class: value === 0 && area === "effect" ? "zero" : "grid", x1: layout.x[area](value), x2: layout.x[area](value), y2: layout.height })),
      node("g", { key: "marks", transform: `translate(0 ${layout.height / 2})` }, draw(marks, ghost, layout.x[area], charts)),
    );
  const figure = (kind) => marks?.[kind] && node("span", { key: kind, class: kind }, node("b", {}, marks[kind].number), node("span", { class: "muted" }, ` (${marks[kind].interval})`));
  const classes = ["row", isGroup ? "group" : "all", !marks && "empty"];
  const asButton = {
    "aria-pressed": isChosen,
    title: isChosen ? `Stop filtering by ${group.label}` : `Keep ${levelsKept(chosen, by).length ? "also" : "only"} ${group.label}`,
    onclick: () => actions.toggle(by, level),
  };
  return node(
    isGroup ? "button" : "div",
    { key: isGroup ? `${by}: ${level}` : "all", class: classes.filter(Boolean).join(" "), "aria-label": inWords(group, charts), ...(isGroup ? asButton : { role: "img" }) },
    node("span", { key: "name", class: "name" }, node("b", {}, group.label), node("small", { class: "muted" }, group.count)),
    cell("share", shareBar),
    cell("outcome", arms),
    cell("effect", effects, layout.ticks.effect),
    node("span", { key: "figures", class: "figures" }, figure("late"), figure("ate")),
    group.note && node("span", { key: "note", class: "note muted" }, node("span", {}, group.note)),
  );
}

// For a screen reader.
function inWords({ label, count, marks, note }, charts) {
  const withInterval = (name, figure) => figure && `${name} ${figure.number}, 95% interval ${figure.interval}`;
  const figures = marks && [
    withInterval("compliers", marks.share),
    `${charts.arms[0]} ${marks.control.number}, ${charts.arms[1]} ${marks.assigned.number}`,
    withInterval("LATE", marks.late),
    withInterval("ATE", marks.ate),
  ];
  return [`${label}: ${count} people`, ...(figures ?? []), note].filter(Boolean).join("; ");
}

function shareBar(marks, ghost, x) {
  if (!marks && !ghost) return [];
  const bar = (key, value, attributes) => node("rect", { key, y: -9, height: 18, rx: 3, width: x(value), ...attributes });
  const end = x(marks?.share.value ?? 0);
  const fitsAfter = x(100) - end > 36;
  return [
    marks && bar("track", 100, { class: "track" }),
    marks && bar("bar", marks.share.value, { class: "late" }),
    ghost && bar("ghost", ghost.share.value, { class: "late ghost", y: marks ? 11 : -2, height: marks ? 3 : 4, rx: 1.5 }),
    marks && node("text", { key: "number", class: fitsAfter ? null : "on-gold", x: end + (fitsAfter ? 5 : -5), "text-anchor": fitsAfter ? "start" : "end" }, marks.share.number),
  ];
}

function arms(marks, ghost, x) {
  const heights = { control: -7, assigned: 7 };
  const arm = ([name, y]) => [
    marks && node("line", { key: `${name} stem`, class: "stem", x2: x(marks[name].value), y1: y, y2: y }),
    ghost && node("circle", { key: `${name} ghost`, class: `${name} ghost`, cx: x(ghost[name].value), cy: y, r: 3 }),
    marks && node("circle", { key: name, class: name, cx: x(marks[name].value), cy: y, r: 4 }),
    marks && node("text", { key: `${name} number`, class: `halo ${name}`, x: x(marks[name].value) + 9, y }, marks[name].number),
  ];
  return Object.entries(heights).map(arm);
}

function effects(marks, ghost, x) {
  const point = (kind, figure, y) =>
    kind === "late" ? diamond(x(figure.value), y) : node("circle", { key: "point", cx: x(figure.value), cy: y, r: 5 });
  function interval(kind, figure, y) {
    const [low, high] = figure.span;
    // An interval that runs off the axis ends in an arrow.
    const arrow = (end, side) => x.clamp(end) !== end && node("path", { key: side, d: `M ${x(x.clamp(end))} ${y - 4} v 8 l ${7 * side} -4 z` });
    return [node("line", { key: "interval", x1: x(x.clamp(low)), x2: x(x.clamp(high)), y1: y, y2: y }), arrow(low, -1), arrow(high, 1), point(kind, figure, y)];
  }
  const heights = (marks ?? ghost)?.ate ? { late: -7.5, ate: 7.5 } : { late: 0 };
  return Object.entries(heights).map(([kind, y]) => [
    ghost?.[kind] && node("g", { key: `${kind} ghost`, class: `${kind} ghost` }, point(kind, ghost[kind], y)),
    marks?.[kind] && node("g", { key: kind, class: kind }, interval(kind, marks[kind], y)),
  ]);
}

function diamond(x, y) {
  return node("path", { key: "point", d: `M ${x} ${y - 6} l 6 6 l -6 6 l -6 -6 z` });
}

function axes(charts, layout) {
  const axis = (area, ticks, suffix = "") =>
    node(
      "svg",
      { key: area, class: area, width: layout.widths[area], height: 18 },
      ticks.map(({ value, label }) => node("text", { key: value, class: "muted", x: layout.x[area](value), y: 10, "text-anchor": "middle" }, label + suffix)),
    );
  return node(
    "div",
    { key: "axes", class: "row axes", "aria-hidden": true },
    charts.simulated && layout.isBeside && node("small", { key: "simulated", class: "name muted" }, "Simulated data"),
    axis("outcome", layout.ticks.outcome, charts.outcome_suffix),
    axis("effect", layout.ticks.effect),
    layout.isBeside && node("small", { key: "level", class: "figures muted" }, "with 95% intervals"),
  );
}

export default picture(view);
