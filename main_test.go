package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"skipless/internal/testutil/testenv"
)

func TestMain(m *testing.M) {
	// No script may reach the Slurm of the machine that runs the tests.
	absent := func() { os.Exit(1) }
	testscript.Main(m, map[string]func(){"skipless": main, "sinfo": absent, "squeue": absent, "srun": absent, "sbatch": absent})
}

// TestScripts runs the command-line tests. In them, $SHARED is ../shared/data,
// which the condition [shared] tests for, and "exits N ARGS" runs skipless and
// checks its exit code.
func TestScripts(t *testing.T) {
	root := testenv.Root(t)
	shared := filepath.Join(root, "..", "shared", "data")
	testscript.Run(t, testscript.Params{
		Dir: filepath.Join("testdata", "script"),
		Setup: func(env *testscript.Env) error {
			env.Setenv("SHARED", shared)
			env.Setenv("ROOT", root)
			return nil
		},
		Condition: func(condition string) (bool, error) {
			if condition != "shared" {
				return false, fmt.Errorf("unknown condition %q", condition)
			}
			_, err := os.Stat(shared)
			if err != nil && os.Getenv("CI") == "true" {
				return false, fmt.Errorf("../shared is required when CI=true: %w", err)
			}
			return err == nil, nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){"exits": exits},
	})
}

func exits(script *testscript.TestScript, _ bool, args []string) {
	code := 0
	if err := script.Exec("skipless", args[1:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			script.Fatalf("%v", err)
		}
		code = exit.ExitCode()
	}
	if strconv.Itoa(code) != args[0] {
		script.Fatalf("exit code %d, want %s", code, args[0])
	}
}
