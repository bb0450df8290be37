// The ways to suppose what noncompliers gain: dragging their bar, its handles' arrow keys, the pills, and typing.

// As multiples of the LATE. The largest is `_LARGEST_PRESET` in effect_bars.py, which leaves room for it on the axis.
const PRESET_RATIOS = { nothing: 0, "half as much": 0.5, "as much as compliers": 1, "twice as much": 2 };
const FIRST_RANGE = { scale: "ratio", low: 0, high: 2 };
const STEPS_BY_KEY = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 10, PageDown: -10 };
const LEAST_STEPS_ALONG_AXIS = 25;
const KEY_PAUSE_MILLISECONDS = 400; // the server hears of key presses once they stop

// Show a supposition, or with null the answer again, and tell the server.
function suppose({ data, state, redraw, send }, wanted) {
  clearTimeout(state.keyPause);
  state.supposition = withinPossible(data.supposing, wanted);
  state.drag = null;
  redraw({ glide: true });
  send("suppose", state.supposition);
}

// No effect on a yes-or-no outcome can exceed 100 points.
function withinPossible({ largest_effect }, supposition) {
  if (supposition?.scale !== "effect") return supposition;
  const clamp = (end) => Math.min(Math.max(end, -largest_effect), largest_effect);
  return { ...supposition, low: clamp(supposition.low), high: clamp(supposition.high) };
}

// The heights of the handles: the bar's top, the ends of her range, or else the middle of the axis.
function handleHeights({ state }, { noncompliers, isSupposed }) {
  const heights = isSupposed || hasEstimate(noncompliers) ? heightsOf(noncompliers) : [];
  const [low, high] = state.limits;
  return heights.length > 0 ? heights : [(low + high) / 2];
}

// Move one of the handles to a height, without telling the server. The supposition is then an effect, and not a ratio.
function moveHandle({ data, state, redraw }, heights, handle, height) {
  const ends = heights.with(handle, height).map((value) => roundedTo(value, data.supposing.decimals));
  const supposition = { scale: "effect", low: Math.min(...ends), high: Math.max(...ends) };
  state.supposition = withinPossible(data.supposing, supposition);
  redraw();
}

// The pointer's events for the bar and its handles. A press takes hold of the nearest handle.
function dragEvents(context, shown, { y }) {
  const { state } = context;
  const heightAt = (event) => {
    const picture = event.currentTarget.ownerSVGElement.getBoundingClientRect();
    return y.clamp(y.invert(event.clientY - picture.top));
  };
  const follow = (event) => {
    if (state.drag !== null) moveHandle(context, state.drag.heights, state.drag.handle, heightAt(event));
  };
  return {
    onpointerdown(event) {
      // A finger on the bar scrolls the page; only on a handle does it drag.
      const isScrolling = event.pointerType === "touch" && !event.currentTarget.matches(".handle");
      if (event.button !== 0 || isScrolling) return;
      const heights = handleHeights(context, shown);
      const distances = heights.map((height) => Math.abs(height - heightAt(event)));
      state.drag = { heights, handle: distances.indexOf(Math.min(...distances)) };
      event.currentTarget.setPointerCapture(event.pointerId);
      follow(event);
    },
    onpointermove: follow,
    onlostpointercapture() {
      if (state.drag !== null) suppose(context, state.supposition);
    },
  };
}

function dragArea(context, shown, frame) {
  const { split, right, top, bottom } = frame;
  const box = { x: split, width: right - split, y: top, height: bottom - top };
  return node("rect", { key: "drag", class: "drag", ...box, ...dragEvents(context, shown, frame) });
}

// The handler of one handle's keys. A step is a power of ten, and no finer than the figures show.
function keyEvent(context, heights, handle) {
  const { data, state } = context;
  const [low, high] = state.limits;
  const roundStep = 10 ** Math.floor(Math.log10((high - low) / LEAST_STEPS_ALONG_AXIS));
  const step = Math.max(roundStep, 10 ** -data.supposing.decimals);
  return (event) => {
    const steps = STEPS_BY_KEY[event.key];
    if (!steps) return;
    event.preventDefault();
    moveHandle(context, heights, handle, heights[handle] + steps * step);
    clearTimeout(state.keyPause);
    state.keyPause = setTimeout(() => suppose(context, state.supposition), KEY_PAUSE_MILLISECONDS);
  };
}

