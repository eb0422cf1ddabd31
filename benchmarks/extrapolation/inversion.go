package main

import (
	"context"
	"fmt"
	"path/filepath"

	"skipless/internal/grid"
	"skipless/internal/modelio"
	"skipless/internal/plot"
	"skipless/jobs"
)

func stage(high float64, iterations int, keys string) string {
	return fmt.Sprintf("\n[[stage]]\n%sband = [0.0, %.2f]\niterations = %d\n", keys, high, iterations)
}

const extrapolated = "data = \"extrapolated\"\n"

// gathers simulates a survey through a model, and returns the tables that name
// the data and their source.
func (b *bench) gathers(ctx context.Context, truth model, layout, source string) (string, error) {
	source = "\n[source]\n" + source
	f, err := b.run(ctx, "data", truth.own()+layout+source, (*jobs.Session).Model)
	return dataTable(f.ref("synthetic.sgy")) + source, err
}

// invert returns a job's final model.
func (b *bench) invert(ctx context.Context, name, job string, truth model) (plot.ModelPanel, float64, error) {
	f, err := b.run(ctx, name, job, (*jobs.Session).Invert)
	if err != nil {
		return plot.ModelPanel{}, 0, err
	}
	values, _, err := modelio.Read(f.path("velocity.f32"), truth.grid.Shape, modelio.Options{})
	if err != nil {
		return plot.ModelPanel{}, 0, err
	}
	modelError := 100 * grid.RelativeError(values, truth.values)
	return panel(fmt.Sprintf("%s: error %.1f %%", name, modelError), truth, values), modelError, nil
}

func panel(title string, on model, values []float32) plot.ModelPanel {
	return plot.ModelPanel{Title: title, Grid: on.grid, Values: values, Unit: "Velocity (m/s)", Range: [2]float64{1500, 5000}}
}

func recovery(method, plain, oracle float64) string {
	return fmt.Sprintf("%.1f (%.2f)", method, (plain-method)/(plain-oracle))
}

// marmousi runs the rungs of docs/methods.md's ladder on which the oracle succeeds.
func (b *bench) marmousi(ctx context.Context) error {
	const layout = `
[survey]
sources = { first = 384.0, step = 768.0, count = 12, depth = 48.0 }
receivers = { first = 0.0, step = 48.0, count = 192, depth = 48.0 }
interval = 0.008
samples = 626
`
	truth, err := b.readModel("simulated/marmousi_true_384x138_24m.f32", section(384, 138, 24))
	if err != nil {
		return err
	}
	recorded, err := b.gathers(ctx, truth, layout, "ricker = 8.0\nhighpass = 3.0\n")
	if err != nil {
		return err
	}
	full, err := b.gathers(ctx, truth, layout, "ricker = 8.0\n")
	if err != nil {
		return err
	}
	start := func(rung int) string {
		return truth.table(fmt.Sprintf("{ top = 1500, bottom = %d }", rung)) + fmt.Sprintf("truth = %q\nbounds = [1450.0, 5000.0]\nfixed_above = 384.0\n", truth.name)
	}
	lows := func(keys string) string { return stage(1.2, 15, keys) + stage(2, 20, keys) + stage(3.2, 25, keys) }
	methods := [][2]string{{"plain", recorded + stage(4, 30, "") + stage(5, 30, "")}, {"oracle", full + lows("")}}
	// Training takes only the water from the start model, so one network serves every rung.
	for _, set := range [][2]string{{"geology", ""}, {"submodels", fmt.Sprintf("\n[extrapolation]\nmodel = %q\n", truth.name)}} {
		network, err := b.run(ctx, "network", start(4000)+recorded+set[1], (*jobs.Session).Train)
		if err != nil {
			return err
		}
		fmt.Printf("The network for %s took %.0f CPU-seconds.\n", set[0], network.seconds)
		job := recorded + fmt.Sprintf("\n[extrapolation]\nnetwork = %q\n", network.ref("network.bin"))
		methods = append(methods, [2]string{set[0], job + lows(extrapolated)})
	}
	heading("Ramp to (m/s)", "Plain", "Oracle", "Trained on geology", "Trained on submodels")
	for _, rung := range []int{3500, 4000, 4500} {
		panels, errors := []plot.ModelPanel{panel("True", truth, truth.values)}, make([]float64, len(methods))
		for i, m := range methods {
			var result plot.ModelPanel
			if result, errors[i], err = b.invert(ctx, m[0], start(rung)+m[1]+stage(5, 20, "")+stage(6, 10, ""), truth); err != nil {
				return err
			}
			panels = append(panels, result)
		}
		line := []string{fmt.Sprint(rung), fmt.Sprintf("%.1f", errors[0]), fmt.Sprintf("%.1f", errors[1])}
		for _, method := range errors[2:] {
			line = append(line, recovery(method, errors[0], errors[1]))
		}
		row(line...)
		if err := plot.Models(filepath.Join(b.work, fmt.Sprintf("marmousi-%d.png", rung)), panels...); err != nil {
			return err
		}
	}
	return nil
}

