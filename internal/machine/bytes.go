package machine

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"skipless/internal/fault"
)

// A bare letter is a power of 1024, as it is to Slurm.
var byteUnits = map[string]float64{
	"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
	"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40,
}

// ParseBytes reads a size such as "8GiB", "500 MB" or "4G". The unit is
// required, because programs disagree on what a bare number means.
func ParseBytes(text string) (int64, error) {
	trimmed := strings.TrimSpace(text)
	digits := strings.TrimRightFunc(trimmed, unicode.IsLetter)
	count, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	size := count * byteUnits[strings.ToLower(trimmed[len(digits):])]
	if err != nil || !(size >= 1 && size < math.MaxInt64) {
		return 0, fault.Input("%q is not a size: write a positive number and a unit, such as \"8GiB\" or \"500MB\"", text)
	}
	return int64(size), nil
}

// FormatBytes writes a size to about three figures, in a form that ParseBytes reads.
func FormatBytes(size int64) string {
	value, unit := float64(size), "B"
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if value < 1024 {
			break
		}
		value, unit = value/1024, larger
	}
	if unit == "B" || value >= 100 {
		return fmt.Sprintf("%.0f %s", value, unit)
	}
	return fmt.Sprintf("%.1f %s", value, unit)
}
