// The model's properties beside its velocity, at the start and at the end.

function propertyPanels({ name, unit, start, result }) {
  const title = name[0].toUpperCase() + name.slice(1), label = unit ? `${title} (${unit})` : title;
  const before = valuesOf(start), after = result && valuesOf(result);
  const bar = { label, colours: SEQUENTIAL, ...extent([before, after].filter(Boolean).map(model => quantiles(model, [0.001, 0.999]))) };
  if (!after) return [{ title: `${title}, not inverted`, values: before, bar }];
  const change = minus(after, before);
  return [
    { title: `${title} at the start`, values: before, bar },
    { title: `${title} at the end`, values: after, bar },
    { title: `${title}: end − start`, values: change, bar: signedBar(label, change) },
  ];
}

function drawProperties() {
  if (!data.properties) return;
  byId("property-charts").className = data.properties[0].start.length > 1 ? "charts three" : "charts two";
  show("property-charts", data.properties.flatMap(property => propertyPanels(property).flatMap(panel => sections(property.start, panel))));
}
