// What every picture shares. A picture's script ends with `export default picture(view)`, where
//
//   view({ data, width, state, redraw, send, edits }) returns a tree of `node`s.
//
// `data` came from the server, and `width` is the room in pixels. `state` is the picture's own memory, which outlives
// new data. `redraw()` shows a change of it at once, and `redraw({ glide: true })` moves there smoothly, as new data
// do. `send(event, value)` tells the server of an event, and `edits` of a control's value; see `editsOf`.

const ENDLESS = 1e300;
const SVG = "http://www.w3.org/2000/svg";
const NUMBER = /-?\d*\.?\d+(?:e[-+]?\d+)?/g;
const GLIDING = new Set("x y x1 x2 y1 y2 cx cy r width height d points transform opacity stroke-width".split(" "));
const GLIDE_MILLISECONDS = 450;

// An element to be. Text is only ever set as text, so a user's label cannot become markup. A child that is null or
// false is left out. A `key` names a child among its siblings, so that it keeps its element when others come and go;
// no two siblings may share one.
function node(tag, attributes = {}, ...children) {
  return { tag, attributes, children: children.flat(Infinity).filter((child) => child || child === 0) };
}

// A linear map from `domain` to `range`, with its `invert` and a `clamp` to the domain.
function scale([low, high], [start, end]) {
  const slope = (end - start) / (high - low);
  return Object.assign((value) => start + (value - low) * slope, {
    invert: (position) => low + (position - start) / slope,
    clamp: (value) => Math.min(Math.max(value, low), high),
  });
}

function indexOfLeast(values) {
  return values.indexOf(Math.min(...values));
}

// About `count` round values between `low` and `high`, each with its label.
function roundTicks(low, high, count = 6) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const roundSteps = [1, 2, 5, 10].map((factor) => factor * power);
  const step = roundSteps.find((size) => (high - low) / size <= count + 1);
  const slack = 1e-9; // so that a step of 0.1, whose logarithm may round to just under −1, gets one decimal
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + slack));
  const ticks = [];
  for (let place = Math.ceil(low / step); place <= high / step; place += 1) {
    ticks.push({ value: place * step, label: formatNumber(place * step, decimals) });
  }
  return ticks;
}

// A number as text, with a true minus sign, and none on a zero.
function formatNumber(value, decimals) {
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals, signDisplay: "negative" };
  return value.toLocaleString("en-US", digits).replace("-", "−");
}

// Positions as near as can be to the wanted ones, in their order and at least `gap` apart, so that labels never collide.
function spreadOut(wanted, gap) {
  const order = wanted.map((_, place) => place).sort((first, second) => wanted[first] - wanted[second]);
  // Neighbours that touch move as one run, centred on where its members would like to be.
  const runOf = (places) => {
    const wantedStarts = places.map((place, rank) => wanted[place] - gap * rank);
    return { places, start: wantedStarts.reduce((sum, start) => sum + start) / places.length };
  };
  const endOf = ({ places, start }) => start + gap * places.length;
  const runs = [];
  for (const place of order) {
    let run = runOf([place]);
    while (runs.length > 0 && endOf(runs.at(-1)) > run.start) run = runOf([...runs.pop().places, ...run.places]);
    runs.push(run);
  }
  const positions = [];
  for (const { places, start } of runs) places.forEach((place, rank) => (positions[place] = start + gap * rank));
  return positions;
}

// Make `parent`'s children match these nodes, reusing its elements so that focus and a drag survive. With `moves`,
// a number in a gliding attribute is not set, but gets a function there that takes the progress from 0 to 1.
function patch(parent, children, moves) {
  const existing = new Map([...parent.childNodes].map((element) => [element.pictureKey, element]));
  const wanted = children.map((child, place) => [`${child.tag}:${child.attributes?.key ?? place}`, child]);
  const keys = new Set(wanted.map(([key]) => key));
  for (const [key, element] of existing) if (!keys.has(key)) element.remove();
  wanted.forEach(([key, child], place) => {
    const element = existing.get(key) ?? create(child, parent);
    element.pictureKey = key;
    if (parent.childNodes[place] !== element) parent.insertBefore(element, parent.childNodes[place] ?? null);
    if (child.tag) {
      setAttributes(element, child.attributes, moves);
      patch(element, child.children, moves);
    } else if (element.data !== String(child)) {
      element.data = child;
    }
  });
}

function create(child, parent) {
  if (!child.tag) return document.createTextNode("");
  const isSvg = child.tag === "svg" || parent.namespaceURI === SVG;
  return isSvg ? document.createElementNS(SVG, child.tag) : document.createElement(child.tag);
}

