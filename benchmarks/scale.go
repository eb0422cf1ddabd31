package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"gonum.org/v1/gonum/stat"

	"skipless/jobs"
)

func init() {
	register("scale-memory", "a 3D job's memory and traffic on several ranks", scaleMemory)
}

// The large model is 1000 x 1000 x 300 nodes. Those that are measured have its
// proportions, at a 150th and a 15th of its nodes.
const largeNodes = 300e6

var measuredShapes = [][3]int{{188, 188, 57}, {405, 405, 122}}

const (
	// shotBytes is a shot's gradient and illumination, for each node. The solver's own
	// memory is next to nothing in these jobs.
	shotBytes = 8
	// shotPlanes is how many planes one of those shots reaches, at the least.
	shotPlanes = 30
	// The jobs keep a short history, so as to fill it soon. Each further step that it
	// keeps takes 8 bytes a node, shared among the ranks.
	measuredHistory, defaultHistory, historyBytes = 2, 8, 8

	mebibyte, gibibyte = 1 << 20, 1 << 30
)

// scaleJob has shots so short that they cost little, but so many that each rank's reach every plane.
const scaleJob = `output = %q
model = { velocity = { top = %d, bottom = 3000 }, shape = [%d, %d, %d], spacing = 25.0, bounds = [1900, 3100] }
source.ricker = 15
data.files = ["data/synthetic.sgy"]
solver = { adapt_grid = false, aperture = 100 }
survey.sources = { first = 410, step = %g, count = %d, first_y = 500, depth = 60 }
survey.receivers = { first = -400, step = 800, count = 2, depth = 60 }
survey.towed = true
survey.interval = 0.008
survey.duration = 0.36
[[stage]]
band = [0, 15]
tolerance = 0.0
history = %d
iterations = %d
`

// launchCost is what all the ranks of one launch took.
type launchCost struct {
	peak    float64 // bytes, of the largest rank
	traffic float64 // bytes
}

// cube runs the jobs of one shape.
type cube struct {
	product
	dir   string
	shape [3]int
	ranks int
}

func (c cube) nodes() float64 { return float64(c.shape[0] * c.shape[1] * c.shape[2]) }

// launch runs a command on ranks that talk by TCP, in a network of their own that has
// only loopback, so that the kernel counts their traffic.
func (c cube) launch(ctx context.Context, command, output string, top int) (launchCost, error) {
	job := filepath.Join(c.dir, "job.toml")
	shots := c.ranks * (c.shape[0]/shotPlanes + 1)
	step := float64(25*(c.shape[0]-1)-830) / float64(shots-1)
	text := fmt.Sprintf(scaleJob, output, top, c.shape[0], c.shape[1], c.shape[2], step, shots, measuredHistory, measuredHistory+1)
	if err := os.WriteFile(job, []byte(text), 0o644); err != nil {
		return launchCost{}, err
	}
	if err := os.RemoveAll(filepath.Join(c.dir, output)); err != nil {
		return launchCost{}, err
	}
	const script = `ip link set lo up && "$@" >&2 && awk '$1 == "lo:" { print $2 }' /proc/net/dev`
	cmd := exec.CommandContext(ctx, "unshare", "--net", "--map-root-user", "sh", "-c", script, "sh",
		"mpirun.openmpi", "--allow-run-as-root", "--oversubscribe", "--bind-to", "none", "--mca", "pml", "ob1", "--mca", "btl", "self,tcp",
		"--mca", "btl_tcp_if_include", "lo", "-n", strconv.Itoa(c.ranks), c.binary(), command, job, "--threads", "1")
	var log strings.Builder
	cmd.Stderr = &log
	counted, err := cmd.Output()
	if err != nil {
		return launchCost{}, fmt.Errorf("skipless %s: %w\n%s", command, err, &log)
	}
	traffic, err := strconv.ParseFloat(strings.TrimSpace(string(counted)), 64)
	state := cmd.ProcessState
	return launchCost{
		peak: 1024 * float64(state.SysUsage().(*syscall.Rusage).Maxrss), traffic: traffic,
	}, err
}

