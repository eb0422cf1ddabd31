package reduce

import (
	"fmt"
	"math"
	"sync"

	"skipless/internal/ranks/slab"
	"skipless/mpi"
)

// A Field keeps three digits of 14 bits for each node. On one rank each has an int32,
// and between ranks the three travel as one int64.
const (
	fieldDigitBits = 14
	fieldDigits    = 3
	// mostFieldTerms is how many digits an int32 can sum.
	mostFieldTerms = 1 << (31 - fieldDigitBits)
	// Place p of a plane holds multiples of 2^(fieldDigitBits*(p-fieldUnitPlace)). That
	// of 2^-960, below which a term counts as zero, is positive.
	fieldUnitPlace = 70

	// FieldBytes is the most memory that a Field takes for a node.
	FieldBytes = 4 * fieldDigits
	// FieldSentBytes is the most that a rank sends for one.
	FieldSentBytes = 8
)

// exchangeLength is the most values that a rank sends in one exchange.
var exchangeLength = 1 << 21

// Field is a sum of single-precision arrays on a grid, such as the shots' gradients.
// It is narrower than a Sum: a term counts to at least 28 bits below the largest value
// that any term has in the same plane. A plane that no term reaches takes no memory.
type Field struct {
	layout slab.Layout
	planes []plane
}

// plane is a Field's sum over one plane of the grid.
type plane struct {
	mu     sync.Mutex
	top    int                  // the place of the first digit; 0 while there are none
	digits [][fieldDigits]int32 // of each node, highest first
	terms  int
}

// NewField returns a sum at zero, of whole arrays on the layout's grid.
func NewField(layout slab.Layout) *Field {
	planes, _ := layout.Shape()
	return &Field{layout: layout, planes: make([]plane, planes)}
}

// Add adds scale times term to the sum. It is safe for concurrent use. After an error,
// such as ErrNotFinite, the sum holds only a part of the term.
func (f *Field) Add(term []float32, scale float64) error {
	_, length := f.layout.Shape()
	for i := range f.planes {
		if err := f.planes[i].add(term[i*length:][:length], scale); err != nil {
			return err
		}
	}
	return nil
}

func (p *plane) add(term []float32, scale float64) error {
	largest := math.Abs(float64(peak(term)) * scale)
	if !(largest < greatestTerm) {
		return ErrNotFinite
	}
	if largest < leastTerm {
		return nil
	}
	_, exponent := math.Frexp(largest)

	p.mu.Lock()
	defer p.mu.Unlock()
	p.terms++
	if p.terms > mostFieldTerms {
		return fmt.Errorf("one rank cannot sum over %d shots: run more ranks, or set batch", mostFieldTerms)
	}
	if p.digits == nil {
		p.digits = make([][fieldDigits]int32, len(term))
	}
	p.raise((exponent - 1 + fieldDigitBits*fieldUnitPlace) / fieldDigitBits)
	toUnits, digits := 1/lowestUnit(p.top), p.digits[:len(term)]
	for i, value := range term {
		// Division rounds towards zero, so a digit does not depend on those below it.
		units := int64(float64(float64(value)*scale) * toUnits)
		upper := units / (1 << fieldDigitBits)
		high := upper / (1 << fieldDigitBits)
		d := &digits[i]
		d[0] += int32(high)
		d[1] += int32(upper - high<<fieldDigitBits)
		d[2] += int32(units - upper<<fieldDigitBits)
	}
	return nil
}

// peak returns the largest magnitude, or NaN if there is one.
func peak(values []float32) float32 {
	const magnitude = 1<<31 - 1
	var even, odd uint32 // Magnitudes order as their bits do, with NaN above all.
	for i := 1; i < len(values); i += 2 {
		even, odd = max(even, math.Float32bits(values[i-1])&magnitude), max(odd, math.Float32bits(values[i])&magnitude)
	}
	return math.Float32frombits(max(even, odd, math.Float32bits(values[len(values)-1])&magnitude))
}

// lowestUnit is the worth of the last digit, when the first is at that place.
func lowestUnit(top int) float64 {
	return math.Ldexp(1, fieldDigitBits*(top-(fieldDigits-1)-fieldUnitPlace))
}

// raise moves the sum up to a higher place, dropping the digits that the terms
// would not have contributed had they been added there.
func (p *plane) raise(place int) {
	if p.top == 0 {
		p.top = place
	}
	for range min(place-p.top, fieldDigits) {
		for i := range p.digits {
			d := &p.digits[i]
			d[0], d[1], d[2] = 0, d[0], d[1]
		}
	}
	p.top = max(p.top, place)
}

// pack writes the digits at a place as one integer a node, and frees them.
func (p *plane) pack(place int, into []int64) {
	if p.digits == nil {
		clear(into)
		return
	}
	p.raise(place)
	into = into[:len(p.digits)]
	for i := range into {
		d := &p.digits[i]
		into[i] = (int64(d[0])<<fieldDigitBits+int64(d[1]))<<fieldDigitBits + int64(d[2])
	}
	p.digits = nil
}

