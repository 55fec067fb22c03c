package main

/*
#cgo pkg-config: nlopt
#include <nlopt.h>

double objective(unsigned, double*, double*, void*);
void equalities(unsigned, double*, unsigned, double*, double*, void*);
void inequalities(unsigned, double*, unsigned, double*, double*, void*);
*/
import "C"

import (
	"math"
	"runtime"
	"runtime/cgo"
	"slices"
	"time"
	"unsafe"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// side is one limit of a row, as NLopt wants it: sign·(c − limit) ≤ 0 or = 0.
type side struct {
	row         int
	sign, limit float64
}

// session is one solve, as the callbacks see it. The rows are evaluated once at
// each point, although NLopt asks for its two kinds separately.
type session struct {
	problem            nlp.Differentiable
	equal, unequal     []side
	c, cAt, jacobianAt []float64
	jacobian           *nlp.Sparse
}

// slsqp returns SLSQP's last point, whatever it says of it.
func slsqp(p nlp.Differentiable, l nlp.Limits, tolerance float64, limit time.Duration) []float64 {
	x := slices.Clone(p.Spec().Start)
	for j := range x {
		x[j] = vec.Clamp(x[j], l.XLower[j], l.XUpper[j])
	}
	s := newSession(p, l)
	handle := cgo.NewHandle(s)
	defer handle.Delete()
	var pinner runtime.Pinner // NLopt keeps the pointer to the handle
	pinner.Pin(&handle)
	defer pinner.Unpin()
	data := unsafe.Pointer(&handle)

	opt := C.nlopt_create(C.NLOPT_LD_SLSQP, C.uint(len(x)))
	defer C.nlopt_destroy(opt)
	C.nlopt_set_lower_bounds(opt, (*C.double)(&l.XLower[0]))
	C.nlopt_set_upper_bounds(opt, (*C.double)(&l.XUpper[0]))
	if p.Spec().Maximize {
		C.nlopt_set_max_objective(opt, C.nlopt_func(C.objective), data)
	} else {
		C.nlopt_set_min_objective(opt, C.nlopt_func(C.objective), data)
	}
	if len(s.equal) > 0 {
		C.nlopt_add_equality_mconstraint(opt, C.uint(len(s.equal)), C.nlopt_mfunc(C.equalities), data, allowances(s.equal))
	}
	if len(s.unequal) > 0 {
		C.nlopt_add_inequality_mconstraint(opt, C.uint(len(s.unequal)), C.nlopt_mfunc(C.inequalities), data, allowances(s.unequal))
	}
	C.nlopt_set_xtol_rel(opt, C.double(tolerance))
	C.nlopt_set_ftol_abs(opt, C.double(tolerance*tolerance))
	C.nlopt_set_maxeval(opt, 10_000)
	C.nlopt_set_maxtime(opt, C.double(limit.Seconds()))
	var f C.double
	C.nlopt_optimize(opt, (*C.double)(&x[0]), &f)
	return x
}

func newSession(p nlp.Differentiable, l nlp.Limits) *session {
	s := &session{problem: p, c: make([]float64, len(l.CLower))}
	for i, lower := range l.CLower {
		upper := l.CUpper[i]
		if lower == upper {
			s.equal = append(s.equal, side{i, 1, upper})
			continue
		}
		for _, limit := range []side{{i, -1, lower}, {i, 1, upper}} {
			if !math.IsInf(limit.limit, 0) {
				s.unequal = append(s.unequal, limit)
			}
		}
	}
	return s
}

// allowances are the violations that NLopt counts as feasible: a tenth of what
// the comparison allows.
func allowances(sides []side) *C.double {
	allowed := make([]C.double, len(sides))
	for k, s := range sides {
		allowed[k] = C.double(residualTolerance / 10 * max(1, math.Abs(s.limit)))
	}
	return &allowed[0]
}

func sessionOf(data unsafe.Pointer) *session { return (*cgo.Handle)(data).Value().(*session) }

func slice(p *C.double, n C.uint) []float64 {
	if p == nil {
		return nil
	}
	return unsafe.Slice((*float64)(p), n)
}

//export objective
func objective(n C.uint, x, gradient *C.double, data unsafe.Pointer) C.double {
	p := sessionOf(data).problem
	f, err := p.Objective(slice(x, n))
	if err == nil && gradient != nil {
		err = p.Gradient(slice(gradient, n), slice(x, n))
	}
	if err != nil {
		return C.double(math.NaN())
	}
	return C.double(f)
}

//export equalities
func equalities(m C.uint, values *C.double, n C.uint, x, gradients *C.double, data unsafe.Pointer) {
	s := sessionOf(data)
	s.rows(s.equal, slice(values, m), slice(gradients, m*n), slice(x, n))
}

//export inequalities
func inequalities(m C.uint, values *C.double, n C.uint, x, gradients *C.double, data unsafe.Pointer) {
	s := sessionOf(data)
	s.rows(s.unequal, slice(values, m), slice(gradients, m*n), slice(x, n))
}

func (s *session) rows(sides []side, values, gradients, x []float64) {
	if !slices.Equal(x, s.cAt) {
		if s.cAt = append(s.cAt[:0], x...); s.problem.Constraints(s.c, x) != nil {
			vec.Fill(s.c, math.NaN())
		}
	}
	for k, side := range sides {
		values[k] = side.sign * (s.c[side.row] - side.limit)
	}
	if gradients == nil {
		return
	}
	if !slices.Equal(x, s.jacobianAt) {
		jacobian, err := s.problem.Jacobian(x)
		if err != nil {
			vec.Fill(gradients, math.NaN())
			return
		}
		s.jacobian, s.jacobianAt = nlp.EntriesOf(jacobian), append(s.jacobianAt[:0], x...)
	}
	clear(gradients)
	for k, side := range sides {
		cols, entries := s.jacobian.Row(side.row)
		for at, j := range cols {
			gradients[k*len(x)+j] = side.sign * entries[at]
		}
	}
}
