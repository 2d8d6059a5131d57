package packed

import (
	"encoding/binary"
	"time"
)

// Coder packs or unpacks a value's fields. One function lists them for both ways, so
// that the two cannot differ. Packed values never leave the process.
type Coder struct {
	packing bool
	out     []byte
	in      string
}

// Int packs or unpacks a number.
func (c *Coder) Int(n *int64) {
	if c.packing {
		c.out = binary.AppendVarint(c.out, *n)
		return
	}
	var head [binary.MaxVarintLen64]byte
	copy(head[:], c.in)
	value, size := binary.Varint(head[:])
	*n, c.in = value, c.in[size:]
}

// Len packs a length, or unpacks one. Either way it returns it.
func (c *Coder) Len(length int) int {
	n := int64(length)
	c.Int(&n)
	return int(n)
}

// Flag packs a truth, or unpacks one. Either way it returns it.
func (c *Coder) Flag(set bool) bool {
	if set {
		return c.Len(1) == 1
	}
	return c.Len(0) == 1
}

// Bool packs or unpacks a truth.
func (c *Coder) Bool(b *bool) {
	if set := c.Flag(*b); !c.packing {
		*b = set
	}
}

// String packs or unpacks a text.
func (c *Coder) String(s *string) {
	length := c.Len(len(*s))
	if c.packing {
		c.out = append(c.out, *s...)
		return
	}
	*s, c.in = c.in[:length], c.in[length:]
}

// Time packs or unpacks a time, to the millisecond.
func (c *Coder) Time(t *time.Time) {
	if !c.Flag(!t.IsZero()) {
		return
	}
	millis := t.UnixMilli()
	c.Int(&millis)
	if !c.packing {
		*t = time.UnixMilli(millis)
	}
}

// Slice packs or unpacks a list.
func Slice[T any](c *Coder, list *[]T, fields func(*Coder, *T)) {
	if length := c.Len(len(*list)); !c.packing && length > 0 {
		*list = make([]T, length)
	}
	for i := range *list {
		fields(c, &(*list)[i])
	}
}

// Pointer packs or unpacks a value that may be nil.
func Pointer[T any](c *Coder, value **T, fields func(*Coder, *T)) {
	if !c.Flag(*value != nil) {
		return
	}
	if !c.packing {
		*value = new(T)
	}
	fields(c, *value)
}
