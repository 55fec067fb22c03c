package ocp

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

// role says what becomes of an unknown in a front.
type role uint8

const (
	gone   role = iota // eliminated, or not in the system
	kept               // a state, which the stage before eliminates
	primal             // a variable, to be eliminated here
	row                // a row, to be eliminated here if that is stable
)

// front is the dense symmetric matrix of one stage,
//
//	[ H   Cᵀ ]
//	[ C   −E ]
//
// over variables and rows. Every pivot is positive for a variable, negative for
// a row, or one of each for a pair, so E stays positive semidefinite, and the
// system is definite exactly if the elimination succeeds.
//
// A coefficient c on a variable of curvature w is worth c²/w beside a row's E.
// All tests compare such numbers, so they do not depend on the rows' scaling.
type front struct {
	matrix smallmat.Matrix
	roles  []role
	live   []float64 // 0 for an unknown that is gone, else 1
	// weights holds the variables' curvature before any elimination.
	weights     []float64
	leastWeight float64
	// noise estimates the rounding error in each pivot. A singular system whose
	// pivots all pass is found out by its solve.
	noise   []float64
	waiting []int // the rows that are not gone
	pivoted smallmat.Matrix
}

// roundoff is the relative error that a front's entries are taken to have.
const roundoff = 0x1p-48

func (f *front) reset() {
	f.roles, f.live, f.weights, f.waiting = f.roles[:0], f.live[:0], f.weights[:0], f.waiting[:0]
	f.leastWeight = math.Inf(1)
}

// declare appends an unknown.
func (f *front) declare(r role, weight float64) {
	live := 1.0
	switch {
	case r == gone:
		live = 0
	case r == row:
		f.waiting = append(f.waiting, len(f.roles))
	case weight < f.leastWeight:
		f.leastWeight = weight
	}
	f.roles, f.live, f.weights = append(f.roles, r), append(f.live, live), append(f.weights, weight)
}

// swampedBy reports whether adding curvature·ccᵀ would be too much growth.
func (f *front) swampedBy(curvature float64, c []float64) bool {
	for j, cj := range c {
		if math.Abs(curvature)*cj*cj > maxGrowth*f.weights[j] {
			return true
		}
	}
	return false
}

// eliminate records the elimination of all but the kept states and, at most,
// as many rows.
func (f *front) eliminate(t *tape) error {
	f.estimateNoise()
	if err := f.eliminateRows(t); err != nil {
		return err
	}
	for j := range f.roles {
		for f.roles[j] == primal {
			if err := f.eliminateVariable(t, j); err != nil {
				return err
			}
		}
	}
	if len(f.waiting) == 0 {
		return nil
	}
	f.compress(t)
	return f.eliminateRows(t)
}

func (f *front) estimateNoise() {
	f.noise = vec.Resize(f.noise, len(f.roles))
	for i := range f.noise {
		f.noise[i] = roundoff * math.Abs(f.matrix.At(i, i))
	}
	for _, i := range f.waiting {
		c := f.coupling(i)
		f.noise[i] += roundoff * roundoff * max(c.primal, c.kept)
	}
}

// coupling describes the strongest coefficients of a row.
type coupling struct {
	column       int // of the strongest on a variable to be eliminated
	primal, kept float64
}

func (f *front) coupling(i int) (c coupling) {
	for j, v := range f.matrix.Row(i) {
		switch f.roles[j] {
		case primal:
			if strength := v * v / max(f.weights[j], math.Abs(f.matrix.At(j, j))); strength > c.primal {
				c.column, c.primal = j, strength
			}
		case kept:
			if strength := v * v / f.weights[j]; strength > c.kept {
				c.kept = strength
			}
		}
	}
	return c
}

// eliminateRows eliminates each row that does not swamp the kept states.
func (f *front) eliminateRows(t *tape) error {
	for at := 0; at < len(f.waiting); {
		i := f.waiting[at]
		e, c := -f.matrix.At(i, i), f.coupling(i)
		switch pivot := e + c.primal; {
		case !(pivot > f.noise[i] || c.kept > f.noise[i]):
			return kktsolve.ErrSingular
		case pivot <= f.noise[i] || c.kept > maxGrowth*pivot:
			at++
		case c.primal > 2*e:
			f.pivotPair(t, c.column, i)
		default:
			f.pivot(t, i)
		}
	}
	return nil
}

