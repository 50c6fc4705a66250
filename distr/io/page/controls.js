// Mouse and touch. One pointer drags the map or, with Shift, a box. Two pinch it.

const pointers = new Map();
let travel = 0;
let corner = null;

const nodeAt = ({ target }) => target.closest?.(".mark")?.node;

function position({ clientX, clientY }) {
  const { left, top } = map.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

function grip() {
  const [a, b = a] = pointers.values();
  return {
    x: (a[0] + b[0]) / 2,
    y: (a[1] + b[1]) / 2,
    span: Math.hypot(a[0] - b[0], a[1] - b[1]) || 1,
  };
}

function box(to) {
  const [[x, right], [y, bottom]] = [0, 1].map((axis) => extent([corner[axis], to[axis]]));
  return { x, y, width: right - x, height: bottom - y };
}

function selectWithin({ x, y, width, height }) {
  const within = (value, start, length) => value >= start && value <= start + length;
  select(
    (i) =>
      within(layout.xs[i] * view.zoom + view.x, x, width) &&
      within(layout.ys[i] * view.zoom + view.y, y, height),
  );
}

map.onpointerdown = (event) => {
  if (event.button !== 0) return;
  if (pointers.size === 0) travel = 0;
  corner = event.shiftKey ? position(event) : null;
  pointers.set(event.pointerId, position(event));
};
window.onpointermove = (event) => {
  if (!pointers.has(event.pointerId)) return;
  const from = grip();
  pointers.set(event.pointerId, position(event));
  const to = grip();
  travel += Math.hypot(to.x - from.x, to.y - from.y);
  if (corner) set(byId("box"), box(position(event)));
  else move(to.x - from.x, to.y - from.y, to.span / from.span, [from.x, from.y]);
};
window.onpointerup = window.onpointercancel = (event) => {
  pointers.delete(event.pointerId);
  if (corner && travel > 5) selectWithin(box(position(event)));
  corner = null;
  set(byId("box"), { width: 0, height: 0 });
};
map.onpointerover = (event) => pointers.size || describe(nodeAt(event));
map.onpointerleave = () => describe(null);
map.onclick = (event) => {
  const node = nodeAt(event);
  if (travel > 5) return; // the end of a drag
  if (!node) clear();
  else if (event.shiftKey) toggle(node);
  else choose(node);
  describe(node?.children.length ? null : node);
};
map.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const rate = event.deltaMode ? 0.05 : event.ctrlKey ? 0.01 : 0.002; // lines, pinch, pixels
    move(0, 0, Math.exp(-rate * event.deltaY), position(event));
  },
  { passive: false },
);

// The keyboard. The map is one stop for Tab, and the arrows step between prototypes, or else pan.

const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** The nearest node that way. Those at one spot follow each other by number. */
function neighbor(node, [dx, dy]) {
  const costs = frontier.map(({ point, k }) => {
    const [x, y] = [point[0] - node.point[0], point[1] - node.point[1]];
    const ahead = x * dx + y * dy + 1e-9 * (k - node.k) * (dx + dy);
    return ahead > 0 ? ahead + 2 * Math.abs(x * dy - y * dx) : Infinity;
  });
  const [least] = extent(costs);
  return least < Infinity ? frontier[costs.indexOf(least)] : node;
}

function focus(node) {
  bringIntoView(node);
  const mark = markOf(node);
  if (!mark.isConnected) {
    const transform = `translate(${onScreen(node.point)}) scale(${radiusOf(node)})`;
    byId("marks").append(set(mark, { transform }));
  }
  mark.focus();
}

const zoomIn = () => move(0, 0, 1.6);
const zoomOut = () => move(0, 0, 1 / 1.6);
const selectInView = () => selectWithin({ x: 0, y: 0, ...layout });
const SHORTCUTS = { "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: reset };
Object.assign(SHORTCUTS, { Escape: clear, Backspace: goUp, a: selectInView });

document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select"))
    return;
  const [node, { key }] = [nodeAt(event), event];
  const direction = DIRECTIONS[key];
  if (key in SHORTCUTS) SHORTCUTS[key]();
  else if (node && direction) focus(neighbor(node, direction));
  else if (direction && !event.target.closest("aside")) move(...direction.map((d) => -60 * d));
  else if (node && key === " ") toggle(node);
  else if (node && key === "Enter") {
    choose(node);
    focus(node.children[0] ?? node);
  } else return;
  event.preventDefault();
};
document.addEventListener("focusin", (event) => {
  const node = nodeAt(event);
  if (node) for (const mark of marks.values()) mark.tabIndex = mark.node === node ? 0 : -1;
  describe(node);
});

