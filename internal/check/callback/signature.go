package callback

import (
	"cmp"
	"fmt"
	"reflect"
)

// Signatures names a method of the problem p that was meant for one of the interfaces G, J and H
// of its derivatives, but would never be called.
func Signatures[G, J, H any](p any) error {
	// Names that are not constants would make the linker keep every method of a program.
	return cmp.Or(
		signature[G](p, func(t reflect.Type) (reflect.Method, bool) { return t.MethodByName("Gradient") }),
		signature[J](p, func(t reflect.Type) (reflect.Method, bool) { return t.MethodByName("Jacobian") }),
		signature[H](p, func(t reflect.Type) (reflect.Method, bool) { return t.MethodByName("Hessian") }),
	)
}

func signature[I any](p any, find func(reflect.Type) (reflect.Method, bool)) error {
	if _, ok := p.(I); ok {
		return nil
	}
	t, role := reflect.TypeOf(p), reflect.TypeFor[I]()
	pointer := t
	if t.Kind() != reflect.Pointer {
		pointer = reflect.PointerTo(t)
	}
	method, ok := find(pointer)
	if !ok {
		return nil
	}
	if pointer.Implements(role) {
		return fmt.Errorf("nlp: the method %s of %v has a pointer receiver: pass a pointer to the problem", method.Name, t)
	}
	want, _ := find(role)
	return fmt.Errorf("nlp: the method %s of %v has the wrong signature: %v wants %v", method.Name, t, role, want.Type)
}
