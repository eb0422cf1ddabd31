package jobs

import (
	"errors"

	"skipless/internal/ranks"
)

// The exit codes that errors stand for.
const (
	ExitFailure  = ranks.ExitFailure  // 1
	ExitBadInput = ranks.ExitBadInput // 2
	ExitStopped  = ranks.ExitStopped  // 75, at a checkpoint: run the same command again
)

// Error is what ended a session. Every rank gets the same code and message.
type Error struct {
	Code    int
	Message string
	// Reported is true when the user has been told already, or another rank will.
	Reported bool
}

func (e *Error) Error() string { return e.Message }

// ExitCode is the code that a program should exit with after err.
func ExitCode(err error) int {
	if ended, ok := errors.AsType[*Error](err); ok {
		return ended.Code
	}
	return ranks.ExitCode(err)
}

// exported gives the error that ends a launch the type that callers can name.
func exported(err error) error {
	if ended, ok := errors.AsType[*ranks.Error](err); ok {
		return &Error{Code: ended.Code, Message: err.Error(), Reported: ended.Reported}
	}
	return err
}
