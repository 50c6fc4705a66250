// The map. Prototypes are SVG marks, which can take the focus, over a canvas of samples.
// `view` sends the fitted layout to the screen: position * zoom + (x, y).

const [map, canvas] = [byId("map"), byId("dots")];
const MOST_MARKS = 1500; // in view; any others are plain discs on the canvas
const MOST_MOVING = 150_000; // samples drawn while the map moves
const SAMPLES = levels.length; // the depth at which only samples are drawn

const view = { zoom: 1, x: 0, y: 0 };
const state = {
  depth: 0,
  opened: new Set(),
  chosen: null, // a node
  selected: null, // a flag for each sample
  lit: null, // likewise, for a search or a class
  coloring: plain,
};
const rings = data.radius ? [1, ...[1, 2, 3, 4].map((step) => Math.tanh(step / 2))] : [];
const marks = new Map();
let layout;
let dots;
let frontier = [];
let settling;

const onScreen = ([x, y]) => [x * view.zoom + view.x, y * view.zoom + view.y];
// Marks grow more slowly than the map, so that zooming parts those that overlap.
const radiusOf = (node) => node.radius * Math.min(view.zoom, 40) ** 0.3;
const extent = (values) =>
  values.reduce(([a, b], x) => [Math.min(a, x), Math.max(b, x)], [Infinity, -Infinity]);

/** Fit the two chosen coordinates to the window, at one scale. */
function arrange() {
  const { width, height } = map.getBoundingClientRect();
  if (!width || !height) return;
  const [across, up] = [byId("across").selectedIndex, byId("up").selectedIndex];
  const flat = (z) => [z[across], -(z[up] ?? 0)];
  const [[left, right], [top, bottom]] = [0, 1].map((axis) =>
    data.radius ? [-data.radius, data.radius] : extent(leaves.map((leaf) => flat(leaf.z)[axis])),
  );
  const side = Math.min(width, height);
  for (const level of levels) {
    const unit = 0.15 * side * Math.max(1, level.length / 100) ** 0.2; // many marks need more ink
    for (const node of level) node.radius = Math.max(2.5, unit * Math.sqrt(node.weight));
  }
  const margin = 2 * extent(leaves.map((leaf) => leaf.radius))[1] + 0.12 * side;
  const tightest = Math.max((right - left) / (width - margin), (bottom - top) / (height - margin));
  const scale = 1 / (tightest || 1);
  const x = (value) => width / 2 + (value - (left + right) / 2) * scale;
  const y = (value) => height / 2 + (value - (top + bottom) / 2) * scale;
  for (const node of levels.flat()) node.point = [x(flat(node.z)[0]), y(flat(node.z)[1])];
  const [xs, ys] = [new Float32Array(count), new Float32Array(count)];
  for (let i = 0; i < count; i++) {
    xs[i] = x(coordinate(i, across));
    ys[i] = y(up < 0 ? 0 : -coordinate(i, up));
  }
  layout = { width, height, scale, xs, ys, origin: [x(0), y(0)] };
  const ratio = Math.min(devicePixelRatio, 2);
  Object.assign(canvas, { width: Math.round(width * ratio), height: Math.round(height * ratio) });
  canvas.style.height = `${height}px`;
  draw();
}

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
  const label = [titleOf(node), counted(node.size, "sample"), column?.classes[main]];
  const mark = svg(
    "g",
    {
      class: "mark",
      role: "button",
      tabindex: -1,
      color: palette[main],
      "data-prototype": node.k,
      "data-depth": node.depth,
      "aria-label": label.filter(Boolean).join(", "),
    },
    ...(href
      ? [svg("rect", square), svg("image", { ...square, href })]
      : [svg("circle", { r: 1 }), ...others.filter(([, share]) => share >= 0.05).map(wedge)]),
  );
  const flags = state.lit ?? state.selected;
  const held = flags ? membersOf(node).reduce((sum, i) => sum + flags[i], 0) : node.count;
  mark.style.opacity = held || !flags ? 0.35 + 0.65 * (held / node.count || 1) : 0.15;
  return marks.set(node, Object.assign(mark, { node })).get(node);
}

