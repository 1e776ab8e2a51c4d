// The result view. DataTables pages the rows and Plotly draws; _explorer.py packs what is shown.
// Users' text goes only into textContent, or through `escaped`.

const BLUE = "#0072B2", VERMILION = "#D55E00", GREY = "#B8B8B8", DARK = "#333333";
const GRID = 130, LONGEST_CELL = 160, LONGEST_LIST = 20, LONGEST_UNBROKEN = 24, MOST_ACROSS = 60;
const LEGEND = { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant" };

const byId = (id) => document.getElementById(id);
const form = document.body.classList.contains("framed") ? frameElement.closest(".fp-explorer-box") : null;
const home = form?.parentElement ?? document;
const state = { texts: {}, place: 0, row: undefined, onlyListed: false };
let jQuery, features, part, listed, samples;

// Unpacking.

const bytesOf = (base64) => {
  const text = atob(base64), bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
};
const blockIn = (parent, name) => parent.querySelector(`[data-block="${name}"]`)?.textContent;
const unpacked = (text) => new Response(new Blob([bytesOf(text)]).stream().pipeThrough(new DecompressionStream("gzip")));

async function library(name) {
  const code = await unpacked(blockIn(document, name)).arrayBuffer();
  return import(URL.createObjectURL(new Blob([code], { type: "text/javascript" })));
}

function doubles(upperHalves) {
  const halves = new Uint32Array(bytesOf(upperHalves).buffer), whole = new Uint32Array(2 * halves.length);
  halves.forEach((half, at) => (whole[2 * at + 1] = half));
  return new Float64Array(whole.buffer);
}

const cellsOf = (column) =>
  (column.cells ??= column.text ?? ("whole" in column ? new Float64Array(bytesOf(column.whole).buffer) : doubles(column.numbers)));
const columnNamed = (name, among = part) => among.columns.findLast((each, at) => at > 0 && each.name === name);
const cellsNamed = (name) => columnNamed(name) && cellsOf(columnNamed(name));

// Text.

const escaped = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const count = (number) => number?.toLocaleString("en-US") ?? "";
const isMissing = (cell) => cell === null || Number.isNaN(cell);
// Long names often differ only at their ends.
const shortened = (text, most) => (text.length <= most ? text : `${text.slice(0, most / 2)}…${text.slice(1 - most / 2)}`);

// A group that is too long to list, as of proteins, goes by its first member.
function brief(text, most) {
  const [first, ...others] = text.split(";");
  return shortened(others.length && text.length > LONGEST_LIST && !first.includes(", ") ? `${first} +${others.length}` : text, most);
}

function written(column, row, isFull = false) {
  const cell = cellsOf(column)[row];
  if (isMissing(cell)) return "";
  if (column.text || "whole" in column || !cell) return String(cell);
  const size = Math.abs(cell);
  if (isFull && size >= 100 && size < 1e6) return String(Number(cell.toPrecision(6))); // such as a mass
  return size < 1e-3 || size >= 1e9 ? cell.toExponential(1) : size >= 999.5 ? count(Math.round(cell)) : cell.toPrecision(3);
}

function element(tag, content, className = "") {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...[content].flat());
  return made;
}

const labelOf = (row) => part.columns[part.label].text[row] || part.columns[0].text[row];
const nameOf = (row) => [...new Set([part.columns[0].text[row], labelOf(row)])].map((text) => brief(text, 80)).join(" · ");

function save(content, name, ending) {
  const download = `fdrplug_${name.replace(/[^\p{L}\p{N}.+-]+/gu, "_").slice(0, 100)}${ending}`;
  const type = ending === ".svg" ? "image/svg+xml" : "text/tab-separated-values";
  Object.assign(element("a", []), { href: URL.createObjectURL(new Blob([content], { type })), download }).click();
}

// The comparisons.

