package packed

import (
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/orglatch/orglatch/internal/expect"
)

type note struct {
	N     int64
	Texts []string
	On    bool
	At    time.Time
	Next  *note
}

func noteFields(c *Coder, n *note) {
	c.Int(&n.N)
	Slice(c, &n.Texts, (*Coder).String)
	c.Bool(&n.On)
	c.Time(&n.At)
	Pointer(c, &n.Next, noteFields)
}

func always(*note) bool { return true }

func TestACacheAgreesWithAMap(t *testing.T) {
	cache, model, random := New[int](1000, noteFields), map[int]*note{}, rand.New(rand.NewPCG(1, 2))
	for step := range 20_000 {
		key := random.IntN(1000)
		switch {
		case step%5000 == 0:
			cache.DeleteFunc(func(n *note) bool { return n.On })
			maps.DeleteFunc(model, func(_ int, n *note) bool { return n.On })
		case step%1001 == 0:
			model[key] = &note{N: math.MinInt64, Texts: []string{strings.Repeat("x", 2*blockSize)}, At: time.UnixMilli(-1), Next: &note{}}
			cache.Put(key, model[key], always)
		case step%2 == 0:
			n := &note{N: random.Int64(), Texts: []string{"", strings.Repeat("é", random.IntN(200))}, On: step%3 == 0}
			cache.Put(key, n, func(old *note) bool { return n.N > old.N })
			if model[key] == nil || n.N > model[key].N {
				model[key] = n
			}
		}
		if got := cache.Get(key); !reflect.DeepEqual(got, model[key]) {
			t.Fatalf("step %d: got %.100v, want %.100v", step, got, model[key])
		}
	}
	expect.Equal(t, "values", cache.Len(), len(model))
}

func TestACacheStaysWithinItsBounds(t *testing.T) {
	cache := New[int](100, noteFields)
	cache.Put(-1, &note{Texts: []string{"first"}}, always)
	held := cache.Get(-1)
	for key := range 10_000 {
		cache.Put(key, &note{Texts: []string{strings.Repeat("x", 500)}}, always)
	}
	expect.Equal(t, "values", cache.Len(), 100)
	expect.Equal(t, "the newest is kept", cache.Get(9999) != nil, true)
	expect.Equal(t, "a value that was handed out", held.Texts, []string{"first"})
	if len(cache.blocks) > 3 {
		t.Errorf("50 kB take %d blocks", len(cache.blocks))
	}
}
