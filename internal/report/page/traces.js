// Gathers, cycle skips, spectra and wavelets.

// between interpolates a trace with a windowed sinc, since a stage keeps as few
// as four samples a period.
function between(trace, at) {
  let sum = 0;
  for (let i = Math.max(Math.ceil(at - 3), 0); i <= Math.min(at + 3, trace.length - 1); i++) {
    const u = Math.PI * (at - i);
    sum += trace[i] * (u === 0 ? 1 : 3 * Math.sin(u) * Math.sin(u / 3) / (u * u));
  }
  return sum;
}

// finer returns a trace at that many even steps, from its first sample to its last.
const finer = (trace, count, scale = 1) => new Float32Array(count).map((_, i) => scale * between(trace, i * (trace.length - 1) / (count - 1)));
const timeRange = time => [time.first, time.first + (time.count - 1) * time.step];
const finerTimes = (time, count) => sequence(count, i => time.first + i * (time.count - 1) * time.step / (count - 1));
const GATHER_HEIGHT = 440;

// balanced returns a fit's traces, finely sampled, each with a root mean square of one.
function balanced(shot, fit) {
  return fit.balanced ??= tracesOf(fit, shot.time.count).map(trace => {
    const energy = trace.reduce((sum, value) => sum + value * value, 0);
    return finer(trace, Math.max(2 * GATHER_HEIGHT, trace.length), energy && Math.sqrt(trace.length / energy));
  });
}

// offsetAxis gives each trace the same width, and marks round offsets if they run one way.
function offsetAxis(offsets) {
  const last = offsets.length - 1, way = Math.sign(offsets[last] - offsets[0]);
  const ordered = way !== 0 && offsets.every((offset, i) => i === 0 || way * (offset - offsets[i - 1]) >= 0);
  const place = offset => {
    const above = Math.max(offsets.findIndex(other => way * (other - offset) >= 0), 1);
    return above - 1 + ((offset - offsets[above - 1]) / (offsets[above] - offsets[above - 1]) || 0);
  };
  const { low, high } = extent([offsets]);
  const ticks = most => ordered
    ? roundTicks(low, high, most).map(tick => ({ ...tick, value: place(tick.value) }))
    : roundTicks(0, last, most, 1).map(({ value }) => ({ value, label: figures(offsets[value], 3) }));
  return { label: "Offset (m)", low: -0.5, high: last + 0.5, ticks };
}

function chosenShot() {
  const frame = latest("shots") ?? frames.find(other => other.shots);
  return frame ? { frame, shot: frame.shots.find(shot => shot.id === chosen.shot) ?? frame.shots.find(shot => shot.held_out) ?? frame.shots[frame.shots.length >> 1] } : {};
}

// chosenTrace starts far out, where a wrong model shows most.
function chosenTrace(offsets) {
  if (chosen.trace !== null) return indexAt(chosen.trace, offsets.length);
  const outwards = [...offsets.keys()].sort((a, b) => Math.abs(offsets[a]) - Math.abs(offsets[b]));
  return outwards[indexAt(0.85, offsets.length)];
}

const observedName = frame => frame.data === "extrapolated" ? "Extrapolated" : "Observed";
const bandOf = frame => frame.band?.length === 2 ? `${figures(frame.band[0])}–${figures(frame.band[1])} Hz` : "";

function drawGathers() {
  const { frame, shot } = chosenShot();
  if (!shot) return;
  byId("shot").replaceChildren(...frame.shots.map(({ id, held_out }) => new Option(id + (held_out ? ", held out" : ""), id, false, id === shot.id)));
  const [observed, ...synthetics] = shot.fits.map(fit => balanced(shot, fit)), count = observed.length, rows = observed[0].length;
  const view = byId("view").value, block = Math.max(Math.round(count / 12), 2), clip = 3 / 2 ** byId("gain").value;
  const isObserved = trace => view === "observed" || view === "interleaved" && Math.floor(trace / block) % 2 === 0;
  const times = timeRange(shot.time), trace = chosenTrace(shot.offsets), names = ["the start model", frame.name.toLowerCase()];
  show("shots", synthetics.map((synthetic, i) => ({
    title: `${i === 0 ? "Before" : "After"}: ${names[i]}`,
    detail: [bandOf(frame), `correlation ${shot.fits[i + 1].correlation.toFixed(3)}`, count < shot.whole && `${count} of ${shot.whole} traces`].filter(Boolean).join(", "),
    x: offsetAxis(shot.offsets), y: axisOver("Time (s)", times, true), height: GATHER_HEIGHT,
    bar: { label: "Amplitude over the trace's RMS", low: -clip, high: clip, colours: GREYS },
    raster: { x: [-0.5, count - 0.5], y: times, columns: count, rows, value: (column, row) => (isObserved(column) ? observed : synthetic)[column][row] },
    bands: sequence(Math.ceil(count / block), k => ({ from: k * block - 0.5, to: (k + 1) * block - 0.5, fill: isObserved(k * block) ? BLUE : ORANGE, strip: true })),
    series: [{ x: [trace], y: [times[0] + 0.012 * (times[1] - times[0])], colour: RED, marker: "triangle", size: 5 }],
    legend: [{ name: observedName(frame), colour: BLUE, marker: true }, { name: "Synthetic", colour: ORANGE, marker: true }],
    readout: (u, time) => `${figures(shot.offsets[clamp(Math.round(u), 0, count - 1)])} m, ${figures(time, 3)} s`,
    click: u => {
      chosen.trace = clamp(u / Math.max(count - 1, 1), 0, 1);
      drawGathers();
    },
  })));
  const x = finerTimes(shot.time, rows);
  const series = [
    { name: observedName(frame), x, y: observed[trace], colour: BLUE, width: 2.2 },
    ...synthetics.map((synthetic, i) => ({ name: ["Before", "After"][i], x, y: synthetic[trace], colour: [GREY, ORANGE][i], dashed: i === 0 })),
  ];
  show("trace", [{
    title: `Shot ${shot.id} at offset ${figures(shot.offsets[trace])} m`, series, height: 140,
    x: axisOver("Time (s)", times), y: { label: "Amplitude over RMS", ...extent(series.map(s => s.y), 0.06) },
  }]);
}

