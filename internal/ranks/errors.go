package ranks

import (
	"errors"
	"fmt"
	"runtime/debug"

	"skipless/internal/fault"
	"skipless/mpi"
)

// The exit codes that errors stand for.
const (
	ExitFailure  = 1
	ExitBadInput = 2
	ExitStopped  = 75
)

// Error is what ended a launch, as jobs.Error describes it.
type Error struct {
	Code     int
	Message  string
	Reported bool
}

func (e *Error) Error() string { return e.Message }

// ExitCode is the code that a program should exit with after err.
func ExitCode(err error) int {
	if ended, ok := errors.AsType[*Error](err); ok {
		return ended.Code
	}
	if aborted, ok := errors.AsType[*mpi.Aborted](err); ok {
		return aborted.Code
	}
	switch {
	case err == nil:
		return 0
	case fault.IsInput(err):
		return ExitBadInput
	}
	return ExitFailure
}

// Guard calls work, and turns a panic into an error so that the other ranks
// hear of it.
func Guard(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("internal error, please report it: %v\n%s", cause, debug.Stack())
		}
	}()
	return work()
}

func stopMessage(reason string) string {
	return "stopped at a checkpoint: " + reason + "; run the same command again to resume"
}
