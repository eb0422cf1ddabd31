package durable

import (
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// guard is a folder that this process may change only while check returns nil.
type guard struct {
	dir   string // absolute, and ending in a separator
	check func() error
}

var (
	guardsLock sync.Mutex
	guards     []*guard
)

// Guard makes every change that this package would make under dir ask check
// first, and fail with its error, until the returned function is called. The
// holder of a folder's lock uses it, so that no writer needs to know of the lock.
func Guard(dir string, check func() error) (remove func()) {
	g := &guard{dir: absolute(dir) + string(filepath.Separator), check: check}
	guardsLock.Lock()
	defer guardsLock.Unlock()
	guards = append(guards, g)
	return func() {
		guardsLock.Lock()
		defer guardsLock.Unlock()
		guards = slices.DeleteFunc(guards, func(other *guard) bool { return other == g })
	}
}

// Allowed returns the error of a guard that forbids changing path, or nil.
func Allowed(path string) error {
	guardsLock.Lock()
	current := slices.Clone(guards)
	guardsLock.Unlock()
	path = absolute(path)
	for _, g := range current {
		if !strings.HasPrefix(path, g.dir) {
			continue
		}
		if err := g.check(); err != nil {
			return err
		}
	}
	return nil
}

func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil {
		return full
	}
	return filepath.Clean(path)
}