// estimate returns what "skipless check" says of the job. It is run apart, because on
// Linux a child's peak memory starts from its parent's.
func (c cube) estimate(ctx context.Context) (s jobs.Summary, err error) {
	output, err := exec.CommandContext(ctx, c.binary(), "check", filepath.Join(c.dir, "job.toml"), "--json", "--ranks", strconv.Itoa(c.ranks), "--threads", "1").Output()
	if err != nil {
		return s, fmt.Errorf("skipless check: %w", err)
	}
	return s, json.Unmarshal(output, &s)
}

// measure prints a row, and returns the peak beside the shot, in bytes a node.
func (c cube) measure(ctx context.Context, b *bench) (float64, error) {
	progress("%v on %d ranks", c.shape, c.ranks)
	if _, err := c.launch(ctx, "model", "data", 2040); err != nil {
		return 0, err
	}
	// A gradient is summed and then joined, as in an evaluation a model is joined and its gradient summed.
	gradient, err := c.launch(ctx, "gradient", "run", 2000)
	if err != nil {
		return 0, err
	}
	inversion, err := c.launch(ctx, "invert", "run", 2000)
	if err != nil {
		return 0, err
	}
	summary, err := c.estimate(ctx)
	besideShot := inversion.peak/c.nodes() - shotBytes
	b.row(fmt.Sprintf("%.0f million", c.nodes()/1e6), strconv.Itoa(c.ranks), fmt.Sprintf("%.0f", inversion.peak/mebibyte), strconv.FormatInt(summary.Memory/mebibyte, 10),
		fmt.Sprintf("%.1f", besideShot), fmt.Sprintf("%.1f", gradient.traffic/float64(c.ranks)/c.nodes()))
	return besideShot, err
}

// perRank is a cost that has a part which every rank repeats, and a part which they share.
type perRank struct{ repeated, shared float64 }

func (p perRank) on(ranks int) float64 { return p.repeated + p.shared/float64(ranks) }

func scaleMemory(ctx context.Context, b *bench) error {
	p, err := buildProduct()
	if err != nil {
		return err
	}
	defer p.remove()
	dir := filepath.Join(b.work, "scale")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }() // Its checkpoints are large, and of no use.
	b.heading("Nodes", "Ranks", "Peak (MiB)", "`check` (MiB)", "Peak beside the shot (bytes a node)", "Sent by a rank (bytes a node)")
	// The bytes beside the shot are fitted for each number of ranks as a constant, which is the
	// program and its buffers, and a part for each node.
	var shares, perNode []float64
	var constant float64
	for _, ranks := range []int{4, 8} {
		var nodes, bytes []float64
		for _, shape := range measuredShapes {
			c := cube{product: p, dir: dir, shape: shape, ranks: ranks}
			besideShot, err := c.measure(ctx, b)
			if err != nil {
				return err
			}
			nodes, bytes = append(nodes, c.nodes()), append(bytes, besideShot*c.nodes())
		}
		offset, slope := stat.LinearRegression(nodes, bytes, nil, false)
		shares, perNode, constant = append(shares, 1/float64(ranks)), append(perNode, slope), max(constant, offset)
	}
	var fit perRank
	fit.repeated, fit.shared = stat.LinearRegression(shares, perNode, nil, false)
	fit.shared += historyBytes * (defaultHistory - measuredHistory)
	fmt.Fprintf(b.out, "\nWith the default history on R ranks: %.0f MiB, and %.1f + %.0f / R bytes a node.\n", constant/mebibyte, fit.repeated, fit.shared)
	b.heading("Ranks", "The large job's memory beside its shot (GiB)")
	for _, ranks := range []int{16, 32, 64, 256, 1024} {
		b.row(strconv.Itoa(ranks), fmt.Sprintf("%.1f", (constant+largeNodes*fit.on(ranks))/gibibyte))
	}
	return nil
}
