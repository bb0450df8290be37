// The ATE under a supposition. These repeat `Measured` of inference/supposition.py, which derives them, so that the
// picture can follow a drag without the server. A browser test holds the two equal.

// The estimate and 95% interval of constant + coefficients · (ITT, LATE, p), where p is the share of compliers.
function linearCombination({ estimates, covariance, critical_value }, coefficients, constant = 0) {
  const dot = (vector) => vector.reduce((sum, value, position) => sum + value * coefficients[position], 0);
  const estimate = constant + dot(estimates);
  const variance = dot(covariance.map(dot));
  const margin = critical_value * Math.sqrt(Math.max(variance, 0));
  return { estimate, low: estimate - margin, high: estimate + margin };
}

// ATE = ITT + (1 − p)·effect, in the outcome's stored units.
function ateAtEffect(measured, effect) {
  return linearCombination(measured, [1, 0, -effect], effect);
}

// ATE = (1 − ratio)·ITT + ratio·LATE. With a weak instrument, the interval is the sum of the first term's own and
// `ratio` times the Anderson-Rubin set.
function ateAtRatio(measured, ratio) {
  const ate = linearCombination(measured, [1 - ratio, ratio, 0]);
  if (!measured.weak_late || ratio === 0) return ate;
  const firstTerm = linearCombination(measured, [1 - ratio, 0, 0]);
  const lateEnds = measured.weak_late.map((end) => (Math.abs(end) >= ENDLESS ? end * Infinity : end));
  const secondTermEnds = lateEnds.map((end) => ratio * end);
  return {
    estimate: ate.estimate,
    low: firstTerm.low + Math.min(...secondTermEnds),
    high: firstTerm.high + Math.max(...secondTermEnds),
  };
}

// The `range` of the ATE over a supposition, and the `interval` that spans the 95% intervals at both its ends. Both are
// on the scale that people read.
function supposedAte({ measured, unit_size }, supposition) {
  const ateAt = (value) =>
    supposition.scale === "ratio" ? ateAtRatio(measured, value) : ateAtEffect(measured, value / unit_size);
  const [first, second] = [ateAt(supposition.low), ateAt(supposition.high)];
  const range = [Math.min(first.estimate, second.estimate), Math.max(first.estimate, second.estimate)];
  const interval = [Math.min(first.low, second.low), Math.max(first.high, second.high)];
  const asRead = (ends) => ends.map((end) => end * unit_size);
  return { range: asRead(range), interval: asRead(interval) };
}

// The noncompliers' and everyone's `GroupEffect` under a supposition, as `_supposed` in effect_bars.py gives them.
function supposedEffects({ plot, supposing }, supposition) {
  const { measured, unit_size, decimals, bounds } = supposing;
  const { low, high } = supposition;
  const isRatio = supposition.scale === "ratio";
  const ate = supposedAte(supposing, supposition);
  const interval = spanInWords(ate.interval, decimals);
  const noncompliers = { title: plot.noncompliers.title, rests_on: supposing.label, spans: [], plausible: [] };
  const everyone = { title: plot.everyone.title, rests_on: plot.if_supposed, spans: [ate.interval], plausible: [] };

  // A multiple of a LATE that has no estimate gives only the interval.
  if (isRatio && measured.weak_late && (low !== 0 || high !== 0)) {
    const multiple = low === high ? `${low}` : `${low} to ${high}`;
    return [
      { ...noncompliers, number: `${multiple} × LATE` },
      { ...everyone, number: interval, plausible: [ate.interval] },
    ];
  }

  const valueOrRange = (span) =>
    low === high
      ? { estimate: span[0], number: formatNumber(span[0], decimals) }
      : { plausible: [span], number: spanInWords(span, decimals) };
  const [, late] = measured.estimates;
  const effects = [low, high].map((end) => (isRatio ? end * late * unit_size : end));
  const isBeyondBounds = ate.range[0] < bounds[0] || ate.range[1] > bounds[1];
  const rests_on = isBeyondBounds ? supposing.if_beyond : plot.if_supposed;
  return [
    { ...noncompliers, ...valueOrRange([Math.min(...effects), Math.max(...effects)]) },
    { ...everyone, ...valueOrRange(ate.range), interval, rests_on, isBeyondBounds },
  ];
}

// A range as text, as `Vocabulary.span` gives it. Either end may be infinite.
function spanInWords([low, high], decimals) {
  const hasLow = Number.isFinite(low);
  const hasHigh = Number.isFinite(high);
  if (hasLow && hasHigh) return `${endInWords(low, decimals)} to ${endInWords(high, decimals)}`;
  if (hasLow) return `${endInWords(low, decimals)} or more`;
  if (hasHigh) return `${endInWords(high, decimals)} or less`;
  return "any value";
}

// An end that is just below zero gets up to three more digits, since its sign says whether the interval holds zero.
function endInWords(value, decimals) {
  const showsSign = (count) => value >= 0 || roundedTo(value, count) !== 0;
  const enough = [0, 1, 2, 3].map((more) => decimals + more).find(showsSign);
  return formatNumber(value, enough ?? decimals);
}

function roundedTo(value, decimals) {
  return Number(value.toFixed(decimals));
}