function open(place) {
  const before = part, name = part?.columns[0].text[state.row];
  [state.place, part, samples] = [place, state.rows[place], state.values.samples[place]];
  listed = bytesOf(state.lists.listed[place]);
  for (const row of home.querySelectorAll(".fp-counts tr")) row.classList.toggle("current", row.dataset.place === String(place));
  byId("comparison").value = place;
  const held = listed.reduce((sum, flag) => sum + flag, 0), isWhole = part.size === part.total;
  byId("limits").textContent = [
    isWhole ? "" : `This view holds the best ${count(part.size)} of the ${count(part.total)} rows, with ${count(held)} of the ${count(state.lists.found[place])} discoveries. `,
    part.isWide ? "" : "To keep the file small, it holds only the main columns. ",
    isWhole && part.isWide ? "" : "The result's table has them all.",
  ].join("");
  if (part !== before) state.row = part.size ? Math.max(part.columns[0].text.indexOf(name), 0) : undefined;
  listFeatures();
  if (part !== before) state.view = undefined;
  choose(state.row);
  drawPoints();
}

// The chosen feature in every comparison, if its name tells it from the others.
function listAcross(row) {
  const name = part.columns[0].text[row], { names } = state.lists;
  const rowIn = ({ columns: [{ text }] }) => (text.indexOf(name) === text.lastIndexOf(name) ? text.indexOf(name) : -1);
  if (names.length < 2 || names.length > MOST_ACROSS || rowIn(part) < 0) return byId("across").replaceChildren();
  const rows = state.rows.map(rowIn), flags = (state.lists.flags ??= state.lists.listed.map(bytesOf));
  const line = (heading, tag, say) =>
    element("tr", [element("th", heading, "text"), ...state.rows.map((each, place) => {
      const cell = element(tag, say(each, rows[place], place), place === state.place ? "current" : "");
      cell.classList.toggle("listed", tag === "td" && flags[place][rows[place]] === 1);
      cell.dataset.place = place;
      return cell;
    })]);
  const effect = (each, at) => (each.effect && at >= 0 ? written(each.columns[each.effect.column], at) : "");
  const qvalue = (each, at) => (at < 0 ? "" : written(columnNamed("qvalue", each), at) || "not tested");
  byId("across").replaceChildren(element("table", [
    line(brief(labelOf(row), 30), "th", (each, at, place) => shortened(names[place], 24)),
    ...(part.effect ? [line(part.columns[part.effect.column].name, "td", effect)] : []),
    line("qvalue", "td", qvalue),
  ]));
}

// The table. It asks for one page at a time, so that no row needs an object of its own.

function matching(search, order) {
  let rows = Array.from({ length: part.size }, (_, row) => row);
  if (state.onlyListed) rows = rows.filter((row) => listed[row]);
  const terms = search.toLowerCase().split(",").map((term) => term.trim()).filter(Boolean);
  if (terms.length) {
    const searched = part.columns.filter((column, at) => part.naming.includes(at) || (column.text && column.name !== "direction"));
    part.words ??= Array.from({ length: part.size }, (_, row) => `\n${searched.map((each) => written(each, row)).join("\n")}\n`.toLowerCase());
    const has = (row, edge) => terms.some((term) => part.words[row].includes(edge + term + edge));
    rows = rows.filter((row) => has(row, ""));
    rows = [...rows.filter((row) => has(row, "\n")), ...rows.filter((row) => !has(row, "\n"))]; // whole names first
  }
  for (const { column, dir } of [...order].reverse()) {
    const shown = part.columns[[...part.naming, ...part.evidence][column]];
    const cells = shown ? cellsOf(shown) : listed, sign = dir === "asc" ? 1 : -1;
    const compare = shown?.text ? new Intl.Collator("en", { numeric: true }).compare : (a, b) => a - b || 0;
    const known = rows.filter((row) => !isMissing(cells[row])).sort((a, b) => sign * compare(cells[a], cells[b]));
    rows = known.concat(rows.filter((row) => isMissing(cells[row])));
  }
  return rows;
}

function answer({ draw, start, length, search, order }, reply) {
  const asked = JSON.stringify([search.value, order, state.onlyListed]);
  if (asked !== state.asked) [state.asked, state.matches] = [asked, matching(search.value, order)];
  const rows = state.matches;
  if (search.value !== state.search && search.value && rows.length) choose(rows[0]);
  state.search = search.value;
  reply({ draw, recordsTotal: part.size, recordsFiltered: rows.length, data: rows.slice(start, start + length).map((row) => ({ row })) });
}

