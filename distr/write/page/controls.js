// Mouse and touch. One pointer drags the map or, with Shift, a box. Two pinch it.

const REACH = 8; // pixels, within which the pointer is on a sample
const FINGER = 22; // the same for a finger, and from the rim of a disc
const pointers = new Map();
let travel = 0;
let corner = null;
let touching = false; // a finger cannot hover, and a tip would stay on what it has tapped

const nodeAt = ({ target }) => target.closest?.(".mark")?.node;

function position({ clientX, clientY }) {
  const { left, top } = map.getBoundingClientRect();
  return [clientX - left, clientY - top];
}

function sampleAt(event) {
  const [i, gap] = positions ? nearest(everyone, position(event)) : [];
  return gap <= (touching ? FINGER : REACH) ? i : undefined;
}

function tappedNode(event) {
  const node = touching && frontier.length > 0 && closest(frontier, inLayout(position(event)));
  return node && distance(onScreen(node.point), position(event)) < radiusOf(node) + FINGER && node;
}

function describeAt(event) {
  if (nodeAt(event)) describe(nodeAt(event));
  else describeSample(sampleAt(event));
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

/** The samples that are drawn in a box. If there are none, its prototypes stand for theirs. */
function within({ x, y, width, height }) {
  const holds = ([u, v]) => u >= x && u <= x + width && v >= y && v <= y + height;
  const drawn = positions ? sorted.filter((i) => holds(onScreen(dotOf(i)))) : [];
  if (drawn.length) return drawn;
  const flags = new Uint8Array(count);
  for (const node of frontier.filter(({ point }) => holds(onScreen(point))))
    for (const i of membersOf(node)) flags[i] = 1;
  return sorted.filter((i) => flags[i]);
}

/** A box adds to the selection. An open prototype is none: the user is picking from around it. */
function addBox(area) {
  const flags = (!state.chosen && state.selected?.slice()) || new Uint8Array(count);
  for (const i of within(area)) flags[i] = 1;
  select(sorted.filter((i) => flags[i]));
}

map.onpointerdown = (event) => {
  if (event.button !== 0) return;
  touching = event.pointerType === "touch";
  if (touching) describe(null);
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
  if (corner && travel > 5) addBox(box(position(event)));
  corner = null;
  set(byId("box"), { width: 0, height: 0 });
};
map.onpointermove = (event) => pointers.size || event.pointerType === "touch" || describeAt(event);
map.onpointerleave = () => describe(null);
map.onclick = (event) => {
  if (travel > 5) return; // the end of a drag
  const i = sampleAt(event);
  const node = nodeAt(event) ?? (i === undefined && tappedNode(event));
  if (node) {
    if (event.shiftKey) toggle(membersOf(node), node);
    else choose(node);
    return describe(touching || node.children.length ? null : node);
  }
  if (i === undefined) return event.shiftKey || clear();
  if (event.shiftKey) toggle(Int32Array.of(i));
  else select(Int32Array.of(i), `Sample ${nameOf(i)}`);
  if (state.selected?.[i]) markSample(i);
  if (!touching) describeSample(i);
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

function dismiss() {
  byId("search").value = "";
  showMatches();
  describe(null);
  clear();
}

const zoomIn = () => zoomBy(1.6);
const zoomOut = () => zoomBy(1 / 1.6);
const selectInView = () => select(within({ x: 0, y: 0, ...layout }));
const SHORTCUTS = { "+": zoomIn, "=": zoomIn, "-": zoomOut, 0: reset };
Object.assign(SHORTCUTS, { Escape: dismiss, Backspace: goUp, a: selectInView });

document.onkeydown = (event) => {
  const typing = event.target.matches("input, select") && event.key !== "Escape";
  if (event.ctrlKey || event.metaKey || event.altKey || typing) return;
  const [node, { key }] = [nodeAt(event), event];
  const direction = DIRECTIONS[key];
  if (key in SHORTCUTS) SHORTCUTS[key]();
  else if (node && direction) focus(neighbor(node, direction));
  else if (direction && !event.target.closest("aside")) move(...direction.map((d) => -60 * d));
  else if (node && key === " ") toggle(membersOf(node), node);
  else if (node && key === "Enter") {
    choose(node);
    focus(node.children[0] ?? node);
  } else return;
  event.preventDefault();
};
document.addEventListener("focusin", (event) => {
  const node = nodeAt(event);
  if (node) for (const mark of marks.values()) mark.tabIndex = mark.node === node ? 0 : -1;
  describe(event.target.matches(":focus-visible") ? node : null);
});

// The menu of colours.

const colorers = [
  ...columns.map((column) => [column.name, () => byColumn(column)]),
  ...(columns.length ? [] : [["Nothing", () => plain]]),
  ...measures.map((measure) => [measure.name, () => byMeasure(measure)]),
  ...data.scores.map((score) => [score.name, () => byScore(score)]),
];
const featuresInMenu = new Map();

function colorBy(place) {
  byId("color").selectedIndex = place;
  state.colorer = colorers[place][1];
  recolor();
  refresh();
}

function colorByFeature(j) {
  if (!featuresInMenu.has(j)) {
    featuresInMenu.set(j, colorers.length);
    colorers.push([features.names[j], () => byFeature(j)]);
    byId("color").append(new Option(features.names[j]));
  }
  colorBy(featuresInMenu.get(j));
}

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
document.body.classList.toggle("reference", Boolean(reference));
byId("title").textContent = data.title;
byId("subtitle").textContent =
  (reference
    ? `${counted(data.total, "new sample")} on `
    : `${counted(data.total, "sample")} as `) +
  `${counted(leaves.length, reference ? "fitted prototype" : "prototype")} ` +
  `in ${counted(dimensions, data.radius ? "hyperbolic dimension" : "dimension")}`;
for (const [name, value] of data.facts)
  byId("facts").append(html("dt", {}, name), html("dd", {}, value));
byId("run").hidden = !data.facts.length;

const unmatched = sorted.filter((i) => leaves[assignments[i]].unmatched);
show(
  byId("warnings"),
  ...data.warnings.map((text) => html("p", {}, html("b", {}, "Warning: "), text)),
  unmatched.length > 0 &&
    html(
      "p",
      {},
      html("b", {}, "Unmatched: "),
      `${counted(data.unmatched.length, "prototype")} with one view only, drawn dashed. `,
      button("Select their samples", () => select(unmatched, "In unmatched prototypes")),
    ),
  unknown.length > 0 &&
    html(
      "p",
      {},
      button(`Select the ${counted(unknown.length, "unknown sample")}`, () =>
        select(unknown, "Unknown"),
      ),
    ),
);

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
  colorers.map(([name]) => name),
  ({ target }) => colorBy(target.selectedIndex),
);
byId("axes").hidden = dimensions <= 2;
byId("levels").hidden = deepest === 0;
byId("zoom-in").onclick = zoomIn;
byId("zoom-out").onclick = zoomOut;
byId("reset").onclick = reset;
byId("select").onclick = selectInView;

dark.onchange = () => {
  colorBy(byId("color").selectedIndex);
  showMatches();
};

if (texts) byId("search").placeholder = "Find a text, word, label or sample";

colorBy(data.coloring);
arrange();
new ResizeObserver(arrange).observe(map);
document.body.classList.add("ready");
