package report

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"skipless/internal/modelio"
	"skipless/internal/rundir"
)

const (
	arrowLeft, arrowRight, home = 37, 39, 36

	sections = `[...document.querySelectorAll("section:not([hidden])")].map(s => s.id)`
	// blank lists the charts with no coloured or dark pixel inside their axes.
	blank = `[...document.querySelectorAll("canvas")].filter(c => {
		const p = c.getContext("2d").getImageData(80, 12, c.width - 160, c.height - 58).data;
		for (let i = 0; i < p.length; i += 4) if (p[i + 3] > 100 && (p[i] < 100 || Math.abs(p[i] - p[i + 2]) > 15)) return false;
		return true;
	}).map(c => c.ariaLabel)`
	overflows = `document.documentElement.scrollWidth > document.documentElement.clientWidth`
)

func titles(container string) string {
	return fmt.Sprintf(`[...document.querySelectorAll("%s canvas")].map(c => c.ariaLabel).join("|")`, container)
}

// figure selects a part of the nth figure in a container, from 1.
func figure(container string, n int, part string) string {
	return fmt.Sprintf("%s figure:nth-child(%d) %s", container, n, part)
}

// colour is that of a canvas at fractions of its width and height.
func (b *browser) colour(canvas string, across, down float64) (red, green, blue int) {
	b.Helper()
	_, err := fmt.Sscanf(b.eval(`(c => c.getContext("2d").getImageData(%g * c.width, %g * c.height, 1, 1).data)(document.querySelector(%q))`, across, down, canvas), "%d,%d,%d", &red, &green, &blue)
	must(b, err)
	return red, green, blue
}

// reading returns the numbers that the nth figure shows under the mouse.
func (b *browser) reading(container string, n int, across, down float64) (numbers []float64) {
	b.Helper()
	b.point(figure(container, n, "canvas"), across, down, false)
	for _, word := range strings.Fields(b.eval(`document.querySelector(%q).textContent`, figure(container, n, ".readout"))) {
		if number, err := strconv.ParseFloat(strings.NewReplacer("−", "-", ",", "").Replace(word), 64); err == nil {
			numbers = append(numbers, number)
		}
	}
	if len(numbers) != 3 {
		b.Fatalf("figure %d of %s reads %v", n, container, numbers)
	}
	return numbers
}

func (b *browser) near(what string, got, want, tolerance float64) {
	b.Helper()
	if got < want-tolerance || got > want+tolerance {
		b.Errorf("%s is %g, want %g", what, got, want)
	}
}

// The cases share one browser, since starting it costs more than they do.
func TestThePageInChromium(t *testing.T) {
	b := newBrowser(t)
	b.resize(1280)
	for _, c := range []struct {
		name string
		test func(*browser)
	}{
		{"has every part", hasEveryPart},
		{"follows the slider", followsTheSlider},
		{"fits a telephone", fitsATelephone},
		{"slices a cube", slicesACube},
		{"keeps names as text", keepsNamesAsText},
		{"draws what a partial folder has", drawsWhatAPartialFolderHas},
	} {
		t.Run(c.name, func(t *testing.T) {
			b.T = t
			c.test(b)
		})
	}
}

func hasEveryPart(b *browser) {
	b.open(newRun(b, section).recipe())
	b.keepScreenshot("recipe")
	b.expect(sections, "model,stages,gathers,skips,spectra,survey,time,job")
	b.expect(blank, "")
	b.expect(overflows, "false")
	b.expect(titles("#models"), "Start|Stage 2|Stage 2 − start|Stage 2 − stage 1|True model|Stage 2 − true model")
	b.expect(titles("#layout"), "Shot by shot|Depths|Traces left out")
	b.expect(`[...document.querySelectorAll("#stages tbody tr")].map(row => row.dataset.action ?? row.cells[0].textContent)`, "run,1,run,2 discarded,discard,run,2,stop")

	// The start model is 2000 m/s plus the depth, which grows downwards, and viridis grows lighter.
	top, bottom := b.reading("#models", 1, 0.5, 0.1), b.reading("#models", 1, 0.5, 0.7)
	b.near("the velocity less the depth", bottom[2]-bottom[1], 2000, 6)
	_, darker, _ := b.colour(figure("#models", 1, "canvas"), 0.5, 0.1)
	if _, lighter, _ := b.colour(figure("#models", 1, "canvas"), 0.5, 0.7); bottom[1] < top[1]+200 || lighter < darker+50 {
		b.Errorf("depths of %g and %g m have green of %d and %d", top[1], bottom[1], darker, lighter)
	}
	// The start's far offsets are skipped, and drawn dark.
	far := b.reading("#skip-maps", 1, 0.8, 0.4)
	b.near("the shift", far[2], 1.2*far[1]/800, 0.03)
	_, pale, _ := b.colour(figure("#skip-maps", 1, "canvas"), 0.25, 0.4)
	if _, dark, _ := b.colour(figure("#skip-maps", 1, "canvas"), 0.8, 0.4); pale < 180 || dark > 70 {
		b.Errorf("near and far offsets have green of %d and %d", pale, dark)
	}
	b.point(figure("#models", 2, "canvas"), 0.15, 0.4, true)
	if profiles := b.eval("%s", titles("#profiles")); strings.HasPrefix(profiles, "x = 200 m") || !strings.HasSuffix(profiles, "|x = 400 m|x = 600 m") {
		b.Errorf("a click left the profiles at %s", profiles)
	}
}

