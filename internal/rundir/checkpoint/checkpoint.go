// Package checkpoint keeps the state of a run in its output folder.
//
// Each save is a new file with the next number. Only when that file is safely
// on disk are older ones removed, all but the newest that is undamaged. No file
// is ever overwritten or moved aside, so there is no moment at which a kill or
// a full disk can cost a complete checkpoint.
package checkpoint

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"skipless/internal/fault"
	"skipless/internal/rundir/durable"
)

const (
	prefix = "checkpoint-"
	suffix = ".bin"
)

// Save writes a checkpoint into dir, and keeps the good one before it. The
// caller holds the folder's lock.
func Save(dir string, s Snapshot) error {
	older, err := list(dir)
	if err != nil {
		return err
	}
	var next uint64 = 1
	if len(older) > 0 {
		next = number(older[0]) + 1
	}
	if err := durable.Write(filepath.Join(dir, fmt.Sprintf("%s%06d%s", prefix, next, suffix)), s.write); err != nil {
		return err
	}
	kept := false
	for _, path := range older {
		if !kept && intact(path) {
			kept = true
			continue
		}
		_ = durable.Remove(path) // A file left over costs only space, and the next save tries again.
	}
	return nil
}

// Load returns all of the checkpoint that Open finds.
func Load(dir string) (s Snapshot, warning string, err error) {
	stored, warning, err := Open(dir)
	if err != nil {
		return Snapshot{}, "", err
	}
	defer stored.Close()
	s, err = stored.snapshot()
	return s, warning, err
}

// Open returns the newest undamaged checkpoint in dir, with a warning if a
// newer one had to be passed over. When there is no checkpoint, the error
// matches fs.ErrNotExist. It is safe while another process saves.
func Open(dir string) (s *Stored, warning string, err error) {
	for {
		paths, err := list(dir)
		if err != nil {
			return nil, "", err
		}
		if len(paths) == 0 {
			return nil, "", fmt.Errorf("no checkpoint in %s: %w", dir, fs.ErrNotExist)
		}
		s, warning, err = openFirst(paths)
		if (err == nil && warning == "") || slices.Equal(paths, Files(dir)) {
			return s, warning, err
		}
		if s != nil { // A running job replaced the files under us.
			_ = s.Close() // It was only read.
		}
	}
}

func openFirst(paths []string) (s *Stored, warning string, err error) {
	var damage []string
	for _, path := range paths {
		switch s, err = openFile(path); {
		case errors.Is(err, fs.ErrPermission):
			return nil, "", fault.Input("%w: the checkpoint may be sound, so make it readable and run again", err)
		case errors.Is(err, errNewer):
			return nil, "", fault.Input("%s was %w: resume with that Skipless, or start over with --fresh", path, err)
		case err != nil:
			damage = append(damage, fmt.Sprintf("%s is damaged (%v)", path, err))
		case damage != nil:
			return s, fmt.Sprintf("%s; falling back to the previous checkpoint, %s", strings.Join(damage, "; "), filepath.Base(path)), nil
		default:
			return s, "", nil
		}
	}
	return nil, "", fault.Input("%s; no good checkpoint is left: restore one from a backup, or start over with --fresh",
		strings.Join(damage, "; "))
}

func openFile(path string) (s *Stored, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil {
		s, err = parse(file, info.Size())
	}
	if err != nil {
		_ = file.Close() // It was only read.
		return nil, err
	}
	s.Closer = file
	return s, nil
}

// Files returns the paths of the checkpoints in dir, newest first.
func Files(dir string) []string {
	paths, _ := list(dir) // Open is the one to explain a folder that cannot be read.
	return paths
}

func list(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("looking for checkpoints: %w", err)
	}
	var paths []string
	for _, entry := range entries {
		if number(entry.Name()) > 0 {
			paths = append(paths, filepath.Join(dir, entry.Name()))
		}
	}
	slices.SortFunc(paths, func(a, b string) int { return cmp.Compare(number(b), number(a)) })
	return paths, nil
}

// number returns a checkpoint's place in the series, or 0 for any other file.
func number(path string) uint64 {
	digits, hasPrefix := strings.CutPrefix(filepath.Base(path), prefix)
	digits, hasSuffix := strings.CutSuffix(digits, suffix)
	n, err := strconv.ParseUint(digits, 10, 63)
	if !hasPrefix || !hasSuffix || err != nil {
		return 0
	}
	return n
}

func intact(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	info, err := file.Stat()
	return err == nil && verify(file, info.Size()) == nil
}
