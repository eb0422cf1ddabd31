package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

// product is the skipless binary, built in a scratch folder.
type product struct{ dir string }

func buildProduct() (product, error) {
	dir, err := os.MkdirTemp("", "skipless-benchmarks")
	if err != nil {
		return product{}, err
	}
	p := product{dir}
	if output, err := exec.Command("go", "build", "-o", p.binary(), "skipless").CombinedOutput(); err != nil {
		p.remove()
		return product{}, fmt.Errorf("go build, which must run inside the repository: %w\n%s", err, output)
	}
	return p, nil
}

func (p product) binary() string { return filepath.Join(p.dir, "skipless") }

func (p product) remove() { _ = os.RemoveAll(p.dir) } // it is in the temporary folder anyway

// prepare simulates a 2D case's data through a slightly slower ramp, once, and
// returns the command that takes a task's gradient from that SEG-Y file.
func (p product) prepare(t shotTask) (func() *exec.Cmd, error) {
	b := shotCases[t.Case]
	job := func(name string, bottom float64, rest string) (string, error) {
		path := filepath.Join(p.dir, name+".toml")
		return path, os.WriteFile(path, fmt.Appendf(nil, `output = %q
model = { velocity = { top = 1500, bottom = %g }, shape = [%d, %d], spacing = %g, bounds = [1500, 4500] }
source.ricker = %g
solver.time_step = %g
solver.adapt_grid = false
%s`, name, bottom, b.shape[0], b.shape[2], b.spacing, b.peak, b.step, rest), 0o644)
	}
	data := t.Case + "-data"
	if _, err := os.Stat(filepath.Join(p.dir, data)); err != nil {
		path, err := job(data, 4400, fmt.Sprintf(`[survey]
sources = { first = %g, count = 1, depth = %[2]g }
receivers = { first = 0, step = %g, count = %d, depth = %[2]g }
interval = %[5]g
duration = %g
`, float64(b.shape[0]-1)*b.spacing/2, b.depth*b.spacing, b.spread*b.spacing, b.receivers(), b.interval, float64(b.steps)*b.step))
		if err != nil {
			return nil, err
		}
		if output, err := exec.Command(p.binary(), "model", path).CombinedOutput(); err != nil {
			return nil, fmt.Errorf("skipless model: %w\n%s", err, output)
		}
	}
	rest := fmt.Sprintf("data.files = [%q]\nstage = [{ misfit = \"l2\", band = [0, %g] }]\n", data+"/synthetic.sgy", 2*b.peak)
	if t.Memory > 0 {
		rest += "solver.memory = \"512MB\"\n"
	}
	path, err := job(t.Case, 4500, rest)
	return func() *exec.Cmd {
		command := exec.Command(p.binary(), "gradient", path, "--threads", fmt.Sprint(t.Threads))
		command.Env = append(os.Environ(), "SKIPLESS_KERNEL="+t.Kernel)
		return command
	}, err
}
