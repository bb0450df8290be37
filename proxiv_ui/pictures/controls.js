// The parts that look the same in every picture: a defined term, a large number, a pill and a slider.
// `controls.css` styles them, so a picture's own styles need only say where they stand.

// Words that the glossary defines on hover, under the entry `name`.
function definedTerm(name, words = name) {
  return node("span", { class: "term", tabindex: 0, "data-term": name }, words);
}

// A figure under its title, with its interval beside it. Any further nodes, such as a `note`, stand under it.
// `kind` is "everyone", "compliers" or "noncompliers", and gives the colour. A long figure, such as a range, is smaller.
function bigNumber({ kind, title, figure, interval, isLong = figure.length > 9 }, ...under) {
  return node(
    "div",
    { key: kind, class: `number ${kind}` },
    node("div", { class: "title" }, title),
    node(
      "div",
      { class: "figures" },
      node("strong", { class: isLong ? "long" : null }, figure),
      interval && node("span", { class: "interval" }, interval),
    ),
    under,
  );
}

// One choice among a few. `attributes` holds its `onclick`, and any `title`.
function pillButton(label, isPressed, attributes) {
  return node("button", { key: label, class: "pill", "aria-pressed": isPressed, ...attributes }, label);
}

// A row of pills, which a screen reader announces as `label`.
function pillGroup(label, pills) {
  return node("div", { key: label, class: "pills", role: "group", "aria-label": label }, pills);
}

// A slider over the stops 0 to `stops` − 1, under its `title` and its `reading`, and over the words for its two `ends`.
// `label` and `spoken` are the title and the reading for a screen reader. `notch` is a stop to mark, such as a default.
// `onMove(stop)` is called at each stop of a drag, and `onRelease()` when the drag or a key press ends.
// Set `--thumb` on it for another colour.
function stepSlider({ label, title = label, reading, spoken = reading, stops, stop, notch, ends, onMove, onRelease }) {
  const last = stops - 1;
  const input = node("input", {
    key: "input",
    type: "range",
    min: 0,
    max: last,
    value: stop,
    "aria-label": label,
    "aria-valuetext": spoken,
    oninput: (event) => onMove(Number(event.target.value)),
    onchange: onRelease,
  });
  const endLabels = (ends ?? []).map((words) => node("span", {}, words));
  return node(
    "div",
    { key: label, class: "step-slider" },
    node("div", { key: "name", class: "name" }, node("span", {}, title), node("b", {}, reading)),
    node(
      "div",
      { key: "rail", class: "rail" },
      notch !== undefined && node("i", { key: "notch", style: `--share: ${notch / last}` }),
      input,
    ),
    ends && node("div", { key: "ends", class: "ends muted", "aria-hidden": true }, endLabels),
  );
}