// Colours and search. A class or a name fades the prototypes that do not hold it.

const colorings = [
  ...columns.map((column) => [column.name, () => byColumn(column)]),
  ...(columns.length ? [] : [["Nothing", () => plain]]),
  ...data.scores.map((score) => [score[0], () => byScore(score)]),
];
let matches = null;
let litClass = null;

function fade() {
  const codes = state.coloring.column?.codes;
  state.lit = matches || litClass !== null ? new Uint8Array(count) : null;
  if (state.lit)
    for (const i of matches ?? sorted) state.lit[i] = litClass === null || codes[i] === litClass;
  refresh();
}

function light(c, entry) {
  byId("legend").querySelector("[aria-pressed]")?.removeAttribute("aria-pressed");
  litClass = litClass === c ? null : c;
  if (litClass !== null) entry.setAttribute("aria-pressed", true);
  fade();
}

function colorBy(place) {
  byId("color").selectedIndex = place;
  [state.coloring, litClass] = [colorings[place][1](), null];
  show(byId("legend"), ...state.coloring.legend());
  fade();
}

function colorByFeature(j) {
  colorings.push([features.names[j], () => byFeature(j)]);
  byId("color").append(new Option(features.names[j]));
  state.chosen = state.selected = null; // which would fade the rest of the map
  colorBy(colorings.length - 1);
}

/** The places of the texts that hold the query, those that equal it first. */
function search(size, text, query) {
  const [equal, others] = [[], []];
  for (let j = 0; j < size; j++) {
    const folded = text(j).toLowerCase();
    if (folded.includes(query)) (folded === query ? equal : others).push(j);
  }
  return equal.concat(others);
}

let firstHit = null;

byId("search").oninput = ({ target }) => {
  const query = target.value.trim().toLowerCase();
  const known = query && features ? features.names : [];
  const genes = search(known.length, (j) => known[j], query);
  const samples = query ? search(count, nameOf, query) : [];
  const pick = (i) => choose(leaves[assignments[i]], i);
  matches = samples.length && !genes.length ? samples : null;
  firstHit = genes.length ? () => colorByFeature(genes[0]) : matches && (() => pick(samples[0]));
  fade();
  if (!query) return show(byId("matches"));
  const found = (n, noun) => html("h2", { role: "status" }, `${counted(n, noun)} found`);
  show(
    byId("matches"),
    features && found(genes.length, "feature"),
    list(genes, (j) => row({ onclick: () => colorByFeature(j) }, [], known[j], "colour by it")),
    features?.omitted && faint(`The ${number(features.omitted)} least variable are left out.`),
    found(samples.length, "sample"),
    list(samples, (i) => sampleRow(i, { onclick: () => pick(i) }, `prototype ${assignments[i]}`)),
  );
};
byId("search").onkeydown = ({ key }) => (key === "Enter" && firstHit ? void firstHit() : undefined);

// Putting the page together.

const dimensions = leaves[0].z.length;
const options = (id, texts, onchange) =>
  set(
    byId(id),
    { onchange },
    texts.map((text) => new Option(text)),
  );

document.title = `${data.title} · distr`;
document.body.classList.toggle("coarse", data.coarse);
document.body.classList.toggle("dotted", Boolean(positions));
byId("title").textContent = data.title;
byId("subtitle").textContent =
  `${counted(data.total, "sample")} as ${counted(leaves.length, "prototype")} ` +
  `in ${counted(dimensions, data.radius ? "hyperbolic dimension" : "dimension")}`;
for (const [name, value] of data.facts)
  byId("facts").append(html("dt", {}, name), html("dd", {}, value));
byId("run").hidden = !data.facts.length;

["across", "up"].forEach((id, axis) => {
  options(
    id,
    leaves[0].z.map((_, j) => `z${j + 1}`),
    reset,
  ).selectedIndex = axis;
});
const depths = [...levels.map((level) => counted(level.length, "prototype")), "Samples"];
options("depth", depths.slice(0, deepest + 1), ({ target }) => setDepth(target.selectedIndex));
options(
  "color",
  colorings.map(([name]) => name),
  ({ target }) => colorBy(target.selectedIndex),
);
byId("axes").hidden = dimensions <= 2;
byId("levels").hidden = deepest === 0;
byId("zoom-in").onclick = zoomIn;
byId("zoom-out").onclick = zoomOut;
byId("reset").onclick = reset;
byId("select").onclick = selectInView;

colorBy(0);
arrange();
new ResizeObserver(arrange).observe(map);
document.body.classList.add("ready");
