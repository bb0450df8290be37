// The controls: the two sliders that move both bridges through the map, and the fold that holds all the other settings.

const MAIN_SLIDERS = {
  penalty: {
    label: "Penalty",
    term: "Regularisation",
    note: "How hard the bridges are pulled flat.",
    ends: ["flexible", "flat"],
  },
  bandwidth: {
    label: "Bandwidth",
    term: "Bandwidth",
    note: "A wider kernel straightens the bridges.",
    ends: ["narrow", "wide"],
  },
};
const WHICH_BRIDGES = [
  ["both", "Both bridges"],
  ["outcome_bridge", "Outcome bridge"],
  ["compliance_bridge", "Compliance bridge"],
];

// Where the bridges or the folds differ, a slider rests at their middle value, and moving it brings them together.
function mainSliders({ map, places, shown, edits, isWide }) {
  const steps = { penalty: map.penalties, bandwidth: map.bandwidths };
  const inUse = places ?? Object.values(shown.drawing.places).flat();
  const stopOf = (name) => {
    const values = inUse.map((place) => place[name]).sort((first, second) => first - second);
    const middle = values[Math.floor((values.length - 1) / 2)];
    return Math.round(rankAmong(steps[name], middle));
  };
  const resting = { penalty: steps.penalty[stopOf("penalty")], bandwidth: steps.bandwidth[stopOf("bandwidth")] };

  const slider = ([name, { label, term, note, ends }]) => {
    const placesAt = (stop) => SIDES.map(() => ({ ...resting, [name]: steps[name][stop] }));
    const distinctValues = places && [...new Set(places.map((place) => place[name]))];
    return stepSlider({
      label,
      title: definedTerm(term, label),
      note: isWide && note,
      ends,
      reading: distinctValues?.join(" and ") ?? "by fold",
      stops: steps[name].length,
      stop: stopOf(name),
      notch: rankAmong(steps[name], map.recommended[name]),
      onMove: (stop) => edits.draft("places", placesAt(stop)),
      onRelease: (stop) => edits.make("places", placesAt(stop)),
    });
  };
  return node("div", { key: "sliders", class: "sliders" }, Object.entries(MAIN_SLIDERS).map(slider));
}

// The `MoreSettings` of panels/more_settings.py. With no sliders to stand under, they are not folded.
function moreSettings(scene, hasSliders) {
  const { data, state, redraw, edits, map } = scene;
  const { preset, bridges, analysis } = data.settings;
  if (hasSliders) state.isUnfolded ??= map.has_other_settings;
  const isAllThereIs = !hasSliders && (data.picture || !data.is_running);
  const isOpen = state.isUnfolded || isAllThereIs;
  const which = state.bridges ?? "both";
  const onChoice = (choice) => {
    state.bridges = choice;
    redraw();
  };
  const whichBridges = dropDown({ label: "Which bridges", options: WHICH_BRIDGES, value: which, onChoice });
  const controls = (described) => described.map((one) => drawControl(one, edits));
  return node(
    "div",
    { key: "more", class: "more" },
    !isAllThereIs && foldButton("More settings", "isUnfolded", scene),
    isOpen && [
      drawControl(preset, edits),
      bridges[which] && [labelledField("Apply to", whichBridges, "", "which"), controls(bridges[which])],
      node("h2", { key: "analysis" }, "The whole analysis"),
      controls(analysis),
    ],
  );
}
