// The map. Prototypes are SVG marks, which can take the focus, over a canvas of samples.
// `view` sends the fitted layout to the screen: position * zoom + (x, y).

const [map, canvas] = [byId("map"), byId("dots")];
const MOST_MARKS = 1500; // in view; any others are plain discs on the canvas
const MOST_MOVING = 150_000; // samples drawn while the map moves
const THINNEST = 0.005; // of a disc, for a slice to be drawn
const COMPANY = 10; // samples that stay in view, however often + is pressed
const SAMPLES = levels.length; // the depth at which only samples are drawn

const view = { zoom: 1, x: 0, y: 0 };
const state = {
  depth: 0,
  opened: new Set(),
  chosen: null, // a node
  selected: null, // a flag for each sample: what the panel describes, and all that is lit
  classes: [], // each [column, c] that was picked for the selection
  marked: undefined, // a sample, which has a ring
  colorer: () => plain,
  coloring: plain,
};
const rings = data.radius ? [1, ...[1, 2, 3, 4].map((step) => Math.tanh(step / 2))] : [];
const marks = new Map();
let layout;
let dots;
let frontier = [];
let settling;

const onScreen = ([x, y]) => [x * view.zoom + view.x, y * view.zoom + view.y];
const inLayout = ([x, y]) => [(x - view.x) / view.zoom, (y - view.y) / view.zoom];
// Marks grow more slowly than the map, so that zooming parts those that overlap.
const radiusOf = (node) => node.radius * Math.min(view.zoom, 40) ** 0.3;
const dotOf = (i) => [layout.xs[i], layout.ys[i]];
const middle = () => [layout.width / 2, layout.height / 2];
const isInView = ([x, y], margin = 0) =>
  x >= -margin && y >= -margin && x <= layout.width + margin && y <= layout.height + margin;

function centreOn([x, y]) {
  const [cx, cy] = middle();
  Object.assign(view, { x: cx - x * view.zoom, y: cy - y * view.zoom });
}

/** Of some samples, the one that is drawn nearest to a point of the screen, and how near. */
function nearest(samples, point) {
  const { xs, ys } = layout;
  const [u, v] = inLayout(point);
  let [best, least] = [undefined, Infinity];
  for (const i of samples) {
    const square = (xs[i] - u) ** 2 + (ys[i] - v) ** 2;
    if (square < least) [best, least] = [i, square];
  }
  return [best, Math.sqrt(least) * view.zoom];
}

const distance = ([x, y], [u, v]) => Math.hypot(x - u, y - v);

/** Of some nodes, the nearest to a point of the layout. */
function closest(nodes, point) {
  const gaps = nodes.map((node) => distance(node.point, point));
  return nodes[gaps.indexOf(extent(gaps)[0])];
}

/** The fit's own coordinates of a point of the screen. */
const fittedAt = (point) =>
  onScreen(layout.origin).map((zero, axis) => (point[axis] - zero) / view.zoom / layout.scale);

/** Fit the two chosen coordinates to the window, at one scale. What was in its middle stays there. */
function arrange() {
  const { width, height } = map.getBoundingClientRect();
  if (!width || !height) return;
  const [across, up] = [byId("across").selectedIndex, byId("up").selectedIndex];
  const flat = (z) => [z[across], -(z[up] ?? 0)];
  const bounds = (axis, nodes, reach) => {
    const ends = nodes.flatMap((node) => [-1, 1].map((s) => flat(node.z)[axis] + s * reach(node)));
    return data.radius ? [-data.radius, data.radius] : extent(ends);
  };
  // As `distr.discs` has it, for whichever axes are shown.
  const sides = [0, 1].map((axis) => bounds(axis, leaves, () => 0)).map(([a, b]) => b - a);
  const reach = ({ weight }) =>
    Math.sqrt((data.ink / Math.PI) * weight) * (Math.max(...sides) || 1);
  const [[left, right], [top, bottom]] = [0, 1].map((axis) => bounds(axis, levels.flat(), reach));
  const margin = 0.12 * Math.min(width, height);
  const scale = Math.min((width - margin) / (right - left), (height - margin) / (bottom - top));
  for (const node of levels.flat())
    node.radius = Math.min(Math.max(1.5, scale * reach(node)), Math.min(width, height) / 6);
  const x = (value) => width / 2 + (value - (left + right) / 2) * scale;
  const y = (value) => height / 2 + (value - (top + bottom) / 2) * scale;
  for (const node of levels.flat()) node.point = [x(flat(node.z)[0]), y(flat(node.z)[1])];
  const [xs, ys] = [new Float32Array(count), new Float32Array(count)];
  for (let i = 0; i < count; i++) {
    xs[i] = x(coordinate(i, across));
    ys[i] = y(up < 0 ? 0 : -coordinate(i, up));
  }
  const watched = view.zoom === 1 && !view.x && !view.y ? null : fittedAt(middle());
  layout = { width, height, scale, xs, ys, origin: [x(0), y(0)] };
  if (watched) centreOn([x(watched[0]), y(watched[1])]);
  const ratio = Math.min(devicePixelRatio, 2);
  Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
  canvas.style.height = `${height}px`;
  byId("tip").hidden = true;
  draw();
}

