package elastic

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// dependent is the cosine between a constraint and a direction below which the
	// constraint is taken to depend on the working set. It then cannot enter.
	dependent = 1e-11
	// tangent is the cosine below which a direction counts as keeping an active
	// row, even if it comes from an inaccurate solve: about √ε.
	tangent = 1e-8
	// shiftDominance is the ratio of Σ's curvature to the true one beyond which a
	// step owes its length to Σ alone.
	shiftDominance = 100
)

// directionKind says how a direction was found.
type directionKind uint8

const (
	newton    directionKind = iota // the solution of the KKT system
	conjugate                      // that, made conjugate to the last direction
	flat                           // its part without curvature
	concave                        // a direction of negative curvature
)

// direction is a search direction, with what the line search needs to know of it.
type direction struct {
	kind      directionKind
	rate      []float64 // p, then Ap
	dy        []float64 // the change of y
	slope     float64   // of the objective along it, if it is extended
	curvature float64   // along it, without Σ
	shift     float64   // the multiple of the identity in Σ, for a Newton direction

	pulling      bool      // it pulls active rows to their bounds
	inconsistent bool      // it cannot, and some of them must be released
	shortfall    []float64 // if so, what each row still misses after a unit step

	hp, storage []float64 // workspace for Hp, and the storage of the vectors
}

func (d *direction) resize(n, m int) {
	d.storage = vec.Split(d.storage, n+m, &d.rate, &d.hp)
	d.hp, d.dy = d.hp[:n], d.hp[n:]
}

// extended reports whether the step follows the true curvature past the unit
// step. Only for a Newton direction is the unit step the longest.
func (d *direction) extended() bool { return d.kind != newton }

// extendAs marks the direction as an extended one, with the given slope.
func (d *direction) extendAs(kind directionKind, slope float64) {
	d.kind, d.slope, d.pulling = kind, slope, false
}

// measure computes the rows' rates and the true curvature along p.
func (d *direction) measure(it *iterate) {
	p := d.rate[:it.n]
	hessianProduct(d.hp, &it.data, p)
	d.curvature = floats.Dot(p, d.hp)
	if it.m > 0 {
		it.data.A.Mul(d.rate[it.n:], p)
	}
	// A large ρ would turn a rate of rounding error into curvature, and hide a ray.
	least := dependent * kernel.MaxAbs(p)
	for k := it.n; k < len(it.side); k++ {
		if it.dualRegularisation(k) > 0 && math.Abs(d.rate[k]) > least*it.norm[k] {
			d.curvature += it.rho[k] * d.rate[k] * d.rate[k]
		}
	}
}

// move changes x by the given multiple of the direction. The multipliers become
// those of the direction's end, the best estimate whatever the length.
func (d *direction) move(it *iterate, tol *tolerances, length float64) {
	x := it.value[:it.n]
	floats.AddScaled(x, length, d.rate[:it.n])
	for i, dy := range d.dy {
		if d.extended() && it.relaxed[it.n+i] {
			dy *= length
		}
		it.mult[it.n+i] += dy
	}
	tol.xNorm = kernel.MaxAbs(x)
	tol.reach = max(tol.reach, tol.xNorm)
}

// initialSlope returns the slope of the penalised objective along the direction.
// The KKT equations give it without the cancellation in ∇qᵀp.
func (d *direction) initialSlope(it *iterate, tol *tolerances) float64 {
	if d.extended() {
		return d.slope
	}
	p := d.rate[:it.n]
	slope := -d.curvature - d.shift*floats.Dot(p, p)
	for k := it.n; d.pulling && k < len(it.side); k++ {
		if pulled(it, tol, k) {
			slope += pullCost(it, d, k)
		}
	}
	return min(0, slope)
}

// runsAway reports whether a Newton step of the given length goes very far along
// a direction that has next to no curvature but Σ's.
func (d *direction) runsAway(it *iterate, tol *tolerances, length float64) bool {
	p := d.rate[:it.n]
	return d.shift > 0 && tol.distant(length*kernel.MaxAbs(p)) && d.curvature < d.shift*floats.Dot(p, p)/shiftDominance
}

// keepsActiveRows reports whether p is in the null space of the active rows.
func (d *direction) keepsActiveRows(it *iterate) bool {
	least := tangent * kernel.MaxAbs(d.rate[:it.n])
	for k := it.n; k < len(it.side); k++ {
		if it.active(k) && math.Abs(d.rate[k]) > least*it.norm[k] {
			return false
		}
	}
	return true
}

// unblocked reports whether the unit step satisfies all inactive constraints.
func (d *direction) unblocked(it *iterate) bool {
	for k, side := range it.side {
		if end := it.value[k] + d.rate[k]; side == qp.Free && (end < it.lower[k] || end > it.upper[k]) {
			return false
		}
	}
	return true
}
