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

const { columns, features, measures, pictures, reference } = data;
const assignments = new Int32Array(await unpack(data.assignments));
const count = assignments.length;
const rowNumbers = data.rows && new Int32Array(await unpack(data.rows));
const unpackList = async (text) => JSON.parse(new TextDecoder().decode(await unpack(text)));
const names = data.names && (await unpackList(data.names));
const texts = data.texts && (await unpackList(data.texts.content));
const positions = data.positions && new Uint16Array(await unpack(data.positions.codes));
for (const column of columns) column.codes = new Int32Array(await unpack(column.codes));
for (const measure of measures) measure.values = new Float32Array(await unpack(measure.values));
if (features) features.codes = new Uint16Array(await unpack(features.codes));

const everyone = new Int32Array(count).map((_, i) => i);
const groupColumn = columns.find((column) => column.ofGroups);
const doubted = columns.find((column) => column.unknown !== undefined);
const unknown = everyone.filter((i) => doubted && doubted.codes[i] === doubted.unknown);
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
    unmatched: data.unmatched.includes(k),
    group: level.groups?.[k],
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
const extent = (values) =>
  values.reduce(([a, b], x) => [Math.min(a, x), Math.max(b, x)], [Infinity, -Infinity]);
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