// eliminateVariable eliminates variable j, or a waiting row that must go first.
// That is so if j has no positive curvature, since only a row can then make the
// system definite.
func (f *front) eliminateVariable(t *tape, j int) error {
	h := f.matrix.At(j, j)
	if h > f.noise[j] {
		f.pivot(t, j)
		return nil
	}
	i := f.hardestRow(j)
	switch {
	case i < 0 && h < -f.noise[j]:
		return kktsolve.ErrIndefinite
	case i < 0:
		return kktsolve.ErrSingular
	}
	if c := f.matrix.At(i, j); c*c > 2*math.Abs(h*f.matrix.At(i, i)) {
		f.pivotPair(t, j, i)
	} else {
		f.pivot(t, i)
	}
	return nil
}

// hardestRow returns the waiting row that resists a move of variable j most, or
// −1 if none does.
func (f *front) hardestRow(j int) int {
	hardest, most := -1, 0.0
	for _, i := range f.waiting {
		c := f.matrix.At(i, j)
		if ratio := c * c / (math.Abs(f.matrix.At(i, i)) + f.noise[i]); ratio > most && c*c > f.noise[i]*f.weights[j] {
			hardest, most = i, ratio
		}
	}
	return hardest
}

// retire takes an unknown out of the front.
func (f *front) retire(p int) {
	if f.roles[p] == row {
		at := slices.Index(f.waiting, p)
		f.waiting = slices.Delete(f.waiting, at, at+1)
	}
	f.roles[p], f.live[p] = gone, 0
}

// pivot eliminates one unknown.
func (f *front) pivot(t *tape, p int) {
	f.retire(p)
	inverse, n := 1/f.matrix.At(p, p), len(f.live)
	l := t.record(pivot{p: p, q: -1, pp: inverse}, n)
	f.pivoted.Reset(1, n)
	src, r, multipliers := f.matrix.Row(p)[:n], f.pivoted.Row(0)[:n], l.Row(0)[:n]
	for j, live := range f.live {
		r[j] = src[j] * live
		multipliers[j] = -inverse * r[j]
	}
	f.matrix.TransMulAdd(&l, &f.pivoted)
}

// pivotPair eliminates variable p together with row q.
func (f *front) pivotPair(t *tape, p, q int) {
	f.retire(p)
	f.retire(q)
	m, n := &f.matrix, len(f.live)
	det := m.At(p, p)*m.At(q, q) - m.At(q, p)*m.At(q, p)
	inverse := pivot{p, q, m.At(q, q) / det, -m.At(q, p) / det, m.At(p, p) / det}
	l := t.record(inverse, n)
	f.pivoted.Reset(2, n)
	for j, live := range f.live {
		a, b := m.At(p, j)*live, m.At(q, j)*live
		f.pivoted.Set(0, j, a)
		f.pivoted.Set(1, j, b)
		l.Set(0, j, -inverse.pp*a-inverse.pq*b)
		l.Set(1, j, -inverse.pq*a-inverse.qq*b)
	}
	m.TransMulAdd(&l, &f.pivoted)
}

// compress keeps the work per stage bounded. If more rows wait than there are
// states, it brings them to echelon form, in which the surplus rows have no
// coefficients and so need not wait.
func (f *front) compress(t *tape) {
	states := 0
	for _, r := range f.roles {
		if r == kept {
			states++
		}
	}
	for done := 0; done < states && states < len(f.waiting); done++ {
		at, column, most := -1, 0, 0.0
		for a, i := range f.waiting[done:] {
			e := math.Abs(f.matrix.At(i, i)) + f.noise[i]
			for j, c := range f.matrix.Row(i) {
				if f.roles[j] == kept && c*c > most*e*f.weights[j] {
					at, column, most = done+a, j, c*c/(e*f.weights[j])
				}
			}
		}
		if at < 0 {
			return
		}
		f.waiting[done], f.waiting[at] = f.waiting[at], f.waiting[done]
		f.clearColumn(t, f.waiting[done], column, f.waiting[done+1:])
	}
}

// clearColumn subtracts multiples of row p from the others, so that they have
// no coefficient in the column. Row p stays.
func (f *front) clearColumn(t *tape, p, column int, others []int) {
	m := &f.matrix
	l := t.record(pivot{p: p, q: -1, pp: 1}, len(f.live))
	for _, i := range others {
		factor := -m.At(i, column) / m.At(p, column)
		l.Set(0, i, factor)
		for j := range f.live {
			m.Add(i, j, factor*m.At(p, j))
		}
		for j := range f.live {
			m.Add(j, i, factor*m.At(j, p))
		}
		m.Set(i, column, 0)
		m.Set(column, i, 0)
	}
}
