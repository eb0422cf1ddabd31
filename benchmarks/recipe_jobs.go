package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"skipless/internal/dsp"
	"skipless/internal/gather"
	"skipless/internal/geology"
	"skipless/internal/jobfile"
	"skipless/internal/modelio"
	"skipless/internal/survey"
	"skipless/jobs"
)

// caseJob returns the text of a run's job, having made what it reads.
func caseJob(ctx context.Context, b *bench, c recipeCase, method string) (string, error) {
	start := c.start
	if !strings.HasPrefix(start, "{") {
		start = fmt.Sprintf("%q", b.data(start))
	}
	switch {
	case method == "plain":
		return siteJob(ctx, b, c.site, start, false, c.noisy, plainStages)
	case method == "recipe":
		return siteJob(ctx, b, c.site, start, false, c.noisy, recipeTable)
	case !c.noisy:
		return siteJob(ctx, b, c.site, start, true, false, oracleLows+oracleRest)
	}
	// Noise would bury the wavelet's weak lows, so the oracle is given them clean.
	lows, err := siteJob(ctx, b, c.site, start, true, false, oracleLows)
	if err != nil {
		return "", err
	}
	f, err := b.run(ctx, c.folderName("oracle lows"), lows, (*jobs.Session).Invert)
	if err != nil {
		return "", err
	}
	return siteJob(ctx, b, c.site, fmt.Sprintf("%q", f.ref("velocity.f32")), false, true, oracleRest)
}

func siteJob(ctx context.Context, b *bench, s site, start string, lows, noisy bool, stages string) (string, error) {
	truth, err := siteTruth(b, s)
	if err != nil {
		return "", err
	}
	source, name := withoutLows, "data-"+s.name
	if lows {
		source, name = withLows, name+"-lows"
	}
	simulation := fmt.Sprintf("[model]\nvelocity = %q\n%s[survey]\n%s%s", truth, s.grid, s.layout, source)
	if noisy {
		simulation, name = simulation+"[noise]\nsnr = 0\n", name+"-noisy"
	}
	gathers := b.folderOf(name, simulation).path("synthetic.sgy")
	if s.gathers != "" {
		gathers, source, err = foreignGathers(ctx, b, s, gathers, lows)
	} else {
		_, err = b.run(ctx, name, simulation, (*jobs.Session).Model)
	}
	return fmt.Sprintf("[model]\nvelocity = %s\ntruth = %q\n%s%s[data]\nfiles = [%q]\n%s%s", start, truth, s.grid, s.limits, gathers, source, stages), err
}

// siteTruth returns the path of a true model, which it generates if need be.
func siteTruth(b *bench, s site) (string, error) {
	if s.file != "" {
		return b.data(s.file), nil
	}
	path := filepath.Join(b.work, s.name+".f32")
	file, err := jobfile.Parse(path, []byte("output = \".\"\n[model]\nvelocity = 1500\n"+s.grid+"[survey]\n"+s.layout+withLows))
	if err != nil || exists(path) {
		return path, err
	}
	g := file.Grid()
	return path, modelio.Write(path, g, geology.Generate(g, s.seed, geology.Options{WaterDepth: generatedWater}))
}

// foreignGathers returns another code's gathers, and the [source] table of its wavelet.
// Without lows, both are copies through the filter of `highpass = 4`.
func foreignGathers(ctx context.Context, b *bench, s site, filtered string, lows bool) (gathers, source string, err error) {
	const sourceTable = "[source]\nfile = %q\n"
	gathers, wavelet := b.data(s.gathers), b.data(s.wavelet)
	if lows {
		return gathers, fmt.Sprintf(sourceTable, wavelet), nil
	}
	filteredWavelet := filepath.Join(filepath.Dir(filtered), "wavelet.sgy")
	source = fmt.Sprintf(sourceTable, filteredWavelet)
	if exists(filtered) {
		return filtered, source, nil
	}
	w, waveletErr := survey.ReadWavelet(wavelet)
	recorded, err := survey.Scan(ctx, survey.Options{Files: []string{gathers}}, ".", "", survey.Frame{})
	if err := cmp.Or(waveletErr, err, os.MkdirAll(filepath.Dir(filtered), 0o777)); err != nil {
		return "", "", err
	}
	dsp.HighPass(w, 4)
	return filtered, source, cmp.Or(survey.WriteWavelets(filteredWavelet, w, []int{1}), recorded.Write(filtered, func(shot int) (gather.Gather, error) {
		g, err := recorded.Read(shot)
		dsp.HighPass(g, 4)
		return g, err
	}))
}
