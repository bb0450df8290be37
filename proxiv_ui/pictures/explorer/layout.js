// The sizes and scales of the explorer's three charts: the complier share, the outcome by arm, and the effect.
// On a wide screen a row's words stand beside its charts, and on a narrow one above them. Every size is in pixels.

const BESIDE_FROM = 680;
const ROW_PADDING = 12; // both sides together, as in charts.css
// The typical width of a character in a row's effects, and in its outcomes.
const EFFECT_CHARACTER = 6.4;
const OUTCOME_CHARACTER = 7;

function layOut(charts, width) {
  const grid = width >= BESIDE_FROM ? wideGrid(charts, width) : narrowGrid(width);
  const { share, outcome, effect } = grid.widths;
  const outcomeLabel = 10 + OUTCOME_CHARACTER * longestText(charts, outcomesInWords);
  return {
    ...grid,
    x: {
      share: scale([0, 100], [0, share]),
      outcome: scale(charts.outcome_limits, [5, outcome - outcomeLabel]),
      effect: scale(charts.effect_limits, [7, effect - 7]),
    },
    ticks: {
      outcome: roundTicks(...charts.outcome_limits, Math.max((outcome - outcomeLabel) / 42, 1.5)),
      effect: roundTicks(...charts.effect_limits, Math.max(effect / 55, 2)),
    },
  };
}

// Five columns: the group's name, the three charts, and the effects in figures.
function wideGrid(charts, width) {
  const gap = 18;
  const names = Math.min(0.17 * width, 210);
  const figures = Math.min(8 + EFFECT_CHARACTER * longestText(charts, effectsInWords), 0.22 * width);
  const room = width - names - figures - 4 * gap - ROW_PADDING;
  const widths = { share: 0.3 * room, outcome: 0.3 * room, effect: 0.4 * room };
  const columns = [names, widths.share, widths.outcome, widths.effect, figures];
  return { isBeside: true, gap, rowHeight: 38, widths, columns };
}

function narrowGrid(width) {
  const gap = 10;
  const room = width - 2 * gap - ROW_PADDING;
  const widths = { share: 0.25 * room, outcome: 0.35 * room, effect: 0.4 * room };
  const columns = [widths.share, widths.outcome, widths.effect];
  return { isBeside: false, gap, rowHeight: 34, widths, columns };
}

// The number of characters to make room for, where `textsOf(marks)` lists what a row prints. It is at least that of a
// usual number, or of a usual number with its interval, so that the charts seldom change width from view to view.
function longestText(charts, textsOf) {
  const usualNumber = 5;
  const longestNumber = 8;
  const usualWithInterval = 21;
  const allMarks = charts.rows.flatMap(({ marks, ghost }) => [marks, ghost]).filter(Boolean);
  const lengths = allMarks.flatMap(textsOf).map((text) => text.length);
  const longest = Math.max(usualNumber, ...lengths);
  return longest > longestNumber ? Math.max(longest, usualWithInterval) : longest;
}

function outcomesInWords(marks) {
  return [marks.control.number, marks.assigned.number];
}

function effectsInWords(marks) {
  return [marks.late, marks.ate].filter(Boolean).map(({ number, interval }) => `${number} (${interval})`);
}
