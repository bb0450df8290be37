// The two bridges, the kernel that they are built from, and what the compliance bridge does to the compliers.

const GOLDEN_RATIO = 0.618034; // its multiples spread evenly, which keeps a group's dots apart
const BESIDES_THE_BRIDGES = 530; // pixels of the first screen that all else takes

function bridgeCards(scene, width) {
  const { isNarrow, isWide, panels, state } = scene;
  const cardWidth = isNarrow ? width : (width - GAP) / 2;
  const height = isWide ? Math.min(Math.max(innerHeight - BESIDES_THE_BRIDGES, 180), 360) : 180;
  const legend = node(
    "div",
    { key: "legend", class: "legend" },
    legendEntry("dot", "one person's fitted value"),
    legendEntry("stroke-own", "their average: yours"),
    legendEntry("stroke-recommended", "recommended"),
    SIDES.some((side) => panels[side].truth) && legendEntry("stroke-truth", "true"),
    state.isUnfolded && legendEntry("landmark", "landmark"),
    scene.is_simulated && node("span", { key: "simulated" }, "Simulated data"),
  );
  return node(
    "div",
    { key: "bridges", class: "bridges" },
    SIDES.map((side) => bridgeCard(side, scene, cardWidth, height)),
    legend,
  );
}

// A dot for each of a few people, and the average of everyone along a number or within each level.
function bridgeCard(side, { panels, shown, recommended, fit, unit, state, edits }, width, height) {
  const { title, gloss } = BRIDGES[side];
  const { along, people, landmarks, limits, truth } = panels[side];
  const own = shown.drawing[side];
  const ticks = roundTicks(...limits, 5);
  const left = 10 + 7 * Math.max(...ticks.map(({ label }) => label.length));
  const x = horizontalScale(along, left, width);
  const y = scale(limits, [height, 4]);
  const curve = (kind, values) =>
    node("path", { key: kind, class: `curve ${kind}`, d: bridgeOutline(values, along, x, y) });
  const plot = plotAlong(
    along,
    [width, height],
    `${title} along ${along.name}: yours, and the recommended one`,
    leftAxis(ticks, y, left, width),
    horizontalAxis(along, x, height),
    state.isUnfolded && landmarkTicks(spreadInGroups(landmarks, along), x, height),
    peopleDots(spreadInGroups(people, along), own.people, x, y),
    curve("recommended", recommended.drawing[side].curve),
    curve("own", own.curve),
    truth && curve("truth", truth),
    !along.limits && groupMeans(own.curve, limits, x, y),
    fit && node("text", { key: "remark", class: "remark halo", x: (left + width) / 2, y: 11 }, own.remark),
  );
  const inUnit = side === "outcome_bridge" && unit ? `, in ${unit}` : "";
  const choice = columnChoice(side, along, `the ${title.toLowerCase()}`, edits);
  return node(
    "section",
    { key: side, class: side, style: `width: ${width}px` },
    node("h2", {}, definedTerm(title)),
    node("p", { class: "gloss muted" }, gloss + inUnit),
    plot,
    node("div", { key: "choice", class: "axis-title", style: `padding-left: ${left}px` }, choice),
  );
}

// Along groups, people would all lie on their group's middle, so they are spread across it.
function spreadInGroups(positions, along) {
  if (along.limits) return positions;
  return positions.map((group, person) => group + 0.6 * (((person * GOLDEN_RATIO) % 1) - 0.5));
}

function isOnAxis(position, x) {
  return position !== null && position === x.clamp(position);
}

// A value beyond the vertical axis is drawn small, at its edge.
function peopleDots(positions, values, x, y) {
  const dot = (position, person) => {
    const value = values[person];
    const radius = isOnAxis(value, y) ? 2.2 : 1;
    return isOnAxis(position, x) && node("circle", { key: person, cx: x(position), cy: y(y.clamp(value)), r: radius });
  };
  return node("g", { key: "people", class: "people" }, positions.map(dot));
}

function landmarkTicks(positions, x, bottom) {
  const ticks = positions
    .filter((position) => isOnAxis(position, x))
    .map((position) => `M ${x(position)} ${bottom} v -9`);
  // The key stops one set of landmarks from gliding into another.
  return node("path", { key: `landmarks ${positions.length} ${positions[0]}`, class: "landmarks", d: ticks.join(" ") });
}

function bridgeOutline(values, along, x, y) {
  const heights = values.map((value) => y(y.clamp(value)));
  if (along.limits) return `M ${heights.map((height, group) => `${x(along.positions[group])} ${height}`).join(" L ")}`;
  return heights.map((height, group) => `M ${x(group - 0.38)} ${height} H ${x(group + 0.38)}`).join(" ");
}

function groupMeans(means, [low, high], x, y) {
  const decimals = Math.max(0, 2 - Math.floor(Math.log10(high - low)));
  const label = (mean, group) =>
    node("text", { class: "mean halo", x: x(group), y: y(y.clamp(mean)) - 13 }, formatNumber(mean, decimals));
  return node("g", { key: "means" }, means.map(label));
}

