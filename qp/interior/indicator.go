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

// tapia returns Tapia's indicator of a pair after the step (dt, dz), as a fraction: the factor
// by which that changed t, over that by which it changed z. It tends to zero on an active side
// and to infinity on an inactive one, whatever their units.
func tapia(t, z, dt, dz float64) (above, below float64) { return t * (z - dz), z * (t - dt) }

// vanishes guesses whether t is zero at the solution. scale is that of the gradient.
func vanishes(t, z, dt, dz, scale float64) bool {
	above, below := tapia(t, z, dt, dz)
	if falls := telling*above < below; falls != (above > telling*below) {
		return falls
	}
	return t*scale < z
}

// undecided counts, up to limit, the sides whose indicator is not yet decisive.
func (e indicators) undecided(limit int) (count int) {
	d, z := e.step, e.it.z[:len(e.layout.sides)]
	t, dt, dz, primal, dual := e.it.t[:len(z)], d.dt[:len(z)], d.dz[:len(z)], d.primal, d.dual
	for k := 0; k < len(z) && count < limit; k++ {
		if above, below := tapia(t[k], z[k], primal*dt[k], dual*dz[k]); (decisive*above < below) == (above > decisive*below) {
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
	z, primal, dual, scale := e.it.z, e.step.primal, e.step.dual, e.it.res.scale
	t, dt, dz := e.it.t[:len(z)], e.step.dt[:len(z)], e.step.dz[:len(z)]
	for k, d := range l.sides {
		if !vanishes(t[k], z[k], primal*dt[k], dual*dz[k], scale) || float64(d.sign)*y[d.at] < 0 {
			continue
		}
		// A violated L1 row costs its penalty, and is not in the working set.
		if v := l.second(k); k >= l.firstL1 && !vanishes(t[v], z[v], primal*dt[v], dual*dz[v], scale) {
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
