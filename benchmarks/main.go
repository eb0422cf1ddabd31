// Command benchmarks times the solver on the grids of the Devito peer script.
//
//	go run ./benchmarks [flags] [marmousi] [large] [cube] [coarse]
//
// Every figure is the best of several fresh processes, each timed from outside:
// start-up, allocation, page faults and exit all count. docs/performance.md
// explains the columns.
package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"skipless/internal/kernel"
)

func main() {
	log.SetFlags(0)
	peerPath := flag.String("peer", "", "a `file` with the output of devito_gradient.py, to take ratios against")
	kernels := flag.String("kernels", kernel.Available()[0], "the kernels to time, of "+strings.Join(kernel.Available(), ","))
	repeats := flag.Int("repeats", 4, "processes for each figure")
	threads := flag.Int("threads", 2, "threads for the row that splits one shot; 1 leaves it out")
	child := flag.String("child", "", "run one `task`, given as JSON, and print its peak memory")
	flag.Parse()
	if *child != "" {
		if err := runChild(*child); err != nil {
			log.Fatal(err)
		}
		return
	}
	names := flag.Args()
	if len(names) == 0 {
		names = []string{"marmousi", "large", "cube", "coarse"}
	}
	if err := report(names, strings.Split(*kernels, ","), *peerPath, *repeats, *threads); err != nil {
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
	name string
	task task
}

func variants(name, kernelName string, threads int) []variant {
	with := func(t task) task {
		t.Case, t.Kernel, t.Threads = name, kernelName, max(1, t.Threads)
		return t
	}
	rows := []variant{{"default", with(task{})}, {"every cell", with(task{Dense: true})}}
	if name == "large" {
		const budget = 480e6 // leaves the rest of 512 MB to the model, the gradient and Go
		rows = append(rows, variant{"default, 512 MB", with(task{Memory: budget})}, variant{"every cell, 512 MB", with(task{Dense: true, Memory: budget})})
	}
	if threads > 1 && name != "coarse" {
		rows = append(rows, variant{fmt.Sprintf("every cell, %d threads", threads), with(task{Dense: true, Threads: threads})})
	}
	return rows
}

func report(names, kernels []string, peerPath string, repeats, threads int) error {
	peer, err := readPeer(peerPath)
	if err != nil {
		return err
	}
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "case\tkernel\tvariant\tforward s\tgradient s\tpeak MB\tpeer/forward\tpeer/gradient\tof bare rate")
	for _, name := range names {
		c, ok := cases[name]
		if !ok {
			return fmt.Errorf("unknown case %q; choose from marmousi, large, cube, coarse", name)
		}
		for _, kernelName := range kernels {
			rate, err := bareRate(kernelName, c.shape[1] > 1)
			if err != nil {
				return err
			}
			for _, v := range variants(name, kernelName, threads) {
				ours, peak, err := measure(v.task, repeats)
				if err != nil {
					return err
				}
				share := "-"
				if v.task.Dense && v.task.Threads == 1 {
					share = fmt.Sprintf("%.0f %% of %.2f G/s", 100*c.updates()/ours.Forward/rate, rate/1e9)
				}
				fmt.Fprintf(table, "%s\t%s\t%s\t%.4f\t%.4f\t%.0f\t%s\t%s\t%s\n", name, kernelName, v.name, ours.Forward, ours.Gradient, float64(peak)/1e6,
					ratio(peer[name].Forward, ours.Forward), ratio(peer[name].Gradient, ours.Gradient), share)
			}
		}
	}
	return table.Flush()
}

func ratio(peer, ours float64) string {
	if peer == 0 {
		return "-"
	}
	return fmt.Sprintf("%.2f", peer/ours)
}

// measure returns the seconds a shot and the gradient's peak bytes.
func measure(t task, repeats int) (seconds timing, peak int64, err error) {
	if seconds.Forward, _, err = bestOf(t, repeats); err != nil {
		return timing{}, 0, err
	}
	t.Gradient = true
	seconds.Gradient, peak, err = bestOf(t, repeats)
	return seconds, peak, err
}

func bestOf(t task, repeats int) (seconds float64, peak int64, err error) {
	self, err := os.Executable()
	if err != nil {
		return 0, 0, err
	}
	argument, err := json.Marshal(t)
	if err != nil {
		return 0, 0, err
	}
	for i := range max(1, repeats) {
		command := exec.Command(self, "-child", string(argument))
		command.Stderr = os.Stderr
		start := time.Now()
		output, err := command.Output()
		elapsed := time.Since(start).Seconds() / float64(cases[t.Case].shots)
		if err != nil {
			return 0, 0, fmt.Errorf("%s: %w", argument, err)
		}
		if peak, err = strconv.ParseInt(strings.TrimSpace(string(output)), 10, 64); err != nil {
			return 0, 0, err
		}
		if i == 0 || elapsed < seconds {
			seconds = elapsed
		}
	}
	return seconds, peak, nil
}
