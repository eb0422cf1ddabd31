// Each well's velocities beside the model's there.

function drawWells() {
  if (!data.wells) return;
  show("well-charts", data.wells.map(well => {
    const line = (column, colour, more) => column && { name: column.name, colour, x: unpack(column.velocities), y: unpack(column.depths), ...more };
    const series = [line(well.measured, INK, { width: 1.1 }), line(well.start, GREY, { dashed: true }), line(well.result, RED, { width: 2 })].filter(Boolean);
    return {
      title: well.name, detail: well.place, series, height: 380,
      x: { label: "Velocity (m/s)", ...extent(series.map(s => s.x), 0.04) }, y: { label: "Depth (m)", down: true, ...extent(series.map(s => s.y)) },
    };
  }));
}
