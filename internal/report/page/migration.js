// Migrated images, and their gathers.

function imageGather(plane) {
  const { across, down } = plane, values = unpack(plane.values), x = edges(across), y = edges(down);
  const bar = { ...signedBar("Balanced amplitude", [values], 0.98), colours: GREYS };
  return {
    title: `x = ${figures(plane.at, 7)} m`, bar, height: 320,
    x: axisOver("Trace, by the shot's distance", x), y: axisOver("Depth (m)", y, true),
    raster: { x, y, columns: across.count, rows: down.count, value: (column, row) => values[column * down.count + row] },
  };
}

function drawMigrations() {
  (data.migrations ?? []).forEach(({ title, unit, finding, image, gathers }, i) => {
    const values = valuesOf(image);
    byId(`image-${i}`).className = image.length > 1 ? "charts three" : "charts";
    show(`image-${i}`, sections(image, { title, values, bar: signedBar(unit, values) }));
    byId(`flatness-${i}`).textContent = finding;
    show(`image-gathers-${i}`, (gathers ?? []).map(imageGather));
  });
}
