package survey

import "skipless/internal/grid"

// end is the source or the receiver of a trace. Its name starts the names of its
// keys in [data] and of its columns in a geometry table.
type end string

const (
	sourceEnd   end = "source"
	receiverEnd end = "receiver"
)

var bothEnds = []end{sourceEnd, receiverEnd}

func (e end) other() end {
	if e == sourceEnd {
		return receiverEnd
	}
	return sourceEnd
}

// key names one of the end's values, such as "source_depth".
func (e end) key(value string) string { return string(e) + "_" + value }

func (e end) position(t *trace) *grid.Point {
	if e == sourceEnd {
		return &t.source
	}
	return &t.receiver
}

// burial is the depth below the end's own elevation.
func (e end) burial(t *trace) *float64 {
	if e == sourceEnd {
		return &t.burial
	}
	return &t.receiverBurial
}

// elevation is positive upwards. It holds until applyDepths adds the burial.
func (e end) elevation(t *trace) float64 { return -e.position(t)[grid.Z] }

// fixedDepth is the z that the job gives to every source or receiver, or nil.
func (o *Options) fixedDepth(e end) *float64 {
	if e == sourceEnd {
		return o.SourceDepth
	}
	return o.ReceiverDepth
}
