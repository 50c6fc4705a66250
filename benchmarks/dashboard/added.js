// asv offers no hooks in its page, so this wraps the call that draws each graph.
$("#summarygrid-display").prepend($("#overview-table"));

const TICK_WIDTH = 80; // pixels
const MOST_LINES = 12;
const plot = $.plot;
const label = $("#dot-label");
const placeOf = (revision) => COMMITS.findIndex((commit) => commit.revision === revision);
const dotsOf = (series) => series.data.filter(([, value]) => value != null);
const shown = () => $.asv.main_json.benchmarks[$("#title").text()];
let listening = false;

// asv writes 1,810 as 1.81e+3.
const inFull = (format) => (...given) =>
  format(...given).replace(/[\d.]+e\+\d+/, (number) => Number(number).toLocaleString("en"));
$(() => { $.asv.pretty_unit = inFull($.asv.pretty_unit); });

$.plot = Object.assign((target, series, options) => {
  const drawn = series.filter((each) => dotsOf(each).length);
  if (!$(target).is("#main-graph")) {
    // A small graph has only lines, which would show nothing of a single commit.
    if (drawn.every((each) => dotsOf(each).length === 1)) options.series.points = { show: true };
    if (drawn.length) options.yaxis.max = 1.2 * Math.max(...drawn.flatMap(dotsOf).map(([, y]) => y)) || null;
    return plot(target, drawn, options);
  }
  if (!listening) listen($(target));
  if (options.xaxis.axisLabel === "commits") nameCommits(options.xaxis, drawn, $(target).width());
  startAtZero(options.yaxis);
  if (options.yaxis.tickFormatter) options.yaxis.tickFormatter = inFull(options.yaxis.tickFormatter);
  const graph = plot(target, drawn, options);
  if (!drawn.length) $(target).append('<p class="text-center lead">These cases have no data here.</p>');
  return graph;
}, plot);

// Label as many of the measured commits as have room, the newest and the releases first.
function nameCommits(axis, series, width) {
  const scaled = axis.transform || ((x) => x);
  const commitAt = (revision) => COMMITS[placeOf(revision)];
  const revisions = [...new Set(series.flatMap(dotsOf).map(([x]) => x))].filter(commitAt);
  const rank = (x) => (x === Math.max(...revisions) ? 0 : commitAt(x).release ? 1 : 2);
  revisions.sort((a, b) => rank(a) - rank(b) || b - a);
  if (!axis.transform) axis.autoscaleMargin = 0.05;
  axis.ticks = ({ min, max }) => {
    const gap = ((scaled(max) - scaled(min)) * TICK_WIDTH) / (width - TICK_WIDTH), kept = [];
    for (const x of revisions.filter((x) => min <= x && x <= max)) {
      if (!kept.some((other) => Math.abs(scaled(x) - scaled(other)) < gap)) kept.push(x);
    }
    return kept.sort((a, b) => a - b).map((x) => [x, `${commitAt(x).hash}<br>${commitAt(x).date}`]);
  };
}

// asv does so only for seconds and bytes, which makes any noise in the others fill the graph.
function startAtZero(axis) {
  if (axis.transform || location.hash.includes("y-axis-scale=zoom") || !(axis.min > 0)) return;
  [axis.min, axis.max] = [0, 1.3 * axis.max];
}

// The commits that a dot stands for, newest first. There are none if the axis is a parameter's.
function commitsOf({ series, dataIndex }) {
  const { revision_to_date: dates } = $.asv.main_json, axis = series.xaxis.options.axisLabel;
  if (!axis.startsWith("commit")) return [];
  const find = (x) => (axis === "commits" ? placeOf(x) : COMMITS.findIndex((c) => dates[c.revision] === x));
  const own = find(series.data[dataIndex][0]);
  const earlier = dotsOf(series).map(([x]) => find(x)).filter((place) => place > own);
  return own < 0 ? [] : COMMITS.slice(own, earlier.length ? Math.min(...earlier) : own + 1);
}

function describe(dot) {
  const commits = commitsOf(dot), [own] = commits;
  const value = $.asv.pretty_unit(dot.datapoint[1], shown().unit).replace(/([kMGT])$/, " $1B");
  const lines = [dot.series.label];
  if (own) {
    lines.push(`Measured at ${own.hash}, ${own.date}${own.release ? `, release ${own.release}` : ""}.`);
    lines.push(commits.length > 1
      ? `It stands for the ${commits.length} commits since the dot before. Click to read them.`
      : "Click to read that commit.");
  }
  return [$("<b>").text(value), ...lines.map((line) => $("<div>").text(line))];
}

function listen(graph) {
  listening = true;
  const chooseReference = $._data(graph[0], "events").plotclick[0].handler;
  graph.off("plothover plotclick");
  graph.on("plothover", (event, position, dot) => {
    label.prop("hidden", !dot);
    graph.css("cursor", dot ? "pointer" : "");
    if (!dot) return;
    label.empty().append(describe(dot));
    const [width, height] = [label.outerWidth(), label.outerHeight()];
    const [x, y] = [dot.pageX - scrollX, dot.pageY - scrollY];
    const left = Math.max(4, Math.min(x - width / 2, innerWidth - width - 4));
    label.css({ left, top: y > height + 16 ? y - height - 12 : y + 24 });
  });
  graph.on("plotclick", (event, position, dot) => {
    if ($(".popover:visible").length) return chooseReference(event, position, dot);
    const commits = dot ? commitsOf(dot) : [];
    if (commits.length) location = `commits.html?from=${commits.at(-1).hash}&to=${commits[0].hash}`;
  });
  $(window).on("hashchange pagehide", () => label.prop("hidden", true));
}

// asv would draw all machines, but only a benchmark's first eight cases. Its links are changed to ask
// for one machine and all cases, as soon as it has made them.
new MutationObserver(() => {
  for (const link of $("a.benchmark-container, .nav-list a").not("[href*='?']")) {
    const { machine, params, param_names: names } = $.asv.main_json.benchmarks[link.hash.slice(1)];
    const few = params.reduce((count, values) => count * values.length, 1) <= MOST_LINES;
    const cases = few ? params.flatMap((values, i) => values.map((value) => [`p-${names[i]}`, value])) : [];
    link.setAttribute("href", `${link.hash}?${new URLSearchParams([["machine", machine], ...cases])}`);
    if (machine !== NEWEST_MACHINE) $(link).find(".benchmark-text").append($("<small>").text(` on ${machine}`));
  }
}).observe(document.body, { childList: true, subtree: true });
