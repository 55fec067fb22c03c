// Package guard finds the nil values that would make a solver panic.
package guard

import (
	"context"
	"errors"
	"reflect"
)

// Nil reports whether v is nil, or holds a nil pointer. The second is what an
// interface gets from a pointer variable that was never set.
func Nil(v any) bool {
	r := reflect.ValueOf(v)
	return v == nil || r.Kind() == reflect.Pointer && r.IsNil()
}

// Optional returns the interface value v, with a nil pointer in it made plain nil.
func Optional[T any](v T) (plain T) {
	if Nil(v) {
		return plain
	}
	return v
}

// Call checks the required arguments of a QP method's Solve or Resolve.
func Call[Result, Problem any](ctx context.Context, dst *Result, p *Problem) error {
	switch {
	case ctx == nil:
		return errors.New("qp: the context is nil")
	case dst == nil:
		return errors.New("qp: the destination is nil")
	case p == nil:
		return errors.New("qp: the problem is nil")
	}
	return nil
}

// Same reports whether a and b are the same pointer.
func Same(a, b any) bool {
	return reflect.ValueOf(a).Kind() == reflect.Pointer && a == b
}