/** The opacity of what is not selected. On a scale, it must still show its colour. */
const faded = () => (state.coloring.readSample ? 0.35 : 0.15);

/** A disc in the shares of its classes, or its medoid's picture. */
function markOf(node) {
  if (marks.has(node)) return marks.get(node);
  const { palette, slices, column } = state.coloring;
  const [[main], ...others] = slices(node);
  const square = { x: -1, y: -1, width: 2, height: 2 };
  const href = pictures[node.medoid];
  let turn = 0;
  const wedge = ([c, share]) => {
    const [from, to] = [turn, (turn += 2 * Math.PI * share)];
    const at = (angle) => `${Math.sin(angle)},${-Math.cos(angle)}`;
    return svg("path", { d: `M0,0L${at(from)}A1,1 0 0 1 ${at(to)}Z`, fill: palette[c] });
  };
  const strip = ([c, share]) => {
    const x = -1 + (turn += 2 * share) - 2 * share;
    return svg("path", { d: `M${x},0.8h${2 * share}v0.4h${-2 * share}Z`, fill: palette[c] });
  };
  const visible = others.filter(([, share]) => share > THINNEST);
  const label = [titleOf(node), counted(node.size, "sample"), column?.classes[main]];
  if (node.unmatched) label.push("unmatched");
  const mark = svg(
    "g",
    {
      class: `mark${node.unmatched ? " unmatched" : ""}${node.size ? "" : " empty"}`,
      role: "button",
      tabindex: -1,
      color: palette[main],
      "data-prototype": node.k,
      "data-depth": node.depth,
      "aria-label": label.filter(Boolean).join(", "),
    },
    ...(href
      ? [svg("rect", square), svg("image", { ...square, href }), ...visible.map(strip)]
      : [svg("circle", { r: 1 }), ...(reference ? [] : visible.map(wedge))]),
  );
  const flags = state.selected;
  const share = flags ? meanIn(node, (i) => flags[i]) : 1;
  mark.style.opacity = share ? 1 - (0.8 - faded()) * (1 - share) : faded();
  return marks.set(node, Object.assign(mark, { node })).get(node);
}

/** Follow a change of the state: which nodes are shown, and how they and the samples look. */
function refresh() {
  const isOpen = (node) => node.depth < state.depth || state.opened.has(node);
  const shown = (node) =>
    node.children.length && isOpen(node) ? node.children.flatMap(shown) : [node];
  const before = frontier;
  frontier = state.depth === SAMPLES ? [] : levels[0].flatMap(shown);
  frontier.sort((a, b) => b.weight - a.weight); // small ones on top
  const same = before.length === frontier.length && before.every((node, j) => node === frontier[j]);
  if (!same && state.coloring.readSample) recolor();
  else if (!same) state.coloring = state.colorer(); // whose legend stays as it is
  const focused = document.activeElement?.node;
  marks.clear();
  if (positions) {
    const { palette, ofSample } = state.coloring;
    const pixels = palette.map((hex) => parseInt(hex.slice(1).match(/../g).reverse().join(""), 16));
    const flags = state.selected;
    const bold = reference || state.depth === SAMPLES;
    const [usual, others] = bold ? [255, 255 * faded()] : [96, 160 * faded()];
    const alpha = (i) => (flags ? (flags[i] ? 255 : others) : usual);
    dots = new Uint32Array(count).map((_, i) => (alpha(i) << 24) | pixels[ofSample(i)]);
  }
  for (const entry of byId("legend").querySelectorAll("[data-class]"))
    set(entry, { "aria-pressed": isPicked(state.coloring.column, +entry.dataset.class) });
  draw();
  if (focused && frontier.length) focus(heirOf(focused));
}

