package jobfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"skipless/internal/extrapolate"
)

// The values of a stage's data.
const (
	Recorded     = "recorded"
	Extrapolated = "extrapolated"
)

// Extrapolation is the [extrapolation] table. What it leaves out is filled in by
// the plan; docs/extrapolation.md describes every key.
type Extrapolation struct {
	Network string    `toml:"network,omitempty"`
	Band    []float64 `toml:"band,omitempty"`

	Model  string `toml:"model,omitempty"`
	Shape  []int  `toml:"shape,omitempty"`
	Models int    `toml:"models,omitempty"`
	Shots  int    `toml:"shots,omitempty"`
	Orders []int  `toml:"orders,omitempty"`

	SNR          *float64 `toml:"snr,omitempty"`
	WaveletError *float64 `toml:"wavelet_error,omitempty"`
	MuteDirect   *bool    `toml:"mute_direct,omitempty"`

	Architecture string  `toml:"architecture,omitempty"`
	Traces       int     `toml:"traces,omitempty"`
	Steps        int     `toml:"steps,omitempty"`
	Batch        int     `toml:"batch,omitempty"`
	Rate         float64 `toml:"rate,omitempty"`
}

// Extrapolated reports whether the stage fits predicted low frequencies.
func (s Stage) Extrapolated() bool { return strings.EqualFold(s.Data, Extrapolated) }

func (s Stage) validateData() error {
	return cmp.Or(
		unless(s.Data == "" || s.Extrapolated() || strings.EqualFold(s.Data, Recorded), "data = %q must be %q or %q", s.Data, Recorded, Extrapolated),
		unless(!s.Extrapolated() || s.FirstBreaks == 0 && s.Misfit != "first_breaks", "first breaks are picked on recorded data; fit them in a stage without data = %q", Extrapolated),
	)
}

func (x Extrapolation) validate() error {
	// Zero stands for a key that is left out.
	count := func(key string, value, most int) error {
		return unless(value >= 0 && value <= most, "%s = %d must be from 1 to %d", key, value, most)
	}
	for _, order := range x.Orders {
		if !slices.Contains([]int{4, 6, 8, 10}, order) {
			return fmt.Errorf("orders = %v: each must be 4, 6, 8 or 10", x.Orders)
		}
	}
	architecture := strings.ToLower(x.Architecture)
	return cmp.Or(
		unless(x.Band == nil || len(x.Band) == 2 && x.Band[0] > 0 && x.Band[1] >= extrapolate.LeastWidth*x.Band[0] && x.Band[1] <= extrapolate.MostWidth*x.Band[0],
			"band = %v: give [low, high], the recorded band in hertz, with high from %g to %d times low; what lies below low is predicted", x.Band, extrapolate.LeastWidth, extrapolate.MostWidth),
		unless(x.Shape == nil || x.Model != "", "shape describes model; name the file to cut training models from, or remove it"),
		unless(x.Shape == nil || len(x.Shape)/2 == 1 && slices.Min(x.Shape) > 0, "shape = %v: give [nx, nz], or [nx, ny, nz] in 3D", x.Shape),
		count("models", x.Models, 100_000), count("shots", x.Shots, 100_000), count("steps", x.Steps, 100_000_000), count("batch", x.Batch, 4096),
		unless(inRange(x.SNR, -20, 200), "snr must be from -20 to 200, in dB"),
		unless(inRange(x.WaveletError, 0, 1), "wavelet_error must be from 0, for a wavelet that is known, to 1"),
		unless(slices.Contains([]string{"", extrapolate.UNet, extrapolate.Paper}, architecture), "architecture = %q must be %q or %q", x.Architecture, extrapolate.UNet, extrapolate.Paper),
		unless(x.Traces == 0 || x.Traces%2 == 1 && x.Traces <= extrapolate.MostTraces, "traces = %d must be an odd number, up to %d", x.Traces, extrapolate.MostTraces),
		unless(inRange(&x.Rate, 0, 0.1), "rate = %g must be positive, up to 0.1", x.Rate),
	)
}
