package main

import (
	"fmt"
	"strings"
)

// All simulated cases share a wavelet, and the band that every run ends in.
const (
	withLows    = "[source]\nricker = 8.0\n"
	withoutLows = withLows + "highpass = 4.0\n"
	recipeTable = "[recipe]\nband = [0.0, 8.0]\n"
)

// Plain FWI and the oracle have a hundred iterations each, and the defaults.
var (
	plainStages = plainStage(5.5, 40) + plainStage(6.5, 30) + plainStage(8, 30)
	oracleLows  = plainStage(1.2, 15) + plainStage(2, 15) + plainStage(3.2, 20)
	oracleRest  = plainStage(5.5, 20) + plainStage(8, 30)
)

// site is a true model and the survey over it.
type site struct {
	name   string
	file   string // under the shared data; none for a generated model
	seed   uint64
	grid   string // lines of [model]
	limits string // further lines, for an inversion
	layout string // the lines of [survey]; none if another code made the gathers
	// gathers and wavelet are the files of those, under the shared data.
	gathers, wavelet string
}

var (
	marmousiSite = site{
		name: "marmousi", file: marmousiFile, grid: "shape = [384, 138]\nspacing = 24.0\n",
		limits: "bounds = [1450.0, 5500.0]\nfixed_above = 384.0\n", layout: fixedSpread(12, 768, 192, 48, 48, 5),
	}
	overthrustSite = site{
		name: "overthrust", file: "models/overthrust_vp_801x187_25m.f32", grid: "shape = [801, 187]\nspacing = 25.0\n",
		limits: "bounds = [2300.0, 6200.0]\n", layout: fixedSpread(16, 1250, 201, 100, 50, 6),
	}
)

// generatedWater is the depth of the sea over a generated model, in metres.
const generatedWater = 250

func generatedSite(seed uint64) site {
	return site{
		name: fmt.Sprint("seed", seed), seed: seed, grid: "shape = [301, 101]\nspacing = 25.0\n",
		limits: fmt.Sprintf("bounds = [1450.0, 5000.0]\nfixed_above = %d.0\n", generatedWater), layout: fixedSpread(12, 625, 151, 50, 50, 4.5),
	}
}

// fixedSpread lays shots over fixed receivers, all at one depth.
func fixedSpread(shots, shotStep, receivers, receiverStep, depth int, seconds float64) string {
	return fmt.Sprintf("sources = { first = %d, step = %d, count = %d, depth = %d }\nreceivers = { first = 0, step = %d, count = %d, depth = %d }\ninterval = 0.008\nduration = %g\n",
		shotStep/2, shotStep, shots, depth, receiverStep, receivers, depth, seconds)
}

// recipeCase is a row of the table.
type recipeCase struct {
	name string
	site site
	// start is a ramp as a job writes it, or a file under the shared data.
	start string
	noisy bool
}

func (c recipeCase) methods() []string {
	if !strings.HasPrefix(c.start, "{") {
		return []string{"plain", "recipe"}
	}
	return []string{"plain", "oracle", "recipe"}
}

func recipeCases() (all []recipeCase) {
	for _, rung := range []int{2500, 3000, 3500, 4000, 4500} {
		all = append(all, recipeCase{name: fmt.Sprintf("Marmousi, ramp to %d", rung), site: marmousiSite, start: ramp(1500, rung)})
	}
	foreign := marmousiSite
	foreign.name, foreign.layout, foreign.gathers, foreign.wavelet = "deepwave", "", "simulated/marmousi_24_shots.sgy", "simulated/ricker8.sgy"
	all = append(all,
		recipeCase{name: "Marmousi, ramp to 4000, noise at 0 dB", site: marmousiSite, start: ramp(1500, 4000), noisy: true},
		recipeCase{name: "Marmousi, ramp to 4000, Deepwave's gathers", site: foreign, start: ramp(1500, 4000)},
		recipeCase{name: "Marmousi, smooth start", site: marmousiSite, start: "simulated/marmousi_smooth_384x138_24m.f32"},
		recipeCase{name: "Overthrust, ramp from 2800 to 5500", site: overthrustSite, start: ramp(2800, 5500)},
	)
	// Seeds below 100 are for tuning.
	for seed := uint64(101); seed <= 105; seed++ {
		all = append(all, recipeCase{name: fmt.Sprintf("Generated, seed %d, ramp to 3500", seed), site: generatedSite(seed), start: ramp(1500, 3500)})
	}
	return all
}