// bpModels returns the salt section on a grid of 120 m, and the [model] table of
// a start that knows only its water.
func (b *bench) bpModels() (truth model, start []float32, table string, err error) {
	fine, err := b.readModel("models/bp2004_tooth_vp_600x175_40m.f32", section(600, 175, 40))
	if err != nil {
		return truth, nil, "", err
	}
	g := section(200, 59, 120)
	var values, mask []float32
	for ix := range g.Shape[grid.X] {
		floor := 0
		for iz := range g.Shape[grid.Z] {
			v := fine.values[fine.grid.Index(3*ix, 0, 3*iz)]
			values = append(values, v)
			if v < 1530 && iz == floor {
				floor, start, mask = iz+1, append(start, v), append(mask, 0)
			} else {
				start, mask = append(start, 1600+2600*float32(iz-floor)/float32(g.Shape[grid.Z]-1-floor)), append(mask, 1)
			}
		}
	}
	var files [3]model
	for i, values := range [][]float32{values, start, mask} {
		if files[i], err = b.writeModel([]string{"bp-true.f32", "bp-start.f32", "bp-mask.f32"}[i], g, values); err != nil {
			return truth, nil, "", err
		}
	}
	return files[0], start, files[1].own() + fmt.Sprintf("truth = %q\nmask = %q\nbounds = [1400.0, 5000.0]\n", files[0].name, files[2].name), nil
}

// bp inverts the salt section with networks that have seen only generated sediments.
func (b *bench) bp(ctx context.Context) error {
	const layout = `
[survey]
sources = { first = 600.0, step = 1500.0, count = 16, depth = 120.0 }
receivers = { first = 0.0, step = 120.0, count = 200, depth = 120.0 }
interval = 0.04
samples = 301
`
	truth, start, table, err := b.bpModels()
	if err != nil {
		return err
	}
	const ricker = "ricker = 1.6\n"
	full, err := b.gathers(ctx, truth, layout, ricker)
	if err != nil {
		return err
	}
	fmt.Printf("\nThe start's error is %.1f %%.\n", 100*grid.RelativeError(start, truth.values))
	heading("Data above (Hz)", "Plain", "Oracle", "Extrapolated")
	for _, lowest := range []float64{0.6, 0.9, 1.2} {
		recorded, err := b.gathers(ctx, truth, layout, fmt.Sprintf("%shighpass = %.1f\n", ricker, lowest))
		if err != nil {
			return err
		}
		network, err := b.run(ctx, "network", table+recorded+"\n[extrapolation]\nsteps = 1000\n", (*jobs.Session).Train)
		if err != nil {
			return err
		}
		lows := func(keys string) string {
			return stage(0.3, 20, keys) + stage(0.45, 20, keys) + stage(lowest+0.05, 20, keys)
		}
		panels, errors := []plot.ModelPanel{panel("True", truth, truth.values)}, make([]float64, 3)
		for i, m := range [][2]string{
			{"plain", recorded + stage(4*lowest/3, 30, "") + stage(5*lowest/3, 30, "")},
			{"oracle", full + lows("")},
			{"extrapolated", recorded + fmt.Sprintf("\n[extrapolation]\nnetwork = %q\n", network.ref("network.bin")) + lows(extrapolated)},
		} {
			var result plot.ModelPanel
			if result, errors[i], err = b.invert(ctx, m[0], table+m[1]+stage(5*lowest/3, 20, "")+stage(2.4, 10, ""), truth); err != nil {
				return err
			}
			panels = append(panels, result)
		}
		row(fmt.Sprint(lowest), fmt.Sprintf("%.1f", errors[0]), fmt.Sprintf("%.1f", errors[1]), recovery(errors[2], errors[0], errors[1]))
		if err := plot.Models(filepath.Join(b.work, fmt.Sprintf("bp-%.1f.png", lowest)), panels...); err != nil {
			return err
		}
	}
	return nil
}