// How alike a typical person is to those who differ from her in one column.
function kernelCard({ panels, shown, recommended, edits }, width) {
  const { kernel: along, typical } = panels;
  const { kernels, categories } = shown.drawing;
  const height = 58;
  const left = 16;
  const x = horizontalScale(along, left, width - 6);
  const y = scale([0, 1], [height, 6]);
  const outline = (likeness) => {
    if (along.limits)
      return `M ${likeness.map((value, place) => `${x(along.positions[place])} ${y(value)}`).join(" L ")}`;
    const bar = (value, level) => `M ${x(level - 0.36)} ${height} V ${y(value)} H ${x(level + 0.36)} V ${height}`;
    return likeness.map(bar).join(" ");
  };
  const backAlongTheAxis = along.limits ? ` V ${height} H ${x(along.positions[0])}` : "";
  const filled = (likeness) =>
    node(
      "g",
      {},
      node("path", { class: "area", d: outline(likeness) + backAlongTheAxis }),
      node("path", { class: "curve own", d: outline(likeness) }),
    );
  const plot = plotAlong(
    along,
    [width, height],
    "The kernel, yours and the recommended one",
    leftAxis(
      [0, 1].map((value) => ({ value, label: String(value) })),
      y,
      left,
      width - 6,
    ),
    horizontalAxis(along, x, height),
    node("path", { key: "ghost", class: "curve recommended", d: outline(recommended.drawing.kernels[0]) }),
    kernels.map(filled),
  );
  return node(
    "section",
    { key: "kernel", class: "kernel", style: `width: ${width}px` },
    node("h2", {}, definedTerm("Kernel"), ": who counts as alike"),
    node(
      "p",
      { class: "gloss muted" },
      "to a person with ",
      columnChoice("kernel", along, "the kernel", edits),
      ` ${typical}`,
    ),
    plot,
    along.limits
      ? categories.map(categoryMeter)
      : node("p", { class: "gloss muted" }, "The bandwidth acts only along numbers."),
  );
}

function categoryMeter({ name, likeness }) {
  return node(
    "div",
    {
      key: `category ${name}`,
      class: "category muted",
      title: `Two people who differ only in ${name} are this alike.`,
    },
    node("span", {}, `if ${name} differs`),
    node("span", { class: "meter" }, node("span", { style: `width: ${100 * likeness}%` })),
    formatNumber(likeness, 2),
  );
}

// Each group's share of everyone, of the compliers, and of the compliers once they are weighted.
function weightedCompliers({ panels, shown, recommended, edits }, width) {
  const { weighted: along, everyone } = panels;
  const { compliers, weighted } = shown.drawing;
  const height = 104;
  const left = 34;
  const highest = 1.06 * Math.max(...everyone, ...recommended.drawing.compliers, ...recommended.drawing.weighted);
  const ticks = roundTicks(0, 100 * highest, 3).map(({ value, label }) => ({ value: value / 100, label: `${label}%` }));
  const x = horizontalScale(along, left, width);
  const y = scale([0, highest], [height, 6]);
  const hasRoomForFigures = x(0.32) - x(0) > 26;
  const bar = (kind, from, to, share) => {
    const top = y(y.clamp(share));
    const figure = node("text", { class: `share on-${kind}`, x: x((from + to) / 2), y: height - 10 }, percent(share));
    return [
      node("rect", { class: kind, x: x(from), width: x(to) - x(from), y: top, height: height - top }),
      hasRoomForFigures && figure,
    ];
  };
  const group = (share, place) =>
    node(
      "g",
      { key: place },
      node(
        "title",
        {},
        `${percent(share)} of everyone, ${percent(compliers[place])} of compliers, and ${percent(weighted[place])} once weighted`,
      ),
      bar("unweighted", place - 0.34, place - 0.02, compliers[place]),
      bar("own", place + 0.02, place + 0.34, weighted[place]),
      node("line", { class: "level", x1: x(place - 0.44), x2: x(place + 0.44), y1: y(share), y2: y(share) }),
    );
  const plot = node(
    "div",
    { key: "weighted", class: "weighted" },
    plotAlong(
      along,
      [width, height],
      "Each group's share of everyone, of compliers, and of weighted compliers",
      leftAxis(ticks, y, left, width),
      horizontalAxis(along, x, height),
      everyone.map(group),
    ),
    node(
      "div",
      { key: "choice", class: "axis-title", style: `padding-left: ${left}px` },
      columnChoice("weighted", along, "the weighted compliers", edits),
    ),
  );
  const words = [
    node("h2", {}, "Do compliers look like everyone?"),
    node(
      "p",
      {},
      "The compliance bridge weights up the kinds of people who seldom comply. If it works, each blue bar ends at everyone's line, apart from chance.",
    ),
    node(
      "div",
      { class: "legend weighted" },
      legendEntry("unweighted", "share of the compliers"),
      legendEntry("own", "once they are weighted"),
      legendEntry("level", "share of everyone"),
    ),
  ];
  return [plot, words];
}

function percent(share) {
  return `${formatNumber(100 * share, 0)}%`;
}
