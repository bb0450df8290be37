// A scene that the server has laid out as named marks. A mark that keeps its name keeps its element, and so glides.

const LAYERS = 5;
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

// The server lays the scene out, so it is told whenever the room calls for the other frame.
function askForFrame({ data, width, state, send }) {
  const wantsNarrow = width < NARROW_BELOW;
  const hasAsked = state.askedOf === data && state.wantedNarrow === wantsNarrow;
  if (wantsNarrow === data.is_narrow || hasAsked) return;
  Object.assign(state, { askedOf: data, wantedNarrow: wantsNarrow });
  send("narrow", wantsNarrow);
}

// On a phone the buttons lie below the picture, which must come back into view to show what they did.
function followTheReader({ data, state }) {
  if (data.is_narrow && state.place !== undefined) {
    if (state.place !== data.place) document.querySelector("h1")?.scrollIntoView();
    else if (state.step !== data.step) state.svg?.scrollIntoView({ block: "nearest" });
  }
  Object.assign(state, { place: data.place, step: data.step });
}

function view(shown) {
  const { data } = shown;
  askForFrame(shown);
  followTheReader(shown);
  const layers = Array.from({ length: LAYERS }, () => []);
  for (const [name, mark] of Object.entries(JSON.parse(data.marks))) layers[mark.layer].push(drawMark(name, mark));
  const frame = { class: data.is_narrow ? "narrow" : "wide", viewBox: data.box, role: "img", "aria-label": data.reading };
  return node("svg", frame, hatching(), layers.map((marks) => node("g", {}, marks)));
}

const draw = picture(view);

export default function (component) {
  const stop = draw(component);
  const root = component.parentElement.querySelector(".picture");
  root.state.svg = root.querySelector("svg");
  return stop;
}
