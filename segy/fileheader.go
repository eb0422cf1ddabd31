package segy

import "math"

const fileHeaderSize = textSize + 400

// Positions in the binary file header.
const (
	atTracesPerEnsemble = 3213
	atInterval          = 3217
	atSamples           = 3221
	atFormat            = 3225
	atUnits             = 3255
	atExtendedSamples   = 3269 // from here to atOrderMark: revision 2
	atExtendedInterval  = 3273
	atOrderMark         = 3297
	atRevision          = 3501 // from here: revision 1
	atFixedLength       = 3503
	atTextBlocks        = 3505
	atExtensions        = 3507 // from here: revision 2
	atTraces            = 3513
	atFirstTrace        = 3521
	atTrailerBlocks     = 3529
)

const orderMark = 0x01020304

// fileHeader is the text and binary headers that open a SEG-Y file.
type fileHeader struct {
	raw   [fileHeaderSize]byte
	order ByteOrder
}

func (h *fileHeader) uint16(at int) int      { return int(h.order.uint16(h.raw[at-1:])) }
func (h *fileHeader) uint32(at int) uint32   { return h.order.uint32(h.raw[at-1:]) }
func (h *fileHeader) uint64(at int) uint64   { return h.order.binary().Uint64(h.raw[at-1:]) }
func (h *fileHeader) float64(at int) float64 { return math.Float64frombits(h.uint64(at)) }

func (h *fileHeader) setUint16(at, value int) {
	h.order.binary().PutUint16(h.raw[at-1:], uint16(value))
}
func (h *fileHeader) setUint32(at, value int) {
	h.order.binary().PutUint32(h.raw[at-1:], uint32(value))
}

// revision returns the major and minor revision, or 0, 0 for junk. Revision 1
// made them one 16-bit number and revision 2 two bytes, so little-endian files
// have them in either order.
func (h *fileHeader) revision() (major, minor int) {
	major, minor = int(h.raw[atRevision-1]), int(h.raw[atRevision])
	if minor > major {
		major, minor = minor, major
	}
	if major > 2 {
		return 0, 0
	}
	return major, minor
}