func followsTheSlider(b *browser) {
	b.open(newRun(b, section).recipe())
	for _, want := range []struct {
		name, gathers string
		added         float64
	}{{"Stage 2", "Before: the start model|After: stage 2", 200}, {"Stage 1", "Before: the start model|After: stage 1", 100}, {"Start", "", 0}} {
		b.expect(`document.querySelector("#stage-name").textContent`, want.name)
		b.near(want.name+", left", b.reading("#models", 3, 0.3, 0.4)[2], want.added, 0.1)
		b.near(want.name+", right", b.reading("#models", 3, 0.7, 0.4)[2], 0, 0.1)
		if red, _, blue := b.colour(figure("#models", 3, "canvas"), 0.35, 0.4); (red > blue+40) != (want.added > 0) {
			b.Errorf("%s: a rise of %g m/s has red %d and blue %d", want.name, want.added, red, blue)
		}
		if want.gathers != "" {
			b.expect(titles("#shots"), want.gathers)
			b.expect(titles("#skip-maps"), "Start|"+want.name)
		}
		b.press("#stage", "ArrowLeft", arrowLeft)
	}
	gathers := func() string { return b.eval(`document.querySelector("#shots canvas").toDataURL()`) }
	before := gathers()
	b.press("#gain", "ArrowRight", arrowRight)
	if gathers() == before {
		b.Error("the gain changes nothing")
	}
	b.expect(`document.querySelector("#shot").selectedOptions[0].text`, "103, held out")
	b.press("#shot", "Home", home)
	b.expect(titles("#trace")+".slice(0, 8)", "Shot 101")
}

func fitsATelephone(b *browser) {
	defer b.resize(1280)
	b.open(newRun(b, section).recipe())
	b.resize(375)
	b.keepScreenshot("narrow")
	b.expect(overflows, "false")
	b.expect(`[...document.querySelectorAll("canvas")].every(c => c.width === c.clientWidth && c.width > 300)`, "true")
	b.expect(blank, "")
}

func slicesACube(b *browser) {
	b.open(newRun(b, cube).recipe())
	b.keepScreenshot("cube")
	b.expect(blank, "")
	b.expect(`[...document.querySelectorAll("#models figcaption")].slice(0, 3).map(c => c.textContent)`, "Start y = 120 m,Start x = 160 m,Start depth = 80 m")
	b.expect(titles("#layout"), "Map|Depths|Traces left out")
	// The start model is 2000 m/s plus the depth and twice y.
	inline, crossline, depthSlice := b.reading("#models", 1, 0.5, 0.4), b.reading("#models", 2, 0.6, 0.3), b.reading("#models", 3, 0.5, 0.2)
	b.near("the inline", inline[2], 2000+inline[1]+2*120, 6)
	b.near("the crossline", crossline[2], 2000+crossline[1]+2*crossline[0], 16)
	b.near("the depth slice", depthSlice[2], 2000+80+2*depthSlice[1], 11)
	b.press("#slices input", "ArrowRight", arrowRight)
	b.near("the next inline", b.reading("#models", 1, 0.5, 0.41)[2], inline[2]+2*30, 11)
}

func keepsNamesAsText(b *browser) {
	const hostile = `</script></pre></title><!--<img src=x onerror="document.title='x'"><script>alert(1)</script>&lt;`
	r := newRun(b, section)
	r.dir = filepath.Join(r.dir, `<b id=x>&'"`)
	must(b, os.Mkdir(r.dir, 0o777))
	r.begin()
	r.write(`<img src=x onerror=alert(1)>.sgy`, "")
	job, err := os.ReadFile(r.path(rundir.Resolved))
	must(b, err)
	r.write(rundir.Resolved, fmt.Sprintf("%s[[stage]]\nname = %q\n# %s\n", job, hostile, hostile))
	r.event("warning", object{"message": hostile + "\u2028\x00"})
	r.event("left_out", object{"shot": 101, "reason": hostile, "channels": []int{1}})
	r.event("rank", object{"host": hostile, "kernel": hostile})
	r.decide(hostile, 1, hostile)
	r.stage(1, 100)
	r.event("error", object{"message": hostile})
	b.open(r)
	b.expect(`[document.scripts.length, document.querySelectorAll("img, #x").length]`, "2,0")
	for _, selector := range []string{"#warnings", ".cause", "#stage-about", "#stages .decision", "#stages [data-stage]", "#layout figure:last-child .legend", "#resolved", "#job .stack"} {
		b.expect(fmt.Sprintf("document.querySelector(%q).textContent.includes(%q)", selector, hostile), "true")
	}
	b.expect(`document.title.includes("<b id=x>&'\"") && document.querySelector("#files").textContent.includes("<img src=x")`, "true")
}

func drawsWhatAPartialFolderHas(b *browser) {
	for _, c := range []struct {
		name, sections, models string
		make                   func(*run)
	}{
		{"no iteration", "model,skips,spectra,survey,job", "Start|True model", func(r *run) { r.begin() }},
		{"the log alone", "stages,survey,time,job", "", func(r *run) { r.recipe().remove("*") }},
		{"older", "model,stages,skips,survey,time,job", "Start|Stage 2|Stage 2 − start|Stage 2 − stage 1", func(r *run) { r.recipe().remove("*.evidence") }},
		{"model", "job", "", func(r *run) { r.start("model"); r.done() }},
		{"gradient", "gradient,job", "", func(r *run) {
			r.start("gradient")
			must(b, modelio.Write(r.path("gradient.f32"), r.grid, r.model(-2200)))
			r.done()
		}},
		{"train", "network,job", "", func(r *run) { r.start("train"); r.train(); r.done() }},
	} {
		r := newRun(b, section)
		c.make(r)
		b.open(r)
		b.keepScreenshot(c.name)
		b.expect(fmt.Sprintf("%q + ': ' + %s", c.name, sections), c.name+": "+c.sections)
		b.expect(titles("#models"), c.models)
		b.expect(blank, "")
	}
}
