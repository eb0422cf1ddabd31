package main

import (
	"context"
	"fmt"
	"path/filepath"

	"skipless/internal/grid"
	"skipless/internal/plot"
	"skipless/jobs"
)

func init() {
	register("extrapolated-marmousi", "FWI on predicted low frequencies, on three rungs of the ladder", extrapolatedMarmousi)
	register("extrapolated-bp", "FWI on predicted low frequencies, on the salt body of BP 2004", extrapolatedBP)
}

const extrapolated = "data = \"extrapolated\"\n"

// contender is a column of these tables: a name, and a job's data and first stages.
type contender struct{ name, tables string }

func networkTable(network folder) string {
	return fmt.Sprintf("\n[extrapolation]\nnetwork = %q\n", network.ref("network.bin"))
}

// contest inverts from one start with each contender, and prints a row and draws a
// picture. The first two contenders are plain FWI and the oracle.
func contest(ctx context.Context, b *bench, label, picture string, truth velocityModel, start, tail string, contenders []contender) error {
	panels, cells := []plot.ModelPanel{truth.panel("True", truth.values)}, []string{label}
	var modelErrors []float64
	for i, c := range contenders {
		f, err := b.run(ctx, c.name, start+c.tables+tail, (*jobs.Session).Invert)
		if err != nil {
			return err
		}
		modelError, panel, err := truth.score(c.name, f.path("velocity.f32"))
		if err != nil {
			return err
		}
		panels, modelErrors = append(panels, panel), append(modelErrors, modelError)
		if i < 2 {
			cells = append(cells, percent(modelError))
		} else {
			cells = append(cells, withRecovery(modelError, modelErrors[0], modelErrors[1]))
		}
	}
	b.row(cells...)
	return plot.Models(filepath.Join(b.work, picture+"-"+label+".png"), panels...)
}

// extrapolatedMarmousi runs the rungs of the ladder on which the oracle succeeds.
func extrapolatedMarmousi(ctx context.Context, b *bench) error {
	truth, err := b.readModel(marmousiFile, marmousiGrid)
	if err != nil {
		return err
	}
	recorded, err := b.gathers(ctx, truth, ladderSurvey, ladderPlain.source())
	if err != nil {
		return err
	}
	full, err := b.gathers(ctx, truth, ladderSurvey, ladderOracle.source())
	if err != nil {
		return err
	}
	contenders := []contender{{"plain", recorded + ladderPlain.head}, {"oracle", full + ladderOracle.head}}
	// Training takes only the water from the start model, so one network serves every rung.
	for _, set := range []contender{{"geology", ""}, {"submodels", fmt.Sprintf("\n[extrapolation]\nmodel = %q\n", truth.name)}} {
		network, err := b.run(ctx, "network", ladderStart(truth, 4000)+recorded+set.tables, (*jobs.Session).Train)
		if err != nil {
			return err
		}
		fmt.Fprintf(b.out, "The network for %s took %.0f CPU-seconds.\n", set.name, network.seconds)
		contenders = append(contenders, contender{set.name, recorded + networkTable(network) + ladderLows(extrapolated)})
	}
	b.heading("Ramp to (m/s)", "Plain", "Oracle", "Trained on geology", "Trained on submodels")
	for _, rung := range []int{3500, 4000, 4500} {
		if err := contest(ctx, b, fmt.Sprint(rung), "marmousi", truth, ladderStart(truth, rung), ladderTail, contenders); err != nil {
			return err
		}
	}
	return nil
}

// bpModels returns the salt section on a grid of 120 m, and the [model] table of
// a start that knows only its water.
func bpModels(b *bench) (truth velocityModel, start []float32, table string, err error) {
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
	var files [3]velocityModel
	for i, values := range [][]float32{values, start, mask} {
		if files[i], err = b.writeModel([]string{"bp-true.f32", "bp-start.f32", "bp-mask.f32"}[i], g, values); err != nil {
			return truth, nil, "", err
		}
	}
	return files[0], start, files[1].own() + fmt.Sprintf("truth = %q\nmask = %q\nbounds = [1400.0, 5000.0]\n", files[0].name, files[2].name), nil
}

// extrapolatedBP inverts the salt section with networks that have seen only generated sediments.
func extrapolatedBP(ctx context.Context, b *bench) error {
	const layout = `
[survey]
sources = { first = 600.0, step = 1500.0, count = 16, depth = 120.0 }
receivers = { first = 0.0, step = 120.0, count = 200, depth = 120.0 }
interval = 0.04
samples = 301
`
	truth, start, table, err := bpModels(b)
	if err != nil {
		return err
	}
	const ricker = "ricker = 1.6\n"
	full, err := b.gathers(ctx, truth, layout, ricker)
	if err != nil {
		return err
	}
	fmt.Fprintf(b.out, "\nThe start's error is %.1f %%.\n", 100*grid.RelativeError(start, truth.values))
	b.heading("Data above (Hz)", "Plain", "Oracle", "Extrapolated")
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
		err = contest(ctx, b, fmt.Sprint(lowest), "bp", truth, table, plainStage(5*lowest/3, 20)+plainStage(2.4, 10), []contender{
			{"plain", recorded + plainStage(4*lowest/3, 30) + plainStage(5*lowest/3, 30)},
			{"oracle", full + lows("")},
			{"extrapolated", recorded + networkTable(network) + lows(extrapolated)},
		})
		if err != nil {
			return err
		}
	}
	return nil
}
