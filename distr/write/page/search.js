// The search box, which finds features, labels and samples by any part of their names.

const [WHOLE, START, WORD, INSIDE] = [0, 1, 2, 3]; // where a name holds the query, the best first

/** The `items` whose name holds the query, the best first, and how well the `best` one holds it. */
function search(items, nameOfItem, query) {
  const ranks = [[], [], [], []];
  for (const item of items) {
    const name = nameOfItem(item).toLowerCase();
    const at = name.indexOf(query);
    if (at === 0) ranks[name === query ? WHOLE : START].push(item);
    else if (at > 0) ranks[/[\p{L}\p{N}]/u.test(name[at - 1]) ? INSIDE : WORD].push(item);
  }
  return { found: ranks.flat(), best: ranks.findIndex((rank) => rank.length) };
}

const allClasses = columns.flatMap((column) => column.classes.map((_, c) => [column, c]));
const KINDS = [
  {
    noun: "feature",
    items: () => features?.names.keys() ?? [],
    name: (j) => features.names[j],
    take: (j) => colorByFeature(j),
    toRow: (j, onclick) => row({ onclick }, [], features.names[j], "colour by it"),
  },
  {
    noun: "label",
    items: () => allClasses,
    name: ([column, c]) => column.classes[c],
    take([column, c]) {
      colorBy(columns.indexOf(column));
      selectClass(column, c);
    },
    toRow: ([column, c], onclick) =>
      row({ onclick }, [swatch(themed(column.colors)[c])], column.classes[c], column.name),
  },
  {
    noun: "sample",
    items: () => everyone,
    name: nameOf,
    take: (i) => choose(leaves[assignments[i]], i),
    toRow: (i, onclick) => sampleRow(i, { onclick }, `prototype ${assignments[i]}`),
    takeAll: (samples) => select(Int32Array.from(samples).sort()),
  },
];

/** What Enter does. It takes a name given whole, or the only match: CD4 must not give C2CD4D. */
let accept = null;

function showMatches() {
  const query = byId("search").value.trim().toLowerCase();
  accept = null;
  if (!query) return show(byId("matches"));
  const results = KINDS.map((kind) => ({ ...kind, ...search(kind.items(), kind.name, query) }))
    .filter(({ found }) => found.length)
    .sort((a, b) => a.best - b.best);
  const omitted = features?.omitted.find((name) => name.toLowerCase() === query);
  const [first] = results;
  const alone = results.length === 1 && first.found.length === 1 && !omitted;
  accept =
    first?.best === WHOLE || (alone && first.best < INSIDE)
      ? () => first.take(first.found[0])
      : () => byId("matches").querySelector(".row")?.focus();
  const status = (text) => html("h2", { role: "status" }, text);
  show(
    byId("matches"),
    omitted && html("p", {}, `${omitted} is not in this page: it varies too little, if at all.`),
    !first && status("No feature, label or sample has such a name"),
    ...results.flatMap(({ noun, found, take, takeAll, toRow }) => [
      status(`${counted(found.length, noun)} found`),
      list(found, (item) => toRow(item, () => take(item))),
      takeAll && found.length > 1 && actions(button("Select them", () => takeAll(found))),
    ]),
  );
}

byId("search").oninput = showMatches;
byId("search").onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault(); // or it would also press the match that gets the focus
  accept?.();
};
