// The data, unpacked. Throughout, i is a sample and c a class, or -1 for a sample without one.
// A node is a prototype of any level: its number k within its level, whose `depth` is 0 at the top.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);

async function unpack(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let j = 0; j < bytes.length; j++) bytes[j] = binary.charCodeAt(j);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).arrayBuffer();
}

const { columns, features, pictures } = data;
const assignments = new Int32Array(await unpack(data.assignments));
const count = assignments.length;
const rowNumbers = data.rows && new Int32Array(await unpack(data.rows));
const names = data.names && JSON.parse(new TextDecoder().decode(await unpack(data.names)));
const positions = data.positions && new Uint16Array(await unpack(data.positions.codes));
for (const column of columns) column.codes = new Int32Array(await unpack(column.codes));
if (features) features.codes = new Uint8Array(await unpack(features.codes));

const rowOf = (i) => (rowNumbers ? rowNumbers[i] : i);
const nameOf = (i) => (names ? names[i] : String(rowOf(i)));

const levels = data.levels.map((level, depth) =>
  level.weights.map((weight, k) => ({
    depth,
    k,
    weight,
    z: level.coordinates[k],
    size: level.sizes[k],
    medoid: level.medoids[k],
    children: [],
    count: 0,
  })),
);
const leaves = levels.at(-1);
levels.slice(1).forEach((level, above) => {
  for (const node of level) {
    node.parent = levels[above][data.levels[above + 1].parents[node.k]];
    node.parent.children.push(node);
  }
});

// The samples are sorted so that the members of every node form one run.
const sorted = new Int32Array(count);
{
  for (const k of assignments) leaves[k].count++;
  let end = 0;
  const visit = (node) => {
    node.start = end;
    end += node.count;
    node.children.forEach(visit);
    node.count = end - node.start;
  };
  levels[0].forEach(visit);
  const next = leaves.map((leaf) => leaf.start);
  assignments.forEach((k, i) => (sorted[next[k]++] = i));
}

const membersOf = (node) => sorted.subarray(node.start, node.start + node.count);
const lineage = (node) => (node.parent ? [...lineage(node.parent), node] : [node]);

function coordinate(i, axis) {
  if (!positions) return leaves[assignments[i]].z[axis];
  return data.positions.low[axis] + data.positions.step[axis] * positions[axis * count + i];
}

/** [class, count] pairs among some samples, the commonest first. */
function tally(column, samples) {
  const counts = new Map();
  for (const i of samples) {
    const c = column.codes[i];
    if (c >= 0) counts.set(c, (counts.get(c) ?? 0) + 1);
  }
  return [...counts].sort((a, b) => b[1] - a[1] || a[0] - b[0]);
}

/** Feature j from 0 to 255: of each sample, or if the page has no room for that, of each leaf. */
function codesOf(j) {
  const size = features.bySample ? count : leaves.length;
  return features.codes.subarray(j * size, (j + 1) * size);
}

/** A function from a feature to its mean code over some samples. */
function averager(samples) {
  const shares = new Map();
  for (const i of samples) {
    const place = features.bySample ? i : assignments[i];
    shares.set(place, (shares.get(place) ?? 0) + 1 / samples.length);
  }
  const [places, weights] = [Int32Array.from(shares.keys()), Float64Array.from(shares.values())];
  return (j) => {
    const codes = codesOf(j);
    let mean = 0;
    for (let p = 0; p < places.length; p++) mean += weights[p] * codes[places[p]];
    return mean;
  };
}

/** The features that are highest in some samples, against their spread among all. */
function markers(samples, most) {
  const { low, step, means, deviations } = features;
  const average = averager(samples);
  // Without a floor, a gene that is seen in three cells would lead.
  const floor = deviations.toSorted((a, b) => a - b)[deviations.length >> 1] || 1;
  const found = means.map((overall, j) => {
    const mean = low[j] + step[j] * average(j);
    return { j, mean, overall, score: (mean - overall) / (deviations[j] + floor) };
  });
  return found
    .filter(({ score }) => score > 0.01)
    .sort((a, b) => b.score - a.score)
    .slice(0, most);
}
