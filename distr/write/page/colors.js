// Colourings. Each gives a `palette`, the place in it of a sample, the `slices` of a node as
// [place, share] pairs, and its legend. One on a scale can also `read` out a sample or a node.
// A colouring is made anew whenever other things are drawn, so that its scale is true of those.

const dark = matchMedia("(prefers-color-scheme: dark)");
const themed = (colors) => colors[dark.matches ? "dark" : "light"];

const plain = { palette: ["#0072b2"], ofSample: () => 0, slices: () => [[0, 1]], legend: () => [] };

function byColumn(column) {
  const { classes, codes } = column;
  const palette = themed(column.colors);
  const mixes = new Map(); // nodes without a mark are painted anew at every move
  const mixOf = (node) =>
    mixes.get(node) ?? mixes.set(node, tally(column, membersOf(node))).get(node);
  // A class too rare to see is drawn wider in the one node that has the most of it.
  const homes = new Map();
  for (const node of frontier)
    for (const [c, n] of mixOf(node)) {
      const home = homes.get(c) ?? { most: 0 };
      if (n > home.most) Object.assign(home, { node, most: n });
      home.seen ||= n / node.count >= data.leastSlice;
      homes.set(c, home);
    }
  const toRow = (c) =>
    row(
      { onclick: ({ shiftKey }) => pickClass(column, c, shiftKey), "data-class": c },
      [swatch(palette[c])],
      classes[c],
      number(column.sizes[c]),
    );
  return {
    column,
    palette,
    ofSample: (i) => (codes[i] < 0 ? classes.length : codes[i]),
    slices(node) {
      const sum = (mix) => mix.reduce((total, [, n]) => total + n, 0);
      const least = data.leastSlice * sum(mixOf(node));
      const isRare = (c) => homes.get(c)?.node === node && !homes.get(c).seen;
      const mix = mixOf(node).map(([c, n]) => [c, isRare(c) ? Math.max(n, least) : n]);
      const whole = sum(mix);
      return whole ? mix.map(([c, n]) => [c, n / whole]) : [[classes.length, 1]];
    },
    legend: () => [
      faint(`${column.name}: click one to select its samples, and Shift-click to add more.`),
      list([...classes.keys()], toRow),
    ],
  };
}

const OUTLYING = 0.05; // the greatest share of the values that may be outliers at one end
const GAP = 10; // an outlier lies beyond a gap of so many times the range of the values before it

/** The ends of some sorted values, less the outliers that would leave the rest in one colour. */
function bulk(values) {
  const few = Math.ceil(OUTLYING * values.length);
  let [low, high] = [few, values.length - 1 - few];
  if (low >= high) return extent(values);
  // The others may all be equal, as a rare gene is 0. Then there is nothing to flatten.
  const joins = (gap) => values[low] === values[high] || gap <= GAP * (values[high] - values[low]);
  for (;;) {
    if (high + 1 < values.length && joins(values[high + 1] - values[high])) high++;
    else if (low > 0 && joins(values[low] - values[low - 1])) low--;
    else return [values[low], values[high]];
  }
}

const meansOf = (ofNode) => frontier.map(ofNode).filter(Number.isFinite);

/**
 * Colour by a number, on a scale from `low` to `high`. The legend tells of anything beyond.
 * A sample has its `own` value, or that of its prototype.
 */
function byNumber({ name, note, ends: [low, high], own, ofSample, ofNode, precision = () => 0 }) {
  const palette = themed(data.ramp);
  const dotted = positions ? new Float64Array(count).map((_, i) => ofSample(i)) : [];
  const [least, most] = extent([...meansOf(ofNode), ...(positions ? extent(dotted) : [])]);
  const text = (value) => decimal(value, Math.max((high - low) / 100, precision(value)));
  function place(value) {
    const share = Math.min(Math.max((value - low) / (high - low) || 0, 0), 1);
    return Math.round((palette.length - 1) * share);
  }
  const bar = `background: linear-gradient(90deg, ${low < high ? palette : [palette[0], palette[0]]})`;
  const labels = [(least < low ? "≤ " : "") + text(low), (most > high ? "≥ " : "") + text(high)];
  return {
    palette,
    ofSample: (i) => place(ofSample(i)),
    slices: (node) => [[place(ofNode(node)), 1]],
    readSample: (i) => `${name}${own ? "" : ", in its prototype"}: ${text(ofSample(i))}`,
    readNode: (node) => node.count > 0 && `${name}: ${text(ofNode(node))}`,
    legend: () => [
      html(
        "div",
        { class: "scale" },
        html("h3", {}, name),
        html("div", { class: "bar", style: bar }),
        html("div", { class: "ends" }, ...labels.map((label) => html("span", {}, label))),
      ),
      note && faint(note),
      (least < low || most > high) &&
        faint(`All that is drawn lies from ${text(least)} to ${text(most)}.`),
    ],
  };
}

function byScore({ name, note, ends, values }) {
  // Every description of a prototype has its scores already.
  const { readNode, ...coloring } = byNumber({
    name,
    note,
    ends,
    ofSample: (i) => values.at(-1)[assignments[i]],
    ofNode: (node) => values[node.depth][node.k],
  });
  return coloring;
}

const meanIn = (node, ofSample) =>
  membersOf(node).reduce((sum, i) => sum + ofSample(i), 0) / node.count;

function byMeasure({ name, note, ends, values }) {
  const ofSample = (i) => values[i];
  return byNumber({ name, note, ends, own: true, ofSample, ofNode: (n) => meanIn(n, ofSample) });
}

function byFeature(j) {
  const values = valuesOf(j);
  const ofSample = (i) => values[placeOf(i)];
  const ofNode = (node) => meanIn(node, ofSample);
  // Logarithms of counts have no outliers, but they do have the markers of rare types.
  const [low, high] = features.unit ? extent(values) : bulk(values.toSorted());
  // Prototypes set the scale while they are shown, since their means span much less.
  const means = extent(meansOf(ofNode).filter((mean) => mean >= low && mean <= high));
  const own = features.bySample;
  return byNumber({
    name: features.names[j],
    note: [
      features.unit && `In ${features.unit}.`,
      frontier.length && "A prototype shows the mean of its members.",
      positions && `A sample shows its ${own ? "own value" : "prototype's mean"}.`,
    ]
      .filter(Boolean)
      .join(" "),
    ends: means[0] < means[1] ? means : [low, high],
    own,
    ofSample,
    ofNode,
    precision: (value) =>
      value === features.lows[j] || value === features.highs[j] ? 0 : precisionOf(j, value),
  });
}
