package jobfile

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"skipless/internal/process"
)

// Migration is the [migration] table. docs/migration.md describes every key.
type Migration struct {
	Iterations   int             `toml:"iterations,omitempty"`
	Band         []float64       `toml:"band,omitempty"`
	Smoothing    *float64        `toml:"smoothing,omitempty"`
	MuteTime     *float64        `toml:"mute_time,omitempty"`
	MuteVelocity float64         `toml:"mute_velocity,omitempty"`
	Gathers      Places          `toml:"gathers,omitempty"`
	Processing   process.Options `toml:"processing,omitempty,inline"`
}

// Places lists positions on the model's top: [x] in 2D, and [x, y] in 3D.
type Places [][]float64

// UnmarshalTOML also accepts a plain list of x.
func (p *Places) UnmarshalTOML(raw []byte) (err error) {
	if along, err := decodeValue[[]float64](raw); err == nil {
		*p = slices.Collect(slices.Chunk(along, 1))
		return nil
	}
	if *p, err = decodeValue[[][]float64](raw); err != nil {
		return fmt.Errorf("%s is not a list of x, such as [2000.0, 4000.0], nor of [x, y]", bytes.TrimSpace(raw))
	}
	return nil
}

func (m Migration) validate(job process.Options) error {
	const (
		mostIterations, mostGathers = 10_000, 100
		longest                     = 1e5 // metres or seconds
	)
	return cmp.Or(
		unless(m.Iterations >= 0 && m.Iterations <= mostIterations, "iterations = %d must be 0 for reverse-time migration, or up to %d for least squares", m.Iterations, mostIterations),
		Stage{Band: m.Band}.validate(),
		unless(inRange(m.Smoothing, 0, longest), "smoothing must be a length in metres, or 0 for none"),
		unless(inRange(m.MuteTime, -longest, longest), "mute_time must be a time in seconds"),
		unless(m.MuteVelocity == 0 || m.MuteVelocity >= SlowestVelocity, "mute_velocity = %g must be in m/s, at least %d", m.MuteVelocity, SlowestVelocity),
		unless(len(m.Gathers) <= mostGathers, "gathers lists %d places, and may list %d", len(m.Gathers), mostGathers),
		unless(!slices.ContainsFunc(m.Gathers, func(place []float64) bool { return len(place) > 2 }), "gathers = %v: give each place as x, or as [x, y] in 3D", m.Gathers),
		unless(m.Processing.Normalize == nil || !*m.Processing.Normalize, "processing cannot normalize, since that is not linear; use time_gain or offset_gain"),
		job.With(m.Processing).Validate(),
	)
}
