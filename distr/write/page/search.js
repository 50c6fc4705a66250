// The search box, which finds features, labels, samples and texts by any part of them.

const [WHOLE, START, WORD, INSIDE] = [0, 1, 2, 3]; // where a name holds the query, the best first
const LETTERS = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ı: "i" }; // no accent to drop

/** The same for text that differs only in letter case or in accents. */
function folded(text) {
  if (!/[^ -~]/.test(text)) return text.toLowerCase();
  const parts = text.normalize("NFKD").toLowerCase();
  return parts.replace(/[\u0300-\u036fßæœøłđı]/g, (letter) => LETTERS[letter] ?? "");
}

/** The items of a kind that hold what was `typed`, the best first, and how well the `best` does. */
function search(kind, typed) {
  kind.all ??= Array.from(kind.items());
  kind.folded ??= kind.all.map((item) => folded(kind.name(item)));
  const [query, ranks, spelt] = [folded(typed), [[], [], [], []], typed.toLowerCase()];
  kind.folded.forEach((name, j) => {
    const [at, item] = [name.indexOf(query), kind.all[j]];
    if (name === query && kind.name(item).toLowerCase() === spelt) ranks[WHOLE].push(item);
    else if (name === query) ranks[START].unshift(item);
    else if (at === 0) ranks[START].push(item);
    else if (at > 0) ranks[/[\p{L}\p{N}]/u.test(name[at - 1]) ? INSIDE : WORD].push(item);
  });
  const best = kind.folded.includes(query) ? WHOLE : ranks.findIndex((rank) => rank.length);
  return { found: ranks.flat(), best };
}

/** The part of a sample's text around the query. */
function excerpt(i) {
  const at = Math.max(folded(texts[i]).indexOf(folded(byId("search").value.trim())) - 30, 0);
  return html("span", { class: "quote" }, (at ? "…" : "") + clipped(texts[i].slice(at), EXCERPT));
}

const ofSamples = {
  take: (i) => choose(leaves[assignments[i]], i),
  takeAll: (samples) => select(Int32Array.from(samples).sort()),
};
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
    take([column, c], added) {
      colorBy(columns.indexOf(column));
      if (!added) state.classes = [];
      if (!isPicked(column, c)) pickClass(column, c, added);
    },
    toRow: ([column, c], onclick) =>
      row({ onclick }, [swatch(themed(column.colors)[c])], column.classes[c], column.name),
  },
  {
    noun: "sample",
    items: () => everyone,
    name: nameOf,
    toRow: (i, onclick) => sampleRow(i, { onclick }, `prototype ${assignments[i]}`),
    ...ofSamples,
  },
  {
    noun: "text",
    items: () => (texts ? everyone : []),
    name: (i) => texts[i] ?? "",
    toRow: (i, onclick) => sampleRow(i, { onclick }, `prototype ${assignments[i]}`, excerpt(i)),
    ...ofSamples,
  },
];

/** What Enter does. It takes a name given whole, or the only match: CD4 must not give C2CD4D. */
let accept = null;

function showMatches() {
  const query = byId("search").value.trim();
  accept = null;
  if (!query) return show(byId("matches"));
  const results = KINDS.map((kind) => ({ ...kind, ...search(kind, query) }))
    .filter(({ found }) => found.length)
    .sort((a, b) => a.best - b.best);
  const omitted = features?.omitted.find((name) => name.toLowerCase() === query.toLowerCase());
  const [first] = results;
  const alone = results.length === 1 && first.found.length === 1 && !omitted;
  accept =
    first?.best === WHOLE || (alone && first.best < INSIDE)
      ? (added) => first.take(first.found[0], added)
      : () => byId("matches").querySelector(".row")?.focus();
  const status = (text) => html("h2", { role: "status" }, text);
  show(
    byId("matches"),
    omitted && html("p", {}, `${omitted} is not in this page: it varies too little, if at all.`),
    !first &&
      status(`No feature, label or ${texts ? "text has this in it" : "sample has such a name"}`),
    ...results.flatMap(({ noun, found, take, takeAll, toRow }) => [
      status(`${counted(found.length, noun)} found`),
      list(found, (item) => toRow(item, ({ shiftKey }) => take(item, shiftKey))),
      takeAll && found.length > 1 && actions(button("Select them", () => takeAll(found))),
    ]),
  );
}

byId("search").oninput = showMatches;
byId("search").onkeydown = (event) => {
  if (event.key !== "Enter") return;
  event.preventDefault(); // or it would also press the match that gets the focus
  accept?.(event.shiftKey);
};
