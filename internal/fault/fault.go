// Package fault marks the errors that a user can cure by changing the input,
// so that one place can turn them into exit code 2.
package fault

import (
	"errors"
	"fmt"
)

type inputError struct{ error }

func (e inputError) Unwrap() error { return e.error }

// Input formats an error as fmt.Errorf does and marks it as bad input. The
// message names the file, the cause and the cure.
func Input(format string, args ...any) error {
	return inputError{fmt.Errorf(format, args...)}
}

// IsInput reports whether err, or an error that it wraps, came from Input.
func IsInput(err error) bool {
	return errors.As(err, new(inputError))
}
