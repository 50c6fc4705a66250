// What is said of a prototype or a selection, and its rows as CSV.

const CLASSES_IN_MIX = 6;
const MARKERS = 8;
const EXCERPT = 200; // letters of a text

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
  const example = medoid >= 0 ? [faint(`Medoid: ${nameOf(medoid)}`), quote(medoid, EXCERPT)] : [];
  return html(
    "div",
    { class: "heading" },
    picture(medoid),
    html("div", {}, ...lines, ...example),
    ...buttons,
  );
}

function nodeHeading(node, ...buttons) {
  const fitted = reference?.labels?.[node.k];
  const lines = [
    html("h2", {}, titleOf(node)),
    groupColumn && !node.children.length && html("p", {}, groupColumn.classes[node.group]),
    reference
      ? html("p", {}, counted(node.size, "new sample"))
      : html("p", {}, `${counted(node.size, "sample")}, weight ${percent(node.weight)}`),
    reference && faint(`In the reference: ${percent(node.weight)}${fitted ? `, ${fitted}` : ""}`),
    node.unmatched && html("p", {}, "Unmatched: it holds one view only."),
    ...data.scores.map(({ name, values }) =>
      faint(`${name}: ${rounded(values[node.depth][node.k])}`),
    ),
  ];
  return heading(node.medoid, lines, ...buttons);
}

/** The columns whose mix is worth showing. The heading of a prototype has its group. */
const columnsFor = (node) =>
  columns.filter((column) => !(column.ofGroups && node && !node.children.length));

function sampleHeading(i) {
  const { readSample } = state.coloring;
  const text = html(
    "div",
    {},
    html("h2", {}, `Sample ${nameOf(i)}`),
    faint(titleOf(leaves[assignments[i]])),
    readSample && html("p", { class: "reading" }, readSample(i)),
    quote(i, EXCERPT),
  );
  return html("div", { class: "heading" }, picture(i), text);
}

/** Show `parts` `gap` away from a point of the screen: beside it, or else above or below. */
function showTip([x, y], gap, ...parts) {
  const tip = byId("tip");
  show(tip, ...parts);
  const [width, height] = [tip.offsetWidth, tip.offsetHeight];
  const beside = [x + gap, x - gap - width].find((u) => u >= 0 && u + width <= layout.width);
  const left = beside ?? Math.max(Math.min(x - width / 2, layout.width - width), 0);
  const level = Math.max(Math.min(y - 20, layout.height - height), 0);
  const top = beside !== undefined ? level : y - gap >= height ? y - gap - height : y + gap;
  Object.assign(tip.style, { left: `${left}px`, top: `${top}px` });
}

function describe(node) {
  if (!node) return show(byId("tip"));
  const telling = columnsFor(node);
  const column = telling.find((own) => own === state.coloring.column) ?? telling[0];
  const reading = state.coloring.readNode?.(node);
  showTip(
    onScreen(node.point),
    radiusOf(node) + 10,
    nodeHeading(node),
    reading && html("p", { class: "reading" }, reading),
    ...(column ? composition(column, membersOf(node), false) : []),
  );
}

function describeSample(i) {
  if (i === undefined) return describe(null);
  const toRow = ({ name, classes, colors, codes }) =>
    row({}, [swatch(themed(colors).at(codes[i]))], classes[codes[i]] ?? "No label", name);
  showTip(onScreen(dotOf(i)), 14, sampleHeading(i), ...columns.map(toRow));
}

function sampleRow(i, attributes, detail, below = quote(i)) {
  const column = state.coloring.column ?? columns[0];
  const icons = [picture(i), column && swatch(themed(column.colors).at(column.codes[i]))];
  return row(attributes, icons, nameOf(i), detail ?? column?.classes[column.codes[i]], below);
}

/** Ring a sample on the map, and light its row among the members, which then has its whole text. */
function markSample(i) {
  state.marked = i;
  for (const entry of byId("chosen").querySelectorAll("[data-sample]"))
    set(entry, { "aria-current": +entry.dataset.sample === i });
  if (texts) document.querySelector(`[data-sample="${i}"]`)?.scrollIntoView({ block: "nearest" });
  if (!isInView(onScreen(dotOf(i)), -20)) centreOn(dotOf(i));
  draw();
}

