// The report's pictures, drawn from the arrays that pictures.go packs.

const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const frames = data.frames ?? [];

// Okabe and Ito's colours, which the colour-blind can tell apart.
const BLUE = "#0072b2", ORANGE = "#e69f00", GREEN = "#009e73", RED = "#d55e00", PINK = "#cc79a7", SKY = "#56b4e9", GREY = "#8a93a1";
const AXES = ["x", "y", "Depth"];

// What the reader has chosen. Places are fractions of their axes.
const chosen = { frame: frames.length - 1, shot: null, trace: null, slices: [0.5, 0.5, 0.5], profiles: [0.25, 0.5, 0.75] };

function bytes(base64) {
  const text = atob(base64), out = new Uint8Array(text.length);
  for (let i = 0; i < out.length; i++) out[i] = text.charCodeAt(i);
  return out;
}

function unpack(packed) {
  if (!packed.values) {
    const raw = bytes(packed.data), step = (packed.high - packed.low) / 65534;
    packed.values = new Float64Array(raw.length / 2).map((_, i) => {
      const steps = raw[2 * i] | raw[2 * i + 1] << 8;
      return steps === 65535 ? NaN : packed.low + steps * step;
    });
  }
  return packed.values;
}

// tracesOf undoes packTraces, and returns a list of traces that peak at one.
function tracesOf(owner, samples) {
  if (!owner.unpacked) {
    const all = Float32Array.from(new Int8Array(bytes(owner.traces).buffer), root => root * Math.abs(root) / 127 ** 2);
    owner.unpacked = sequence(all.length / samples, i => all.subarray(i * samples, (i + 1) * samples));
  }
  return owner.unpacked;
}

const sequence = (length, item) => Array.from({ length }, (_, i) => item(i));
const coordinates = span => sequence(span.count, i => span.first + i * span.step);
const edges = span => [span.first - span.step / 2, span.first + (span.count - 0.5) * span.step];
const axisOver = (label, [low, high], down) => ({ label, low, high, down });
const nearest = (span, at) => clamp(Math.round((at - span.first) / span.step), 0, span.count - 1);
const indexAt = (fraction, count) => Math.round(fraction * (count - 1));
const columnsOf = points => ({ x: points.map(p => p[0]), y: points.map(p => p[1]) });

const SEQUENTIAL = bytes(data.sequential), DIVERGING = bytes(data.diverging);
const GREYS = new Uint8Array(768).map((_, i) => 255 - Math.floor(i / 3));

// latest returns the chosen frame if it has a part, or else the last before it that has.
const latest = part => frames.slice(0, chosen.frame + 1).findLast(frame => frame[part]);

// evenOut widens one of an odd number of charts, so that they fill two columns.
function evenOut(charts, index) {
  charts = charts.filter(Boolean);
  if (charts.length % 2 === 1) charts.at(index).wide = true;
  return charts;
}

// show draws charts in a container, and reveals its section if there are any.
function show(id, charts) {
  if (charts.some(Boolean)) byId(id).closest("section").hidden = false;
  drawCharts(byId(id), charts);
}

