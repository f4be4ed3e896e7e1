// If this fails, the note that says what the page needs stays in place.
readData().then((data) => {
  const view = new View();
  document.body.append(tooltip);
  addEventListener("scroll", () => (tooltip.hidden = true));
  for (const node of document.querySelectorAll("[data-swatch]")) node.style.background = data.signatures[node.dataset.swatch].colour;
  for (const node of document.querySelectorAll("[data-profile]")) drawSignature(node, data, data.signatures[node.dataset.profile]);
  if (data.samples.length > 1) {
    setUpLegend(data, view);
    setUpGroups(data, view);
    setUpStrip(data, view);
  }
  new SampleTable(data, view);
  setUpDetail(data, view);
  byId("waiting").remove();
});
