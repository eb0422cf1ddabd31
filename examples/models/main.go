// Command models derives the velocity models of the CAFWI and DCFWI papers from
// the public Marmousi and Overthrust models. Run it from the root of the repository:
//
//	go run ./examples/models
package main

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"skipless/internal/grid"
	"skipless/internal/modelio"
)

const waterVelocity = 1500

// section is a 2D model, as columns that run downwards.
type section [][]float32

func main() {
	from := flag.String("from", "../shared/data/models", "folder of the public models")
	to := flag.String("to", "examples/models/run", "folder to write")
	flag.Parse()
	if err := run(*from, *to); err != nil {
		fmt.Fprintln(os.Stderr, "models:", err)
		os.Exit(1)
	}
}

func run(from, to string) error {
	marmousi, err := read(filepath.Join(from, "marmousi_vp_384x122_24m.f32"), 384, 122)
	if err != nil {
		return err
	}
	overthrust, err := read(filepath.Join(from, "overthrust_vp_801x187_25m.f32"), 801, 187)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(to, 0o755); err != nil {
		return err
	}
	for _, model := range []struct {
		name    string
		spacing float64
		section section
	}{
		{"small_marmousi", 10, marmousi.resampled(192, 64).stretched(waterVelocity, 4000).underWater(5)},
		{"marmousi", 24, marmousi.underWater(11)},
		{"overthrust", 20, overthrust.resampled(401, 99)},
		{"box", 10, box()},
	} {
		nx, nz := len(model.section), len(model.section[0])
		path := filepath.Join(to, fmt.Sprintf("%s_%dx%d_%gm.f32", model.name, nx, nz, model.spacing))
		g := grid.Grid{Shape: [3]int{nx, 1, nz}, Spacing: [3]float64{model.spacing, model.spacing, model.spacing}}
		if err := modelio.Write(path, g, slices.Concat(model.section...)); err != nil {
			return err
		}
		fmt.Println("wrote", path)
	}
	return nil
}

func read(path string, nx, nz int) (section, error) {
	values, _, err := modelio.Read(path, [3]int{nx, 1, nz}, modelio.Options{})
	return slices.Collect(slices.Chunk(values, nz)), err
}

func build(nx, nz int, velocity func(ix, iz int) float32) section {
	s := make(section, nx)
	for ix := range s {
		s[ix] = make([]float32, nz)
		for iz := range nz {
			s[ix][iz] = velocity(ix, iz)
		}
	}
	return s
}

// resampled takes the nearest nodes, which keeps the layers sharp.
func (s section) resampled(nx, nz int) section {
	return build(nx, nz, func(ix, iz int) float32 { return s[ix*len(s)/nx][iz*len(s[0])/nz] })
}

// stretched maps the range of velocities linearly onto another.
func (s section) stretched(slowest, fastest float32) section {
	all := slices.Concat(s...)
	low, high := slices.Min(all), slices.Max(all)
	return build(len(s), len(s[0]), func(ix, iz int) float32 { return slowest + (fastest-slowest)*(s[ix][iz]-low)/(high-low) })
}

func (s section) underWater(rows int) section {
	return build(len(s), rows+len(s[0]), func(ix, iz int) float32 {
		if iz < rows {
			return waterVelocity
		}
		return s[ix][iz-rows]
	})
}

// box is the DCFWI paper's Figure 8A, a fast body in a ramp. The body's size is our guess.
func box() section {
	return build(192, 69, func(ix, iz int) float32 {
		if ix >= 76 && ix < 116 && iz >= 27 && iz < 42 {
			return 4000
		}
		return waterVelocity + (4000-waterVelocity)*float32(iz)/68
	})
}