function recolor() {
  state.coloring = state.colorer();
  show(byId("legend"), ...state.coloring.legend());
}

/** The node that is shown for another: itself, its ancestor, or its most central descendant. */
function heirOf(node) {
  const kin = frontier.filter(
    (shown) => lineage(node).includes(shown) || lineage(shown).includes(node),
  );
  return closest(kin, inLayout(middle()));
}

function focus(node) {
  bringIntoView(node);
  const mark = markOf(node);
  if (!mark.isConnected) {
    const transform = `translate(${onScreen(node.point)}) scale(${radiusOf(node)})`;
    byId("marks").append(set(mark, { transform }));
  }
  mark.focus({ preventScroll: true });
}

function draw(moving = false) {
  if (!layout) return;
  const inView = frontier.filter((node) => isInView(onScreen(node.point), radiusOf(node)));
  const few = frontier.length <= MOST_MARKS;
  const marked = few ? frontier : moving ? [] : inView.slice(0, MOST_MARKS);
  const shown = marked.map((node) =>
    set(markOf(node), {
      transform: `translate(${onScreen(node.point)}) scale(${radiusOf(node)})`,
      "aria-pressed": node === state.chosen,
    }),
  );
  const group = byId("marks");
  if (shown.length !== group.children.length || shown.some((m, j) => m !== group.children[j])) {
    const focused = document.activeElement;
    group.replaceChildren(...shown);
    if (shown.includes(focused)) focused.focus({ preventScroll: true });
  }
  if (shown.length && !shown.some((mark) => mark.tabIndex === 0)) shown[0].tabIndex = 0;
  const [cx, cy] = onScreen(layout.origin);
  const reach = data.radius * layout.scale * view.zoom;
  byId("rings").replaceChildren(...rings.map((ring) => svg("circle", { cx, cy, r: ring * reach })));

  drawNames(moving);
  drawPin();

  const stride = moving ? Math.ceil(count / MOST_MOVING) : 1;
  const rest = few ? [] : inView.slice(marked.length);
  const dotted = paint(stride, rest);
  byId("some").textContent = [
    !dotted && !inView.length && 'Nothing lies here. "Whole map" leads back.',
    count < data.total && `The page holds ${number(count)} of the ${number(data.total)} samples.`,
    positions && stride > 1 && `Drawing 1 in ${stride} samples while the map moves.`,
    rest.length && `Zoom in to pick the ${number(rest.length)} smallest prototypes.`,
  ]
    .filter(Boolean)
    .join(" ");
  clearTimeout(settling);
  if (moving) settling = setTimeout(draw, 150);
}

/** A ring around the marked sample, or around its prototype if it has no place of its own. */
function drawPin() {
  const i = state.marked;
  if (i === undefined) return byId("pin").replaceChildren();
  const [cx, cy] = onScreen(dotOf(i));
  const r = positions ? 9 : radiusOf(leaves[assignments[i]]) + 6;
  byId("pin").replaceChildren(
    svg("circle", { cx, cy, r, class: "halo" }),
    svg("circle", { cx, cy, r }),
    svg("text", { x: cx, y: cy - r - 6 }, clipped(nameOf(i), 40)),
  );
}

/** Every `stride`th sample, pixel by pixel, and the nodes that have no mark. Tells if a sample showed. */
function paint(stride, nodes) {
  const context = canvas.getContext("2d");
  const [{ width, height }, { xs, ys }] = [canvas, layout];
  const ratio = width / layout.width;
  context.clearRect(0, 0, width, height);
  let dotted = false;
  if (positions) {
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    const wanted = (ratio * 250 * view.zoom ** 0.7) / Math.sqrt(count / stride);
    const size = Math.round(Math.min(Math.max(wanted, 1), 5 * ratio));
    const [zoom, dx, dy] = [view.zoom * ratio, view.x * ratio, view.y * ratio];
    const dot = (i, side) => {
      const x = xs[i] * zoom + dx - side / 2;
      const y = ys[i] * zoom + dy - side / 2;
      if (x < 0 || y < 0 || x + side > width || y + side > height) return;
      const color = dots[i];
      dotted = true;
      for (let line = 0, at = (y | 0) * width + (x | 0); line < side; line++, at += width)
        for (let p = at; p < at + side; p++)
          if (color >>> 24 >= pixels[p] >>> 24) pixels[p] = color;
    };
    for (let i = 0; i < count; i += stride) dot(i, size);
    if (state.coloring.column === doubted) for (const i of unknown) dot(i, size + 1);
    context.putImageData(image, 0, 0);
  }
  const { palette, slices } = state.coloring;
  for (const node of nodes) {
    const [x, y] = onScreen(node.point);
    const lit = !state.selected || membersOf(node).some((i) => state.selected[i]);
    context.globalAlpha = lit ? 1 : faded();
    context.fillStyle = palette[slices(node)[0][0]];
    context.beginPath();
    context.arc(x * ratio, y * ratio, radiusOf(node) * ratio, 0, 7);
    context.fill();
  }
  return dotted;
}

