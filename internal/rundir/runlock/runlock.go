// Package runlock keeps two runs out of one output folder.
//
// It does not use flock, which on cluster file systems may be missing, may hold
// only within one node, or may outlive a node that has died. Instead a run
// writes a claim, a small file of its own, and then reads the others: of two
// runs that do so, at least one sees the other. A claim is void when its process
// is gone, when its Slurm job has been restarted, or, if neither can be told,
// when its heartbeat has stopped.
package runlock

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	random "math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	"skipless/internal/fault"
	"skipless/internal/rundir/durable"
)

const prefix = ".lock-"

// pace holds the protocol's times, which tests shorten.
type pace struct {
	heartbeat time.Duration // between touches of a claim
	silence   time.Duration // without a touch, after which a claim is void
	skew      time.Duration // the most that two nodes' clocks are taken to differ
	linger    time.Duration // for the ranks of a killed launcher to follow it
}

var usual = pace{heartbeat: time.Second, silence: 30 * time.Second, skew: 10 * time.Minute, linger: 3 * time.Second}

// Hold claims dir, which must exist, until release is called or the process
// ends. A folder in use is an input error that names its user. If the last run
// died minutes ago on another node, Hold takes 30 s to be sure.
//
// It calls lost, from another goroutine, if a run on another node takes the
// folder over, as it may when this process was frozen for longer than that. From
// then until release, package durable refuses to change anything in dir.
func Hold(ctx context.Context, dir string, lost func(error)) (release func(), err error) {
	return usual.acquire(ctx, dir, lost)
}

// Held reports whether a live run has claimed dir. It neither waits nor writes.
func Held(dir string) bool {
	self := thisProcess(dir)
	claims, _ := readClaims(dir, "") // A folder that cannot be read shows no run.
	for _, c := range claims {
		if v := c.judge(self); v == alive || v == unknown && time.Since(c.touched) < usual.silence {
			return true
		}
	}
	return false
}

func (p pace) acquire(ctx context.Context, dir string, lost func(error)) (release func(), err error) {
	self := thisProcess(dir)
	content, err := json.Marshal(self)
	if err != nil {
		return nil, err
	}
	path := filepath.Join(dir, prefix+rand.Text())
	firstSeen := map[string]sighting{}
	for start := time.Now(); ; {
		rival, certain, err := p.findRival(dir, path, self, firstSeen)
		if err == nil && rival == nil {
			if err := durable.WriteBytes(path, content); err != nil {
				return nil, fmt.Errorf("locking %s: %w", dir, err)
			}
			rival, certain, err = p.findRival(dir, path, self, firstSeen)
			if err == nil && rival == nil {
				return p.beat(path, lost), nil
			}
			// Two runs came at once. Both step back, and chance picks the first to return.
			err = errors.Join(err, os.Remove(path))
		}
		if err != nil {
			return nil, fmt.Errorf("locking %s: %w", dir, err)
		}
		if certain && time.Since(start) > p.linger {
			return nil, fault.Input("%s is in use by another run (%s): wait for it, stop it, or give this job another output folder",
				dir, rival.owner)
		}
		select {
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		case <-time.After(p.heartbeat/20 + random.N(p.heartbeat/5)):
		}
	}
}

// sighting is a claim's modification time, and when it was first read.
type sighting struct{ touched, at time.Time }

// findRival removes void claims and returns one that stands, if any. It is
// certain when that claim's process is known to live.
func (p pace) findRival(dir, own string, self owner, firstSeen map[string]sighting) (rival *claim, certain bool, err error) {
	claims, err := readClaims(dir, own)
	for _, c := range claims {
		first, seen := firstSeen[c.path]
		if !seen {
			first = sighting{c.touched, time.Now()}
			firstSeen[c.path] = first
		}
		switch v := c.judge(self); {
		case v == alive, v == unknown && !c.touched.Equal(first.touched):
			return &c, true, nil
		case v == dead, time.Since(first.at) > p.silence, time.Since(c.touched) > p.silence+p.skew:
			_ = os.Remove(c.path) // If it stays, the next run finds it void too.
		default:
			rival = &c
		}
	}
	return rival, false, err
}

// touch renews a claim, and returns an error if it is gone. Unlike a look at the
// file, it cannot be answered from an NFS client's cache.
func touch(path string) error {
	now := time.Now()
	if err := os.Chtimes(path, now, now); errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ESTALE) {
		return fmt.Errorf("the lock on %s is gone: another run took the folder over, or it was removed", filepath.Dir(path))
	}
	return nil
}

// beat touches the claim until the function that it returns is called. So does
// every write in the folder, since a process that wakes may write before its next beat.
func (p pace) beat(path string, lost func(error)) (release func()) {
	unguard := durable.Guard(filepath.Dir(path), func() error { return touch(path) })
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(p.heartbeat)
		defer ticker.Stop()
		for {
			select {
			case <-stop:
				return
			case <-ticker.C:
			}
			if err := touch(path); err != nil {
				lost(err)
				return
			}
		}
	}()
	return sync.OnceFunc(func() {
		close(stop)
		<-stopped
		unguard()
		_ = os.Remove(path) // If it stays, it is void once this process ends.
	})
}

type claim struct {
	owner
	path    string
	touched time.Time
}

func readClaims(dir, except string) ([]claim, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	var claims []claim
	for _, entry := range entries {
		path := filepath.Join(dir, entry.Name())
		if !strings.HasPrefix(entry.Name(), prefix) || filepath.Ext(path) == ".partial" || path == except {
			continue
		}
		c := claim{path: path}
		// Opening comes first, because it makes NFS refresh the times it has cached.
		if content, err := os.ReadFile(path); err != nil || json.Unmarshal(content, &c.owner) != nil {
			c.owner = owner{}
		}
		info, err := os.Stat(path)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		c.touched = info.ModTime()
		claims = append(claims, c)
	}
	return claims, nil
}
