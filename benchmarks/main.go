// Command benchmarks times Skipless on the grids of the Devito peer script.
//
//	go run ./benchmarks [flags] [marmousi] [large] [cube] [coarse]
//	go run ./benchmarks -inversions ../shared
//
// The second form times whole inversions, and needs mpirun. In the
// first, every figure is the best of several fresh processes, each timed from
// outside: start-up, allocation, page faults and exit all count.
// docs/performance.md explains the columns.
package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"strings"

	"skipless/internal/kernel"
)

type options struct {
	peerPath, kernels string
	repeats, threads  int
	dense             bool
}

func main() {
	log.SetFlags(0)
	var o options
	flag.StringVar(&o.peerPath, "peer", "", "a `file` with the output of devito_gradient.py, to take ratios against")
	flag.StringVar(&o.kernels, "kernels", kernel.Available()[0], "the kernels to time, of "+strings.Join(kernel.Available(), ","))
	flag.IntVar(&o.repeats, "repeats", 4, "processes for each figure")
	flag.IntVar(&o.threads, "threads", 2, "threads for the rows that split one shot; 1 leaves them out")
	flag.BoolVar(&o.dense, "every-cell", true, "also time the solver with its savings of work turned off")
	shared := flag.String("inversions", "", "time whole inversions instead, on the Marmousi data under this `folder`")
	child := flag.String("child", "", "run one `task`, given as JSON; this is how the program calls itself")
	flag.Parse()
	names := flag.Args()
	if len(names) == 0 {
		names = []string{"marmousi", "large", "cube", "coarse"}
	}
	var err error
	switch {
	case *child != "":
		err = runChild(*child)
	case *shared != "":
		err = benchmarkInversions(os.Stdout, *shared)
	default:
		err = o.report(names)
	}
	if err != nil {
		log.Fatal(err)
	}
}

// timing is a line of the peer's output.
type timing struct {
	Case     string  `json:"case"`
	Forward  float64 `json:"forward_s"`
	Gradient float64 `json:"gradient_s"`
}

func readPeer(path string) (map[string]timing, error) {
	timings := map[string]timing{}
	if path == "" {
		return timings, nil
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	for decoder := json.NewDecoder(bytes.NewReader(text)); decoder.More(); {
		var line timing
		if err := decoder.Decode(&line); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		timings[line.Case] = line
	}
	return timings, nil
}

// variant is a row of the report.
type variant struct {
	name    string
	task    task
	command bool // through `skipless gradient`, not the solver alone
}

func (o options) variants(name, kernelName string) []variant {
	const budget = 480e6 // leaves the rest of 512 MB to the model, the gradient and Go
	var rows []variant
	add := func(wanted bool, label string, t task, command bool) {
		if wanted {
			t.Case, t.Kernel, t.Threads = name, kernelName, max(1, t.Threads)
			rows = append(rows, variant{label, t, command})
		}
	}
	product, split := name == "marmousi" || name == "large", o.threads > 1 && name != "coarse"
	add(product, "command", task{}, true)
	add(name == "large", "command, 512 MB", task{Memory: budget}, true)
	add(true, "solver", task{}, false)
	add(split, fmt.Sprintf("solver, %d threads", o.threads), task{Threads: o.threads}, false)
	add(o.dense && name != "coarse", "every cell", task{Dense: true}, false)
	add(o.dense && name == "large", "every cell, 256 MB", task{Dense: true, Memory: budget - 256e6}, false)
	add(o.dense && split, fmt.Sprintf("every cell, %d threads", o.threads), task{Dense: true, Threads: o.threads}, false)
	return rows
}

// report prints each row as soon as it is measured.
func (o options) report(names []string) error {
	for _, name := range names {
		if _, ok := cases[name]; !ok {
			return fmt.Errorf("unknown case %q; choose from marmousi, large, cube, coarse", name)
		}
	}
	peer, err := readPeer(o.peerPath)
	if err != nil {
		return err
	}
	product, err := buildProduct()
	if err != nil {
		return err
	}
	defer product.remove()
	const columns = "%-9s %-7s %-22s %9s %10s %8s %9s %10s  %s\n"
	fmt.Printf(columns, "case", "kernel", "variant", "forward s", "gradient s", "peak MB", "x forward", "x gradient", "share of bare rate")
	for _, name := range names {
		for kernelName := range strings.SplitSeq(o.kernels, ",") {
			for _, v := range o.variants(name, kernelName) {
				forward, gradient, err := o.measure(v, product)
				if err != nil {
					return err
				}
				share, err := bareShare(v.task, forward.seconds)
				if err != nil {
					return err
				}
				fmt.Printf(columns, name, kernelName, v.name, figure("%.4f", forward.seconds, 1), figure("%.4f", gradient.seconds, 1),
					figure("%.0f", float64(gradient.peak), 1e6),
					figure("%.2f", peer[name].Forward, forward.seconds), figure("%.2f", peer[name].Gradient, gradient.seconds), share)
			}
		}
	}
	return nil
}

// figure formats a quotient, or a dash where either part was not measured.
func figure(format string, over, under float64) string {
	if over == 0 || under == 0 {
		return "-"
	}
	return fmt.Sprintf(format, over/under)
}

func (o options) measure(v variant, product product) (forward, gradient result, err error) {
	if v.command {
		command, err := product.prepare(v.task)
		if err == nil {
			gradient, err = bestOf(o.repeats, command)
		}
		return forward, gradient, err
	}
	if forward, err = timeSolver(v.task, o.repeats); err != nil {
		return forward, gradient, err
	}
	v.task.Gradient = true
	gradient, err = timeSolver(v.task, o.repeats)
	return forward, gradient, err
}
