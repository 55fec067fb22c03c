package interior

import "github.com/sqpkit/sqpkit/qp"

const (
	// fewUndecided is the number of sides in doubt that polishing can settle.
	fewUndecided = 2
	// Polishing before the iterate is optimal saves the last iterations. It needs
	// residuals and a gap below earlyError, and ends after earlyPolishes working sets.
	earlyError, earlyPolishes = 1e-2, 3
)

// worthPolishing reports whether the estimated working set has a fair chance.
//
// Before the iterate is optimal, it needs nearly every side to be decided. After
// that, iterations cost less than failed attempts, so they go on while they settle
// more sides, but for one attempt when all but a hundredth are. Sides whose slack
// and multiplier both vanish never settle, and may be held or not.
func (s *Solver) worthPolishing() bool {
	pr := &s.progress
	if !s.polishable() {
		return false
	}
	if _, worst := s.shortfall(); !pr.optimal && (worst > s.settings.Tolerance || !s.secondOrder()) {
		return max(s.primal, s.dual, s.gap) <= earlyError && pr.polishes < earlyPolishes && s.undecided(fewUndecided+1) <= fewUndecided
	}
	last := pr.undecided
	pr.undecided = s.undecided(len(s.sides))
	return pr.undecided <= fewUndecided || pr.polishes == 0 && 100*pr.undecided <= len(s.sides) ||
		last > 0 && pr.undecided >= last
}

// polishable leaves L1 rows and second-order conditions to the elastic method.
func (s *Solver) polishable() bool {
	return len(s.sides) > 0 && s.firstL1 == len(s.sides) && !s.barrier.active && (s.convex || s.settings.Convex)
}

// estimate stores a guess at the working set in variables and rows.
func (s *Solver) estimate(variables, rows []qp.Side) {
	l, n := &s.limits, s.n
	clear(rows)
	clear(variables)
	for _, j := range s.fixed {
		variables[j] = held(s.y[j], l.XLower[j], l.XUpper[j])
	}
	for _, i := range s.equalities {
		rows[i] = held(s.y[n+int(i)], l.CLower[i], l.CUpper[i])
	}
	for k, d := range s.sides {
		// A violated L1 row is paid for, not held.
		if float64(d.sign)*s.y[d.at] < 0 || !s.vanishes(k) || k >= s.firstL1 && !s.vanishes(s.second(k)) {
			continue
		}
		if j := int(d.at); j < n {
			variables[j] = qp.Side(-d.sign)
		} else {
			rows[j-n] = held(float64(d.sign), l.CLower[j-n], l.CUpper[j-n])
		}
	}
}

// held returns the side that a multiplier's sign names.
func held(multiplier, lo, hi float64) qp.Side {
	if multiplier < 0 && lo < hi {
		return qp.Upper
	}
	return qp.Lower
}

// indicator is Tapia's: the factor by which the last step changed t[k], over
// that by which it changed z[k]. It tends to zero on an active side and to
// infinity on an inactive one, whatever their units.
func (s *Solver) indicator(k int) float64 {
	d, t, z := &s.step, s.t[k], s.z[k]
	return t * (z - d.dual*d.dz[k]) / (z * (t - d.primal*d.dt[k]))
}

// vanishes guesses whether t[k] is zero at the solution. Where the indicator
// does not tell, it compares t[k] with z[k].
func (s *Solver) vanishes(k int) bool {
	if ratio := s.indicator(k); ratio < 0.5 || ratio > 2 {
		return ratio < 1
	}
	return s.t[k]*s.scale < s.z[k]
}

// undecided counts, up to limit, the sides whose indicator is not yet far from 1.
func (s *Solver) undecided(limit int) (count int) {
	for k := 0; k < len(s.sides) && count < limit; k++ {
		if ratio := s.indicator(k); !(ratio < 0.25 || ratio > 4) {
			count++
		}
	}
	return count
}
