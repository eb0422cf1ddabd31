package solver

import (
	"slices"
	"sync"
)

// filterKind is the job of a resampling matrix.
type filterKind int

const (
	fromWavelet filterKind = iota
	toTraces
	fromTraces
)

type filterKey struct {
	kind           filterKind
	interval       float64
	samples, steps int
}

// filterCacheWeights bounds a Solver's cache of resampling matrices, to 16 MiB.
const filterCacheWeights = 4 << 20

// filterCache keeps the matrices that were used last. Shots mostly share a few
// time axes, and on a coarse grid a matrix costs as much as a solve.
type filterCache struct {
	mutex   sync.Mutex
	entries []filterEntry // the oldest first
}

type filterEntry struct {
	key     filterKey
	matrix  banded
	weights int
}

func (c *filterCache) get(key filterKey) banded {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for i, entry := range c.entries {
		if entry.key == key {
			c.entries = append(slices.Delete(c.entries, i, i+1), entry)
			return entry.matrix
		}
	}
	return nil
}

func (c *filterCache) put(key filterKey, matrix banded) {
	const oneShot = 3 // its matrices stay however large they are
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.entries = slices.DeleteFunc(c.entries, func(entry filterEntry) bool { return entry.key == key })
	c.entries = append(c.entries, filterEntry{key, matrix, matrix.weights()})
	var total int
	for _, entry := range c.entries {
		total += entry.weights
	}
	for total > filterCacheWeights && len(c.entries) > oneShot {
		total -= c.entries[0].weights
		c.entries = slices.Delete(c.entries, 0, 1)
	}
}

// filter returns a resampling matrix, from the cache if it can.
func (r *resampler) filter(key filterKey) banded {
	matrix := r.cache.get(key)
	if matrix != nil {
		return matrix
	}
	switch key.kind {
	case fromWavelet:
		matrix = r.waveletMatrix(key.interval, key.samples, key.steps)
	case toTraces:
		matrix = r.traceMatrix(key.interval, key.samples, key.steps)
	case fromTraces:
		matrix = r.filter(filterKey{toTraces, key.interval, key.samples, key.steps}).transposed(key.steps)
	}
	r.cache.put(key, matrix)
	return matrix
}
