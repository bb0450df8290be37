// The picture of a result: the `EffectBars` of reporting/figures/effect_bars.py, with its three large numbers.
//
// `bars.js` and `annotations.js` draw it. Where `data.supposing` is given, she can suppose what noncompliers gain, by
// the controls of `supposing.js`, and `formulas.js` works out the ATE that follows. A supposition is
// { scale, low, high }, as in inference/supposition.py, but with effects on the scale that people read.
//
// `state` holds her `supposition`, the axis's `limits`, and the `drag` that is under way, if any.

const GLOSSARY_TERMS = { compliers: "LATE", noncompliers: "Noncomplier", everyone: "ATE" };
// In pixels.
const NUMBERS_BESIDE_FROM = 720; // on a narrower screen the numbers go under the picture
const NUMBERS_WIDTH = 296;
const NUMBERS_GAP = 20;
const PHONE_BELOW = 480;

function view(context) {
  const { data, width, state } = context;
  if (state.subject !== data.subject) {
    Object.assign(state, { subject: data.subject, supposition: data.supposition, limits: null, drag: null });
  }
  const shown = effectsShown(context);
  // The axis holds still under her hand.
  if (state.drag === null) state.limits = limitsFor(data.plot, shown);
  const numbersAreBeside = width >= NUMBERS_BESIDE_FROM;
  const frame = frameOf(context, numbersAreBeside ? width - NUMBERS_WIDTH - NUMBERS_GAP : width);
  return node(
    "div",
    { class: numbersAreBeside ? "effect-bars beside" : "effect-bars" },
    drawing(context, shown, frame),
    node(
      "div",
      { class: "numbers", style: numbersAreBeside ? `width: ${NUMBERS_WIDTH}px` : null, "aria-live": "polite" },
      largeNumbers(context, shown),
    ),
    shown.canSuppose && suppositionPills(context),
  );
}

// The noncompliers' and everyone's `GroupEffect`: under her supposition if there is one, and otherwise the answer's.
function effectsShown({ data, state }) {
  const { plot } = data;
  const canSuppose = Boolean(data.supposing && plot.noncompliers);
  const supposed = canSuppose && state.supposition ? supposedEffects(data, state.supposition) : plot.supposed;
  const [noncompliers, everyone] = supposed ?? [plot.noncompliers, plot.everyone];
  return { noncompliers, everyone, isSupposed: Boolean(supposed), canSuppose };
}

// The answer's own axis, stretched to hold a supposition that lies beyond it.
function limitsFor(plot, { noncompliers, isSupposed }) {
  let [low, high] = plot.limits;
  const margin = (high - low) / 12;
  for (const height of isSupposed ? heightsOf(noncompliers) : []) {
    if (height < low) low = height - margin;
    if (height > high) high = height + margin;
  }
  return [low, high];
}

// Where the parts lie, in pixels. From the left they are the `axis`, the ATE's column, the compliers' bar from `left`
// to `split`, the noncompliers' bar up to `right`, and the marks. `yWithin` keeps a value within the axis.
function frameOf({ data, state }, width) {
  const isPhone = width < PHONE_BELOW;
  const room = isPhone ? { axis: 42, ate: 46, marks: 104 } : { axis: 54, ate: 78, marks: 122 };
  const left = room.axis + room.ate;
  const right = data.plot.noncompliers ? width - room.marks : width;
  const split = left + (right - left) * data.plot.share;
  const top = 10;
  const bottom = data.height - 44;
  const y = scale(state.limits, [bottom, top]);
  const yWithin = (value) => y(y.clamp(value));
  return { width, height: data.height, isPhone, axis: room.axis, left, split, right, top, bottom, y, yWithin };
}

function hasEstimate(group) {
  return (group.estimate ?? null) !== null;
}

// The height of a bar's top, or the two ends of its range.
function heightsOf(group) {
  return hasEstimate(group) ? [group.estimate] : group.plausible.flat();
}

function drawing(context, shown, frame) {
  const { plot } = context.data;
  const { noncompliers, everyone } = shown;
  const groups = [plot.compliers, noncompliers, everyone].filter(Boolean);
  const spoken = groups.map((group) => `${group.title}: ${group.number}`).join(". ");
  return node(
    "svg",
    { width: frame.width, height: frame.height, role: "group", "aria-label": spoken },
    hatching(),
    effectAxis(plot, frame),
    groupBar("compliers", plot.compliers, [frame.left, frame.split], frame),
    noncompliers && groupBar("noncompliers", noncompliers, [frame.split, frame.right], frame),
    horizontalLine({ key: "zero", class: "zero" }, [frame.axis, frame.right], frame.y(0)),
    ateLevel(everyone, shown.isSupposed && plot.everyone, frame),
    truths(context.data, shown, frame),
    barLabels(context.data, shown, frame),
    shown.canSuppose && dragArea(context, shown, frame),
    marks(context, shown, frame),
    shown.canSuppose && handles(context, shown, frame),
  );
}

function largeNumbers(context, { noncompliers, everyone, isSupposed, canSuppose }) {
  const { data, state } = context;
  const unit = data.unit && node("span", { class: "unit muted" }, `, in ${data.unit}`);
  const badge = isSupposed && node("span", { class: "badge" }, "supposed");
  const boxes = canSuppose && state.supposition && suppositionBoxes(context);
  return [
    largeNumber("compliers", data.plot.compliers, unit),
    noncompliers && largeNumber("noncompliers", noncompliers, badge, boxes),
    largeNumber("everyone", everyone, badge || unit),
  ];
}

function largeNumber(kind, group, afterTitle, ...under) {
  const title = [definedTerm(GLOSSARY_TERMS[kind], group.title), afterTitle];
  const interval = group.interval && [node("span", { class: "muted" }, "95%: "), group.interval];
  const restsOn = node("div", { class: group.isBeyondBounds ? "note beyond" : "note muted" }, group.rests_on);
  return bigNumber({ kind, title, figure: group.number, interval }, restsOn, under);
}

export default picture(view);
