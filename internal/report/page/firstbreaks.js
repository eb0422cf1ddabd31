// Picked first breaks beside the model's travel times.

function drawFirstBreaks() {
  const frame = latest("firstBreaks");
  if (!frame) return;
  const { miss, shots, byOffset } = frame.firstBreaks, colours = [BLUE, ORANGE, GREEN, RED, PINK, SKY];
  const all = shots.map((shot, i) => ({
    colour: colours[i % colours.length], x: unpack(shot.place), offset: unpack(shot.offset),
    picked: unpack(shot.picked).map(time => 1000 * time), predicted: unpack(shot.predicted).map(time => 1000 * time),
  }));
  const times = all.flatMap(({ colour, x, picked, predicted }) => [{ colour, x, y: predicted, width: 1.2 }, { colour, x, y: picked, marker: "dot", size: 1.8 }]);
  const misses = all.map(({ colour, offset, picked, predicted }) => ({ colour, x: offset, y: predicted.map((time, i) => time - picked[i]), marker: "dot", size: 1.8 }));
  const axis = (label, series, along, more = []) => ({ label, ...extent([...series.map(s => s[along]), more], 0.04) });
  show("travel-times", [
    { title: "Picked and predicted", detail: `${frame.name.toLowerCase()}, ${shots.length} shots`, series: times, height: 320,
      x: axis(byOffset ? "Offset (m)" : "Receiver's x (m)", times, "x"), y: axis("Time (ms)", times, "y", [0]) },
    { title: "Misses", detail: `${miss} over all shots`, series: misses, height: 320,
      x: axis("Offset (m)", misses, "x"), y: axis("Predicted less picked (ms)", misses, "y", [0]) },
  ]);
}
