// Bars over the channels: signatures, samples' spectra and residuals.

const AXIS_WIDTH = 42;

// The runs of neighbours with the same key, as [first, one past the last].
function runs(items, key) {
  const found = [];
  items.forEach((item, i) => {
    if (i && key(item) === key(items[i - 1])) found.at(-1)[1]++;
    else found.push([i, i + 1]);
  });
  return found;
}

const largest = (values) => values.reduce((most, value) => Math.max(most, value ?? 0), 0);

function roundStep(most) {
  const power = 10 ** Math.floor(Math.log10(most / 4));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => most / step <= 4);
}

function roundBelow(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  return power * ([5, 2].find((factor) => factor * power <= most) ?? 1);
}

const ruler = Object.assign(element("canvas").getContext("2d"), { font: `11px ${getComputedStyle(document.body).fontFamily}` });

// Ever shorter forms of a heading.
const ABBREVIATIONS = [
  (text) => text,
  (text) => text.replace(/ \(.*|>NN/, ""),
  (text) => text.replace(/ \(.*|>NN/, "").replace(/(del|ins)[a-z]+/i, "$1").replace("Microhomology", "MH"),
  (text) => text.replace(/>NN| at .*|1 bp /, "").replace(/(del|ins)[a-z]+/i, "$1").replace(/Microh.*/, "MH"),
];

// One tier of headings, all in the longest form that fits everywhere. Any that still do not fit are left out.
function headingTier(spans, text, x, y) {
  const fits = (span, shorten) => ruler.measureText(shorten(text(span))).width + 1 <= x(span[1]) - x(span[0]);
  const shorten = ABBREVIATIONS.find((form) => spans.every((span) => fits(span, form))) ?? ABBREVIATIONS.at(-1);
  return spans
    .filter((span) => fits(span, shorten))
    .map((span) => shape("text", { x: (x(span[0]) + x(span[1])) / 2, y, class: "heading" }, shorten(text(span))));
}

function channelHeadings(channels, x, bandTop) {
  const groups = runs(channels, (channel) => channel.section + channel.group);
  const sections = runs(channels, (channel) => channel.section);
  const band = ([first, end]) =>
    shape("rect", { x: x(first) + 0.5, y: bandTop, width: Math.max(x(end) - x(first) - 1, 1), height: 5, fill: channels[first].colour });
  return [
    ...groups.map(band),
    ...headingTier(groups, ([first]) => channels[first].group, x, bandTop - 4),
    ...headingTier(sections, ([first]) => channels[first].section, x, 10),
  ];
}

function tickLabel(text, middle, top, size, upright) {
  const place = upright ? { transform: `translate(${middle + size / 3} ${top}) rotate(-90)` } : { x: middle, y: top + 0.8 * size };
  return shape("text", { ...place, class: upright ? "tick" : "tick flat", "font-size": size }, text);
}

// `values` are bars, null where missing. `marks` are ticks across them, and `lower` and `upper` whiskers.
// With `around`, the axis runs that far either side of zero, and the channels go unnamed.
function channelChart(channels, width, { values, marks, lower, upper, around, height, format, describe, title }) {
  const step = (width - AXIS_WIDTH) / channels.length;
  const x = (i) => AXIS_WIDTH + i * step;
  const grouped = !around && channels[0].group !== "";
  const ticks = around ? [] : runs(channels, (channel) => channel.group + channel.section + channel.tick);
  const tickRoom = (width - AXIS_WIDTH) / ticks.length;
  const tickText = ([first]) => channels[first].tick.slice(0, 16);
  // Channels of no known scheme are often in order, so every few are named. A scheme's are named all or none.
  const named = grouped ? (tickRoom >= 4.9 ? ticks : []) : ticks.filter((_, i) => i % Math.ceil(10 / tickRoom) === 0);
  const digits = named.every((run) => /^\d\+?$/.test(tickText(run)));
  const fontSize = grouped ? Math.min(tickRoom * 1.25, 9.5) : 9.5;
  const top = grouped ? (channels[0].section ? 38 : 26) : 8;
  const bottom = top + height;
  const foot = 8 + 0.62 * fontSize * largest(named.map((run) => tickText(run).length));
  const most = around || 1.04 * Math.max(largest(values), largest(marks ?? []), largest(upper ?? [])) || 1;
  const least = around ? -around : 0;
  const y = (value) => bottom - ((value - least) / (most - least)) * height;

  const gap = around ? roundBelow(most) : roundStep(most);
  const levels = around ? [-1, 0, 1] : [0, 1, 2, 3, 4].filter((i) => gap * i <= most);
  const axis = levels.flatMap((i) => [
    shape("path", { d: `M${AXIS_WIDTH} ${y(i * gap)}H${width}`, class: i ? "grid" : "base" }),
    shape("text", { x: AXIS_WIDTH - 6, y: y(i * gap) + 3.5, class: "level" }, format(i * gap)),
  ]);

  // One path a colour keeps 1,536 channels quick.
  const bars = new Map();
  const barWidth = step * (step > 3 ? 0.7 : 1);
  let whiskers = "", fitted = "";
  channels.forEach(({ fill: colour }, i) => {
    const left = x(i) + (step - barWidth) / 2;
    if (values[i]) bars.set(colour, `${bars.get(colour) ?? ""}M${left} ${y(0)}V${y(values[i])}h${barWidth}V${y(0)}z`);
    if (upper && upper[i] !== null) whiskers += `M${x(i + 0.5)} ${y(lower[i])}V${y(upper[i])}`;
    if (marks) fitted += `M${x(i)} ${y(marks[i])}h${step}`;
  });

  const chart = shape(
    "svg",
    { viewBox: `0 0 ${width} ${bottom + foot}`, role: "img", "aria-label": title },
    axis,
    grouped ? channelHeadings(channels, x, top - 9) : null,
    [...bars].map(([colour, d]) => shape("path", { d, fill: colour, class: "bars" })),
    shape("path", { d: whiskers, class: "whiskers" }),
    marks ? [shape("path", { d: fitted, class: "halo" }), shape("path", { d: fitted, class: "fitted" })] : null,
    named.flatMap((run) => {
      // A count stays level, with any plus sign under it.
      const lines = digits ? [...tickText(run)] : [tickText(run)];
      return lines.map((text, i) => tickLabel(text, (x(run[0]) + x(run[1])) / 2, bottom + 4 + 0.8 * i * fontSize, fontSize, !digits));
    }),
  );
  explainOnHover(chart, (offset) => {
    const i = Math.floor((offset - AXIS_WIDTH) / step);
    return i in channels ? `${channels[i].label}: ${describe(i)}` : null;
  });
  return chart;
}

const swatch = (colour) => element("span", { class: "swatch", style: { background: colour } });

function strandKey(data) {
  const keys = data.strands.map(([name, colour]) => element("span", {}, swatch(colour), name));
  return keys.length ? [element("p", { class: "hint strands" }, keys)] : [];
}

function drawSignature(node, data, { name, profile, lower, upper }) {
  const exact = (share) => `${(100 * share).toFixed(2)}%`;
  const options = {
    values: profile,
    lower,
    upper,
    height: 110,
    title: `The profile of ${name}`,
    format: (share) => `${+(100 * share).toPrecision(3)}%`,
    describe: (i) => exact(profile[i]) + (upper && upper[i] !== null ? ` (${exact(lower[i])} to ${exact(upper[i])})` : ""),
  };
  drawToWidth(node, (width) => node.replaceChildren(channelChart(data.channels, width, options), ...strandKey(data)));
}
