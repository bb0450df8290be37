// A lesson's picture: the `Scene` of teaching/scene.py, which the server has laid out as named marks.
// A mark that keeps its name keeps its element, and so glides to its new place.

const LAYER_COUNT = 5; // as in `Layer`
const NARROW_BELOW = 600; // pixels: the wide frame's smallest type would then be under 12

function drawMark(name, { tag, text, attributes }) {
  // The kit's style sheet sets a size of type, which would overrule an attribute.
  const style = attributes["font-size"] && `font-size: ${attributes["font-size"]}px`;
  return node(tag, { key: name, "data-name": name, style, ...attributes }, text);
}

function hatching() {
  const tile = { id: "hatch", width: 11, height: 11, patternUnits: "userSpaceOnUse", patternTransform: "rotate(45)" };
  return node("pattern", tile, node("line", { x1: 5, x2: 5, y2: 11 }));
}

// The server lays the scene out, so it is told whenever the room calls for the other frame. It is told only once for
// each scene, although the picture may be redrawn many times while the answer is on its way.
function askForFrame({ data, width, state, send }) {
  const wantsNarrow = width < NARROW_BELOW;
  if (wantsNarrow === data.is_narrow) return;
  const hasAsked = state.askedOf === data && state.wantedNarrow === wantsNarrow;
  if (hasAsked) return;
  state.askedOf = data;
  state.wantedNarrow = wantsNarrow;
  send("narrow", wantsNarrow);
}

// On a phone the buttons lie below the picture, which must come back into view to show what they did.
function followTheReader({ data, state }) {
  const isFirstScene = state.lesson === undefined;
  if (data.is_narrow && !isFirstScene) {
    if (state.lesson !== data.lesson) document.querySelector("h1")?.scrollIntoView();
    else if (state.step !== data.step) state.svg?.scrollIntoView({ block: "nearest" });
  }
  state.lesson = data.lesson;
  state.step = data.step;
}

function view(shown) {
  const { data } = shown;
  askForFrame(shown);
  followTheReader(shown);

  const layers = Array.from({ length: LAYER_COUNT }, () => []);
  for (const [name, mark] of Object.entries(JSON.parse(data.marks))) {
    layers[mark.layer].push(drawMark(name, mark));
  }
  return node(
    "svg",
    { class: data.is_narrow ? "narrow" : "wide", viewBox: data.view_box, role: "img", "aria-label": data.reading },
    hatching(),
    layers.map((marks) => node("g", {}, marks)),
  );
}

const draw = picture(view);

// As `draw`, but it also notes the picture's element, for `followTheReader` to scroll to.
export default function (component) {
  const stop = draw(component);
  const root = component.parentElement.querySelector(".picture");
  root.state.svg = root.querySelector("svg");
  return stop;
}
