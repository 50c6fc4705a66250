// What is said of a prototype or a selection, and its rows as CSV.

const CLASSES_IN_MIX = 6;
const MARKERS = 8;

const titleOf = (node) =>
  `Prototype ${node.k}${levels.length > 1 ? ` of ${number(levels[node.depth].length)}` : ""}`;

function composition(column, samples) {
  const { classes, colors } = column;
  const mix = tally(column, samples);
  const known = mix.reduce((sum, [, n]) => sum + n, 0);
  const slice = ([c, n]) => html("span", { style: `flex: ${n}; background: ${colors[c]}` });
  const toRow = ([c, n]) =>
    row({}, [swatch(colors[c])], classes[c], `${number(n)} · ${percent(n / known)}`);
  return [
    mix.length > 0 && html("div", { class: "bar" }, ...mix.map(slice)),
    ...mix.slice(0, CLASSES_IN_MIX).map(toRow),
    mix.length > CLASSES_IN_MIX &&
      faint(`and ${counted(mix.length - CLASSES_IN_MIX, "other label")}`),
    known < samples.length && faint(`${number(samples.length - known)} without a label`),
  ];
}

function heading(medoid, lines, ...buttons) {
  const text = html("div", {}, ...lines, medoid >= 0 && faint(`Medoid: ${nameOf(medoid)}`));
  return html("div", { class: "heading" }, picture(medoid), text, ...buttons);
}

function nodeHeading(node, ...buttons) {
  const lines = [
    html("h2", {}, titleOf(node)),
    html("p", {}, `${counted(node.size, "sample")}, weight ${percent(node.weight)}`),
    ...data.scores.map(([name, values]) =>
      faint(`${name}: ${rounded(values[node.depth][node.k])}`),
    ),
  ];
  return heading(node.medoid, lines, ...buttons);
}

function describe(node) {
  const tip = byId("tip");
  if (!node) return show(tip);
  const column = state.coloring.column ?? columns[0];
  show(tip, nodeHeading(node), ...(column ? composition(column, membersOf(node)) : []));
  const [x, y] = onScreen(node.point);
  const gap = radiusOf(node) + 10;
  const left = x + gap + tip.offsetWidth < layout.width ? x + gap : x - gap - tip.offsetWidth;
  const top = Math.min(y - 20, layout.height - tip.offsetHeight);
  Object.assign(tip.style, { left: `${Math.max(left, 0)}px`, top: `${Math.max(top, 0)}px` });
}

function sampleRow(i, attributes, detail) {
  const column = state.coloring.column ?? columns[0];
  const icons = [picture(i), column && swatch(column.colors.at(column.codes[i]))];
  return row(attributes, icons, nameOf(i), detail ?? column?.classes[column.codes[i]]);
}

/** Fill the panel, and light up the samples. `first` are listed before the others. */
function present(top, samples, first, found) {
  state.selected = new Uint8Array(count);
  for (const i of samples) state.selected[i] = 1;
  const toMarker = ({ j, mean, overall }) =>
    row(
      { onclick: () => colorByFeature(j) },
      [],
      features.names[j],
      `${rounded(mean)} against ${rounded(overall)}`,
    );
  const best = features ? markers(samples, MARKERS) : [];
  const listed = [...new Set(first), ...samples.filter((i) => !first.includes(i))];
  show(
    byId("chosen"),
    top,
    html(
      "p",
      { class: "actions" },
      button("Download CSV", () => download(samples)),
    ),
    ...columns.flatMap((column) => [html("h3", {}, column.name), ...composition(column, samples)]),
    best.length > 0 && html("h3", {}, "Markers: mean here against all"),
    best.length > 0 && html("div", { id: "markers" }, ...best.map(toMarker)),
    html("h3", {}, "Members"),
    list(listed, (i) => sampleRow(i, i === found ? { "aria-current": true } : {})),
  );
  refresh();
}

const closer = () => button("×", clear, { "aria-label": "Close" });

function clear() {
  state.chosen = state.selected = null;
  show(byId("chosen"));
  refresh();
}

/** Show a node's members, and its children in its place. A sample that was `found` comes first. */
function choose(node, found, open = true) {
  for (const above of lineage(node)) if (above !== node || open) state.opened.add(above);
  state.chosen = node;
  const up = node.parent && button("↑", goUp, { "aria-label": "Up to its parent" });
  const first = [found, node.medoid].filter((i) => i >= 0);
  present(nodeHeading(node, up, closer()), membersOf(node), first, found);
  if (!open) frame(node.parent);
  else if (positions || node.children.length) frame(node);
  else bringIntoView(node);
}

function close(node) {
  state.opened.delete(node);
  node.children.forEach(close);
}

/** Close what is chosen, or else its parent. */
function goUp() {
  const { chosen, opened } = state;
  const node = chosen?.children.length && opened.has(chosen) ? chosen : chosen?.parent;
  if (!node) return;
  close(node);
  state.depth = byId("depth").selectedIndex = Math.min(state.depth, node.depth);
  choose(node, undefined, false);
  marks.get(node)?.focus();
}

/** Select the samples that pass a test. Their medoid is that of the leaf which gives the most. */
function select(test) {
  const samples = sorted.filter(test);
  if (!samples.length) return clear();
  const counts = new Int32Array(leaves.length);
  for (const i of samples) counts[assignments[i]]++;
  const fullest = leaves[counts.indexOf(extent(counts)[1])];
  const lines = [html("h2", {}, "Selection"), html("p", {}, counted(samples.length, "sample"))];
  const medoid = fullest.medoid >= 0 && test(fullest.medoid) ? fullest.medoid : undefined;
  state.chosen = null;
  present(heading(medoid, lines, closer()), samples, []);
}

/** Add a node's members to the selection, or take them out if it has them all. */
function toggle(node) {
  const flags = state.selected?.slice() ?? new Uint8Array(count);
  const value = membersOf(node).every((i) => flags[i]) ? 0 : 1;
  for (const i of membersOf(node)) flags[i] = value;
  select((i) => flags[i]);
}

/** Behind an apostrophe if a spreadsheet would run it, and in quotes if one would split it. */
function cell(value) {
  if (typeof value !== "string") return value;
  const text = /^\s*[=+\-@]/.test(value) && !Number.isFinite(+value) ? `'${value}` : value;
  return /[,;"\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download(samples) {
  const [axes, above] = [[...leaves[0].z.keys()], levels.slice(0, -1)];
  const header = [
    ...["sample", "prototype", ...above.map((level) => `level_${level.length}`)],
    ...columns.map(({ name }) => name),
    ...axes.map((axis) => `${positions ? "sample_" : ""}z${axis + 1}`),
  ];
  const line = (i) => [
    nameOf(i),
    assignments[i],
    ...lineage(leaves[assignments[i]])
      .slice(0, -1)
      .map(({ k }) => k),
    ...columns.map(({ classes, codes }) => classes[codes[i]] ?? ""),
    ...axes.map((axis) => +coordinate(i, axis).toPrecision(5)),
  ];
  const text = (cells) => `${cells.map(cell).join(",")}\n`;
  const lines = Array.from(samples.toSorted(), (i) => text(line(i)));
  const href = URL.createObjectURL(new Blob([text(header), lines.join("")], { type: "text/csv" }));
  html("a", { href, download: "selection.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
