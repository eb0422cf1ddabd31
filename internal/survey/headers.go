package survey

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/grid"
	"skipless/segy"
)

// Bytes is the place of a value in a trace header: a first byte (181), for a
// field as wide as the standard's; a range ("181-182"); either followed by
// "ieee" or "ibm", for a float; or "none", to read the value as zero.
type Bytes string

// UnmarshalText lets a job file write a number without quotes.
func (b *Bytes) UnmarshalText(text []byte) error {
	*b = Bytes(text)
	return nil
}

// HeaderBytes says where the headers keep each value that is not in its
// standard place.
type HeaderBytes struct {
	Record            Bytes `toml:"record,omitempty"`
	Channel           Bytes `toml:"channel,omitempty"`
	TraceCode         Bytes `toml:"trace_code,omitempty"`
	Offset            Bytes `toml:"offset,omitempty"`
	SourceX           Bytes `toml:"source_x,omitempty"`
	SourceY           Bytes `toml:"source_y,omitempty"`
	SourceElevation   Bytes `toml:"source_elevation,omitempty"`
	SourceDepth       Bytes `toml:"source_depth,omitempty"`
	ReceiverX         Bytes `toml:"receiver_x,omitempty"`
	ReceiverY         Bytes `toml:"receiver_y,omitempty"`
	ReceiverElevation Bytes `toml:"receiver_elevation,omitempty"`
	// ReceiverDepth has no standard place. It is read in place of the elevation,
	// unless that has a place here too.
	ReceiverDepth    Bytes `toml:"receiver_depth,omitempty"`
	MidpointX        Bytes `toml:"midpoint_x,omitempty"`
	MidpointY        Bytes `toml:"midpoint_y,omitempty"`
	WaterDepth       Bytes `toml:"water_depth,omitempty"`
	CoordinateScalar Bytes `toml:"coordinate_scalar,omitempty"`
	ElevationScalar  Bytes `toml:"elevation_scalar,omitempty"`
	Units            Bytes `toml:"units,omitempty"`
	Delay            Bytes `toml:"delay,omitempty"`
	TimeScalar       Bytes `toml:"time_scalar,omitempty"`
}

// field reads one value from a header. The zero field reads zero.
type field struct {
	at     segy.Field
	format segy.Format // 0 for an integer
}

func (f field) get(h *segy.Header) float64 {
	if f.at == 0 {
		return 0
	}
	return decodeWord(h.Get(f.at), f.format)
}

// decodeWord reads the bits of a header integer in a format, which is 0 for an integer.
func decodeWord(value int, format segy.Format) float64 {
	bits := uint32(value)
	switch format {
	case segy.IEEE:
		return float64(math.Float32frombits(bits))
	case segy.IBM:
		return math.Copysign(math.Ldexp(float64(bits&0xffffff), 4*int(bits>>24&0x7f)-280), float64(value))
	}
	return float64(value)
}

var bytesPattern = regexp.MustCompile(`^(\d{1,3})(?: *- *(\d{1,3}))? *(ieee|ibm)?$`)

func (b Bytes) field(key string, standard segy.Field) (field, error) {
	text := strings.ToLower(strings.TrimSpace(string(b)))
	switch text {
	case "":
		return field{at: standard}, nil
	case "none":
		return field{}, nil
	}
	parts := bytesPattern.FindStringSubmatch(text)
	if parts == nil {
		return field{}, fault.Input(`[data] header_bytes: %s = %q is not a place in a header; write 181, "181-182", "181 ieee" or "none"`, key, b)
	}
	format := map[string]segy.Format{"ieee": segy.IEEE, "ibm": segy.IBM}[parts[3]]
	first, _ := strconv.Atoi(parts[1]) // The pattern has matched digits.
	size := 4
	if last, err := strconv.Atoi(parts[2]); err == nil {
		size = last - first + 1
	} else if standard != 0 && format == 0 {
		size = standard.Size()
	}
	if format != 0 && size != 4 {
		return field{}, fault.Input("[data] header_bytes: %s = %q, but a float has 4 bytes", key, b)
	}
	at, err := segy.FieldAt(first, size)
	if err != nil {
		return field{}, fault.Input("[data] header_bytes: %s = %q: %w", key, b, err)
	}
	return field{at, format}, nil
}

// fields is HeaderBytes, resolved.
type fields struct {
	record, channel, code, offset                               field
	sourceX, sourceY, sourceElevation, sourceDepth              field
	receiverX, receiverY, receiverElevation, receiverDepth      field
	midpointX, midpointY, water, receiverWater                  field
	coordinateScalar, elevationScalar, units, delay, timeScalar field
	// ownMidpoints trusts the midpoints in SU too, which has other uses for the
	// standard's bytes.
	ownMidpoints bool
	// extendedDepth takes the receiver's depth from revision 2's header extension.
	extendedDepth bool
}

