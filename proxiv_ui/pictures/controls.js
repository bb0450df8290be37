// The parts that look the same in every picture: a defined term, a large number, pills, and controls for settings.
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

// A slider over the stops 0 to `stops` − 1, under its `title`, its `reading` and any `note`, and over the words for its
// two `ends`. `label` and `spoken` are the title and the reading for a screen reader. `notch` is a stop to mark, such
// as a default. `onMove(stop)` is called at each stop of a drag, and `onRelease(stop)` when it or a key press ends.
// Set `--thumb` on it for another colour.
function stepSlider(slider) {
  const { label, title = label, reading, spoken = reading, note, stops, stop, notch, ends, onMove, onRelease } = slider;
  const last = stops - 1;
  const move = ({ target }) => {
    target.hasMoved = true;
    onMove(Number(target.value));
  };
  // A drag that ends where it began gives no "change", so the pointer is watched too.
  const release = ({ target }) => {
    if (target.hasMoved) onRelease?.(Number(target.value));
    target.hasMoved = false;
  };
  const input = node("input", {
    key: "input",
    type: "range",
    min: 0,
    max: last,
    value: stop,
    "aria-label": label,
    "aria-valuetext": spoken,
    oninput: move,
    onchange: release,
    onpointerup: release,
  });
  const hasNotch = (notch ?? null) !== null;
  const endLabels = (ends ?? []).map((words) => node("span", {}, words));
  return node(
    "div",
    { key: label, class: slider.isAlarming ? "step-slider alarming" : "step-slider" },
    node("div", { key: "name", class: "name" }, node("span", {}, title), node("b", {}, reading)),
    noteOf(note),
    node(
      "div",
      { key: "rail", class: "rail" },
      hasNotch && node("i", { key: "notch", style: `--share: ${notch / last}` }),
      input,
    ),
    ends && node("div", { key: "ends", class: "ends muted", "aria-hidden": true }, endLabels),
  );
}

// A list to choose from. `options` holds pairs of a value and its words; the `placeholder` stands for any other value.
function dropDown({ label, options, value, placeholder, onChoice }) {
  const option = ([choice, words]) => node("option", { key: choice, value: choice, selected: choice === value }, words);
  const isListed = options.some(([choice]) => choice === value);
  return node(
    "select",
    { key: label, class: "drop-down", "aria-label": label, onchange: (event) => onChoice(event.target.value) },
    !isListed && node("option", { key: "placeholder", selected: true, disabled: "" }, placeholder),
    options.map(option),
  );
}

// A button that opens and shuts the parts under it. `state[name]` remembers whether it is open.
function foldButton(label, name, { state, redraw }) {
  const onclick = () => {
    state[name] = !state[name];
    redraw();
  };
  return node("button", { key: name, class: "fold", "aria-expanded": Boolean(state[name]), onclick }, label);
}

// Any `Control` of controls.py. It shows her own value until the server has heard it.
function drawControl(described, edits) {
  const title = described.term ? definedTerm(described.term, described.label) : described.label;
  const shown = { ...described, title, value: edits.valueFor(described.name, described.value) };
  const draw = { slider: sliderControl, menu: menuControl, checkbox: checkboxControl, number: numberControl };
  return draw[described.kind](shown, edits);
}

function sliderControl({ name, label, title, note, value, steps, decimals, notch, ends, is_live, is_alarming }, edits) {
  const nearestStop = (wanted) => indexOfLeast(steps.map((step) => Math.abs(step - wanted)));
  const whileDragging = is_live ? edits.hold : edits.draft;
  return stepSlider({
    label,
    title,
    note,
    ends,
    reading: decimals === null ? String(value) : formatNumber(value, decimals),
    stops: steps.length,
    stop: nearestStop(value),
    notch: notch === null ? null : nearestStop(notch),
    isAlarming: is_alarming,
    onMove: (stop) => whileDragging(name, steps[stop]),
    onRelease: (stop) => edits.make(name, steps[stop]),
  });
}

function menuControl({ name, label, title, note, value, options, placeholder }, edits) {
  const onChoice = (choice) => edits.make(name, choice);
  return labelledField(
    title,
    dropDown({ label, options: Object.entries(options), value, placeholder, onChoice }),
    note,
    name,
  );
}

function checkboxControl({ name, label, title, note, value }, edits) {
  const onchange = (event) => edits.make(name, event.target.checked);
  return labelledField(
    title,
    node("input", { type: "checkbox", checked: value, "aria-label": label, onchange }),
    note,
    name,
  );
}

// What she types is rounded, and brought within the limits. An emptied box that must have a value gets its last one.
function numberControl({ name, label, title, note, value, limits: [min, max], placeholder }, edits) {
  const onchange = ({ target }) => {
    let typed = placeholder ? null : value;
    if (target.value !== "") typed = Math.min(Math.max(Math.round(Number(target.value)), min), max);
    target.value = typed ?? "";
    edits.make(name, typed);
  };
  const box = node("input", {
    type: "number",
    min,
    max,
    placeholder,
    value: value ?? "",
    "aria-label": label,
    onchange,
  });
  return labelledField(title, box, note, name);
}

function labelledField(title, input, note, key) {
  return node("div", { key, class: "field" }, node("span", { class: "name" }, title), input, noteOf(note));
}

function noteOf(note) {
  return note && node("div", { key: "note", class: "control-note muted" }, note);
}