/** Make some samples the selection: fill the panel, and light them up. `first` lead the list. */
function present(top, samples, { chosen = null, classes = [], first = [] }) {
  Object.assign(state, { chosen, classes, marked: undefined, selected: new Uint8Array(count) });
  for (const i of samples) state.selected[i] = 1;
  const toMarker = ({ j, mean, elsewhere }) => {
    const [here, rest] = [mean, elsewhere].map((x) => decimal(x, Math.abs(mean - elsewhere) / 20));
    const attributes = { onclick: () => colorByFeature(j) };
    return row(attributes, [], features.names[j], `${here} against ${rest}`);
  };
  const toMember = (i) => sampleRow(i, { onclick: () => markSample(i), "data-sample": i });
  const best = features ? markers(samples, MARKERS) : [];
  const exact = chosen || features?.bySample;
  const listed = [...new Set(first), ...samples.filter((i) => !first.includes(i))];
  const parts = () => [
    actions(button("Download CSV", () => download(samples))),
    ...columnsFor(chosen).flatMap((own) => [
      html("h3", {}, own.name),
      ...composition(own, samples),
    ]),
    best.length > 0 && html("h3", {}, "Markers: mean here against the rest"),
    best.length > 0 && html("div", { id: "markers" }, ...best.map(toMarker)),
    best.length > 0 && !exact && faint("Each sample counts with its prototype's mean."),
    html("h3", {}, "Members"),
    data.texts?.cut && faint(`The page has the first ${number(data.texts.cut)} letters of a text.`),
    list(listed, toMember),
  ];
  show(byId("chosen"), top, ...(samples.length ? parts() : []));
  // The legend stays under the pointer. A finger gets no tip, and so needs all the panel's room.
  if (!classes.length) top.scrollIntoView({ block: touching ? "start" : "nearest" });
  refresh();
}

const closer = () => button("×", clear, { "aria-label": "Close" });

function clear() {
  Object.assign(state, { chosen: null, selected: null, classes: [], marked: undefined });
  show(byId("chosen"));
  refresh();
}

/** Show a node's members, and its children in its place. A sample that was `found` comes first. */
function choose(node, found, open = true) {
  for (const above of lineage(node)) if (above !== node || open) state.opened.add(above);
  const up = node.parent && button("↑", goUp, { "aria-label": "Up to its parent" });
  const first = [found, node.medoid].filter((i) => i >= 0);
  present(nodeHeading(node, up, closer()), membersOf(node), { chosen: node, first });
  if (!open) frame(node.parent);
  else if (positions || node.children.length) frame(node);
  else bringIntoView(node);
  if (found !== undefined) markSample(found);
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
function select(samples, title = "Selection", classes = []) {
  if (!samples.length) return clear();
  const counts = new Int32Array(leaves.length);
  for (const i of samples) counts[assignments[i]]++;
  const { medoid } = leaves[counts.indexOf(extent(counts)[1])];
  const lines = [html("h2", {}, title), html("p", {}, counted(samples.length, "sample"))];
  const top = heading(samples.includes(medoid) ? medoid : undefined, lines, closer());
  present(top, samples, { classes });
}

const isPicked = (column, c) => state.classes.some((own) => own[0] === column && own[1] === c);

/** Select a class, or let it go. If it is `added`, the rest of the selection stays. */
function pickClass(column, c, added) {
  const had = isPicked(column, c) && (added || state.classes.length === 1);
  const kept = added ? state.classes.filter((own) => own[0] !== column || own[1] !== c) : [];
  const classes = had ? kept : [...kept, [column, c]];
  const earlier = added && !state.chosen && state.selected;
  const inClasses = (i) => classes.some(([own, code]) => own.codes[i] === code);
  const samples = sorted.filter((i) => inClasses(i) || (earlier?.[i] && column.codes[i] !== c));
  const title = classes
    .map(
      ([own, code], j) => (own === classes[j - 1]?.[0] ? "" : `${own.name}: `) + own.classes[code],
    )
    .join(" + ");
  select(samples, samples.every(inClasses) ? title : "Selection", classes);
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
  const leafOf = (i) => leaves[assignments[i]];
  const own = columns.filter((column) => !column.ofGroups);
  const theirs = own.map(({ name, classes, codes }) => [name, (i) => classes[codes[i]] ?? ""]);
  if (texts) theirs.push([data.texts.name, (i) => texts[i] ?? ""]);
  const ours = ([name, read]) => [theirs.some(([x]) => x === name) ? `distr_${name}` : name, read];
  const before = [
    ["sample", nameOf],
    ["prototype", (i) => assignments[i]],
    ...levels.slice(0, -1).map((all, d) => [`level_${all.length}`, (i) => lineage(leafOf(i))[d].k]),
  ];
  const after = [
    ...leaves[0].z.map((_, axis) => [
      `${positions ? "sample_" : ""}z${axis + 1}`,
      (i) => +coordinate(i, axis).toPrecision(5),
    ]),
    ...data.scores.map(({ header, values }) => [header, (i) => values.at(-1)[assignments[i]]]),
    ...measures.map(({ header, values }) => [header, (i) => +values[i].toFixed(4)]),
    [groupColumn && "group", (i) => leafOf(i).group],
    [groupColumn && "group_name", (i) => groupColumn.classes[leafOf(i).group]],
  ].filter(([name]) => name);
  const table = [...before.map(ours), ...theirs, ...after.map(ours)];
  const header = table.map(([name]) => name);
  const line = (i) => table.map(([, read]) => read(i));
  const text = (cells) => `${cells.map(cell).join(",")}\n`;
  const lines = Array.from(samples.toSorted(), (i) => text(line(i)));
  const parts = ["\ufeff", text(header), lines.join("")]; // the mark tells Excel that this is UTF-8
  const href = URL.createObjectURL(new Blob(parts, { type: "text/csv;charset=utf-8" }));
  html("a", { href, download: "selection.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
