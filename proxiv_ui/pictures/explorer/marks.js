// What is plotted in one row of each of the explorer's three charts.
//
// `marks` holds the group's figures, and `ghost` those of the same group without the filters, which are drawn faintly.
// Either may be null. `x` is the chart's scale, and a height of zero is the middle of the row.

const SHARE_LABEL_WIDTH = 36; // pixels

function shareBar(marks, ghost, x) {
  function bar(key, percent, attributes) {
    return node("rect", { key, y: -9, height: 18, rx: 3, width: x(percent), ...attributes });
  }

  // A ghost lies under the group's own bar, or in the middle of the row if there is none.
  const ghostPlace = marks ? { y: 11, height: 3 } : { y: -2, height: 4 };
  const ghostBar = ghost && bar("ghost", ghost.share.value, { class: "late ghost", rx: 1.5, ...ghostPlace });
  if (!marks) return [ghostBar];

  const end = x(marks.share.value);
  const afterBar = { x: end + 5, "text-anchor": "start" };
  const insideBar = { x: end - 5, "text-anchor": "end", class: "on-gold" };
  const labelPlace = x(100) - end > SHARE_LABEL_WIDTH ? afterBar : insideBar;
  return [
    bar("track", 100, { class: "track" }),
    bar("bar", marks.share.value, { class: "late" }),
    ghostBar,
    node("text", { key: "number", ...labelPlace }, marks.share.number),
  ];
}

function outcomeByArm(marks, ghost, x) {
  function arm(name, y) {
    const ghostStyle = { key: `${name} ghost`, class: `${name} ghost`, r: 3 };
    const ghostDot = ghost && node("circle", { ...ghostStyle, cx: x(ghost[name].value), cy: y });
    if (!marks) return [ghostDot];
    const end = x(marks[name].value);
    return [
      node("line", { key: `${name} stem`, class: "stem", x2: end, y1: y, y2: y }),
      ghostDot,
      node("circle", { key: name, class: name, cx: end, cy: y, r: 4 }),
      node("text", { key: `${name} number`, class: `halo ${name}`, x: end + 9, y }, marks[name].number),
    ];
  }

  return [arm("control", -7), arm("assigned", 7)];
}

// The LATE, with the ATE under it where there is one.
function effectIntervals(marks, ghost, x) {
  function effect(kind, y) {
    const faint = ghost?.[kind];
    const own = marks?.[kind];
    return [
      faint && node("g", { key: `${kind} ghost`, class: `${kind} ghost` }, estimateMark(kind, x(faint.value), y)),
      own && node("g", { key: kind, class: kind }, intervalLine(own.span, x, y), estimateMark(kind, x(own.value), y)),
    ];
  }

  const hasAte = (marks ?? ghost)?.ate;
  return hasAte ? [effect("late", -7.5), effect("ate", 7.5)] : effect("late", 0);
}

// An interval that runs off the axis ends in an arrow.
function intervalLine([low, high], x, y) {
  const left = x(x.clamp(low));
  const right = x(x.clamp(high));
  const arrow = (key, end, length) => node("path", { key, d: `M ${end} ${y - 4} v 8 l ${length} -4 z` });
  return [
    node("line", { key: "interval", x1: left, x2: right, y1: y, y2: y }),
    x.clamp(low) !== low && arrow("left arrow", left, -7),
    x.clamp(high) !== high && arrow("right arrow", right, 7),
  ];
}

function estimateMark(kind, x, y) {
  return kind === "late" ? diamond(x, y) : node("circle", { key: "point", cx: x, cy: y, r: 5 });
}

function diamond(x, y) {
  return node("path", { key: "point", d: `M ${x} ${y - 6} l 6 6 l -6 6 l -6 -6 z` });
}
