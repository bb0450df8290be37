// The explorer's controls. A featured column has a button that compares by it, above a menu that filters by it.
// The other columns share one menu.

const SEARCH_FROM = 12; // columns: about as many as the menu holds without scrolling
const NO_ROLE_HEADING = "These have no role, so they may come from after assignment. Check before you use one.";

function controls(shown, chosen, actions) {
  const { choices } = shown.data.charts;
  const featured = choices.filter((choice) => choice.levels);
  const others = choices.filter((choice) => !choice.levels);
  const othersLabel = featured.length > 0 ? "Another column" : "Choose a column";
  const rowLabels = ["Compare by", "Keep only"].map((words) => node("span", {}, words));
  return node(
    "div",
    { key: "controls", class: "controls" },
    node("div", { key: "labels", class: "pair labels muted" }, rowLabels),
    node(
      "div",
      { key: "columns", class: "columns" },
      featured.map((choice, place) => columnControls(choice, `filter-${place}`, chosen, actions)),
      others.length > 0 && otherColumnsMenu(others, othersLabel, actions, shown),
    ),
  );
}

function columnControls({ column, label, levels }, menuId, chosen, actions) {
  const kept = levelsKept(chosen, column);
  const keptLabels = levels.filter(([level]) => kept.includes(level)).map(([, levelLabel]) => levelLabel);
  const summary = keptLabels.join(", ") || "all";

  const compareButton = pillButton(label, chosen.by === column, {
    title: `Compare by ${label}`,
    onclick: () => actions.compareBy(column),
  });
  const filterButton = node(
    "button",
    {
      class: classNames("filter", kept.length > 0 && "active"),
      popovertarget: menuId,
      "aria-label": `Filter by ${label}: ${summary}`,
    },
    node("span", {}, summary),
  );
  const filterMenu = node(
    "div",
    { id: menuId, popover: "auto", class: "menu", role: "group", "aria-label": label },
    tickBox("All", kept.length === 0, { key: "all", onclick: () => actions.keep(column, []) }),
    levels.map(([level, levelLabel]) => {
      const onclick = () => actions.toggle(column, level);
      return tickBox(levelLabel, kept.includes(level), { key: `level ${level}`, onclick });
    }),
  );
  return node("div", { key: `column ${column}`, class: "pair" }, compareButton, filterButton, filterMenu);
}

function tickBox(label, isTicked, attributes) {
  return node("button", { role: "checkbox", "aria-checked": isTicked, ...attributes }, label);
}

function otherColumnsMenu(choices, buttonLabel, actions, { state, redraw }) {
  const search = (state.search ?? "").toLowerCase();
  const matching = choices.filter(({ column, label }) => `${column} ${label}`.toLowerCase().includes(search));

  function entry({ column, label }) {
    const closesMenu = { popovertarget: "others", popovertargetaction: "hide" };
    const attributes = { key: `column ${column}`, ...closesMenu, onclick: () => actions.compareBy(column) };
    return node("button", attributes, label, label !== column && node("small", { class: "muted" }, column));
  }

  function section(heading, members) {
    if (members.length === 0) return null;
    return [node("p", { key: heading, class: "muted" }, heading), members.map(entry)];
  }

  const searchBox = node("input", {
    key: "search",
    type: "search",
    placeholder: "Search",
    "aria-label": "Search the columns",
    autofocus: "",
    oninput(event) {
      state.search = event.target.value;
      redraw();
    },
  });
  return node(
    "div",
    { key: "others", class: "pair" },
    node("button", { class: "pill opens", popovertarget: "others" }, buttonLabel),
    node(
      "div",
      { id: "others", popover: "auto", class: "menu" },
      choices.length >= SEARCH_FROM && searchBox,
      section("From before assignment", matching.filter((choice) => choice.is_from_before)),
      section(NO_ROLE_HEADING, matching.filter((choice) => !choice.is_from_before)),
    ),
  );
}