function listFeatures() {
  const shown = [...part.naming, ...part.evidence], headings = JSON.stringify(shown.map((at) => [at, part.columns[at].name]));
  state.asked = undefined;
  if (headings === state.headings) return features.draw();
  state.headings = headings;
  features?.destroy();
  const box = Object.assign(element("input", []), { type: "checkbox", checked: state.onlyListed });
  box.onchange = () => {
    state.onlyListed = box.checked;
    features.draw();
  };
  const table = Object.assign(element("table", [], "compact hover"), { id: "features" });
  byId("table").replaceChildren(table);
  const columns = shown.map((at) => ({
    title: escaped(part.columns[at].name).replaceAll("_", "_<wbr>"),
    className: part.columns[at].text ? "text" : "",
    data: ({ row }) => escaped(brief(written(part.columns[at], row), LONGEST_CELL)),
  }));
  const call = ({ row }) => (listed[row] ? "yes" : isMissing(cellsNamed("qvalue")[row]) ? "not tested" : "no");
  features = jQuery(table).DataTable({
    serverSide: true, ajax: answer, order: [], autoWidth: false, searchDelay: 120, search: { search: state.search ?? "" },
    columns: [...columns, { title: "discovery", data: call }],
    layout: { topStart: ["search", element("label", [box, " Discoveries only"])], topEnd: "pageLength" },
    language: { search: "", searchPlaceholder: "Search: a name, or several with commas", entries: { _: "rows", 1: "row" } },
    createdRow(line, { row }) {
      Object.assign(line, { tabIndex: 0, onclick: () => choose(row), onkeydown: (event) => event.key === "Enter" && choose(row) });
      line.dataset.row = row;
      for (const cell of line.cells) cell.classList.toggle("short", cell.textContent.length <= LONGEST_UNBROKEN);
      line.classList.toggle("current", row === state.row);
    },
  });
}

function download() {
  const quoted = (text) => (text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text).replace(/[\t\r\n]+/g, " ");
  const field = (column, cell) =>
    isMissing(cell) ? "NA" : column.text ? quoted(cell) : "whole" in column ? cell : Number(cell.toPrecision(6));
  const columns = part.columns.filter((column) => !column.isDerived);
  const lines = [[...columns.map((column) => quoted(column.name)), "discovery"].join("\t")];
  for (let row = 0; row < part.size; row++) {
    lines.push([...columns.map((column) => field(column, cellsOf(column)[row])), listed[row] ? "True" : "False"].join("\t"));
  }
  const name = state.lists.names[state.place] ?? document.title.replace(/ \(.*?\)/g, "");
  save(`${lines.join("\n")}\n`, name, part.size < part.total ? "_best_rows.tsv" : ".tsv");
}

// The plots.

function plot(id, traces, layout, buttons) {
  const axis = (own) => ({ automargin: true, zeroline: false, showline: true, showgrid: false, ticks: "outside", ...own });
  const look = { font: { family: "system-ui, sans-serif", size: 12 }, margin: { l: 50, r: 10, t: 28, b: 40 }, hovermode: "closest" };
  const config = { displaylogo: false, modeBarButtons: [buttons], toImageButtonOptions: { filename: "fdrplug", scale: 3 } };
  return Plotly.react(id, traces, { ...look, ...layout, xaxis: axis(layout.xaxis), yaxis: axis(layout.yaxis) }, config);
}

function coordinates() {
  const measure = part.evidence.map((at) => part.columns[at]).find(({ name }) => ["pvalue", "score", "qvalue"].includes(name));
  let y = cellsOf(measure);
  if (measure.name !== "score") {
    const least = y.reduce((low, p) => (p > 0 && p < low ? p : low), 1); // a p-value of 0 is drawn with the smallest
    y = y.map((p) => -Math.log10(Math.max(p, least)));
  }
  const placed = part.effect ? withStrips(cellsOf(part.columns[part.effect.column])) : { x: logRanks(y), strips: [] };
  return { ...placed, y, listed, label: measure.name === "score" ? "Score" : `−log₁₀ ${measure.name[0]}-value` };
}

