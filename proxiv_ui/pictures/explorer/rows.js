// The rows that the explorer's three charts share: their headings, a row for each group, and their axes.
// A group's row is a button that filters by that group.

function chartRows(charts, layout, chosen, actions) {
  const columns = layout.columns.map((width) => `${width}px`).join(" ");
  return node(
    "div",
    { key: "charts", class: "charts", style: `--columns: ${columns}; --gap: ${layout.gap}px` },
    headingsRow(charts, layout, chosen, actions),
    charts.rows.map((group) => groupRow(group, charts, layout, chosen, actions)),
    axesRow(charts, layout),
  );
}

// The headings

function headingsRow(charts, layout, chosen, actions) {
  function heading(area, title, ...legend) {
    const parts = [node("b", { title }, title), node("div", { class: "legend" }, legend)];
    return node("div", { class: `heading ${area}` }, parts);
  }

  const [shareTitle, outcomeTitle, effectTitle] = charts.titles;
  const [controlName, assignedName] = charts.arms;
  const square = node("rect", { x: -5, y: -5, width: 10, height: 10, rx: 2 });
  const dot = node("circle", { r: 4 });
  const arms = [legendEntry("control", dot, controlName), legendEntry("assigned", dot, assignedName)];
  const late = legendEntry("late", diamond(0, 0), "Compliers (", definedTerm("LATE"), ")", charts.late_qualifier);
  const comparedBy = charts.choices.find(({ column }) => column === charts.view.by);
  const overNames = node("small", { key: "by", class: "name muted" }, comparedBy?.label, node("span", {}, "People"));
  return node(
    "div",
    { key: "headings", class: "row headings" },
    layout.isBeside && overNames,
    heading("share", shareTitle, legendEntry("late", square, definedTerm("Complier", "Compliers"))),
    heading("outcome", outcomeTitle, arms),
    heading("effect", effectTitle, late, ateEntry(charts, chosen, actions)),
  );
}

function legendEntry(kind, mark, ...words) {
  const swatch = node("svg", { width: 12, height: 12, viewBox: "-6 -6 12 12" }, mark);
  return node("span", { key: kind, class: kind }, swatch, words);
}

// A tick box where the ATEs are the user's choice; or else a plain entry, if any row has one.
function ateEntry(charts, chosen, actions) {
  if (chosen.ate !== null) {
    const label = chosen.ate ? "Everyone" : "Add everyone";
    const box = tickBox(label, chosen.ate, { class: "ask", onclick: actions.switchAte });
    return node("span", { key: "ask" }, box, " (", definedTerm("ATE"), ")");
  }
  if (!charts.rows.some(({ marks }) => marks?.ate)) return null;
  return legendEntry("ate", node("circle", { r: 4.5 }), "Everyone (", definedTerm("ATE"), ")");
}

// A group

// The first row, whose `level` is null, is for all who are kept, and is no button.
function groupRow(group, charts, layout, chosen, actions) {
  const { level, marks, ghost } = group;
  const { by } = charts.view;
  const { x } = layout;
  const isForAll = level === null;
  const name = [node("b", {}, group.label), node("small", { class: "muted" }, group.count)];
  const cells = [
    node("span", { key: "name", class: "name" }, name),
    chartCell("share", layout, shareBar(marks, ghost, x.share)),
    chartCell("outcome", layout, outcomeByArm(marks, ghost, x.outcome)),
    chartCell("effect", layout, effectIntervals(marks, ghost, x.effect), layout.ticks.effect),
    node("span", { key: "figures", class: "figures" }, effectInFigures("late", marks), effectInFigures("ate", marks)),
    group.note && node("span", { key: "note", class: "note muted" }, node("span", {}, group.note)),
  ];
  const attributes = {
    class: classNames("row", isForAll ? "all" : "group", !marks && "empty"),
    "aria-label": spokenRow(group, charts),
  };
  if (isForAll) return node("div", { key: "all", role: "img", ...attributes }, cells);

  const kept = levelsKept(chosen, by);
  const asButton = {
    key: `${by}: ${level}`,
    "aria-pressed": kept.includes(level),
    title: whatAClickDoes(group, kept),
    onclick: () => actions.toggle(by, level),
  };
  return node("button", { ...attributes, ...asButton }, cells);
}

function whatAClickDoes({ level, label }, kept) {
  if (kept.includes(level)) return `Stop filtering by ${label}`;
  return kept.length > 0 ? `Keep also ${label}` : `Keep only ${label}`;
}

// One row's part of one chart. Its marks are drawn about a height of zero, which is the middle of the row.
function chartCell(area, layout, drawnMarks, gridTicks = []) {
  const height = layout.rowHeight;
  const gridLines = gridTicks.map(({ value }) => {
    const x = layout.x[area](value);
    return node("line", { key: value, class: value === 0 ? "zero" : "grid", x1: x, x2: x, y2: height });
  });
  return node(
    "svg",
    { key: area, class: area, width: layout.widths[area], height, "aria-hidden": true },
    gridLines,
    node("g", { key: "marks", transform: `translate(0 ${height / 2})` }, drawnMarks),
  );
}

// `kind` is "late" or "ate".
function effectInFigures(kind, marks) {
  const effect = marks?.[kind];
  if (!effect) return null;
  const interval = node("span", { class: "muted" }, ` (${effect.interval})`);
  return node("span", { key: kind, class: kind }, node("b", {}, effect.number), interval);
}

// The whole row in words, for a screen reader.
function spokenRow({ label, count, marks, note }, charts) {
  const withInterval = (name, figure) => figure && `${name} ${figure.number}, 95% interval ${figure.interval}`;
  const [controlName, assignedName] = charts.arms;
  const parts = [`${label}: ${count} people`];
  if (marks) {
    parts.push(
      withInterval("compliers", marks.share),
      `${controlName} ${marks.control.number}, ${assignedName} ${marks.assigned.number}`,
      withInterval("LATE", marks.late),
      withInterval("ATE", marks.ate),
    );
  }
  parts.push(note);
  return parts.filter(Boolean).join("; ");
}

// The axes

function axesRow(charts, layout) {
  function axis(area, suffix) {
    const labels = layout.ticks[area].map(({ value, label }) => {
      const place = { x: layout.x[area](value), y: 10, "text-anchor": "middle" };
      return node("text", { key: value, class: "muted", ...place }, label + suffix);
    });
    return node("svg", { key: area, class: area, width: layout.widths[area], height: 18 }, labels);
  }

  const saysSimulated = charts.simulated && layout.isBeside;
  return node(
    "div",
    { key: "axes", class: "row axes", "aria-hidden": true },
    saysSimulated && node("small", { key: "simulated", class: "name muted" }, "Simulated data"),
    axis("outcome", charts.outcome_suffix),
    axis("effect", ""),
    layout.isBeside && node("small", { key: "level", class: "figures muted" }, "with 95% intervals"),
  );
}
