package slurm_test

import (
	"fmt"
	"log"
	"strings"
	"time"

	"skipless/slurm"
)

func ExampleBatch_Script() {
	script, err := slurm.Batch{
		Name: "line 12", Nodes: 2, Tasks: 4, CPUsPerTask: 16, Memory: 8 << 30,
		Time: 36 * time.Hour, Warning: 2 * time.Minute, MaxRestarts: 20,
		Plugin: "pmix", Command: []string{"skipless", "invert", "job.toml"},
	}.Script()
	if err != nil {
		log.Fatal(err)
	}
	directives, _, _ := strings.Cut(script, "\n\n")
	fmt.Println(directives)
	// Output:
	// #!/bin/bash
	// #SBATCH --job-name="line 12"
	// #SBATCH --nodes=2
	// #SBATCH --ntasks=4
	// #SBATCH --ntasks-per-node=2
	// #SBATCH --cpus-per-task=16
	// #SBATCH --mem=16384M
	// #SBATCH --time=1-12:00:00
	// #SBATCH --signal=USR1@120
	// #SBATCH --requeue
	// #SBATCH --output=slurm-%j.out
	// #SBATCH --open-mode=append
}

func ExampleParseTime() {
	for _, text := range []string{"90", "01:30:00", "2-12", "1h30m"} {
		fmt.Println(slurm.ParseTime(text))
	}
	// Output:
	// 1h30m0s <nil>
	// 1h30m0s <nil>
	// 60h0m0s <nil>
	// 1h30m0s <nil>
}
