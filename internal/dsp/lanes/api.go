package lanes

import (
	"slices"
	"unsafe"
)

// Row is one sample of each trace.
type Row = [Width]float32

// Rows views bins as twice as many samples.
func Rows(bins []Bin) []Row {
	return unsafe.Slice(&bins[0].Re, 2*len(bins))
}

// Pass runs one level, of radix 2, 3 or 4, of a complex transform of src.
func Pass(radix int, dst, src []Bin, twiddles []complex64, stride int) {
	dst, twiddles = dst[:len(src)], twiddles[:len(src)/radix/stride*(radix-1)]
	switch radix {
	case 2:
		pass2(dst, src, twiddles, stride)
	case 3:
		pass3(dst, src, twiddles, stride)
	default:
		pass4(dst, src, twiddles, stride)
	}
}

// Untangle is the step between a real transform and a complex one of half the
// length. It may work in place.
func Untangle(dst, src []Bin, twiddles []complex64, scale float32) {
	untangle(dst[:len(src)], src, twiddles[:(len(src)-1)/2+1], scale)
}

// Filter sets dst to src times a response that all lanes share.
func Filter(dst, src []Bin, response []complex64) { filter(dst, src[:len(dst)], response[:len(dst)]) }

// AddFiltered adds src times a response that all lanes share to sum.
func AddFiltered(sum, src []Bin, response []complex64) {
	addFiltered(sum, src[:len(sum)], response[:len(sum)])
}

// Multiply sets dst to a times b, whose imaginary part is first multiplied by sign.
func Multiply(dst, a, b []Bin, sign float32) { multiply(dst, a[:len(dst)], b[:len(dst)], sign) }

// Accumulate adds a times the conjugate of b to sum.
func Accumulate(sum, a, b []Bin) { accumulate(sum, a[:len(sum)], b[:len(sum)]) }

// Reverse reverses the order of the bins.
func Reverse(bins []Bin) { reverse(bins) }

// Load fills rows from at most Width traces that are `stride` samples apart.
// Lanes with no trace are zero.
func Load(rows []Row, traces []float32, stride int) {
	count, done := len(traces)/stride, 0
	if count == Width && len(rows) <= stride {
		done = loadBlocks(rows, traces, stride)
	} else {
		clear(rows)
	}
	for lane := range count {
		for i, v := range traces[lane*stride:][done:len(rows)] {
			rows[done+i][lane] = v
		}
	}
}

// Store is the reverse of Load; it writes from sample `first` of each trace.
func Store(traces []float32, stride, first int, rows []Row) {
	count, done := len(traces)/stride, 0
	if count == Width && first+len(rows) <= stride {
		done = storeBlocks(traces[first:], stride, rows)
	}
	for lane := range count {
		trace := traces[lane*stride+first:][done:len(rows)]
		for i := range trace {
			trace[i] = rows[done+i][lane]
		}
	}
}

// The loops in use. The two that transpose return how many rows they did.
var (
	pass2, pass3, pass4 = pass2Go, pass3Go, pass4Go
	untangle            = untangleGo
	filter              = filterGo
	addFiltered         = addFilteredGo
	multiply            = multiplyGo
	accumulate          = accumulateGo
	reverse             = slices.Reverse[[]Bin]
	loadBlocks          = func([]Row, []float32, int) int { return 0 }
	storeBlocks         = func([]float32, int, []Row) int { return 0 }
)
