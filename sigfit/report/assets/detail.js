// One sample: its spectrum, its fit, and how sure its loadings are.

function showSample(view, sample) {
  view.set({ sample });
  const { top } = byId("detail").getBoundingClientRect();
  if (top < 0 || top > innerHeight - 240) byId("detail").scrollIntoView();
}

function fittedSpectrum(data, sample) {
  if (data.fitted) return data.fitted[data.samples.indexOf(sample)]; // Each sample has its own territory.
  return data.channels.map((_, i) => sample.parts.reduce((sum, { j, loading }) => sum + loading * data.signatures[j].profile[i], 0));
}

function spectrumCharts(data, sample, width) {
  const { counts } = sample;
  const fitted = fittedSpectrum(data, sample);
  const residuals = counts.map((count, i) => (count === null ? null : count - fitted[i]));
  const shared = {
    format: SHORT.format,
    describe: (i) => `${counts[i] === null ? "missing" : `${amount(counts[i])} observed`}, ${amount(fitted[i])} fitted`,
  };
  const around = 1.05 * largest(residuals.map(Math.abs)) || 1;
  return [
    element("p", { class: "hint" }, "Observed mutations are bars, and the fit is a black line across each."),
    channelChart(data.channels, width, { ...shared, values: counts, marks: fitted, height: 130, title: "Observed and fitted spectrum" }),
    ...strandKey(data),
    element("p", { class: "hint" }, "Observed minus fitted, on its own scale"),
    channelChart(data.channels, width, { ...shared, values: residuals, around, height: 52, title: "Residuals" }),
  ];
}

function loadingRow(data, sample, { j, loading, presence, lower, upper }, most) {
  const { name, colour } = data.signatures[j];
  const along = (value) => `${(100 * value) / most}%`;
  const bar = element(
    "span",
    { class: "range" },
    element("span", { style: { width: along(loading), background: colour } }),
    data.level ? element("i", { style: { left: along(lower), width: along(upper - lower) } }) : null,
  );
  const number = (text) => element("td", { class: "number" }, text);
  return element(
    "tr",
    { class: loading ? null : "uncalled" },
    element("th", { scope: "row" }, name),
    number(loading ? amount(loading) : "not called"),
    element("td", { class: "number wide" }, loading ? percent(sample.shares[j]) : ""),
    data.level ? [number(`${amount(lower)} to ${amount(upper)}`), number(probability(presence))] : null,
    element("td", { class: data.level ? "bar wide" : "bar" }, bar),
  );
}

function loadingsTable(data, sample) {
  const most = largest(sample.parts.flatMap(({ loading, upper }) => [loading, upper]));
  const head = (text, kind = "number") => element("th", { class: kind }, text);
  const heads = [head("Signature", null), head("Mutations"), head("Share", "number wide")];
  if (data.level) heads.push(head(`${+(100 * data.level).toFixed(2)}% interval`), head("Presence"));
  const table = element(
    "table",
    { class: "plain" },
    element("thead", {}, element("tr", {}, heads, head("", data.level ? "wide" : null))),
    element("tbody", {}, sample.parts.map((part) => loadingRow(data, sample, part, most))),
  );
  const note = data.level
    ? `Presence is the probability that the signature is in this sample; those under ${data.possible} are left out. ` +
      "An interval's upper end is how large the loading may be if the signature is present."
    : "These are best estimates, with no intervals. A small one is no evidence that the signature is present.";
  const doubtful = sample.parts.some(({ loading, presence }) => loading && presence <= 0.5);
  const why = doubtful ? " A signature with a presence of 0.5 or less is called only because the surer ones leave much of the sample over." : "";
  return [element("div", { class: "scroll" }, table), element("p", { class: "hint" }, note + why)];
}

function standIns({ standIns: pairs }) {
  if (!pairs.length) return [];
  const named = pairs.map(([first, second, either]) => `${first} and ${second} (probability of either ${probability(either)})`);
  return [element("p", { class: "notice" }, `Hard to tell apart, so trust their sum more than either: ${named.join("; ")}.`)];
}

const flagBadges = (sample) => sample.flags.map((flag) => element("span", { class: "badge caution" }, flag));

function setUpDetail(data, view) {
  const node = byId("detail");
  const draw = () => {
    const { sample } = view;
    const facts = [sample.group, counted(sample.mutations, "mutation")];
    const missing = sample.counts.filter((count) => count === null).length;
    if (missing) facts.push(`${counted(missing, "channel")} missing`);
    if (sample.cosine !== null) {
      const noise = sample.expected === null ? "" : `, where noise alone would give ${cosineText(sample.expected)}`;
      facts.push(`cosine ${cosineText(sample.cosine)}${noise}`);
    }
    const charts = element("div");
    node.replaceChildren(
      element("header", {}, element("h3", {}, sample.name), flagBadges(sample)),
      element("p", { class: "summary" }, facts.filter((fact) => fact !== null).join(" · ")),
      charts,
    );
    if (!sample.mutations) return;
    charts.append(...spectrumCharts(data, sample, charts.clientWidth));
    node.append(...standIns(sample), ...loadingsTable(data, sample));
  };
  view.watch(["sample"], draw);
  drawToWidth(node, draw);
}
