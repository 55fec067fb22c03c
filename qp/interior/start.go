package interior

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// warmEnough is the largest residual of a start that is worth keeping.
	warmEnough = 0.1
	// overshoot is the multiple of the most negative entry by which slacks and
	// multipliers are shifted, as in [Meh92].
	overshoot = 1.5
	// leastColdSlack keeps a cold start off the boundary when all slacks are tiny.
	leastColdSlack = 1e-4
	// farBound is the multiple of the point's size beyond which a bound is far, and
	// a slack of infiniteSlack belongs to a bound that stands for infinity.
	farBound, infiniteSlack = 1e3, 1e10
)

// start sets the iterate, which must be zero, from the settings' start if they have
// one. It leaves an inertia correction in newton if it needed one. work has length n+m.
func (it *iterate) start(l *layout, newton *newtonSystem, settings *qp.Settings, work []float64) error {
	x, from := it.v[:l.n], settings.Start
	if from != nil {
		copy(x, from.X)
	}
	l.project(x)
	if from != nil && len(from.X) > 0 && len(from.Y) == l.m && len(from.Z) > 0 {
		it.load(l, from)
		margin := max(it.res.primal, it.res.dual, math.Sqrt(it.res.mu/it.res.scale), 1e-2*settings.Tolerance)
		if margin <= warmEnough {
			it.moveInside(l, margin)
			return nil
		}
	}
	clear(it.y)
	clear(it.t)
	clear(it.z)
	it.evaluate(l, 0)
	if len(l.sides) == 0 {
		return nil
	}
	cold := func() error { return it.startCold(l, newton, work) }
	if settings.Convex {
		return newton.regularised(cold)
	}
	return newton.convexified(cold)
}

// startCold is the heuristic of [Meh92]. It finds the least-squares primal and dual
// points, and shifts slacks and multipliers until they are positive and their
// products alike. u is workspace.
func (it *iterate) startCold(l *layout, newton *newtonSystem, u []float64) error {
	if err := newton.factorLeastSquares(); err != nil {
		return err
	}
	n, rhs := l.n, newton.rhs
	copy(rhs, it.res.r)
	clear(rhs[:n])
	for _, d := range l.sides {
		if d.slack(it.v[d.at]) < 0 {
			rhs[d.at] = d.bound - it.v[d.at]
		}
	}
	if err := newton.solve(u, rhs, &it.res, true); err != nil {
		return err
	}
	kernel.Axpy(it.v[:n], 1, u[:n])
	it.evaluate(l, 0)

	copy(rhs, it.res.r[:n])
	clear(rhs[n:])
	if err := newton.solve(u, rhs, &it.res, true); err != nil {
		return err
	}
	for _, i := range l.equalities {
		it.y[n+int(i)] = -u[n+int(i)]
	}
	t, z := it.t[:len(l.sides)], it.z[:len(l.sides)]
	for k, d := range l.sides {
		t[k], z[k] = d.slack(it.v[d.at]), -float64(d.sign)*u[d.at]
	}
	it.shiftInside(l, max(typicalSlack(t)/10, leastColdSlack), it.res.scale/10)
	return nil
}

// typicalSlack returns the geometric mean of the positive slacks, leaving out
// bounds that stand for infinity. It tells the size of x when the right-hand
// sides do not.
func typicalSlack(t []float64) float64 {
	exponents, count := 0, 0
	for _, slack := range t {
		if slack > 0 && slack < infiniteSlack {
			_, e := math.Frexp(slack)
			exponents, count = exponents+e, count+1
		}
	}
	return math.Exp2(float64(exponents) / float64(max(1, count)))
}

// shiftInside makes t and z positive, by shifts of at least the given sizes. A
// far bound does not affect the shifts, and gets a multiplier to match its slack.
func (it *iterate) shiftInside(l *layout, tLeast, zLeast float64) {
	t, z := it.t[:len(l.sides)], it.z[:len(l.sides)]
	tShift, zShift := max(-overshoot*slices.Min(t), tLeast), max(-overshoot*slices.Min(z), zLeast)
	far := farBound * max(tShift, 1)
	var product, tSum, zSum, count float64
	for k := range t {
		t[k] += tShift
		if t[k] <= far {
			z[k] += zShift
			product, tSum, zSum, count = product+t[k]*z[k], tSum+t[k], zSum+z[k], count+1
		}
	}
	if count == 0 {
		product, tSum, zSum, count = tShift*zShift, tShift, zShift, 1
	}
	for k := range t {
		if t[k] <= far {
			t[k], z[k] = t[k]+product/zSum/2, z[k]+product/tSum/2
		} else {
			z[k] = 2 * product / count / t[k]
		}
	}
	// The two multipliers of an L1 side sum to the penalty, and go on doing so
	// under every step.
	for k := l.firstL1; k < len(l.sides); k++ {
		e, rho := l.second(k), l.penalty(k)
		z[k] = min(z[k], rho/2)
		it.z[e] = rho - z[k]
		it.t[e] = t[k] * z[k] / it.z[e]
	}
}

// load gives an iterate that has only x the multipliers of a primal-dual point and
// the slacks at x, cut off at zero, and evaluates it.
func (it *iterate) load(l *layout, from *qp.Point) {
	n := l.n
	copy(it.y[n:], from.Y)
	for i, working := range l.working {
		if !working {
			it.y[n+i] = 0
		}
	}
	for k, d := range l.sides {
		if j := int(d.at); j < n {
			it.z[k] = max(0, float64(d.sign)*from.Z[j])
		} else {
			it.z[k] = max(0, float64(d.sign)*from.Y[j-n])
		}
	}
	it.evaluate(l, 0) // with t = 0, rSide holds the slacks
	for k, slack := range it.res.rSide {
		it.t[k] = max(0, slack)
		if e := l.second(k); k >= l.firstL1 {
			rho := l.penalty(k)
			it.z[k] = min(it.z[k], rho)
			it.t[e], it.z[e] = max(0, -slack), rho-it.z[k]
		}
	}
	it.evaluate(l, 0)
}

// moveInside moves each pair of a warm start off the boundary. A step can change a
// slack or a multiplier by little more than its own size, so the margin should be
// the size of the residuals.
func (it *iterate) moveInside(l *layout, margin float64) {
	scale := it.res.scale
	mu := margin * margin * scale
	for k, t := range it.t {
		if t*scale >= it.z[k] {
			it.t[k] = max(t, margin)
			it.z[k] = max(it.z[k], mu/it.t[k])
		} else {
			it.z[k] = max(it.z[k], margin*scale)
			it.t[k] = max(t, mu/it.z[k])
		}
	}
	for k := l.firstL1; k < len(l.sides); k++ {
		e := l.second(k)
		share := l.penalty(k) / (it.z[k] + it.z[e])
		it.z[k], it.z[e] = share*it.z[k], share*it.z[e]
	}
}