function handles(context, shown, frame) {
  const { state } = context;
  const [low, high] = state.limits;
  const heights = handleHeights(context, shown);
  const names = heights.length === 2 ? ["Least", "Most"] : ["What", "What"];
  const x = frame.split + HANDLE_AT * (frame.right - frame.split);
  // While one end is dragged onto the other both handles stay, since removing the one in her hand would end the drag.
  const numbers = state.drag?.heights.length === 2 ? [0, 1] : [...heights.keys()];
  return numbers.map((handle) => {
    const height = heights[handle] ?? heights[0];
    return node(
      "g",
      {
        key: `handle ${handle}`,
        class: "handle",
        transform: `translate(${x} ${frame.yWithin(height)})`,
        role: "slider",
        tabindex: 0,
        "aria-label": `${names[handle]} noncompliers gain, as you suppose`,
        "aria-orientation": "vertical",
        "aria-valuemin": low,
        "aria-valuemax": high,
        "aria-valuenow": height,
        onkeydown: keyEvent(context, heights, handle),
        ...dragEvents(context, shown, frame),
      },
      node("circle", { class: "reach", r: 22 }),
      node("circle", { r: 11 }),
      node("path", { d: "M -4 -2 l 4 -5 l 4 5 z M -4 2 l 4 5 l 4 -5 z" }),
      !shown.isSupposed && invitationToDrag(shown, height),
    );
  });
}

// It stands on the side of the handle that is away from the ATE's level.
function invitationToDrag({ noncompliers, everyone }, height) {
  const ateIsBelow = hasEstimate(everyone) && everyone.estimate < height;
  const words = hasEstimate(noncompliers) ? "drag" : "drag to suppose";
  return node("text", { class: "gloss halo", y: ateIsBelow ? -22 : 21, "text-anchor": "middle" }, words);
}

function suppositionPills(context) {
  const { data, state } = context;
  const current = state.supposition;
  const isRange = Boolean(current) && current.low !== current.high;
  const pill = (label, isPressed, supposition) =>
    pillButton(label, isPressed, { onclick: () => suppose(context, supposition) });
  const preset = ([label, ratio]) => {
    const isPressed = current?.scale === "ratio" && !isRange && current.low === ratio;
    return pill(label, isPressed, { scale: "ratio", low: ratio, high: ratio });
  };
  return pillGroup("Suppose what noncompliers gain", [
    node("span", { key: "lead" }, "Suppose noncompliers gain"),
    pill(data.supposing.nothing_supposed, !current, null),
    Object.entries(PRESET_RATIOS).map(preset),
    pill("a range", isRange, isRange ? current : FIRST_RANGE),
  ]);
}

// Her supposition in figures that she can type over.
function suppositionBoxes(context) {
  const current = context.state.supposition;
  const isRange = current.low !== current.high;
  const box = (end, label) => {
    const onchange = ({ target }) => {
      const typed = target.valueAsNumber;
      if (!Number.isFinite(typed)) {
        target.value = current[end];
        return;
      }
      const { low, high } = isRange ? { ...current, [end]: typed } : { low: typed, high: typed };
      suppose(context, { scale: current.scale, low: Math.min(low, high), high: Math.max(low, high) });
    };
    return node("input", { key: end, type: "number", step: "any", value: current[end], "aria-label": label, onchange });
  };
  return node(
    "span",
    { key: "typed", class: "typed" },
    isRange ? [box("low", "From"), "to", box("high", "To")] : box("low", "Exactly"),
    node("span", { key: "unit" }, current.scale === "ratio" ? "× LATE" : context.data.supposing.unit),
  );
}
