// The explorer: the `GroupCharts` of reporting/figures/group_charts.py, under the controls that choose its view.
//
// A view is { by, only, ate }: the column to compare by, the levels that are kept of each filtered column, and whether
// ATEs are wanted (null where that is no choice). This file holds the view and assembles the page. `controls.js` draws
// the controls, `layout.js` sizes the charts, `rows.js` draws their rows, and `marks.js` what is plotted in a row.

function isSameView(first, second) {
  return JSON.stringify(first) === JSON.stringify(second);
}

function levelsKept(chosen, column) {
  return Object.hasOwn(chosen.only, column) ? chosen.only[column] : [];
}

// The view that the controls show. They answer a click at once, while the charts wait for the server. So this is the
// view that was last asked for, until the server draws that one, or any other new one.
function chosenView(data, state) {
  const { by, only } = data.charts.view;
  const drawn = { by, only: Object.fromEntries(only), ate: data.wants_ate };
  const hasArrived = isSameView(state.asked, drawn);
  const hasChanged = !isSameView(state.drawn, drawn);
  if (hasArrived || hasChanged) state.asked = null;
  state.drawn = drawn;
  return state.asked ?? drawn;
}

// The filters, with `levels` now kept of the column `changed`. They are in the order of the columns and of their
// levels, as the server will give them back.
function filtersWith(charts, chosen, changed, levels) {
  const filters = [];
  for (const { column, levels: labelledLevels } of charts.choices) {
    const wanted = column === changed ? levels : levelsKept(chosen, column);
    const allLevels = (labelledLevels ?? []).map(([level]) => level);
    const kept = allLevels.filter((level) => wanted.includes(level));
    if (kept.length > 0) filters.push([column, kept]);
  }
  return Object.fromEntries(filters);
}

// What the user can do to the chosen view.
function actionsOn(chosen, { data, state, redraw, send }) {
  // Each message holds the whole view, so a quick second click cannot undo the first.
  function choose(next, opensRows = false) {
    state.asked = next;
    send("view", { ...next, opens_rows: opensRows });
    redraw();
  }

  function keep(column, levels) {
    choose({ ...chosen, only: filtersWith(data.charts, chosen, column, levels) });
  }

  function toggle(column, level) {
    const kept = levelsKept(chosen, column);
    if (kept.includes(level)) keep(column, kept.filter((other) => other !== level));
    else keep(column, [...kept, level]);
  }

  return {
    keep,
    toggle,
    compareBy: (by) => choose({ ...chosen, by }),
    clearFilters: () => choose({ ...chosen, only: {} }),
    switchAte: () => choose({ ...chosen, ate: !chosen.ate }),
    openRows: () => choose(chosen, true),
  };
}

// The line that says whether the groups differ.
function reading(charts) {
  const reminder = node("span", { class: "muted" }, charts.reminder);
  const attributes = { key: "reading", class: "reading", "aria-live": "polite" };
  return node("p", attributes, node("b", {}, charts.reading), " ", reminder);
}

// The line that says who is kept, with its links.
function whomAndLinks({ data, state, redraw }, chosen, actions) {
  const link = (key, label, onclick) => node("button", { key, class: "link", onclick }, label);

  async function copyAddress() {
    if (!navigator.clipboard) {
      // The clipboard is closed to a page that is served to others without HTTPS.
      prompt("The address of this view", location.href);
      return;
    }
    await navigator.clipboard.writeText(location.href);
    state.copiedAddress = location.href;
    redraw();
  }

  const hasGhosts = data.charts.view.only.length > 0;
  const aboutGhosts = hasGhosts && node("span", { class: "muted" }, " Faint marks have no filter.");
  const hasFilters = Object.keys(chosen.only).length > 0;
  const copyLabel = state.copiedAddress === location.href ? "Address copied" : "Copy this view's address";
  return node(
    "p",
    { key: "whom", class: "whom" },
    node("span", { key: "people" }, data.charts.whom, aboutGhosts),
    hasFilters && link("clear", "Clear the filters", actions.clearFilters),
    link("rows", "See the rows", actions.openRows),
    data.has_address && link("copy", copyLabel, copyAddress),
  );
}

// A class attribute from names, of which any that is false or null is left out.
function classNames(...names) {
  return names.filter(Boolean).join(" ");
}

function view(shown) {
  const { data, width, state } = shown;
  const { charts } = data;
  const chosen = chosenView(data, state);
  const actions = actionsOn(chosen, shown);
  const layout = layOut(charts, width);
  return node(
    "div",
    { class: classNames("explorer", layout.isBeside && "beside", state.asked && "waiting") },
    controls(shown, chosen, actions),
    charts.alerts.map((alert) => node("p", { key: alert, class: "alert", role: "alert" }, alert)),
    chartRows(charts, layout, chosen, actions),
    reading(charts),
    whomAndLinks(shown, chosen, actions),
    charts.notes.length > 0 && node("p", { key: "notes", class: "notes muted" }, charts.notes.join(" ")),
  );
}

export default picture(view);