const deepest = positions ? SAMPLES : SAMPLES - 1;

function setDepth(depth) {
  state.depth = byId("depth").selectedIndex = depth;
  state.opened.clear();
  refresh();
}

/** Each doubling of the zoom goes one level down. */
function move(dx, dy, factor = 1, [x, y] = middle()) {
  const zoom = Math.min(Math.max(view.zoom * factor, 0.5), 1e4);
  const step = (value) => Math.min(Math.max(Math.floor(Math.log2(value)), 0), deepest);
  const [from, to] = [step(view.zoom), step(zoom)];
  view.x = x + ((view.x - x) * zoom) / view.zoom + dx;
  view.y = y + ((view.y - y) * zoom) / view.zoom + dy;
  view.zoom = zoom;
  byId("tip").hidden = true;
  if (to > from ? to > state.depth : to < from && to < state.depth) setDepth(to);
  else draw(true);
}

/** What is drawn nearest to a point of the layout, and where some of the things around it are. */
function drawnNear(point) {
  if (frontier.length) return [closest(frontier, point).point, frontier.map((node) => node.point)];
  // A sample at the heart of a prototype, since a stray one would lead to nothing else.
  const filled = leaves.filter((leaf) => leaf.count && isInView(onScreen(leaf.point)));
  const leaf = filled.length ? closest(filled, point) : null;
  const [i] = nearest(leaf ? membersOf(leaf) : everyone, onScreen(leaf ? leaf.point : point));
  return [dotOf(i), Array.from(membersOf(leaves[assignments[i]]), dotOf)];
}

/** Zoom with no pointer to say where: to what is in hand, and never until nothing else is in view. */
function zoomBy(factor) {
  const aim = () => {
    const node = document.activeElement?.node ?? state.chosen;
    const points = [state.marked !== undefined && dotOf(state.marked), node?.point];
    return points.find((point) => point && isInView(onScreen(point))) ?? inLayout(middle());
  };
  if (factor < 1) move(0, 0, factor);
  const [point, around] = drawnNear(aim());
  if (factor < 1 && isInView(onScreen(point))) return;
  const gaps = Float64Array.from(around, (other) => distance(other, point))
    .filter(Boolean)
    .sort();
  const gap = gaps[Math.min(frontier.length ? 1 : COMPANY, gaps.length - 1)] ?? Infinity;
  const most = Math.max(Math.min(layout.width, layout.height) / 2.2 / gap, 2 ** (deepest + 1));
  const pinned = state.marked !== undefined && state.depth === deepest && aim();
  centreOn(pinned || point);
  if (factor > 1) move(0, 0, Math.max(Math.min(factor, most / view.zoom), 1));
  centreOn(pinned || drawnNear(point)[0]); // which may now be of a finer level
  draw();
}

function reset() {
  Object.assign(view, { zoom: 1, x: 0, y: 0 });
  arrange();
  setDepth(0);
}

/** Zoom so that a node's members fill half of the window, or out to the whole map without one. */
function frame(node) {
  Object.assign(view, { zoom: 1, x: 0, y: 0 });
  if (node) {
    const { width, height, xs, ys } = layout;
    const [x, y] = node.point;
    const gaps = Float32Array.from(membersOf(node), (i) => Math.hypot(xs[i] - x, ys[i] - y)).sort();
    const reach = gaps[Math.floor(0.9 * gaps.length)] || Infinity; // a few strays may lie outside
    view.zoom = Math.min(Math.max(Math.min(width, height) / 4 / reach, 1), 1e3);
    if (view.zoom > 1) centreOn(node.point);
  }
  draw();
}

function bringIntoView(node) {
  if (isInView(onScreen(node.point))) return;
  centreOn(node.point);
  draw();
}