// A discovery that has a direction but no effect, as a protein that one side never shows, gets a strip outside the rest.
function withStrips(effects) {
  const directions = cellsNamed("direction"), [low, high] = extent([-1, 1, ...effects]), strips = new Map();
  const x = effects.map((effect, row) => {
    const [end, step] = { up: [high, high - low], down: [low, low - high] }[directions?.[row]] ?? [];
    if (!Number.isNaN(effect) || !listed[row] || !step) return effect;
    strips.set(step, [end + 0.04 * step, end + 0.16 * step]);
    return end + step * (0.06 + 0.08 * ((row * 0.618034) % 1));
  });
  return { x, strips: [...strips.values()] };
}

function logRanks(y) {
  const rows = [...y.keys()].filter((row) => !Number.isNaN(y[row])).sort((a, b) => y[b] - y[a] || 0);
  if (y[0] < y[rows[rows.length >> 1]]) rows.reverse(); // lower scores are better
  const ranks = new Float64Array(y.length).fill(NaN);
  rows.forEach((row, rank) => (ranks[row] = Math.log10(rank + 1)));
  return ranks;
}

const extent = (numbers) =>
  numbers.reduce(([low, high], each) => (Number.isFinite(each) ? [Math.min(low, each), Math.max(high, each)] : [low, high]), [Infinity, -Infinity]);
const xOf = (row) => (part.effect ? part.points.x[row] : 10 ** part.points.x[row]);

// One point stands for all of its kind that it would cover: the best of them. Zooming brings the others out.
async function drawPoints() {
  if (!window.Plotly) return;
  if (part.points?.listed !== listed) part.points = coordinates();
  const { x, y, label, strips } = part.points, directions = cellsNamed("direction"), targets = cellsNamed("is_target");
  const [[left, right], [bottom, top]] = state.view ?? [extent(x), extent(y)];
  const kinds = [["Not called", GREY], [part.ways[1], BLUE], [part.ways[0], VERMILION], ["Called", directions ? DARK : VERMILION], ["Decoy", BLUE]];
  const members = kinds.map(() => []), taken = new Set();
  for (let row = 0; row < part.size; row++) {
    const [across, up] = [(x[row] - left) / (right - left || 1), (y[row] - bottom) / (top - bottom || 1)];
    if (!(across >= 0 && across <= 1 && up >= 0 && up <= 1)) continue;
    const kind = targets?.[row] === "False" ? 4 : listed[row] && ({ down: 1, up: 2 }[directions?.[row]] ?? 3);
    const cell = (Math.round(across * GRID) * (GRID + 1) + Math.round(up * GRID)) * kinds.length + kind;
    if (!taken.has(cell)) members[kind].push(row);
    taken.add(cell);
  }
  const traces = kinds.map(([name, color], kind) => {
    const rows = members[kind], text = rows.map((row) => escaped(shortened(nameOf(row), 60)));
    return { name: escaped(name), x: rows.map(xOf), y: rows.map((row) => y[row]), customdata: rows, text, mode: "markers", marker: { color, size: name === "Decoy" ? 3 : 5 }, hoverinfo: "text" };
  });
  const range = (at) => (state.view ? { range: [...state.view[at]] } : { autorange: true });
  const across = part.effect ? { title: { text: escaped(part.effect.name) } } : { title: { text: "Rank" }, type: "log", dtick: 1 };
  const shapes = strips.map(([x0, x1], at) => ({
    type: "rect", x0, x1, y0: 0, y1: 1, yref: "paper", fillcolor: "#ECECEC", line: { width: 0 }, layer: "below",
    name: "Seen on one side only", showlegend: at === 0,
  }));
  const layout = { xaxis: { ...across, ...range(0) }, yaxis: { title: { text: label }, ...range(1) }, legend: LEGEND, showlegend: true, shapes, annotations: pointer() };
  const drawn = await plot("points", traces, layout, ["toImage", "zoom2d", "pan2d", "autoScale2d"]);
  drawn.removeAllListeners("plotly_click").removeAllListeners("plotly_relayout");
  drawn.on("plotly_click", ({ points }) => choose(points[0].customdata));
  drawn.on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => key.includes("range"))) return;
    const { xaxis, yaxis } = drawn.layout;
    state.view = xaxis.autorange && yaxis.autorange ? undefined : [xaxis.range, yaxis.range];
    drawPoints();
  });
}

