// The map over penalty and bandwidth, which shows either the ATE or one bridge's held-out risk. A place on it is a
// `{ bandwidth, penalty }`.

const CELL_HEIGHT = 21; // pixels
const MAP_LEFT = 48;
const MAP_TOP = 8;

function isSamePlace(first, second) {
  return first.bandwidth === second.bandwidth && first.penalty === second.penalty;
}

// The cell that has both bridges at these places, if there is one and it has been fitted.
function cellAt(map, [outcome, compliance]) {
  if (!map || !isSamePlace(outcome, compliance)) return null;
  const row = map.cells[map.bandwidths.indexOf(outcome.bandwidth)];
  return row?.[map.penalties.indexOf(outcome.penalty)];
}

// Where a value falls among the steps, counting from 0, on a logarithmic scale between them.
function rankAmong(steps, value) {
  if (value <= steps[0]) return 0;
  if (value >= steps.at(-1)) return steps.length - 1;
  const above = steps.findIndex((step) => step >= value);
  return above - Math.log(steps[above] / value) / Math.log(steps[above] / steps[above - 1]);
}

// A moved ATE's colour is fullest at three standard errors from the recommended one.
function mapOfEstimates(scene, width) {
  const { map } = scene;
  const shade = ({ label, distance }) => {
    if (distance === null) return { label, kind: "plain", opacity: 0.1 };
    if (distance <= map.stable) return { label, kind: "stable", opacity: 0.1 };
    return { label, kind: "moved", opacity: 0.08 + 0.3 * Math.min(distance / 3, 1) };
  };
  const words = [
    node("h2", {}, "Where is the answer stable?"),
    node(
      "p",
      {},
      `Each cell is the ATE${map.multiple && ` (${map.multiple})`} under those settings`,
      map.has_other_settings ? " and your others. " : ". ",
      "Do not pick settings for the answer that they give. Exports record any change.",
    ),
    node(
      "div",
      { class: "legend" },
      legendEntry("stable", `within ${map.stable} `, definedTerm("SE", "standard errors"), " of the recommended ATE"),
      legendEntry("moved", "further from it"),
    ),
  ];
  return [mapPlot(scene, width, shade, SIDES), words];
}

// A risk's colour is fullest at twice the lowest.
function mapOfRisks(scene, width) {
  const { state, redraw } = scene;
  const side = state.riskOf ?? SIDES[0];
  const shade = ({ risks }) => {
    const excess = Math.max(risks[side], 0);
    const label = excess < 999.5 ? formatNumber(excess, 0) : ">999";
    return { label, kind: "plain", opacity: 0.04 + 0.4 * Math.sqrt(Math.min(excess / 100, 1)) };
  };
  const pill = (name) => {
    const onclick = () => {
      state.riskOf = name;
      redraw();
    };
    return pillButton(BRIDGES[name].title, name === side, { onclick });
  };
  const words = [
    pillGroup("The risk of", SIDES.map(pill)),
    node(
      "p",
      {},
      definedTerm("Held-out risk"),
      " is a bridge's error on rows that it was not fitted to, here in percent above the lowest.",
    ),
    node(
      "p",
      {},
      node("b", {}, "Why not take the lowest? "),
      "It favours smooth bridges, whose bias the interval ignores. So the recommended penalty is lighter on purpose.",
    ),
  ];
  return [mapPlot(scene, width, shade, [side]), words];
}

