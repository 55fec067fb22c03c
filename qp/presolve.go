package qp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// presolvePasses bounds the sweeps over the rows. Each further one finds
	// only what the last one's fixed variables have exposed.
	presolvePasses = 4
	// smallestSingleton is the least coefficient whose row becomes a bound. A
	// smaller one may be rounding noise, which division would make law.
	smallestSingleton = 1e-9
)

// presolver takes out the rows that have at most one variable that is not
// fixed. It edits limits only: such a row loses its own, and tightens its
// variable's bounds, so no matrix changes and no index shifts.
type presolver struct {
	limits     nlp.Limits
	a          *nlp.Sparse
	singletons []singleton // in the order found
}

// singleton records that a row supplied one or both bounds of a variable.
type singleton struct {
	row, col     int
	coefficient  float64
	lower, upper bool // the bounds that it supplied
	equality     bool
}

// load copies the limits that are to be edited.
func (ps *presolver) load(l *nlp.Limits) {
	r := &ps.limits
	r.XLower, r.XUpper = append(r.XLower[:0], l.XLower...), append(r.XUpper[:0], l.XUpper...)
	r.CLower, r.CUpper = append(r.CLower[:0], l.CLower...), append(r.CUpper[:0], l.CUpper...)
}

// reduce edits ps.limits. A row that cannot be met to within tol stays, for the
// solver to find the certificate.
func (ps *presolver) reduce(p *Problem, tol float64) {
	r := &ps.limits
	ps.singletons = ps.singletons[:0]
	if ps.a = nlp.EntriesOf(p.A); ps.a == nil {
		return
	}
	for pass, again := 0, true; again && pass < presolvePasses; pass++ {
		again = false
		for i := range r.CLower {
			if !p.soft(i) && (r.CLower[i] > math.Inf(-1) || r.CUpper[i] < math.Inf(1)) {
				again = ps.reduceRow(i, tol) || again
			}
		}
	}
}

// reduceRow takes out row i if it can, and reports whether that fixed a
// variable.
func (ps *presolver) reduceRow(i int, tol float64) (fixed bool) {
	r := &ps.limits
	s := singleton{row: i, col: -1, equality: r.CLower[i] == r.CUpper[i]}
	constant, terms := 0.0, 0.0
	cols, values := ps.a.Row(i)
	for k, j := range cols {
		switch {
		case values[k] == 0:
		case r.XLower[j] == r.XUpper[j]:
			term := values[k] * r.XLower[j]
			constant, terms = constant+term, terms+math.Abs(term)
		case s.col >= 0:
			return false
		default:
			s.col, s.coefficient = j, values[k]
		}
	}
	if s.col < 0 {
		if limit := vec.Clamp(constant, r.CLower[i], r.CUpper[i]); math.Abs(limit-constant) <= tol*max(1, math.Abs(limit)) {
			r.CLower[i], r.CUpper[i] = math.Inf(-1), math.Inf(1)
		}
		return false
	}
	lo, hi := (r.CLower[i]-constant)/s.coefficient, (r.CUpper[i]-constant)/s.coefficient
	if s.coefficient < 0 {
		lo, hi = hi, lo
	}
	xl, xu := r.XLower[s.col], r.XUpper[s.col]
	size := math.Abs(s.coefficient)
	if size < smallestSingleton || !(max(lo-xu, xl-hi)*max(1, size) <= tol) {
		return false
	}
	// A bound that the row only repeats keeps its value and its multiplier, which may be huge.
	noise := rounding * terms / size
	lo, hi = snapped(lo, xl, xu, noise), snapped(hi, xl, xu, noise)
	if s.lower, s.upper = lo > xl, hi < xu; s.lower || s.upper {
		r.XLower[s.col], r.XUpper[s.col] = vec.Clamp(lo, xl, xu), vec.Clamp(hi, xl, xu)
		ps.singletons = append(ps.singletons, s)
	}
	r.CLower[i], r.CUpper[i] = math.Inf(-1), math.Inf(1)
	return r.XLower[s.col] == r.XUpper[s.col]
}

// snapped returns lower or upper if v is within noise of it, and otherwise v.
func snapped(v, lower, upper, noise float64) float64 {
	switch {
	case math.Abs(v-lower) <= noise:
		return lower
	case math.Abs(v-upper) <= noise:
		return upper
	}
	return v
}

// across maps the row's side to the variable's, or back.
func (s *singleton) across(side Side) Side {
	if s.coefficient < 0 {
		return -side
	}
	return side
}

// enter moves a start's multipliers and working set from the rows that were
// taken out to their variables. Parts of pt may be empty.
func (ps *presolver) enter(pt *Point) {
	l, w := &ps.limits, &pt.Working
	if len(w.C) > 0 && len(w.X) == 0 {
		w.X = vec.Zeros(w.X, len(l.XLower))
	}
	for _, s := range ps.singletons {
		if len(pt.Y) > 0 && len(pt.Z) > 0 {
			ps.addRow(pt.Z, s.row, pt.Y[s.row])
		}
		if len(w.C) > 0 && w.C[s.row] != Free {
			w.X[s.col] = s.across(w.C[s.row])
		}
		if len(w.X) > 0 && l.XLower[s.col] == l.XUpper[s.col] {
			w.X[s.col] = Lower
		}
	}
	for i, lo := range l.CLower {
		if math.IsInf(lo, -1) && math.IsInf(l.CUpper[i], 1) {
			if len(pt.Y) > 0 {
				pt.Y[i] = 0
			}
			if len(w.C) > 0 {
				w.C[i] = Free
			}
		}
	}
}

// leave hands each bound's multiplier, and its place in the working set w (which
// may be nil), back to the row that supplied the bound. It keeps Aᵀy + z.
func (ps *presolver) leave(y, z []float64, w *WorkingSet) {
	for k := len(ps.singletons) - 1; k >= 0; k-- {
		s := &ps.singletons[k]
		if w != nil {
			ps.leaveWorkingSet(w, s, z[s.col])
		}
		if z[s.col] > 0 && s.lower || z[s.col] < 0 && s.upper {
			y[s.row] = z[s.col] / s.coefficient
			ps.addRow(z, s.row, -y[s.row])
			z[s.col] = 0
		}
	}
}

func (ps *presolver) leaveWorkingSet(w *WorkingSet, s *singleton, z float64) {
	// A variable that a row has fixed is active at Lower whatever its
	// multiplier's sign, but without the row its two bounds differ.
	if z < 0 && w.X[s.col] == Lower {
		w.X[s.col] = Upper
	}
	switch side := w.X[s.col]; {
	case s.equality && (z > 0 && !s.lower || z < 0 && !s.upper):
		w.C[s.row] = Lower
	case s.equality:
		w.X[s.col], w.C[s.row] = Free, Lower
	case side == Lower && s.lower || side == Upper && s.upper:
		w.X[s.col], w.C[s.row] = Free, s.across(side)
	}
}

// addRow adds a multiple of row i to z.
func (ps *presolver) addRow(z []float64, i int, multiple float64) {
	cols, values := ps.a.Row(i)
	for k, j := range cols {
		z[j] += multiple * values[k]
	}
}