// Total returns this rank's slab of the sum over all ranks, which all must call it.
// That uses the Field up.
func (f *Field) Total() ([]float64, error) {
	tops, reached, err := f.agree()
	if err != nil {
		return nil, err
	}
	_, length := f.layout.Shape()
	low, high := f.layout.Planes()
	units := make([]int64, (high-low)*length)
	f.pack(planeRange{low, high}, tops, units)
	if f.layout.Shared() {
		err = f.addOthers(units, tops, reached)
	} else if ranks := f.layout.Ranks(); ranks != nil {
		err = ranks.Allreduce(units)
	}
	values := make([]float64, len(units))
	for i := low; i < high; i++ {
		unit, first := lowestUnit(int(tops[i])), (i-low)*length
		for node, count := range units[first:][:length] {
			values[first+node] = float64(count) * unit
		}
	}
	return values, err
}

// planeRange is the planes from low up to, but not including, high.
type planeRange struct{ low, high int }

func (r planeRange) within(other planeRange) planeRange {
	low := max(r.low, other.low)
	return planeRange{low, max(low, min(r.high, other.high))}
}

func (f *Field) pack(r planeRange, tops, into []int64) {
	_, length := f.layout.Shape()
	for i := r.low; i < r.high; i++ {
		f.planes[i].pack(int(tops[i]), into[(i-r.low)*length:][:length])
	}
}

// agree returns the highest place that any rank has in each plane, and the planes
// that each rank's terms have reached.
func (f *Field) agree() (tops []int64, reached []planeRange, err error) {
	mine := planeRange{low: len(f.planes)}
	for i := range f.planes {
		tops = append(tops, int64(f.planes[i].top))
		if f.planes[i].top > 0 {
			mine = planeRange{min(mine.low, i), i + 1}
		}
	}
	ranks := f.layout.Ranks()
	if ranks == nil {
		return tops, nil, nil
	}
	message := append(tops, make([]int64, 2*ranks.Size())...)
	ends := message[len(tops):]
	ends[2*ranks.Rank()], ends[2*ranks.Rank()+1] = int64(mine.low), int64(mine.high)
	err = ranks.Maximum(message)
	for rank := range ranks.Size() {
		reached = append(reached, planeRange{int(ends[2*rank]), int(ends[2*rank+1])})
	}
	return message[:len(tops)], reached, err
}

// addOthers sends each rank the planes of its slab that this rank's terms reached, and
// adds those that come to this rank's slab. To bound the memory, that takes several
// exchanges, each with some of the ranks and of some of their planes.
func (f *Field) addOthers(units, tops []int64, reached []planeRange) error {
	l, ranks := f.layout, f.layout.Ranks()
	planes, length := l.Shape()
	rank, size := ranks.Rank(), ranks.Size()
	largestSlab := (planes + size - 1) / size
	planesAtOnce := min(max(exchangeLength/length, 1), largestSlab)
	ranksAtOnce := min(max(exchangeLength/(planesAtOnce*length), 1), size-1)
	room := planesAtOnce * length
	going, coming := make([]int64, ranksAtOnce*room), make([]int64, ranksAtOnce*room)
	// sent is what one rank sends another in the exchanges that begin so far into its slab.
	sent := func(from, to, offset int) planeRange {
		low, high := l.PlanesOf(to)
		return planeRange{low + offset, min(low+offset+planesAtOnce, high)}.within(reached[from])
	}
	myLow, _ := l.Planes()
	for offset := 0; offset < largestSlab; offset += planesAtOnce {
		for nearest := 1; nearest < size; nearest += ranksAtOnce {
			var send, receive []mpi.Message
			arriving := make([]planeRange, min(ranksAtOnce, size-nearest))
			for i := range arriving {
				ahead, behind := (rank+nearest+i)%size, (rank-nearest-i+size)%size
				leaving := sent(rank, ahead, offset)
				f.pack(leaving, tops, going[i*room:])
				send = append(send, slab.Message(ahead, going[i*room:][:(leaving.high-leaving.low)*length]))
				arriving[i] = sent(behind, rank, offset)
				receive = append(receive, slab.Message(behind, coming[i*room:][:(arriving[i].high-arriving[i].low)*length]))
			}
			if err := ranks.Exchange(send, receive); err != nil {
				return err
			}
			for i, r := range arriving {
				if r.high > r.low {
					addTo(units[(r.low-myLow)*length:(r.high-myLow)*length], coming[i*room:])
				}
			}
		}
	}
	return nil
}

func addTo(sum, term []int64) {
	term = term[:len(sum)]
	for i := range sum {
		sum[i] += term[i]
	}
}