// `shade` gives a fitted cell's label and colour. The lowest risk is marked for each of `sides`.
function mapPlot(scene, width, shade, sides) {
  const { map, edits } = scene;
  const cellWidth = (width - MAP_LEFT - 2) / map.penalties.length;
  const bottom = MAP_TOP + CELL_HEIGHT * map.bandwidths.length;
  const moveTo = ({ penalty, bandwidth }) => {
    const left = MAP_LEFT + cellWidth * rankAmong(map.penalties, penalty);
    const top = bottom - CELL_HEIGHT * (1 + rankAmong(map.bandwidths, bandwidth));
    return `translate(${left} ${top})`;
  };
  const cell = (fitted, place) => {
    const { label, kind, opacity } = fitted ? shade(fitted) : { label: "", kind: "plain", opacity: 0.06 };
    const name = `${place.bandwidth} ${place.penalty}`;
    const onclick = () => edits.make("places", [place, place]);
    return node(
      "g",
      { key: name, class: "cell", transform: moveTo(place), "data-place": name, onclick },
      node("title", {}, `Try penalty ${place.penalty} and bandwidth ${place.bandwidth}`),
      node("rect", {
        class: kind,
        x: 0.5,
        y: 0.5,
        width: cellWidth - 1,
        height: CELL_HEIGHT - 1,
        "fill-opacity": opacity,
      }),
      node("text", { x: cellWidth / 2, y: CELL_HEIGHT / 2 }, label),
    );
  };
  const row = (bandwidth, rank) => [
    node("text", { class: "tick left", x: MAP_LEFT - 6, y: bottom - CELL_HEIGHT * (rank + 0.5) }, bandwidth),
    map.penalties.map((penalty, column) => cell(map.cells[rank][column], { bandwidth, penalty })),
  ];
  const columnLabel = (penalty, column) =>
    node("text", { class: "tick", x: MAP_LEFT + cellWidth * (column + 0.5), y: bottom + 10 }, penalty);
  const description = "The map over penalty and bandwidth. The two sliders move through it.";
  return node(
    "div",
    { key: "map", class: "map" },
    node(
      "svg",
      { width, height: bottom + 19, role: "img", "aria-label": description },
      node("text", { class: "tick", transform: `translate(6 ${(MAP_TOP + bottom) / 2}) rotate(-90)` }, "Bandwidth"),
      node("text", { class: "tick left", x: MAP_LEFT - 3, y: bottom + 10 }, "Penalty"),
      map.penalties.map(columnLabel),
      map.bandwidths.map(row),
      mapMarks(scene, sides, moveTo, cellWidth),
    ),
    keyToMarks(scene),
  );
}

// Frames round the recommended place and hers, and a diamond at each lowest risk. Where her bridges lie apart, or each
// fold chose its own place, each frame has its bridge's letter.
function mapMarks({ map, places, fit }, sides, moveTo, cellWidth) {
  const frame = (classes, inset) =>
    node("rect", {
      class: `frame ${classes}`,
      x: inset,
      y: inset,
      width: cellWidth - 2 * inset,
      height: CELL_HEIGHT - 2 * inset,
      rx: 3,
    });
  const at = (key, place, ...marks) => node("g", { key, transform: moveTo(place) }, marks);
  const edgeOf = (side) => (side === SIDES[0] ? 1 : cellWidth - 1);
  const lowest = (side) =>
    at(
      `lowest ${side}`,
      map.lowest[side],
      frame("lowest", 0.5),
      node("path", { class: "lowest", d: `M ${edgeOf(side)} -3 l 4 4 l -4 4 l -4 -4 z` }),
    );
  const lettered = (side, rank) => {
    const chosen = places ? [places[rank]] : (fit?.drawing?.places[side] ?? []);
    const distinct = chosen.filter((place, index) => chosen.findIndex((other) => isSamePlace(place, other)) === index);
    const badge = node(
      "g",
      { class: "letter", transform: `translate(${edgeOf(side)} ${CELL_HEIGHT})` },
      node("circle", { r: 6.5 }),
      node("text", {}, BRIDGES[side].letter),
    );
    return distinct.map((place, index) => at(`${side} ${index}`, place, frame("own apart", 1), badge));
  };
  const areTogether = places && isSamePlace(...places);
  return node(
    "g",
    { key: "marks", class: "marks" },
    at("recommended", map.recommended, frame("recommended", -1.5)),
    areTogether ? at("own", places[0], frame("own", 1)) : SIDES.map(lettered),
    map.lowest && sides.map(lowest),
  );
}

// Pressing a mark's key goes there.
function keyToMarks({ map, places, edits }) {
  const button = (kind, words, title, destination) => {
    const onclick = () => edits.make("places", destination);
    return node(
      "button",
      { key: kind, title, disabled: destination ? null : "", onclick },
      node("i", { class: kind }),
      words,
    );
  };
  let whose = "yours";
  if (!places) whose = "a fold's, by bridge (O, C)";
  else if (!isSamePlace(...places)) whose = "yours, by bridge (O, C)";
  const recommended = [map.recommended, map.recommended];
  const lowest = map.lowest && SIDES.map((side) => map.lowest[side]);
  return node(
    "div",
    { class: "legend marks-key" },
    legendEntry("own-frame", whose),
    button("recommended-frame", "recommended", "Go to the recommended penalty and bandwidth", recommended),
    button("diamond", "a bridge's lowest held-out risk", "Move each bridge to its lowest held-out risk", lowest),
  );
}
