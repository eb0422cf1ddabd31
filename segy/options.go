package segy

import (
	"fmt"
	"strings"

	"skipless/internal/fault"
)

// The largest trace and file that are accepted. No allocation is sized by a
// header that exceeds them, or that the file's size does not bear out.
const (
	MaxSamples = 1 << 24
	MaxTraces  = 1<<31 - 1
)

// Options override what a file's headers say. The zero value overrides nothing.
type Options struct {
	// Format is how samples are stored.
	Format Format `toml:"format,omitempty"`
	// ByteOrder is "big" or "little".
	ByteOrder ByteOrder `toml:"byte_order,omitempty"`
	// Interval is the time between samples, in seconds.
	Interval float64 `toml:"interval,omitempty"`
	// Samples is the length of every trace.
	Samples int `toml:"samples,omitempty"`
	// WholeTraces accepts a file that is cut short, without its last, partial trace.
	WholeTraces bool `toml:"whole_traces,omitempty"`
}

// maxInterval, in seconds, catches an interval given in milliseconds or
// microseconds.
const maxInterval = 0.5

// Validate checks the options, and spells the byte order in lower case.
func (o *Options) Validate() error {
	o.ByteOrder = ByteOrder(strings.ToLower(string(o.ByteOrder)))
	switch {
	case o.Format != 0 && o.Format.size() == 0:
		return unknownFormat(o.Format.String())
	case o.ByteOrder != "" && o.ByteOrder != BigEndian && o.ByteOrder != LittleEndian:
		return fault.Input(`byte_order is "big" or "little", not %q`, o.ByteOrder)
	case !(o.Interval >= 0 && o.Interval < maxInterval):
		return fault.Input("interval is in seconds, above 0 and below %g, not %g; 4 ms is 0.004", maxInterval, o.Interval)
	case o.Samples < 0 || o.Samples > MaxSamples:
		return fault.Input("samples is from 1 to %d, not %d", MaxSamples, o.Samples)
	}
	return nil
}

// orders lists the byte orders that the options allow.
func (o Options) orders() []ByteOrder {
	if o.ByteOrder != "" {
		return []ByteOrder{o.ByteOrder}
	}
	return []ByteOrder{BigEndian, LittleEndian}
}

// override names an option as a job file and the command line spell it.
func override(key string) string {
	return fmt.Sprintf("`%s` under [data] (or --%s)", key, strings.ReplaceAll(key, "_", "-"))
}