// SKIPS spans 1.5 periods each way. It is pale within half a period, and dark beyond.
const SKIPS = new Uint8Array(768).map((_, i) => {
  const shift = (Math.floor(i / 3) + 0.5) / 256 * 3 - 1.5, size = Math.abs(shift);
  const depth = size <= 0.5 ? 0.7 * size : 0.72 + 0.28 * (size - 0.5);
  return DIVERGING[3 * Math.round(127.5 * (1 + Math.sign(shift) * depth)) + i % 3];
});

function drawSkips() {
  const mapped = frames.filter(frame => frame.skips), shown = new Set([frames[0]?.skips && frames[0], latest("skips") ?? mapped[0]].filter(Boolean));
  const x = { label: "Offset (m)", ...extent(mapped.map(frame => edges(frame.skips.offset))) };
  show("skip-maps", [...shown].map(({ name, skips: { skipped, shots, offset, shifts } }) => {
    const y = [-0.5, shots.length - 0.5], at = (column, row) => unpack(shifts)[row * offset.count + column];
    const ticks = most => roundTicks(0, shots.length - 1, most, 1).map(({ value }) => ({ value, label: String(shots[value]) }));
    return {
      title: name, detail: `skipped: ${skipped}`, height: clamp(14 * shots.length, 180, 340),
      x, y: { ...axisOver("Shot (record number)", y, true), ticks },
      bar: { label: "Shift (periods)", low: -1.5, high: 1.5, colours: SKIPS },
      raster: { x: edges(offset), y, columns: offset.count, rows: shots.length, value: at },
      readout: (u, v) => {
        const row = clamp(Math.round(v), 0, shots.length - 1), shift = at(nearest(offset, u), row);
        return `shot ${shots[row]}, ${figures(u, 3)} m: ` + (Number.isNaN(shift) ? "not measured" : `${shift.toFixed(2)} periods`);
      },
    };
  }));
}

function spectrumChart(title, detail, lines, band) {
  const highest = Math.max(...frames.map(frame => frame.band?.[1] ?? 0));
  const series = lines.filter(line => line.spectrum).map(({ spectrum, ...line }) =>
    ({ ...line, x: coordinates(spectrum.frequency), y: unpack(spectrum.amplitude).map(a => 20 * Math.log10(Math.max(a, 1e-4))) }));
  return series.length > 0 && {
    title, detail, series,
    x: { label: "Frequency (Hz)", low: 0, high: Math.min(extent([series[0].x]).high, 3 * highest || Infinity) }, y: { label: "Amplitude (dB below the peak)", low: -60, high: 3 },
    bands: band?.length === 2 ? [{ from: band[0], to: band[1], fill: "#0072b218", label: "the stage's band" }] : [],
  };
}

// waveletChart draws every wavelet faintly, under their mean.
function waveletChart(title, wavelets) {
  if (!wavelets || wavelets.time.count < 2) return null;
  const count = 500, x = finerTimes(wavelets.time, count);
  const traces = wavelets.fine ??= wavelets.traces.map(trace => finer(unpack(trace), count, 1 / Math.max(trace.high, -trace.low))).filter(trace => trace.some(Boolean));
  const several = traces.length > 1, mean = x.map((_, i) => traces.reduce((sum, trace) => sum + trace[i], 0) / traces.length);
  return {
    title, detail: wavelets.count < wavelets.whole ? `${wavelets.count} of ${wavelets.whole} shots` : "",
    x: axisOver("Time (s)", timeRange(wavelets.time)), y: { label: "Amplitude over the peak", low: -1.1, high: 1.1 },
    series: [
      ...(several ? traces : []).map((y, i) => ({ name: i === 0 && "Each shot", x, y, colour: "#56b4e9a0", width: 1 })),
      { name: several && "Their mean", x, y: mean, colour: INK, width: 2 },
    ],
  };
}

function drawSignals() {
  const { frame, shot } = chosenShot(), estimated = latest("wavelets") ?? frames.find(other => other.wavelets);
  const styles = [{ name: frame && observedName(frame), colour: BLUE, width: 2.2 }, { name: "Before", colour: GREY, dashed: true }, { name: "After", colour: ORANGE }];
  show("signals", evenOut([
    spectrumChart("Spectrum as recorded", "", [{ name: "Data, before any processing", spectrum: data.recorded, colour: BLUE, width: 2.2 }, { name: "The job's wavelet", spectrum: data.source, colour: INK, width: 1.1 }], frames[chosen.frame]?.band),
    shot && spectrumChart(`Spectrum of shot ${shot.id}`, `${frame.name.toLowerCase()}, as compared`, shot.fits.map(({ spectrum }, i) => ({ ...styles[i], spectrum })), frame.band),
    waveletChart("The job's wavelet", data.given),
    estimated && waveletChart(`Estimated source after ${estimated.name.toLowerCase()}, ${bandOf(estimated)}`, estimated.wavelets),
  ], -1));
}

