package solver

import (
	"sync"
	"sync/atomic"
)

// counter is a number that one thread at a time raises and others wait for.
type counter struct {
	value, sleepers atomic.Int64
	mutex           sync.Mutex
	raised          sync.Cond
	_               [48]byte // keeps neighbours off its cache line
}

func (c *counter) get() int64 { return c.value.Load() }

func (c *counter) set(value int64) {
	c.value.Store(value)
	if c.sleepers.Load() > 0 {
		c.mutex.Lock()
		c.raised.Broadcast()
		c.mutex.Unlock()
	}
}

// await returns the counter once it has reached a value. Most waits are shorter
// than waking a thread, so it first spins for some tenths of a millisecond.
func (c *counter) await(value int64) int64 {
	for range 1 << 19 {
		if now := c.get(); now >= value {
			return now
		}
	}
	c.sleepers.Add(1)
	defer c.sleepers.Add(-1)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.raised.L == nil {
		c.raised.L = &c.mutex
	}
	for c.get() < value {
		c.raised.Wait()
	}
	return c.get()
}
