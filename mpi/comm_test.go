package mpi

import (
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"skipless/internal/testutil/mpitest"
)

func underEachLauncher(t *testing.T, test func(*testing.T, mpitest.Launcher)) {
	t.Parallel()
	for _, launcher := range mpitest.Launchers {
		t.Run(launcher.Name, func(t *testing.T) { test(t, launcher) })
	}
}

// agreed returns the text that all ranks printed after the label.
func agreed(t *testing.T, output, label string, ranks int) string {
	t.Helper()
	lines := regexp.MustCompile(label+": .*").FindAllString(output, -1)
	if len(lines) != ranks || len(slices.Compact(lines)) != 1 {
		t.Fatalf("%d ranks do not agree on %q:\n%s", ranks, label, output)
	}
	return strings.TrimPrefix(lines[0], label+": ")
}

func TestCollectivesWorkWithTheLibraryOfEachLauncher(t *testing.T) {
	underEachLauncher(t, func(t *testing.T, l mpitest.Launcher) {
		output, code := mpitest.Run(t, l.Command(t, 3, os.Args[0], "rank", "collectives"))
		if agreed(t, output, "ended", 3) != "<nil>" || code != 0 {
			t.Fatalf("exit %d:\n%s", code, output)
		}
		for rank := range 3 {
			if want := fmt.Sprintf("rank %d of 3, 3 here, %s", rank, l.Library); !strings.Contains(output, want) {
				t.Errorf("no %q in:\n%s", want, output)
			}
		}
	})
}

func TestMessagesMayPassTwoGibibytes(t *testing.T) {
	if os.Getenv("SKIPLESS_TEST_HUGE") == "" {
		t.Skip("it takes 6 GiB; set SKIPLESS_TEST_HUGE=1")
	}
	underEachLauncher(t, func(t *testing.T, l mpitest.Launcher) {
		if output, code := mpitest.Run(t, l.Command(t, 2, os.Args[0], "rank", "past 2 GiB")); agreed(t, output, "ended", 2) != "<nil>" || code != 0 {
			t.Errorf("exit %d:\n%s", code, output)
		}
	})
}

func TestAnAbortReachesEveryRankAndTheLaunchersExitCode(t *testing.T) {
	underEachLauncher(t, func(t *testing.T, l mpitest.Launcher) {
		for _, c := range []struct {
			scenario, want string
			code           int
		}{
			{"abort while waiting", "rank 0: signalled", 75},
			{"abort last", "rank 2: bad input", 2},
			{"out of step", "the ranks are out of step", 1},
		} {
			output, code := runToTheEnd(t, l, 3, c.scenario)
			if !strings.Contains(agreed(t, output, "ended", 3), c.want) || code != c.code {
				t.Errorf("%s: exit %d, want %d and %q:\n%s", c.scenario, code, c.code, c.want, output)
			}
		}
	})
}

func TestTransfersRunBesideCollectivesAndAfterAnAbort(t *testing.T) {
	underEachLauncher(t, func(t *testing.T, l mpitest.Launcher) {
		output, code := runToTheEnd(t, l, 3, "transfer beside collectives")
		if agreed(t, output, "after the abort", 3) != "<nil>" || agreed(t, output, "ended", 3) != "rank 1: signalled" || code != 75 {
			t.Errorf("exit %d:\n%s", code, output)
		}
	})
}

func TestRanksThatAbortAtRandomAgreeOnWhatCompleted(t *testing.T) {
	underEachLauncher(t, func(t *testing.T, l mpitest.Launcher) {
		for seed, ranks := range []int{2, 5} {
			output, code := runToTheEnd(t, l, ranks, "abort at random", strconv.Itoa(seed))
			agreed(t, output, "completed", ranks)
			if !strings.Contains(agreed(t, output, "ended", ranks), "timer") || code != 3 {
				t.Errorf("exit %d:\n%s", code, output)
			}
		}
	})
}

// runToTheEnd keeps mpirun from killing ranks that have yet to print.
func runToTheEnd(t *testing.T, l mpitest.Launcher, ranks int, scenario ...string) (string, int) {
	return mpitest.Run(t, l.Command(t, ranks, append(exitingTogether(ranks), scenario...)...))
}

// exitingTogether is the command of a rank that, after its scenario, waits for the
// others to end theirs. TMPDIR belongs to the one launch.
func exitingTogether(ranks int) []string {
	const script = `"$@"; code=$?; : >"$TMPDIR/ended.$$"
		until [ "$(ls "$TMPDIR"/ended.* | wc -l)" = "$0" ]; do sleep 0.05; done; sleep 0.1; exit $code`
	return []string{"sh", "-c", script, strconv.Itoa(ranks), os.Args[0], "rank"}
}

func TestOneRankNeedsNoLibrary(t *testing.T) {
	t.Setenv(libraryVariable, "/no/libmpi.so")
	c, err := Open()
	if err != nil {
		t.Fatal(err)
	}
	if err := errors.Join(checkSums(c), checkBroadcasts(c)); err != nil {
		t.Fatal(err)
	}
	c.Abort(75, "first")
	c.Abort(1, "second")
	<-c.Done()
	for _, err := range []error{c.Allreduce(nil), c.Close()} {
		if aborted := new(Aborted); !errors.As(err, &aborted) || *aborted != (Aborted{0, 75, "first"}) {
			t.Errorf("got %v, want the first abort", err)
		}
	}
	if err := c.Allreduce(nil); !errors.Is(err, errClosed) {
		t.Errorf("after Close: %v", err)
	}
}

// BenchmarkAllreduce reports, for two ranks, what a small sum adds to a 50 ms
// evaluation after which one rank was asleep, and the time of a 32 MiB sum.
func BenchmarkAllreduce(b *testing.B) {
	for _, l := range mpitest.Launchers {
		for _, scenario := range []string{"latency", "volume"} {
			b.Run(l.Name+"/"+scenario, func(b *testing.B) {
				output, _ := mpitest.Run(b, l.Command(b, 2, os.Args[0], "rank", scenario))
				_, figure, _ := strings.Cut(output, "microseconds: ")
				var microseconds float64
				if _, err := fmt.Sscan(figure, &microseconds); err != nil {
					b.Fatal(output)
				}
				b.ReportMetric(microseconds*1000, "ns/op")
			})
		}
	}
}
