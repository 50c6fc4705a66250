// Colourings. Each gives a `palette`, the place in it of a sample, the `slices` of a node as
// [place, share] pairs, and its legend.

const ramp = (share) => Math.round((data.ramp.length - 1) * Math.min(Math.max(share || 0, 0), 1));

const plain = { palette: ["#0072b2"], ofSample: () => 0, slices: () => [[0, 1]], legend: () => [] };

function byColumn(column) {
  const { classes, colors, codes } = column;
  const mixes = new Map();
  const mix = (node) =>
    mixes.get(node) ?? mixes.set(node, tally(column, membersOf(node))).get(node);
  return {
    column,
    mix,
    palette: colors,
    ofSample: (i) => (codes[i] < 0 ? classes.length : codes[i]),
    slices(node) {
      const known = mix(node).reduce((sum, [, n]) => sum + n, 0);
      return known ? mix(node).map(([c, n]) => [c, n / known]) : [[classes.length, 1]];
    },
    legend() {
      const sizes = new Map(tally(column, sorted));
      const toRow = (c) =>
        row(
          { onclick: (event) => light(c, event.currentTarget) },
          [swatch(colors[c])],
          classes[c],
          number(sizes.get(c) ?? 0),
        );
      return [faint("Click one to see where its samples went."), list([...classes.keys()], toRow)];
    },
  };
}

function scale(low, high, note) {
  const bar = html("div", {
    class: "bar",
    style: `background: linear-gradient(90deg, ${data.ramp})`,
  });
  const ends = [low, high].map((value) => html("span", {}, rounded(value)));
  return [bar, html("div", { class: "ends" }, ...ends), note && faint(note)];
}

function byScore([name, values]) {
  const spread = name.startsWith("Spread");
  const [low, high] = spread ? [0.5, 2] : [0, 1];
  const place = (node) => ramp((values[node.depth][node.k] - low) / (high - low));
  const note =
    "The members' distance from their mean, over that of the level's median prototype. " +
    "A bright one holds its members loosely, and may mix different kinds.";
  return {
    palette: data.ramp,
    ofSample: (i) => place(leaves[assignments[i]]),
    slices: (node) => [[place(node), 1]],
    legend: () => scale(low, high, spread && note),
  };
}

function byFeature(j) {
  const codes = codesOf(j);
  const ofSample = (i) => codes[features.bySample ? i : assignments[i]];
  const mean = (node) => membersOf(node).reduce((sum, i) => sum + ofSample(i), 0) / node.count;
  const means = levels.map((level) => level.map(mean));
  // The prototypes set the scale, since a few extreme samples would leave them all dark.
  const ends = means.at(-1).filter(Number.isFinite);
  const [least, most] = [Math.min, Math.max].map((pick) => ends.reduce((a, b) => pick(a, b)));
  const place = (code) => ramp((code - least) / (most - least));
  const value = (code) => features.low[j] + features.step[j] * code;
  const note = [features.unit, !features.bySample && "Samples have their prototype's mean."];
  return {
    palette: data.ramp,
    ofSample: (i) => place(ofSample(i)),
    slices: (node) => [[place(means[node.depth][node.k]), 1]],
    legend: () => scale(value(least), value(most), note.filter(Boolean).join(" ")),
  };
}
