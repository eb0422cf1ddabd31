package extrapolate

import "math"

// scaling is how traces are brought to a size near one.
type scaling string

const (
	// byGather keeps the amplitudes within a gather as they are.
	byGather scaling = "gather"
	// byEnvelope divides each trace by its amplitude, and then by a power of its
	// smoothed envelope, so that weak arrivals count beside the direct wave.
	byEnvelope scaling = "envelope"
)

// extraChannels is the number of channels that byEnvelope adds to the traces: the
// envelope, time, offset, and the side of the direct wave.
const extraChannels = 4

// The envelope is raised to this power, after this share of the mean energy is added.
const envelopePower, envelopeFloor = 0.5, 0.01

// features fills x with the network's input for one trace, and gain with what its
// output must be multiplied by to be of the size of the examples' target.
func (e *Examples) features(d Design, x, gain []float32, trace int) {
	channels, axis := d.channels(), e.input.Axis
	clear(x)
	energy, live := make([]float32, axis.Samples), float32(0)
	for j, neighbour := range e.neighbours[trace*d.Traces:][:d.Traces] {
		if neighbour == absent {
			continue
		}
		live++
		for t, value := range e.input.Trace(int(neighbour)) {
			x[t*channels+j] = value
			energy[t] += value * value
		}
	}
	if d.scaling() == byGather {
		for t := range gain {
			gain[t] = 1
		}
		return
	}
	const decaysAPeriod = 2 // of the cutoff: the envelope keeps no detail that the output could hold
	smooth(energy, float32(math.Exp(-decaysAPeriod*axis.Interval*d.Cutoff)))
	// Times are in periods of the cutoff, and are scaled to run from about -1 to 1.
	const halfRecord = 10
	direct := e.distances[trace] / d.Velocity * d.Cutoff
	for t, level := range energy {
		logarithm := math.Log(float64(level/max(live, 1))+envelopeFloor) / 2
		envelope, time := float32(math.Exp(envelopePower*logarithm)), axis.Time(t)*d.Cutoff
		row := x[t*channels:][:channels]
		for j := range d.Traces {
			row[j] /= envelope
		}
		copy(row[d.Traces:], []float32{float32(logarithm/2 + 0.5), float32(time/halfRecord - 1), float32(direct/halfRecord - 1), float32((time - direct) / (1 + math.Abs(time-direct)))})
		if t%decimation == 0 {
			gain[t/decimation] = envelope
		}
	}
}

// smooth applies an exponential filter forwards and then backwards.
func smooth(values []float32, memory float32) {
	// The constant keeps a silent stretch clear of subnormal numbers, which are slow.
	const least = 1e-12
	for t := 1; t < len(values); t++ {
		values[t] = memory*values[t-1] + (1-memory)*values[t] + least
	}
	for t := len(values) - 2; t >= 0; t-- {
		values[t] = memory*values[t+1] + (1-memory)*values[t]
	}
}
