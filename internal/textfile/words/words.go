// Package words puts numbers into a form for people to read.
package words

import (
	"fmt"
	"math"
)

// Count gives a number with its noun, which takes an s unless the number is one.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// Figures rounds a positive value to a number of significant figures, and any other to zero.
func Figures(value float64, count int, round func(float64) float64) float64 {
	if !(value > 0) {
		return 0
	}
	exponent := count - 1 - int(math.Floor(math.Log10(value)))
	if exponent < 0 {
		return round(value/math.Pow10(-exponent)) * math.Pow10(-exponent)
	}
	return round(value*math.Pow10(exponent)) / math.Pow10(exponent)
}

// ThreeFigures rounds to the nearest, as a setting in a job file is.
func ThreeFigures(value float64) float64 { return Figures(value, 3, math.Round) }

// FourDecimals rounds a value to all that a log needs of a time or a share.
func FourDecimals(value float64) float64 { return math.Round(value*1e4) / 1e4 }
