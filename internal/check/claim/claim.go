// Package claim keeps a value with state to one solve at a time.
package claim

import (
	"reflect"
	"sync"
	"sync/atomic"
)

// Flag is embedded in a problem that has a workspace. It also marks a type that embeds the problem.
type Flag struct{ taken atomic.Bool }

func (f *Flag) flag() *Flag { return f }

// Flagged is a type that embeds a [Flag].
type Flagged interface{ flag() *Flag }

// FlagOf returns the flag that v embeds, or nil.
func FlagOf(v any) *Flag {
	if flagged, ok := v.(Flagged); ok {
		return flagged.flag()
	}
	return nil
}

// Take reports whether f was free, and is now the caller's. Nil always is.
func Take(f *Flag) bool { return f == nil || f.taken.CompareAndSwap(false, true) }

// Release ends a successful [Take].
func Release(f *Flag) {
	if f != nil {
		f.taken.Store(false)
	}
}

// held has the pointers that running solves hold. A user's types have no flag to set.
var held sync.Map

// hasState reports whether v points to memory. Pointers to empty values may all be equal.
func hasState(v any) bool {
	t := reflect.TypeOf(v)
	return t != nil && t.Kind() == reflect.Pointer && t.Elem().Size() > 0
}

// Hold gives the values to the owner, a pointer, and returns −1. If another owner has one of
// them, it returns its index and holds none.
func Hold(owner any, values []any) (refused int) {
	for i, v := range values {
		if !hasState(v) {
			continue
		}
		if holder, _ := held.LoadOrStore(v, owner); holder != owner {
			Drop(owner, values[:i])
			return i
		}
	}
	return -1
}

// Drop ends a successful [Hold].
func Drop(owner any, values []any) {
	for _, v := range values {
		if hasState(v) {
			held.CompareAndDelete(v, owner)
		}
	}
}
