// The Tuning page: the `TuningPicture` of reporting/figures/tuning_picture.py, beside the controls for its settings.
// Every cell of its map holds a whole fit, so a slider or a click moves between them with no wait for the server.
//
// `state.shown` is the last fit that was ready. `state.look` is the open view under the bridges, and `state.riskOf` the
// bridge whose risk the map shows. `state.isUnfolded` and `state.bridges` belong to "More settings".

const WIDE_FROM = 860; // pixels
const TWO_COLUMNS_FROM = 560;
const GAP = 24;
const RAIL_WIDTH = 236;
const BRIDGES = {
  outcome_bridge: { title: "Outcome bridge", letter: "O", gloss: "Each person's predicted effect" },
  compliance_bridge: { title: "Compliance bridge", letter: "C", gloss: "How many people each complier stands for" },
};
const SIDES = Object.keys(BRIDGES);

function view(context) {
  const { data, width } = context;
  const isWide = width >= WIDE_FROM;
  const mainWidth = isWide ? width - RAIL_WIDTH - GAP : width;
  const isNarrow = width < TWO_COLUMNS_FROM;
  const scene = { ...context, ...data.picture, ...fitsToShow(context), isWide, isNarrow };
  const hasBridges = Boolean(scene.panels && scene.shown.drawing);

  const sliders = hasBridges && mainSliders(scene);
  const kernel = hasBridges && kernelCard(scene, isNarrow ? width : RAIL_WIDTH - 12);
  const settings = moreSettings(scene, hasBridges);
  const effects = data.picture && effectsStrip(scene, mainWidth, hasBridges);
  const body = [line(scene), hasBridges && [bridgeCards(scene, mainWidth), closerLook(scene, mainWidth)]];
  const simulated = scene.is_simulated && !hasBridges && "Simulated data. "; // or else the bridges' legend says so
  const note = data.picture && node("p", { key: "note", class: "note muted" }, simulated, scene.shown.note);
  const classes = `tuning ${statusOf(scene.fit)} ${isNarrow ? "narrow" : ""} ${hasBridges ? "" : "bare"}`;
  if (isWide) {
    return node(
      "div",
      { key: "wide", class: `${classes} wide`, style: `--rail-width: ${RAIL_WIDTH}px` },
      node("div", { class: "rail-of-controls" }, sliders, kernel, settings, note),
      node("div", { class: "main" }, node("div", { key: "pinned", class: "pinned" }, effects), body),
    );
  }
  const pinned = node("div", { key: "pinned", class: "pinned" }, sliders, effects);
  return node("div", { key: "stacked", class: `${classes} stacked` }, pinned, body, kernel, settings, note);
}

// `fit` is that of her settings, if it is ready. While it is awaited the last one is `shown`, faded, so that the marks
// have somewhere to glide from. `places` holds each bridge's place on the map.
function fitsToShow({ data: { picture }, state, edits }) {
  if (!picture) return {};
  const unheardPlaces = edits.valueFor("places", null);
  const fit = unheardPlaces ? cellAt(picture.map, unheardPlaces)?.fit : picture.own;
  const columns = columnsOf(picture);
  const lastFit = state.shown?.columns === columns ? state.shown.fit : picture.recommended;
  const shown = fit ?? lastFit;
  state.shown = { fit: shown, columns };
  return { fit, shown, places: unheardPlaces ?? picture.places };
}

// The columns that the panels are drawn along, as one text. A fit along other columns cannot be shown on them.
function columnsOf({ panels }) {
  if (!panels) return "";
  const axes = [panels.outcome_bridge.along, panels.compliance_bridge.along, panels.weighted, panels.kernel];
  return JSON.stringify(axes.map(({ name }) => name));
}

function statusOf(fit) {
  if (!fit) return "waiting";
  return fit.ate.estimate === null ? "unsupported" : "ready";
}

function line({ data, fit, edits }) {
  const isAwaited = data.is_running || edits.valueFor("places", null);
  let reading = fit?.reading;
  if (!fit && !isAwaited) {
    reading = { line: "These settings have not been fitted.", gloss: "You can still run the analysis." };
  } else if (!fit) {
    const which = data.picture ? "these" : "the recommended";
    reading = { line: `Fitting ${which} settings…`, gloss: "You can run the analysis without waiting for them." };
  }
  return node(
    "div",
    { key: "line", class: "reading", role: "status" },
    node("p", { class: reading.is_alarming ? "line alarming" : "line" }, reading.line),
    node("p", {}, reading.gloss),
  );
}

// One of three views of what the bridges do, each a plot with a few words beside it.
function closerLook(scene, width) {
  const { state, redraw, isNarrow, recommended } = scene;
  const looks = {
    ate: { label: "Map of the ATE", draw: mapOfEstimates },
    risk: { label: "Map of held-out risk", draw: mapOfRisks },
    weighted: { label: "Weighted compliers", draw: weightedCompliers },
  };
  const open = state.look ?? (recommended.ate.estimate === null ? "risk" : "ate");
  const tab = ([name, { label }]) => {
    const onclick = () => {
      state.look = name;
      redraw();
    };
    return pillButton(label, name === open, { onclick });
  };
  const [plot, words] = looks[open].draw(scene, isNarrow ? width : Math.round(0.62 * width));
  return node(
    "section",
    { key: "look", class: "look small-pills" },
    node("div", { key: "plot" }, pillGroup("Look closer at", Object.entries(looks).map(tab)), plot),
    node("div", { key: "words", class: "words" }, words),
  );
}

// An entry in a legend: a swatch of the class `kind`, and its words.
function legendEntry(kind, ...words) {
  return node("span", { key: kind }, node("i", { class: kind }), words);
}

export default picture(view);
