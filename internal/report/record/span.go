package record

// Span is a regular axis, in metres, seconds or hertz.
type Span struct {
	First float64 `json:"first"`
	Step  float64 `json:"step"`
	Count int     `json:"count"`
}

// within returns a span of every stride-th point, with at most `most` of them.
func (s Span) within(most int) (thinned Span, stride int) {
	stride = max((s.Count+most-1)/most, 1)
	return Span{First: s.First, Step: s.Step * float64(stride), Count: (s.Count + stride - 1) / stride}, stride
}

// Evenly returns at most `most` of the numbers below count, evenly spread. The
// last is among them, and so is the first if there is room for two.
func Evenly(count, most int) []int {
	picked := make([]int, max(min(count, most), 0))
	for i := range picked {
		picked[i] = count - 1 - (len(picked)-1-i)*(count-1)/max(len(picked)-1, 1)
	}
	return picked
}

// Thin returns the items that Evenly chooses.
func Thin[T any](items []T, most int) []T { return rows(items, 1, Evenly(len(items), most)) }

// rows returns the chosen rows of a table.
func rows[T any](table []T, width int, chosen []int) (picked []T) {
	if len(table) == 0 {
		return nil
	}
	picked = make([]T, 0, len(chosen)*width)
	for _, row := range chosen {
		picked = append(picked, table[row*width:(row+1)*width]...)
	}
	return picked
}