/** Follow a change of the state: which nodes are shown, and how they and the samples look. */
function refresh() {
  const isOpen = (node) => node.depth < state.depth || state.opened.has(node);
  const shown = (node) =>
    node.children.length && isOpen(node) ? node.children.flatMap(shown) : [node];
  frontier = state.depth === SAMPLES ? [] : levels[0].flatMap(shown);
  frontier.sort((a, b) => b.weight - a.weight); // small ones on top
  const focused = document.activeElement?.node;
  marks.clear();
  if (positions) {
    const { palette, ofSample } = state.coloring;
    const pixels = palette.map((hex) => parseInt(hex.slice(1).match(/../g).reverse().join(""), 16));
    const flags = state.lit ?? state.selected;
    const alpha = (i) => (flags ? (flags[i] ? 255 : 24) : state.depth === SAMPLES ? 220 : 64);
    dots = new Uint32Array(count).map((_, i) => (alpha(i) << 24) | pixels[ofSample(i)]);
  }
  draw();
  marks.get(focused)?.focus();
}

function draw(moving = false) {
  if (!layout) return;
  const { width, height } = layout;
  const inView = frontier.filter((node) => {
    const [[x, y], r] = [onScreen(node.point), radiusOf(node)];
    return x > -r && y > -r && x < width + r && y < height + r;
  });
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
    if (shown.includes(focused)) focused.focus();
  }
  if (shown.length && !shown.some((mark) => mark.tabIndex === 0)) shown[0].tabIndex = 0;
  const [cx, cy] = onScreen(layout.origin);
  const reach = data.radius * layout.scale * view.zoom;
  byId("rings").replaceChildren(...rings.map((ring) => svg("circle", { cx, cy, r: ring * reach })));

  const stride = moving ? Math.ceil(count / MOST_MOVING) : 1;
  const rest = few ? [] : inView.slice(marked.length);
  paint(stride, rest);
  byId("some").textContent = [
    count < data.total && `The page holds ${number(count)} of the ${number(data.total)} samples.`,
    positions && stride > 1 && `Drawing 1 in ${stride} samples while the map moves.`,
    rest.length && `Zoom in to pick the ${number(rest.length)} smallest prototypes.`,
  ]
    .filter(Boolean)
    .join(" ");
  clearTimeout(settling);
  if (moving && (stride > 1 || !few)) settling = setTimeout(draw, 150);
}

/** Every `stride`th sample, pixel by pixel, and the nodes that have no mark. */
function paint(stride, nodes) {
  const context = canvas.getContext("2d");
  const [{ width, height }, { xs, ys }] = [canvas, layout];
  const ratio = width / layout.width;
  context.clearRect(0, 0, width, height);
  if (positions) {
    const image = new ImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    const wanted = (ratio * 250 * view.zoom ** 0.7) / Math.sqrt(count / stride);
    const size = Math.round(Math.min(Math.max(wanted, 1), 5 * ratio));
    const [zoom, dx, dy] = [
      view.zoom * ratio,
      view.x * ratio - size / 2,
      view.y * ratio - size / 2,
    ];
    for (let i = 0; i < count; i += stride) {
      const x = xs[i] * zoom + dx;
      const y = ys[i] * zoom + dy;
      if (x < 0 || y < 0 || x + size > width || y + size > height) continue;
      const color = dots[i];
      for (let line = 0, at = (y | 0) * width + (x | 0); line < size; line++, at += width)
        for (let p = at; p < at + size; p++)
          if (color >>> 24 >= pixels[p] >>> 24) pixels[p] = color;
    }
    context.putImageData(image, 0, 0);
  }
  const { palette, slices } = state.coloring;
  context.globalAlpha = state.lit || state.selected ? 0.15 : 0.85;
  for (const node of nodes) {
    const [x, y] = onScreen(node.point);
    context.fillStyle = palette[slices(node)[0][0]];
    context.beginPath();
    context.arc(x * ratio, y * ratio, radiusOf(node) * ratio, 0, 7);
    context.fill();
  }
}

const deepest = positions ? SAMPLES : SAMPLES - 1;

function setDepth(depth) {
  state.depth = byId("depth").selectedIndex = depth;
  state.opened.clear();
  refresh();
}

/** Each doubling of the zoom goes one level down. */
function move(dx, dy, factor = 1, [x, y] = [layout.width / 2, layout.height / 2]) {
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
    if (view.zoom > 1)
      Object.assign(view, { x: width / 2 - x * view.zoom, y: height / 2 - y * view.zoom });
  }
  draw();
}

function bringIntoView(node) {
  const [x, y] = onScreen(node.point);
  const { width, height } = layout;
  if (x >= 0 && y >= 0 && x <= width && y <= height) return;
  view.x += width / 2 - x;
  view.y += height / 2 - y;
  draw();
}
