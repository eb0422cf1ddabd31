package segy

// place is where one trace lies in a file.
type place struct {
	offset  int64
	headers int // the standard header and its extensions
	samples int
}

// headerBytes is the size of the headers that are parsed: the standard one and
// the first extension.
func (at place) headerBytes() int { return min(at.headers, 2) * headerSize }

// layout is where all the traces lie, and how their numbers are stored.
type layout struct {
	order   ByteOrder
	format  Format
	start   int64 // of the first trace
	headers int   // of each trace, if they are all alike
	samples int   // of the longest trace
	traces  int
	places  []place // nil if the traces are all alike
	micros  float64 // the interval that every trace header should give, or 0 to leave it unchecked
	checked bool    // every trace header should repeat samples
}

func (l *layout) traceSize(at place) int64 {
	return int64(at.headers)*headerSize + int64(at.samples)*int64(l.format.size())
}

// stride is the size of each trace, if they are all alike.
func (l *layout) stride() int64 { return l.traceSize(place{headers: l.headers, samples: l.samples}) }

func (l *layout) place(i int) place {
	if l.places != nil {
		return l.places[i]
	}
	return place{offset: l.start + int64(i)*l.stride(), headers: l.headers, samples: l.samples}
}

// The name that ends revision 2's first trace header extension.
const (
	extensionNameASCII  = "SEG00001"
	extensionNameEBCDIC = "\xe2\xc5\xc7\xf0\xf0\xf0\xf0\xf1"
)

func isStandardExtension(header []byte) bool {
	name := header[headerSize-8 : headerSize]
	return string(name) == extensionNameASCII || string(name) == extensionNameEBCDIC
}

// Positions in that extension.
const (
	atExtensionRecord        = 17
	atExtensionReceiverDepth = 41
	atExtensionSamples       = 137
	atExtensionInterval      = 145
	atExtensionCount         = 157
)
