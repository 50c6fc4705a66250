// The features: their values, how precisely those are known, and the markers of some samples.
// `packing.py` describes the codes. A place is a sample or, if the page has no room for that, a leaf.

const FLOATS = new Float32Array(new Uint32Array(1 << 16).map((_, code) => code << 16).buffer);

const placeOf = (i) => (features.bySample ? i : assignments[i]);

function codesOf(j) {
  const size = features.bySample ? count : leaves.length;
  return features.codes.subarray(j * size, (j + 1) * size);
}

/** Feature j at each place. Rounding takes no value beyond the true extremes, or away from them. */
function valuesOf(j) {
  const { centres, units, lows, highs } = features;
  return Float64Array.from(codesOf(j), (code) => {
    const value = centres[j] + units[j] * FLOATS[code];
    const isAt = (end) => Math.abs(value - end) <= Math.abs(end - centres[j]) / 256;
    return isAt(lows[j]) ? lows[j] : isAt(highs[j]) ? highs[j] : value;
  });
}

/** The place of the last digit that the code of a value still tells. */
const precisionOf = (j, value) => Math.abs(value - features.centres[j]) / 25;

/** The features that set some samples apart from the others. `Contrast` in `markers.py` tells how. */
function markers(samples, most) {
  const { centres, units, means, floor, signed } = features;
  if (!samples.length || samples.length === count) return [];
  const shares = new Map();
  for (const i of samples)
    shares.set(placeOf(i), (shares.get(placeOf(i)) ?? 0) + 1 / samples.length);
  const [places, weights] = [Int32Array.from(shares.keys()), Float64Array.from(shares.values())];
  const found = means.map((overall, j) => {
    const codes = codesOf(j);
    let offset = 0;
    for (let p = 0; p < places.length; p++) offset += weights[p] * FLOATS[codes[places[p]]];
    const mean = centres[j] + units[j] * offset;
    const gap = (mean - overall) / (1 - samples.length / count);
    const elsewhere = floor ? Math.max(mean - gap, 0) : mean - gap;
    const ratio = floor ? Math.abs(Math.log((mean + floor) / (elsewhere + floor))) : 1;
    const score = gap * features.weights[j] * ratio;
    return { j, mean, elsewhere, merit: signed ? Math.abs(score) : score };
  });
  return found
    .filter(({ merit }) => merit > features.leastScore)
    .sort((a, b) => b.merit - a.merit)
    .slice(0, most);
}
