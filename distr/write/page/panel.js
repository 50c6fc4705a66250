// What is said of a prototype or a selection, and its rows as CSV.

const CLASSES_IN_MIX = 6;
const MARKERS = 8;

const titleOf = (node) =>
  `Prototype ${node.k}${levels.length > 1 ? ` of ${number(levels[node.depth].length)}` : ""}`;

/** The classes among some samples. Only a `whole` one, which can be clicked, lists them all. */
function composition(column, samples, whole = true) {
  const [classes, colors] = [column.classes, themed(column.colors)];
  const mix = tally(column, samples);
  const known = mix.reduce((sum, [, n]) => sum + n, 0);
  const slice = ([c, n]) => html("span", { style: `flex: ${n}; background: ${colors[c]}` });
  const toRow = ([c, n]) =>
    row({}, [swatch(colors[c])], classes[c], `${number(n)} · ${percent(n / known)}`);
  const others = mix.slice(CLASSES_IN_MIX);
  const rest = `and ${counted(others.length, "other label")}`;
  return [
    mix.length > 0 && html("div", { class: "bar" }, ...mix.map(slice)),
    ...mix.slice(0, CLASSES_IN_MIX).map(toRow),
    others.length > 0 &&
      (whole ? html("details", {}, html("summary", {}, rest), list(others, toRow)) : faint(rest)),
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
    node.unmatched && html("p", {}, "Unmatched: it holds one view only."),
    ...data.scores.map(({ name, values }) =>
      faint(`${name}: ${rounded(values[node.depth][node.k])}`),
    ),
  ];
  return heading(node.medoid, lines, ...buttons);
}

function sampleHeading(i) {
  const { readSample } = state.coloring;
  const text = html(
    "div",
    {},
    html("h2", {}, `Sample ${nameOf(i)}`),
    faint(titleOf(leaves[assignments[i]])),
    readSample && html("p", { class: "reading" }, readSample(i)),
  );
  return html("div", { class: "heading" }, picture(i), text);
}

/** Show `parts` beside a point of the screen, `gap` away from it. */
function showTip([x, y], gap, ...parts) {
  const tip = byId("tip");
  show(tip, ...parts);
  const left = x + gap + tip.offsetWidth < layout.width ? x + gap : x - gap - tip.offsetWidth;
  const top = Math.min(y - 20, layout.height - tip.offsetHeight);
  Object.assign(tip.style, { left: `${Math.max(left, 0)}px`, top: `${Math.max(top, 0)}px` });
}

function describe(node) {
  if (!node) return show(byId("tip"));
  const { column = columns[0], readNode } = state.coloring;
  showTip(
    onScreen(node.point),
    radiusOf(node) + 10,
    nodeHeading(node),
    readNode && html("p", { class: "reading" }, readNode(node)),
    ...(column ? composition(column, membersOf(node), false) : []),
  );
}

function describeSample(i) {
  if (i === undefined) return describe(null);
  const toRow = ({ name, classes, colors, codes }) =>
    row({}, [swatch(themed(colors).at(codes[i]))], classes[codes[i]] ?? "No label", name);
  showTip(onScreen(dotOf(i)), 14, sampleHeading(i), ...columns.map(toRow));
}

function sampleRow(i, attributes, detail) {
  const column = state.coloring.column ?? columns[0];
  const icons = [picture(i), column && swatch(themed(column.colors).at(column.codes[i]))];
  return row(attributes, icons, nameOf(i), detail ?? column?.classes[column.codes[i]]);
}

