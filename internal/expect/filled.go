package expect

import (
	"reflect"
	"slices"
	"strconv"
	"time"
)

// Filled returns a value in which every field, at any depth, has a value of its own
// that is not zero. It leaves out the fields with the given names, and a field inside
// another of its own name, so that a type may hold itself.
func Filled[T any](except ...string) (value T) {
	var count int64
	var fill func(v reflect.Value)
	fill = func(v reflect.Value) {
		count++
		switch {
		case v.Type() == reflect.TypeFor[time.Time]():
			v.Set(reflect.ValueOf(time.UnixMilli(count)))
		case v.Kind() == reflect.String:
			v.SetString(strconv.FormatInt(count, 10))
		case v.Kind() == reflect.Bool:
			v.SetBool(true)
		case v.Kind() == reflect.Pointer:
			v.Set(reflect.New(v.Type().Elem()))
			fill(v.Elem())
		case v.Kind() == reflect.Slice:
			v.Set(reflect.MakeSlice(v.Type(), 2, 2))
			fill(v.Index(0))
			fill(v.Index(1))
		case v.Kind() == reflect.Struct:
			for field, inner := range v.Fields() {
				if !slices.Contains(except, field.Name) {
					except = append(except, field.Name)
					fill(inner)
					except = except[:len(except)-1]
				}
			}
		default:
			v.SetInt(count)
		}
	}
	fill(reflect.ValueOf(&value).Elem())
	return value
}
