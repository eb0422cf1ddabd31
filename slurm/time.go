package slurm

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"skipless/internal/fault"
)

const day = 24 * time.Hour

// ParseTime reads a time limit in any of Slurm's forms (minutes,
// minutes:seconds, hours:minutes:seconds, days-hours, days-hours:minutes,
// days-hours:minutes:seconds) or in Go's, such as "1h30m".
func ParseTime(text string) (time.Duration, error) {
	if duration, err := time.ParseDuration(text); err == nil && duration >= 0 {
		return duration, nil
	}
	bad := fault.Input("%q is not a time: write it as 90m, 1h30m, 01:30:00 or 2-12:00:00", text)
	fields := strings.Split(text, ":")
	units := []time.Duration{time.Minute, time.Second}
	if days, hours, found := strings.Cut(fields[0], "-"); found {
		fields = append([]string{days, hours}, fields[1:]...)
		units = []time.Duration{day, time.Hour, time.Minute, time.Second}
	} else if len(fields) == 3 {
		units = []time.Duration{time.Hour, time.Minute, time.Second}
	}
	if len(fields) > len(units) {
		return 0, bad
	}
	var total time.Duration
	for i, field := range fields {
		count, err := strconv.ParseUint(field, 10, 32)
		if err != nil || time.Duration(count) > 10000*day/units[i] {
			return 0, bad
		}
		total += time.Duration(count) * units[i]
	}
	return total, nil
}

// formatTime writes a time limit, rounded up to the whole minutes that Slurm keeps.
func formatTime(limit time.Duration) string {
	minutes := int64((limit + time.Minute - 1) / time.Minute)
	clock := fmt.Sprintf("%02d:%02d:00", minutes/60%24, minutes%60)
	if days := minutes / (24 * 60); days > 0 {
		return fmt.Sprintf("%d-%s", days, clock)
	}
	return clock
}