/** Make some samples the selection: fill the panel, and light them up. `first` lead the list. */
function present(top, samples, { chosen = null, selectedClass = null, first = [], found }) {
  Object.assign(state, { chosen, selectedClass, selected: new Uint8Array(count) });
  for (const i of samples) state.selected[i] = 1;
  const toMarker = ({ j, mean, overall }) => {
    const [here, all] = [mean, overall].map((value) => decimal(value, (mean - overall) / 20));
    return row(
      { onclick: () => colorByFeature(j) },
      [],
      features.names[j],
      `${here} against ${all}`,
    );
  };
  const best = features ? markers(samples, MARKERS) : [];
  const exact = chosen || features?.bySample;
  const listed = [...new Set(first), ...samples.filter((i) => !first.includes(i))];
  show(
    byId("chosen"),
    top,
    actions(button("Download CSV", () => download(samples))),
    ...columns.flatMap((column) => [html("h3", {}, column.name), ...composition(column, samples)]),
    best.length > 0 && html("h3", {}, "Markers: mean here against all"),
    best.length > 0 && html("div", { id: "markers" }, ...best.map(toMarker)),
    best.length > 0 && !exact && faint("Each sample counts with its prototype's mean."),
    html("h3", {}, "Members"),
    list(listed, (i) => sampleRow(i, i === found ? { "aria-current": true } : {})),
  );
  if (!selectedClass) top.scrollIntoView({ block: "nearest" }); // the legend stays under the pointer
  refresh();
}

const closer = () => button("×", clear, { "aria-label": "Close" });

function clear() {
  state.chosen = state.selected = state.selectedClass = null;
  show(byId("chosen"));
  refresh();
}

/** Show a node's members, and its children in its place. A sample that was `found` comes first. */
function choose(node, found, open = true) {
  for (const above of lineage(node)) if (above !== node || open) state.opened.add(above);
  const up = node.parent && button("↑", goUp, { "aria-label": "Up to its parent" });
  const first = [found, node.medoid].filter((i) => i >= 0);
  present(nodeHeading(node, up, closer()), membersOf(node), { chosen: node, first, found });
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
  focus(node);
}

/** Select some samples. Their medoid is that of the leaf which gives the most. */
function select(samples, title = "Selection", selectedClass = null) {
  if (!samples.length) return clear();
  const counts = new Int32Array(leaves.length);
  for (const i of samples) counts[assignments[i]]++;
  const { medoid } = leaves[counts.indexOf(extent(counts)[1])];
  const lines = [html("h2", {}, title), html("p", {}, counted(samples.length, "sample"))];
  const top = heading(samples.includes(medoid) ? medoid : undefined, lines, closer());
  present(top, samples, { selectedClass });
}

function selectClass(column, c) {
  const samples = sorted.filter((i) => column.codes[i] === c);
  select(samples, `${column.name}: ${column.classes[c]}`, [column, c]);
}

function toggleClass(column, c) {
  if (state.selectedClass?.[0] === column && state.selectedClass[1] === c) clear();
  else selectClass(column, c);
}

/** Add some samples to the selection, or take them out if it has them all. */
function toggle(samples, node) {
  // Within an open prototype, the user is picking from its members and not excluding some.
  const { chosen, selected } = state;
  const inside = chosen && chosen !== node && samples.every((i) => selected[i]);
  const flags = selected && !inside ? selected.slice() : new Uint8Array(count);
  const value = samples.every((i) => flags[i]) ? 0 : 1;
  for (const i of samples) flags[i] = value;
  select(sorted.filter((i) => flags[i]));
}

/** Behind an apostrophe if a spreadsheet would run it, and in quotes if one would split it. */
function cell(value) {
  if (typeof value !== "string") return value;
  const text = /^\s*[=+\-@]/.test(value) && !Number.isFinite(+value) ? `'${value}` : value;
  return /[,;"\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function download(samples) {
  const [axes, above] = [[...leaves[0].z.keys()], levels.slice(0, -1)];
  const theirs = columns.map(({ name }) => name);
  const ours = (name) => (theirs.includes(name) ? `distr_${name}` : name);
  const header = [
    ...["sample", "prototype", ...above.map((level) => `level_${level.length}`)].map(ours),
    ...theirs,
    ...axes.map((axis) => ours(`${positions ? "sample_" : ""}z${axis + 1}`)),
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
  const parts = ["\ufeff", text(header), lines.join("")]; // the mark tells Excel that this is UTF-8
  const href = URL.createObjectURL(new Blob(parts, { type: "text/csv;charset=utf-8" }));
  html("a", { href, download: "selection.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
