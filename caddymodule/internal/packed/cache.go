// Package packed is a cache for very many small values.
//
// In an ordinary cache the garbage collector must follow several pointers for each
// entry, at every collection. With 100,000 users that took a sixth of the gateway's
// time, and 255 MB. Here values are bytes in large blocks, which it does not look into.
package packed

import (
	"hash/maphash"
	"maps"
	"slices"
	"strings"
	"sync"
)

const (
	blockSize = 64 << 10
	// recentSlots hold values ready for use, so that an active caller's is not unpacked anew.
	recentSlots = 256
)

// Cache holds up to a limit of values, and then drops one at random for each new one.
// K should hold no pointer. The values that it returns are shared, and must not be changed.
type Cache[K comparable, V any] struct {
	limit  int
	fields func(*Coder, *V)
	seed   maphash.Seed

	mu     sync.Mutex // guards the fields below
	coder  Coder
	index  map[K]place
	blocks []*strings.Builder
	// written counts the bytes in the blocks, and live those that the index points to.
	written, live int
	recent        [recentSlots]struct {
		key   K
		value *V
	}
}

type place struct{ block, start, end uint32 }

func (p place) size() int { return int(p.end - p.start) }

// New returns an empty cache. Fields names the fields of a value that are kept.
func New[K comparable, V any](limit int, fields func(*Coder, *V)) *Cache[K, V] {
	return &Cache[K, V]{limit: limit, fields: fields, seed: maphash.MakeSeed(), index: map[K]place{}}
}

func (c *Cache[K, V]) slot(key K) uint64 { return maphash.Comparable(c.seed, key) % recentSlots }

// Get returns a key's value, or nil.
func (c *Cache[K, V]) Get(key K) *V {
	c.mu.Lock()
	defer c.mu.Unlock()
	recent := &c.recent[c.slot(key)]
	if recent.value != nil && recent.key == key {
		return recent.value
	}
	at, ok := c.index[key]
	if !ok {
		return nil
	}
	recent.key, recent.value = key, c.unpack(at)
	return recent.value
}

// Put keeps a value. If the key has one, it is replaced only if replaces says so.
func (c *Cache[K, V]) Put(key K, value *V, replaces func(old *V) bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if at, ok := c.index[key]; ok && !replaces(c.unpack(at)) {
		return
	}
	c.remove(key)
	for other := range c.index { // The order is random.
		if len(c.index) < c.limit {
			break
		}
		c.remove(other)
	}
	c.coder = Coder{packing: true, out: c.coder.out[:0]}
	c.fields(&c.coder, value)
	c.index[key] = c.write(string(c.coder.out))
	c.compact()
}

// DeleteFunc drops the values that match.
func (c *Cache[K, V]) DeleteFunc(match func(*V) bool) {
	const batch = 500 // Requests get the lock in between.
	c.mu.Lock()
	keys := slices.Collect(maps.Keys(c.index))
	c.mu.Unlock()
	for some := range slices.Chunk(keys, batch) {
		c.mu.Lock()
		for _, key := range some {
			if at, ok := c.index[key]; ok && match(c.unpack(at)) {
				c.remove(key)
			}
		}
		c.compact()
		c.mu.Unlock()
	}
}

// Len returns how many values the cache holds.
func (c *Cache[K, V]) Len() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.index)
}

// unpack copies no text: a block's bytes never change once they are written.
func (c *Cache[K, V]) unpack(at place) *V {
	value := new(V)
	c.coder.packing, c.coder.in = false, c.blocks[at.block].String()[at.start:at.end]
	c.fields(&c.coder, value)
	return value
}

func (c *Cache[K, V]) remove(key K) {
	c.live -= c.index[key].size()
	delete(c.index, key)
	if recent := &c.recent[c.slot(key)]; recent.key == key {
		recent.value = nil
	}
}

func (c *Cache[K, V]) write(data string) place {
	last := len(c.blocks) - 1
	if last < 0 || c.blocks[last].Len()+len(data) > blockSize {
		c.blocks = append(c.blocks, &strings.Builder{})
		last++
		c.blocks[last].Grow(blockSize)
	}
	start := c.blocks[last].Len()
	c.blocks[last].WriteString(data)
	c.written += len(data)
	c.live += len(data)
	return place{uint32(last), uint32(start), uint32(start + len(data))}
}

// compact moves the values to new blocks, once a third of the bytes are of no use.
func (c *Cache[K, V]) compact() {
	if c.written-c.live <= c.live/2+blockSize {
		return
	}
	old := c.blocks
	c.blocks, c.written, c.live = nil, 0, 0
	for key, at := range c.index {
		c.index[key] = c.write(old[at.block].String()[at.start:at.end])
	}
	clear(c.recent[:]) // Their texts would keep the old blocks alive.
}