function setAttributes(element, attributes, moves) {
  for (const name of element.getAttributeNames()) {
    if ((attributes[name] ?? null) === null) element.removeAttribute(name);
  }
  for (const [name, given] of Object.entries(attributes)) {
    if (name === "key" || (given ?? null) === null) continue;
    if (name.startsWith("on") || isState(name, given)) {
      element[name] = given;
      continue;
    }
    const value = String(given);
    const current = element.getAttribute(name);
    if (current === value) continue;
    if (name === "value") element.value = value; // once a box has been typed in, it no longer follows its attribute
    const mayGlide = moves && current !== null && GLIDING.has(name) && element.tagName !== "svg";
    const valueAt = mayGlide && between(current, value);
    if (valueAt) moves.push((progress) => element.setAttribute(name, progress < 1 ? valueAt(progress) : value));
    else element.setAttribute(name, value);
  }
}

// Whether a box is ticked, or an option chosen, is a property: its attribute would give only the starting state.
function isState(name, given) {
  return (name === "checked" || name === "selected") && typeof given === "boolean";
}

// A function from progress to the attribute's value, or null if the two values differ in more than their numbers.
function between(from, to) {
  if (from.replace(NUMBER, "#") !== to.replace(NUMBER, "#")) return null;
  const starts = (from.match(NUMBER) ?? []).map(Number);
  return (progress) => {
    let place = 0;
    return to.replace(NUMBER, (end) => {
      const start = starts[place++];
      return ` ${(start + (end - start) * progress).toFixed(2)}`;
    });
  };
}

// The values that she has given a picture's controls, and that the server has not yet heard. `heard` is the number of
// the last edit that it has. This is the browser's half of `mount_with_controls`.
//
//   valueFor(name, otherwise)   the unheard value of a control, if it has one
//   make(name, value)          shows a value, and sends it
//   hold(name, value)          the same in the middle of a drag, which sends no faster than the server answers
//   draft(name, value)         only shows it
function editsOf(root, heard, setStateValue, redraw) {
  const memory = (root.edits ??= { unheard: [], lastMade: 0, lastSent: 0 });
  memory.unheard = memory.unheard.filter(({ number }) => number > heard);
  const isServerFree = () => heard >= memory.lastSent;

  // A key press both moves a slider and lets it go, so the sending waits until both have happened.
  function sendSoon() {
    clearTimeout(memory.timer);
    memory.timer = setTimeout(() => {
      const ready = memory.unheard.filter(({ isDraft }) => !isDraft);
      if (!ready.length) return;
      memory.lastSent = ready.at(-1).number;
      setStateValue("edits", ready);
    });
  }

  function record(name, value, { isHeld = false, isDraft = false } = {}) {
    memory.lastMade = Math.max(memory.lastMade, heard) + 1;
    const others = memory.unheard.filter((edit) => edit.name !== name);
    memory.unheard = [...others, { number: memory.lastMade, name, value, isHeld, isDraft }];
    if (!isHeld || isServerFree()) sendSoon();
    redraw({ glide: true });
  }

  if (isServerFree()) sendSoon();
  return {
    valueFor(name, otherwise) {
      const edit = memory.unheard.find((unheard) => unheard.name === name);
      return edit ? edit.value : otherwise;
    },
    make: record,
    hold: (name, value) => record(name, value, { isHeld: true }),
    draft: (name, value) => record(name, value, { isHeld: true, isDraft: true }),
  };
}

// The component that Streamlit calls, with each new `data`. While marks are moving, the root is `aria-busy`.
function picture(view) {
  return ({ parentElement, data, setStateValue, setTriggerValue }) => {
    const root = parentElement.querySelector(".picture") ?? parentElement.appendChild(document.createElement("div"));
    root.className = "picture";
    root.state ??= {};
    const send = (event, value) => setTriggerValue(event, { value });
    const edits = editsOf(root, data.edits_heard ?? 0, setStateValue, redraw);
    let width = root.clientWidth;

    function redraw({ glide = false } = {}) {
      if (!width) return;
      cancelAnimationFrame(root.frame);
      const prefersStillness = matchMedia("(prefers-reduced-motion: reduce)").matches;
      const moves = glide && !prefersStillness ? [] : null;
      patch(root, [view({ data, width, state: root.state, redraw, send, edits })], moves);
      const start = performance.now();
      const step = () => {
        const time = moves?.length ? Math.min((performance.now() - start) / GLIDE_MILLISECONDS, 1) : 1;
        const progress = 1 - (1 - time) ** 3; // quick at first, and slowing to a stop
        for (const move of moves ?? []) move(progress);
        root.setAttribute("aria-busy", time < 1);
        if (time < 1) root.frame = requestAnimationFrame(step);
      };
      step();
    }

    root.watcher?.disconnect();
    root.watcher = new ResizeObserver(() => {
      if (root.clientWidth === width) return;
      width = root.clientWidth;
      redraw();
    });
    root.watcher.observe(root);
    redraw({ glide: true });
    return () => {
      cancelAnimationFrame(root.frame);
      root.watcher.disconnect();
    };
  };
}
