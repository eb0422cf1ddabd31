// Curves from the log, and the survey.

// lossAxis is logarithmic if the values allow it and span enough to need it.
function lossAxis(label, lists) {
  const { low, high } = extent(lists);
  return low > 0 && high > 8 * low ? { label, low: low / 1.2, high: high * 1.2, log: true } : { label, ...extent(lists, 0.06) };
}

function drawCurves() {
  const curves = data.curves ?? [];
  if (curves.length === 0) return;
  const stage = frames[chosen.frame].stage, x = { label: "Iteration, over all stages", low: 0, high: Math.max(curves.at(-1).to, 1), whole: true };
  const bands = curves.map((curve, i) => ({
    from: curve.from, to: curve.to, label: curve.label, hatched: curve.discarded,
    fill: !curve.discarded && curve.stage === stage ? "#e6f0f9" : i % 2 ? "#f2f4f7" : "#fff",
  }));
  const chart = (title, part, axis, dots) => {
    const lines = curves.filter(part).map(curve => ({ ...columnsOf(part(curve)), colour: curve.discarded ? GREY : BLUE, width: x.high > 400 && !dots ? 1.2 : 2 }));
    const series = dots ? lines.flatMap(line => [line, { ...line, marker: "dot", size: 4 }]) : lines;
    return series.length > 0 && { title, x: { ...x, low: -0.015 * x.high, high: 1.015 * x.high }, y: axis(series.map(s => s.y)), series, bands, height: 200 };
  };
  const fromZero = label => lists => ({ label, low: -0.04 * extent([...lists, [1]]).high, high: 1.08 * extent([...lists, [1]]).high });
  const charts = [
    chart("Misfit", curve => curve.misfit, lists => lossAxis("Misfit over the stage's first", lists)),
    curves.some(curve => curve.objective) &&
      chart("Misfit plus penalties, which the optimiser lowers", curve => curve.objective ?? curve.misfit, lists => lossAxis("Over the stage's first misfit", lists)),
    chart("Cycle-skipped traces", curve => curve.skipped, fromZero("Skipped (%)"), true),
    chart("Model error", curve => curve.modelError, lists => ({ label: "Model error (%)", ...extent(lists, 0.06) })),
    chart("Fit to the held-out shots", curve => curve.holdout, lists => ({ label: "Mean correlation", ...extent(lists, 0.1) }), true),
  ];
  show("curves", evenOut(charts, 0));
  for (const row of document.querySelectorAll("tr[data-stage]")) row.classList.toggle("chosen", Number(row.dataset.stage) === stage);
}

function drawLosses() {
  if (!data.training) return;
  const series = [["Training", data.training.loss, BLUE], ["Validation", data.training.validation, ORANGE]]
    .filter(([, points]) => points).map(([name, points, colour]) => ({ name, colour, ...columnsOf(points) }));
  show("losses", [{ title: "Losses", wide: true, series, x: { label: "Training step", whole: true, ...extent(series.map(s => s.x)) }, y: lossAxis("Loss", series.map(s => s.y)) }]);
}

// stationSeries returns the receivers and sources against two of their axes.
function stationSeries(across, up) {
  const { stations, sources, heldOut } = data.survey;
  const of = (name, points, colour, marker, size) => ({ name, colour, marker, size, x: unpack(points[across]), y: unpack(points[up]) });
  const size = unpack(sources[0]).length > 300 ? 2 : 4;
  return [of("Receivers", stations, SKY, "square", 1.2), of("Sources", sources, RED, "triangle", size), of("Held out", heldOut, GREEN, "triangle", size + 1)]
    .filter(series => series.x.length > 0);
}

function surveyCharts() {
  const model = modelled[0]?.model ?? [], { spreads } = data.survey, section = stationSeries(0, 2);
  const x = { label: "x (m)", ...extent([...section.map(s => s.x), model[0] ? edges(model[0].across) : []], 0.02) };
  const depths = { title: "Depths", x, y: { label: "Depth (m)", down: true, ...extent([...section.map(s => s.y), [0]], 0.15) }, series: section, height: 260 };
  const slice = model.find(plane => plane.normal === 2);
  if (slice) {
    const series = stationSeries(0, 1), y = { label: "y (m)", ...extent([...series.map(s => s.y), edges(slice.down)], 0.02) };
    return [{ title: "Map", x, y, series, height: width => clamp(width * (y.high - y.low) / (x.high - x.low), 260, 460) }, depths];
  }
  const fired = (name, heldOut, colour) => {
    const rows = spreads.flatMap((spread, row) => spread.heldOut === heldOut ? [[spread.source[0], row]] : []);
    return rows.length > 0 && { name, colour, marker: "triangle", size: spreads.length > 50 ? 2.5 : 4, ...columnsOf(rows) };
  };
  const ticks = most => roundTicks(0, spreads.length - 1, most, 1).map(({ value }) => ({ value, label: String(spreads[value].id) }));
  const series = [
    ...spreads.map(({ receivers }, row) => ({ name: row === 0 && "Receivers", colour: SKY, marker: "square", size: 1, x: unpack(receivers), y: unpack(receivers).map(() => row) })),
    fired("Sources", false, RED), fired("Held out", true, GREEN),
  ].filter(Boolean);
  return [{ title: "Shot by shot", x, y: { ...axisOver("Shot (record number)", [-1, spreads.length], true), ticks }, series, height: 260 }, depths];
}

function lostChart() {
  const series = data.leftOut.map(({ reason, count, traces }, i) =>
    ({ name: `${reason}: ${count}`, colour: [RED, BLUE, GREEN, ORANGE, PINK, SKY][i % 6], marker: "square", size: count > 1500 ? 1 : 3, ...columnsOf(traces) }));
  const axis = (label, lists) => {
    const { low, high } = extent(lists, 0.02);
    return { label, low: low - 1, high: high + 1, whole: true };
  };
  return {
    title: "Traces left out", detail: "a column is a bad receiver, and a row a bad shot", series, wide: true,
    x: axis("Channel (number)", series.map(s => s.x)), y: { ...axis("Shot (record number)", series.map(s => s.y)), down: true },
  };
}

function drawSurvey() {
  show("layout", [...(data.survey ? surveyCharts() : []), data.leftOut && lostChart()]);
  byId("none-lost").hidden = Boolean(data.leftOut) || !data.curves;
}

