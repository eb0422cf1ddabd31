package misfits

import (
	"fmt"
	"regexp"
)

// ownName is the form of a registered name. No built-in name has a dot.
var ownName = regexp.MustCompile(`^[a-z0-9_]+\.[a-z0-9_.]+$`)

// Register adds a misfit of your own, which job files that this process loads
// can then name in a stage. Call it before any other use of the package, and on
// every rank: from init, or at the start of main.
//
// The name is in lower case and starts with a prefix of your choice and a dot,
// such as "acme.huber", so that no later release can take it. The misfit has no
// table in the job file, and a checkpoint knows it by name alone: register each
// choice of its parameters under a name of its own.
func Register(name string, misfit Misfit) error {
	switch {
	case !ownName.MatchString(name):
		return fmt.Errorf(`cannot register misfit %q: write a prefix, a dot and a name in lower-case letters, digits and _, such as "acme.huber"`, name)
	case misfit == nil:
		return fmt.Errorf("cannot register misfit %q: it is nil", name)
	case registry[name] != nil:
		return fmt.Errorf("cannot register misfit %q: the name is taken", name)
	}
	registry[name] = func(Options) (Misfit, error) { return misfit, nil }
	return nil
}
