// The groups' names, each beside its discs where it covers few of them, and no other name.

const MOST_NAMES = 40;
const NAME_CELL = 8; // pixels, of the grid that tells what is covered
const NAME_LINE = 14;
const MOST_LETTERED = 0.2; // of the map's area
const NAME_PLACES = [8, 22, 40, 65, 95].flatMap((reach) =>
  Array.from({ length: 12 }, (_, turn) => [reach, (Math.PI * (turn - 3)) / 6]),
);
const placedNames = new Map(); // by group: its node, and its box's offset from that

/** Lines that break after a comma. */
function linesOf(name) {
  const lines = [];
  for (const part of name.split(/(?<=,) /).map((text) => clipped(text, 34)))
    if (lines.length && lines.at(-1).length + part.length < 22)
      lines.push(`${lines.pop()} ${part}`);
    else lines.push(part);
  return lines.slice(0, 3);
}

const ruler = html("canvas", {}).getContext("2d");
ruler.font = "600 12px system-ui, sans-serif";
const captions = (groupColumn?.classes ?? []).map((name) => {
  const lines = linesOf(name);
  const width = extent(lines.map((line) => ruler.measureText(line).width))[1];
  return { lines, width: width + 6, height: NAME_LINE * lines.length + 2 };
});

/** A grid over the map, on which boxes are laid and measured. */
function grid() {
  const columns = Math.ceil(layout.width / NAME_CELL) + 1;
  const cells = new Uint8Array(columns * (Math.ceil(layout.height / NAME_CELL) + 1));
  function visit({ x, y, width, height }, act) {
    const cell = (value, most) => Math.floor(Math.min(Math.max(value, 0), most) / NAME_CELL);
    const [left, right] = [x, x + width].map((value) => cell(value, layout.width));
    for (let row = cell(y, layout.height); row <= cell(y + height, layout.height); row++)
      act(row * columns + left, row * columns + right + 1);
  }
  return {
    cover: (box) => visit(box, (from, to) => cells.fill(1, from, to)),
    covered(box) {
      let sum = 0;
      visit(box, (from, to) => cells.subarray(from, to).forEach((cell) => (sum += cell)));
      return sum;
    },
  };
}

/** The places that a name could take around the most central of some nodes, as offsets from it. */
function placesFor({ width, height }, nodes) {
  const weight = nodes.reduce((sum, node) => sum + node.weight, 0);
  const mean = (axis) => nodes.reduce((sum, n) => sum + n.point[axis] * n.weight, 0) / weight;
  const node = closest(nodes, [mean(0), mean(1)]);
  return NAME_PLACES.map(([gap, angle]) => {
    const [u, v, reach] = [Math.cos(angle), Math.sin(angle), gap + radiusOf(node)];
    const along = (share, side) => (Math.min(Math.max(1.5 * share, -1), 1) - 1) * (side / 2);
    return { node, gap, dx: u * reach + along(u, width), dy: v * reach + along(v, height) };
  });
}

/** While the map is `moving`, each name keeps to its disc, so that none jumps about. */
function drawNames(moving) {
  if (!groupColumn) return;
  const nodes = (frontier.length ? frontier : leaves).filter(({ point }) =>
    isInView(onScreen(point)),
  );
  const [ink, taken, members, drawn] = [grid(), grid(), captions.map(() => []), []];
  for (const node of nodes) {
    const [[x, y], r] = [onScreen(node.point), radiusOf(node)];
    ink.cover({ x: x - r, y: y - r, width: 2 * r, height: 2 * r });
    members[node.group].push(node);
  }
  let room = MOST_LETTERED * layout.width * layout.height;
  captions.forEach(({ lines, width, height }, group) => {
    const earlier = placedNames.get(group);
    if (!moving) placedNames.delete(group);
    if (!members[group].length || room < 0 || drawn.length === MOST_NAMES) return;
    const places = moving ? [earlier].filter(Boolean) : placesFor(captions[group], members[group]);
    const boxes = places.map(({ node, dx, dy }) => {
      const [x, y] = onScreen(node.point);
      return { x: x + dx, y: y + dy, width, height };
    });
    const costs = boxes.map((box, j) => {
      const whole = isInView([box.x, box.y]) && isInView([box.x + width, box.y + height]);
      return whole && !taken.covered(box) ? places[j].gap + 12 * ink.covered(box) : Infinity;
    });
    const [least] = extent(costs);
    if (least === Infinity) return;
    const box = boxes[costs.indexOf(least)];
    const place = places[costs.indexOf(least)];
    placedNames.set(group, place);
    taken.cover(box);
    room -= width * height;
    // Not a stray node beyond the name, which would then seem to be its alone.
    const isInner = ({ point }) => distance(point, place.node.point) * view.zoom <= place.gap;
    drawn.push(caption(lines, box, [place.node, ...members[group].filter(isInner)]));
  });
  byId("names").replaceChildren(...drawn);
}

/** A name in its box, with a line to the rim of the nearest of its nodes. */
function caption(lines, { x, y, width, height }, nodes) {
  const node = closest(nodes, inLayout([x + width / 2, y + height / 2]));
  const [u, v] = onScreen(node.point);
  const [x1, y1] = [Math.min(Math.max(u, x), x + width), Math.min(Math.max(v, y), y + height)];
  const share = Math.max(1 - radiusOf(node) / Math.hypot(u - x1, v - y1), 0);
  const row = (text, j) =>
    svg("tspan", { x: x + width / 2, y: y + NAME_LINE * (j + 1) - 2 }, `${text} `);
  return svg(
    "g",
    {},
    svg("line", { x1, y1, x2: x1 + share * (u - x1), y2: y1 + share * (v - y1) }),
    svg("text", {}, ...lines.map(row)),
  );
}
