// The cohort's loadings: by group, and sample by sample.

function setUpLegend(data, view) {
  const choice = (j, ...content) => {
    const choose = () => view.set({ signature: view.signature === j ? null : j });
    const button = element("button", { type: "button", onclick: choose }, content);
    view.watch(["signature"], () => button.setAttribute("aria-pressed", view.signature === j));
    return button;
  };
  const buttons = data.order.map((j) => choice(j, swatch(data.signatures[j].colour), data.signatures[j].name));
  const rest = buttons.splice(data.named);
  const summary = element("summary", {}, swatch(OTHER_COLOUR), `Other (${rest.length})`);
  byId("legend").append(choice(null, "All"), ...buttons);
  if (rest.length) byId("legend").append(element("details", {}, summary, element("div", { class: "legend" }, rest)));
}

function setUpGroups(data, view) {
  byId("by-group").hidden = !data.groups.length;
  const members = new Map(data.groups.map((name) => [name, []]));
  for (const sample of data.samples) members.get(sample.group)?.push(sample);
  for (const [name, samples] of members) {
    const means = meanShares(samples, data.signatures.length);
    const choose = () => view.set({ group: view.group === name ? null : name });
    const row = element("button", { type: "button", class: "group", onclick: choose });
    view.watch(["group"], () => row.setAttribute("aria-pressed", view.group === name));
    view.watch(["signature"], () => {
      const alone = view.signature !== null;
      row.replaceChildren(
        element("span", { class: "name", title: name }, name),
        element("span", { class: "n" }, `n = ${WHOLE.format(samples.length)}`),
        stackedBar(pieces(data, means, view.signature)),
        element("span", { class: "n mean" }, alone ? percent(means[view.signature]) : ""),
      );
    });
    byId("groups").append(row);
  }
}

// Group by group. Within one, by the chosen signature, or else by the signature that leads each sample.
function stripOrder(data, view) {
  const groupRank = new Map(data.groups.map((name, i) => [name, i]));
  const lead = (sample) => view.signature ?? sample.parts[0]?.j;
  const keyed = data.samples
    .filter((sample) => view.group === null || sample.group === view.group)
    .map((sample) => ({
      sample,
      group: groupRank.get(sample.group) ?? 0,
      lead: sample.total ? data.order.indexOf(lead(sample)) : data.order.length,
      share: sample.shares[lead(sample)] ?? 0,
    }));
  return keyed.sort((a, b) => a.group - b.group || a.lead - b.lead || b.share - a.share).map(({ sample }) => sample);
}

function stripChart(data, view, samples, width) {
  const step = Math.min((width - AXIS_WIDTH) / samples.length, 64);
  const x = (i) => AXIS_WIDTH + i * step;
  const [burdenTop, burdenBottom, top, bottom] = [8, 62, 78, 268];
  const byName = step >= 11;
  const labels = (byName ? samples.map((_, i) => [i, i + 1]) : runs(samples, (sample) => sample.group))
    .map(([first, end]) => ({ first, end, text: byName ? samples[first].name : samples[first].group }))
    .filter(({ first, end, text }) => text !== null && x(end) - x(first) >= 10 && (byName || view.group === null))
    .map((label) => ({ ...label, text: label.text.length > 20 ? `…${label.text.slice(-19)}` : label.text }));
  const upright = labels.some(({ first, end, text }) => 6.5 * text.length > x(end) - x(first));
  const height = bottom + 12 + (upright ? 6 * largest(labels.map(({ text }) => text.length)) : 10);

  // Thousands of samples would be tens of thousands of shapes, so the bars go on a canvas.
  // It has a whole number of dots for each sample, as seams would show between bars that share a dot.
  const dots = Math.max(1, Math.round(step * devicePixelRatio));
  const across = Math.min(samples.length * dots, 16384);
  const canvas = element("canvas", { width: across, height: 2 * bottom });
  Object.assign(canvas.style, { left: `${(100 * AXIS_WIDTH) / width}%`, width: `${(100 * step * samples.length) / width}%`, height: `${(100 * bottom) / height}%` });
  const pen = canvas.getContext("2d");
  pen.scale(across / samples.length, 2);
  // The scale spans only the powers of ten that the samples do. From 1, all genomes would look the same size.
  const powers = samples.map((sample) => Math.log10(Math.max(sample.mutations, 1)));
  const highest = Math.max(1, Math.ceil(largest(powers)));
  const lowest = powers.reduce((least, power) => (power ? Math.min(least, Math.ceil(power) - 1) : least), highest - 1);
  const barWidth = step > 6 ? 0.88 : 1;
  samples.forEach((sample, i) => {
    const burden = (Math.max(powers[i] - lowest, 0) / (highest - lowest)) * (burdenBottom - burdenTop);
    pen.fillStyle = sample.flags.length ? "#d98a1f" : "#aab2bd";
    pen.fillRect(i, burdenBottom - burden, barWidth, burden);
    let y = bottom;
    for (const { colour, share } of pieces(data, sample.shares, view.signature)) {
      pen.fillStyle = colour;
      pen.fillRect(i, (y -= share * (bottom - top)), barWidth, share * (bottom - top));
    }
  });

  const level = (y, text) => [
    shape("path", { d: `M${AXIS_WIDTH - 3} ${y}h3`, class: "base" }),
    shape("text", { x: AXIS_WIDTH - 6, y: y + 3.5, class: "level" }, text),
  ];
  const borders = runs(samples, (sample) => sample.group).slice(1).map(([first]) => `M${x(first)} 0V${bottom}`);
  const axes = shape(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Each sample's mutations and shares" },
    level(burdenTop, SHORT.format(10 ** highest)),
    level(burdenBottom, SHORT.format(10 ** lowest)),
    [0, 0.5, 1].flatMap((share) => level(bottom - share * (bottom - top), percent(share))),
    shape("path", { d: `M${AXIS_WIDTH} ${bottom}H${x(samples.length)}`, class: "base" }),
    shape("path", { d: borders.join(""), class: "border" }),
    labels.map(({ first, end, text }) => {
      return tickLabel(text, (x(first) + x(end)) / 2, bottom + 6, 10, upright);
    }),
  );
  const at = (offset) => samples[Math.floor((offset - AXIS_WIDTH) / step)];
  explainOnHover(axes, (offset) => {
    const sample = at(offset);
    return sample ? [sample.name, counted(sample.mutations, "mutation"), ...sample.flags].join(" · ") : null;
  });
  axes.addEventListener("click", (event) => {
    const sample = at(event.clientX - axes.getBoundingClientRect().left);
    if (sample) showSample(view, sample);
  });
  return [canvas, axes];
}

function setUpStrip(data, view) {
  const node = byId("strip");
  const draw = () => {
    const samples = stripOrder(data, view);
    const whose = view.signature === null ? "each signature's" : `${data.signatures[view.signature].name}'s`;
    const flagged = samples.some((sample) => sample.flags.length) ? ", orange if it is flagged" : "";
    byId("strip-title").textContent = view.group === null ? "By sample" : `By sample, in ${view.group}`;
    byId("strip-hint").textContent =
      `Above, a sample's mutations on a log scale${flagged}. Below, ${whose} share. Choose a bar to open its sample.`;
    if (node.clientWidth) node.replaceChildren(...stripChart(data, view, samples, node.clientWidth));
  };
  view.watch(["signature", "group"], draw);
  drawToWidth(node, draw);
}
