//nolint:revive // cgo cannot export a function with several blank parameters
package main

// #include <IpStdCInterface.h>
// static inline Bool toBool(int b) { return b; }
import "C"

import (
	"runtime/cgo"
	"time"
	"unsafe"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/nlp"
)

func sessionOf(data C.UserDataPtr) *session { return (*cgo.Handle)(data).Value().(*session) }

func slice(p *C.double, n C.int) []float64 { return unsafe.Slice((*float64)(p), n) }

// Ipopt's Bool is an int up to version 3.13 and a C bool after, so only C can
// spell its values.
var yes, no = C.toBool(1), C.toBool(0)

func boolean(b bool) C.Bool {
	if b {
		return yes
	}
	return no
}

//export evalF
func evalF(n C.int, x *C.double, newX C.Bool, f *C.double, data C.UserDataPtr) C.Bool {
	s := sessionOf(data)
	s.evaluations.Objective++
	v, err := s.problem.Objective(slice(x, n))
	*f = C.double(s.sense * v)
	return boolean(err == nil)
}

//export evalG
func evalG(n C.int, x *C.double, newX C.Bool, m C.int, g *C.double, data C.UserDataPtr) C.Bool {
	if m == 0 {
		return yes
	}
	s := sessionOf(data)
	s.evaluations.Constraints++
	return boolean(s.problem.Constraints(slice(g, m), slice(x, n)) == nil)
}

//export evalGradF
func evalGradF(n C.int, x *C.double, newX C.Bool, gradient *C.double, data C.UserDataPtr) C.Bool {
	s := sessionOf(data)
	s.evaluations.Gradient++
	err := s.problem.Gradient(slice(gradient, n), slice(x, n))
	floats.Scale(s.sense, slice(gradient, n))
	return boolean(err == nil)
}

//export evalJacG
func evalJacG(n C.int, x *C.double, newX C.Bool, m, entries C.int, rows, cols *C.int, values *C.double, data C.UserDataPtr) C.Bool {
	s := sessionOf(data)
	if values == nil || m == 0 {
		return s.jacobian.describe(rows, cols)
	}
	s.evaluations.Jacobian++
	jacobian, err := s.problem.Jacobian(slice(x, n))
	return boolean(err == nil && s.jacobian.gather(values, jacobian))
}

//export evalH
func evalH(n C.int, x *C.double, newX C.Bool, sigma C.double, m C.int, lambda *C.double, newLambda C.Bool,
	entries C.int, rows, cols *C.int, values *C.double, data C.UserDataPtr,
) C.Bool {
	s := sessionOf(data)
	if values == nil {
		return s.hessian.describe(rows, cols)
	}
	s.evaluations.Hessian++
	hessian, err := s.problem.Hessian(slice(x, n), s.sense*float64(sigma), slice(lambda, m))
	return boolean(err == nil && s.hessian.gather(values, hessian))
}

//export iterated
func iterated(mode, count C.int, f, primal, dual, mu, step, shift, dualLength, length C.double, trials C.int, data C.UserDataPtr) C.Bool {
	s := sessionOf(data)
	s.iterations = int(count)
	return boolean(s.deadline.IsZero() || time.Now().Before(s.deadline))
}

func (p *pattern) describe(rows, cols *C.int) C.Bool {
	if rows != nil {
		copy(unsafe.Slice(rows, len(p.rows)), p.rows)
		copy(unsafe.Slice(cols, len(p.cols)), p.cols)
	}
	return yes
}

// gather stores op's entries. It fails if their number has changed, or if one is
// not finite, which Ipopt does not look for and MUMPS does not survive.
func (p *pattern) gather(values *C.double, op nlp.Operator) bool {
	a, dst := nlp.EntriesOf(op), slice(values, C.int(len(p.rows)))
	if a == nil || len(a.Val) != p.stored {
		return false
	}
	clear(dst[len(p.at):])
	poison := 0.0
	for k, at := range p.at {
		dst[k] = a.Val[at]
		poison += 0 * dst[k]
	}
	return poison == 0
}
