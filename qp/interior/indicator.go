package interior

import "github.com/sqpkit/sqpkit/qp"

// An indicator further from 1 than the factor telling is better evidence than the
// sizes of t and z. One further than the factor decisive leaves no doubt.
const telling, decisive = 2.0, 4.0

// indicators tell which sides are active, from an iterate and the step that led to it.
type indicators struct {
	layout *layout
	it     *iterate
	step   *direction
}

// tapia returns Tapia's indicator, as a fraction: the factor by which the last step changed
// t[k], over that by which it changed z[k]. It tends to zero on an active side and to
// infinity on an inactive one, whatever their units.
func (e indicators) tapia(k int) (above, below float64) {
	d, t, z := e.step, e.it.t[k], e.it.z[k]
	return t * (z - d.dual*d.dz[k]), z * (t - d.primal*d.dt[k])
}

// vanishes guesses whether t[k] is zero at the solution.
func (e indicators) vanishes(k int) bool {
	above, below := e.tapia(k)
	falls, rises := telling*above < below, above > telling*below
	if falls != rises {
		return falls
	}
	return e.it.t[k]*e.it.res.scale < e.it.z[k]
}

// undecided counts, up to limit, the sides whose indicator is not yet decisive.
func (e indicators) undecided(limit int) (count int) {
	for k := 0; k < len(e.layout.sides) && count < limit; k++ {
		if above, below := e.tapia(k); (decisive*above < below) == (above > decisive*below) {
			count++
		}
	}
	return count
}

// workingSet stores an estimate of the working set in variables and rows.
func (e indicators) workingSet(variables, rows []qp.Side) {
	l, y := e.layout, e.it.y
	b, n := &l.limits, l.n
	clear(rows)
	clear(variables)
	for _, j := range l.fixed {
		variables[j] = activeSide(y[j], b.XLower[j], b.XUpper[j])
	}
	for _, i := range l.equalities {
		rows[i] = activeSide(y[n+int(i)], b.CLower[i], b.CUpper[i])
	}
	for k, d := range l.sides {
		// A violated L1 row costs its penalty, and is not in the working set.
		if float64(d.sign)*y[d.at] < 0 || !e.vanishes(k) || k >= l.firstL1 && !e.vanishes(l.second(k)) {
			continue
		}
		if j := int(d.at); j < n {
			variables[j] = qp.Side(-d.sign)
		} else {
			rows[j-n] = activeSide(float64(d.sign), b.CLower[j-n], b.CUpper[j-n])
		}
	}
}

// activeSide returns the side that a multiplier's sign names.
func activeSide(multiplier, lo, hi float64) qp.Side {
	if multiplier < 0 && lo < hi {
		return qp.Upper
	}
	return qp.Lower
}