function pointer() {
  const [x, y] = [part.points?.x[state.row], part.points?.y[state.row]];
  if (!Number.isFinite(x + y)) return [];
  const [left, right] = extent(part.points.x), ax = x > (left + right) / 2 ? -35 : 35;
  return [{ x, y, ax, ay: -16, xanchor: ax > 0 ? "left" : "right", text: escaped(brief(labelOf(state.row), 32)), arrowwidth: 1, arrowhead: 0, bgcolor: "#FFFFFFCC" }];
}

function choose(row) {
  state.row = row;
  for (const line of document.querySelectorAll("#features tr")) line.classList.toggle("current", line.dataset.row === String(row));
  const isCut = (column) => brief(written(column, row), 80) !== written(column, row);
  const filled = row === undefined ? [] : part.columns.filter((column, at) => written(column, row) && (at > 0 || isCut(column)));
  byId("chosen").textContent = row === undefined ? "" : shortened(nameOf(row), 160);
  byId("details").replaceChildren(...filled.map((column) => element("div", [element("dt", column.name), element("dd", written(column, row, true))])));
  listAcross(row);
  drawSamples(row);
  if (byId("points").layout) Plotly.relayout("points", { annotations: pointer() });
}

// Each sample's value, NaN where it is missing; or nothing, if this row's are not held.
function valuesOf(row) {
  const matrix = state.values.matrices[samples.matrix], width = samples.names.length;
  const { low, step, steps } = (matrix.unpacked ??= {
    low: doubles(matrix.low), step: doubles(matrix.step), steps: new (matrix.missing > 255 ? Uint16Array : Uint8Array)(bytesOf(matrix.steps).buffer),
  });
  const at = samples.rows ? (samples.places ??= new Uint32Array(bytesOf(samples.rows).buffer))[row] : row;
  if (!(at < low.length)) return undefined;
  return Array.from(steps.subarray(at * width, (at + 1) * width), (each) => (each === matrix.missing ? NaN : low[at] + each * step[at]));
}