func (h HeaderBytes) resolve() (*fields, error) {
	f := &fields{ownMidpoints: h.MidpointX != ""}
	if h.WaterDepth == "" {
		f.receiverWater.at = segy.ReceiverWaterDepth
	}
	f.extendedDepth = h.ReceiverDepth == ""
	if h.ReceiverDepth != "" && h.ReceiverElevation == "" {
		h.ReceiverElevation = "none"
	}
	for _, entry := range []struct {
		into     *field
		key      string
		given    Bytes
		standard segy.Field
	}{
		{&f.record, "record", h.Record, segy.Record},
		{&f.channel, "channel", h.Channel, segy.Channel},
		{&f.code, "trace_code", h.TraceCode, segy.TraceKind},
		{&f.offset, "offset", h.Offset, segy.Offset},
		{&f.sourceX, "source_x", h.SourceX, segy.SourceX},
		{&f.sourceY, "source_y", h.SourceY, segy.SourceY},
		{&f.sourceElevation, "source_elevation", h.SourceElevation, segy.SourceElevation},
		{&f.sourceDepth, "source_depth", h.SourceDepth, segy.SourceDepth},
		{&f.receiverX, "receiver_x", h.ReceiverX, segy.ReceiverX},
		{&f.receiverY, "receiver_y", h.ReceiverY, segy.ReceiverY},
		{&f.receiverElevation, "receiver_elevation", h.ReceiverElevation, segy.ReceiverElevation},
		{&f.receiverDepth, "receiver_depth", h.ReceiverDepth, 0},
		{&f.midpointX, "midpoint_x", h.MidpointX, segy.EnsembleX},
		{&f.midpointY, "midpoint_y", h.MidpointY, segy.EnsembleY},
		{&f.water, "water_depth", h.WaterDepth, segy.SourceWaterDepth},
		{&f.coordinateScalar, "coordinate_scalar", h.CoordinateScalar, segy.CoordinateScalar},
		{&f.elevationScalar, "elevation_scalar", h.ElevationScalar, segy.ElevationScalar},
		{&f.units, "units", h.Units, segy.CoordinateUnits},
		{&f.delay, "delay", h.Delay, segy.Delay},
		{&f.timeScalar, "time_scalar", h.TimeScalar, segy.TimeScalar},
	} {
		var err error
		if *entry.into, err = entry.given.field(entry.key, entry.standard); err != nil {
			return nil, err
		}
		if entry.given != "" && entry.into.at.Position() == segy.ReceiverWaterDepth.Position() {
			f.receiverWater = field{} // Its bytes hold something else.
		}
	}
	return f, nil
}

// trace is what the survey needs from one header. Its lengths and delay start
// as they are stored, and unitConverter turns them into metres and seconds.
type trace struct {
	// source and receiver hold in z the negative of their elevation.
	source, receiver grid.Point
	// burial and receiverBurial are depths below those elevations.
	burial, receiverBurial                 float64
	offset, delay                          float64
	file, number, record, channel, samples int32
	// water and receiverWater are the water depths at the source and the receiver.
	water, receiverWater                                       float32
	coordinateScalar, elevationScalar, timeScalar, units, code int16
	// sourceStation and receiverStation are SEG-2's station numbers: 0 or NaN for none.
	sourceStation, receiverStation float32
	// These mark a SEG-2 trace whose strings do not say where that end was.
	noSourceLocation, noReceiverLocation bool
	// midpoint marks a trace with no coordinates, and its midpoint in their place.
	midpoint bool
	// outOfSequence marks a receiver whose zero does not follow from the channels beside it.
	outOfSequence bool
	recording
}

func (f *fields) read(h *segy.Header, su bool) trace {
	t := trace{
		record: int32(f.record.get(h)), channel: int32(f.channel.get(h)), code: int16(f.code.get(h)), units: int16(f.units.get(h)),
		coordinateScalar: int16(f.coordinateScalar.get(h)), elevationScalar: int16(f.elevationScalar.get(h)),
		delay: f.delay.get(h), timeScalar: int16(f.timeScalar.get(h)),
	}
	var offset [1]float64
	var noScalar int16
	readScaled(h, &noScalar, false, offset[:], f.offset)
	var c [6]float64
	readScaled(h, &t.coordinateScalar, false, c[:], f.sourceX, f.sourceY, f.receiverX, f.receiverY, f.midpointX, f.midpointY)
	var e [6]float64
	depthInExtension := f.extendedDepth && h.ReceiverDepth() != 0
	readScaled(h, &t.elevationScalar, depthInExtension, e[:], f.sourceElevation, f.sourceDepth, f.receiverElevation, f.receiverDepth, f.water, f.receiverWater)
	if depthInExtension {
		e[3] = h.ReceiverDepth()
	}
	t.source, t.receiver = grid.Point{c[0], c[1], -e[0]}, grid.Point{c[2], c[3], -e[2]}
	t.offset, t.burial, t.receiverBurial, t.water, t.receiverWater = offset[0], e[1], e[3], float32(e[4]), float32(e[5])
	if record := h.RecordNumber(); f.record.at == segy.Record && f.record.format == 0 && record == int64(int32(record)) {
		t.record = int32(record)
	}
	if !t.hasCoordinates() && (!su || f.ownMidpoints) {
		t.mapCoordinates(func(_, _ float64) (float64, float64) { return c[4], c[5] })
		t.midpoint = true
	}
	return t
}

// readScaled reads fields that share a scalar. Where revision 2's extension
// holds some of them, already scaled, or extended says that it holds a value of
// their kind, it scales the rest and resets the scalar.
func readScaled(h *segy.Header, scalar *int16, extended bool, values []float64, from ...field) {
	for i, f := range from {
		_, ok := h.Extended(f.at)
		values[i], extended = f.get(h), extended || ok
	}
	if !extended {
		return
	}
	for i, f := range from {
		values[i] = scale(values[i], float64(*scalar))
		if value, ok := h.Extended(f.at); ok {
			values[i] = value
		}
	}
	*scalar = 1
}