function drawSamples(row) {
  const y = samples && valuesOf(row);
  byId("samples").hidden = !y;
  byId("no-samples").textContent = samples && !y && part.size ? "To keep the file small, the samples' values are held for the best rows only." : "";
  if (!y || !window.Plotly) return;
  const { names, at, centres, hues, ticks } = samples, every = [...names.keys()], size = names.length > 60 ? 6 : 9;
  const seen = every.filter((sample) => !Number.isNaN(y[sample])), [low, high] = seen.length ? extent(y) : [0, 1];
  const points = (members, more) => ({
    x: members.map((sample) => at[sample]), y: members.map((sample) => y[sample]), mode: "markers", hoverinfo: "text",
    text: members.map((sample) => `${escaped(names[sample])}: ${Number.isNaN(y[sample]) ? "missing" : Number(y[sample].toPrecision(3))}`), ...more,
  });
  const line = (corners, color, width) => ({
    x: corners.map(([x]) => x), y: corners.map(([, height]) => height), mode: "lines", line: { color, width }, hoverinfo: "skip", showlegend: false,
  });
  const means = [...new Set(centres)].sort((a, b) => a - b).map((centre) => {
    const members = seen.filter((sample) => centres[sample] === centre);
    return { centre, hue: hues[members[0]], mean: members.reduce((sum, sample) => sum + y[sample], 0) / members.length };
  });
  const reach = 0.36 * samples.width, gaps = every.filter((sample) => Number.isNaN(y[sample]));
  const traces = [
    line(samples.pairs.flatMap((pair) => [...pair.map((sample) => [at[sample], y[sample]]), []]), GREY, 1),
    line(means.flatMap(({ centre, mean }) => [[centre - reach, mean], [centre + reach, mean], []]), DARK, 1.5),
    ...samples.colours.flatMap((color, hue) => [
      ...(samples.joinsMeans ? [line(means.filter((each) => each.hue === hue).map(({ centre, mean }) => [centre, mean]), color, 1.5)] : []),
      points(seen.filter((sample) => hues[sample] === hue), { name: escaped(samples.hueNames[hue]), showlegend: samples.hasKey, marker: { color, size, opacity: 0.85 } }),
    ]),
    points(gaps, { name: "Missing", y: gaps.map(() => low - 0.15 * (high - low || 1)), marker: { symbol: "x-thin-open", color: "#777777", size } }),
    points(samples.suspects.filter((sample) => !gaps.includes(sample)), { name: "Suspect", marker: { symbol: "circle-open", color: DARK, size: size + 7 } }),
  ];
  const groups = ticks && { tickvals: [...ticks.keys()], ticktext: ticks.map((tick) => escaped(shortened(tick, 24))), range: [-0.6, ticks.length - 0.4] };
  const xaxis = { ...groups, title: { text: escaped(samples.across), standoff: 6 }, fixedrange: true };
  const yaxis = { title: { text: escaped(samples.unit) }, fixedrange: true, showticklabels: seen.length > 0 };
  plot("samples", traces, { xaxis, yaxis, showlegend: true, legend: LEGEND }, ["toImage"]);
}

// Starting. A form keeps this page, and swaps the blocks when alpha or the result changes.

async function load() {
  const texts = Object.fromEntries(["rows", "values", "lists"].map((name) => [name, blockIn(form ?? document, name)]));
  const changed = Object.keys(texts).filter((name) => texts[name] !== state.texts[name]);
  if (!changed.length || !Object.values(texts).every(Boolean)) return;
  const blocks = await Promise.all(changed.map(async (name) => [name, await unpacked(texts[name]).json()]));
  const fresh = Object.fromEntries(blocks), lists = fresh.lists ?? state.lists;
  if (lists.seal !== texts.rows.slice(-24) + texts.values.slice(-24)) return; // the form has yet to send the rest
  Object.assign(state, fresh, { texts });
  byId("explorer").hidden = false;
  byId("comparison").replaceChildren(...lists.names.map((name, place) => new Option(name, place)));
  byId("among").hidden = !lists.names.length;
  open(state.place < lists.found.length ? state.place : 0);
}

byId("download").onclick = download;
byId("comparison").onchange = ({ target }) => open(Number(target.value));
byId("across").onclick = ({ target }) => target.dataset.place && open(Number(target.dataset.place));
for (const button of document.querySelectorAll("[data-svg]")) {
  const { alt } = button.closest("figure").querySelector("img");
  Object.assign(button, { hidden: false, onclick: async () => save(await unpacked(button.dataset.svg).blob(), alt, ".svg") });
}
home.addEventListener("click", ({ target }) => {
  const place = target.closest(".fp-counts [data-place]")?.dataset.place;
  if (!place || !part) return;
  open(Number(place));
  (form ?? byId("explorer")).scrollIntoView({ behavior: "smooth", block: "start" });
});
byId("style").before(element("style", await unpacked(blockIn(document, "datatables-style")).text()));
({ jQuery } = await library("datatables"));
let loading = load();
if (form) {
  new MutationObserver(() => (loading = loading.finally(load))).observe(form, { childList: true, subtree: true });
  new ResizeObserver(() => (frameElement.style.height = `${document.body.offsetHeight + 4}px`)).observe(document.body);
}
await loading;
await library("plotly");
for (const pane of document.querySelectorAll(".plot")) {
  new ResizeObserver(() => pane.layout && pane.offsetWidth && Plotly.Plots.resize(pane)).observe(pane);
}
if (part) {
  drawSamples(state.row);
  drawPoints();
}
