package stageqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// A step goes at least this share of the way to the boundary, and stays at least the
	// other share short of it.
	leastFraction, leastMargin = 0.995, 1e-6
	// A step below this length is short. A short predictor's second-order term overstates
	// what the step will meet, and is scaled down.
	short = 0.1
	// patience is the number of steps without progress that shows limits to conflict.
	patience = 5
	// The method has converged when μ is finalGap times the tolerance, relative to the energy.
	finalGap = 1e-4
	// The first μ is firstShare of the mean weighted square of the violations. With a penalty
	// it is yieldingShare of that, since multipliers grow slowly from too small a start.
	firstShare, yieldingShare = 0.1, 100
	// The active limits show when all but the share mostOpen of the sides have a clear trend.
	clearTrend, mostOpen = 0.5, 0.01
	// leastMu keeps the pairs positive where the start violates nothing.
	leastMu = 1e-100
)

// pair is the slack t and the multiplier z of a side. With r = sign·(v − bound) − t and a
// target c for the change in t·z, their steps solve
//
//	dt = sign·dv + r + give·dz      z·dt + t·dz = c
//
// so dz = h − θ·sign·dv, where θ = w·z, h = w·(c − z·r) and w = 1/(t + give·z).
type pair struct {
	t, z, dt, dz, r, w, h float64
	trend                 float64 // in (−1, 1), and positive if the last step shrank t more than z
}

// interior is the predictor-corrector method. Its y has the equalities' multipliers.
type interior struct {
	point
	*limits
	riccati *recursion
	pairs   []pair

	gradient, theta, d []float64
	mu, energy         float64 // μ is the mean of t·z
	setbacks           int     // steps without progress, less those with
	watched            float64 // the last violation, once that is measured
	// yielding is 1 once a limit may be missed by give times its multiplier, and 0 before.
	yielding float64
}

func (m *interior) reset(r *recursion, l *limits) {
	m.point.reset(r.horizon)
	m.riccati, m.limits, m.yielding = r, l, 0
	m.gradient, m.theta, m.d = r.vector(m.gradient), r.vector(m.theta), r.vector(m.d)
}

// start moves to the minimiser without limits, whose factors the recursion holds.
func (m *interior) start() {
	r := m.riccati
	m.pairs = vec.Resize(m.pairs, cap(m.sides))[:len(m.sides)]
	for j := range r.nx {
		m.v[j] = vec.Clamp(0, r.XLower[j], r.XUpper[j])
	}
	r.forward(m.v, r.CLower)
	r.gradient(m.d, m.v)
	r.solve(m.d)
	kernel.Axpy(m.v, 1, m.d)
}

// centre gives the pairs a common product, which is mu.
func (m *interior) centre(mu float64) {
	m.mu, m.setbacks, m.watched = max(mu, leastMu), 0, math.Inf(1)
	for i := range m.sides {
		l := &m.sides[i]
		t := max(l.slack(m.v), math.Sqrt(m.mu/m.stiffness[l.at]))
		m.pairs[i] = pair{t: t, z: m.mu / t}
	}
}

// yield goes on with a quadratic penalty in place of the limits on states and rows.
func (m *interior) yield() {
	m.soften(m.riccati.horizon)
	sum, count := m.violation(m.v)
	m.yielding = 1
	clear(m.y)
	m.centre(yieldingShare * yieldingWeight * sum / float64(max(count, 1)))
}

// step takes one step. Its status is Unsolved if there should be another.
func (m *interior) step(tol float64) nlp.Status {
	m.linearise()
	if !m.riccati.factor(m.theta, nil) {
		return nlp.Stalled
	}
	m.riccati.solve(m.d)
	primal, dual := m.direct(1)
	ratio, weight := min(1, m.predict(primal, dual)/m.mu), min(primal, dual)
	if weight >= short {
		weight = 1
	}
	m.correct(ratio*ratio*ratio*m.mu, weight)
	m.riccati.solve(m.d)
	fraction := max(leastFraction, 1-max(ratio, leastMargin))
	primal, dual = m.direct(1 / fraction)
	if !kernel.Finite(m.d) || !(primal > 0 && dual > 0) {
		return nlp.Stalled
	}
	if m.yielding > 0 { // the penalty ties the two together
		primal = min(primal, dual)
		dual = primal
	}
	before := m.mu
	m.move(fraction*primal, fraction*dual)
	return m.verdict(tol, min(primal, dual) < short, m.mu > before)
}

// verdict judges the iterate after a step. Once μ has risen or converged, a step that leaves
// most of the violation is a setback, as a short one always is.
func (m *interior) verdict(tol float64, setback, risen bool) nlp.Status {
	if m.yielding > 0 {
		if m.mu <= tol*m.energy+leastMu {
			return nlp.Optimal
		}
		return nlp.Unsolved
	}
	converged := m.mu <= finalGap*tol*m.energy+leastMu
	if converged || risen || m.watched < math.Inf(1) {
		sum, _ := m.violation(m.v)
		feasible := sum <= tol*tol*m.energy
		if converged && feasible {
			return nlp.Optimal
		}
		setback, m.watched = setback || !feasible && sum > (1-short)*m.watched, sum
	}
	if !setback {
		m.setbacks = max(0, m.setbacks-1)
	} else if m.setbacks++; m.setbacks >= patience {
		return nlp.Infeasible
	}
	return nlp.Unsolved
}

// linearise sets the weights, and in d the gradient of the predictor, which aims at μ = 0.
func (m *interior) linearise() {
	m.riccati.gradient(m.gradient, m.v)
	m.energy = m.riccati.energy(m.v, m.gradient)
	m.pull(m.gradient, m.equalities)
	copy(m.d, m.gradient)
	clear(m.theta)
	weigh(m.theta, m.equalities)
	sides, yielding := m.sides, m.yielding
	v, theta, d, pairs := m.v, m.theta[:len(m.v)], m.d[:len(m.v)], m.pairs[:len(sides)]
	for i := range sides {
		l, p := &sides[i], &pairs[i]
		z := p.z
		slack, w := l.slack(v)+yielding*l.give*z, 1/(p.t+l.give*z)
		h := -w * z * slack
		p.r, p.w, p.h = slack-p.t, w, h
		theta[l.at] += w * z
		d[l.at] -= l.sign * (z + h)
	}
}

// direct completes the step from d. It returns the lengths, up to longest, at which the
// first t and the first z reach zero.
func (m *interior) direct(longest float64) (primal, dual float64) {
	primal, dual = longest, longest
	sides, d := m.sides, m.d
	pairs := m.pairs[:len(sides)]
	for i := range sides {
		l, p := &sides[i], &pairs[i]
		dv := l.sign * d[l.at]
		dz := p.h - p.w*p.z*dv
		dt := dv + p.r + l.give*dz
		p.dt, p.dz = dt, dz
		if p.t+primal*dt < 0 {
			primal = -p.t / dt
		}
		if p.z+dual*dz < 0 {
			dual = -p.z / dz
		}
	}
	return primal, dual
}

// predict returns μ after the given lengths of the step.
func (m *interior) predict(primal, dual float64) float64 {
	sum, pairs := 0.0, m.pairs
	for i := range pairs {
		p := &pairs[i]
		sum += (p.t + primal*p.dt) * (p.z + dual*p.dz)
	}
	return sum / float64(max(len(pairs), 1))
}

// correct stores in d the gradient of the step that aims at mu, and allows for a share of
// the predictor's second-order term.
func (m *interior) correct(mu, weight float64) {
	copy(m.d, m.gradient)
	sides, d := m.sides, m.d
	pairs := m.pairs[:len(sides)]
	for i := range sides {
		l, p := &sides[i], &pairs[i]
		p.h += p.w * (mu - weight*p.dt*p.dz)
		d[l.at] -= l.sign * (p.z + p.h)
	}
}

func (m *interior) move(primal, dual float64) {
	for i := range m.equalities {
		l := &m.equalities[i]
		m.y[l.at] += (1 - m.yielding) * dual * m.change(l, m.d)
	}
	kernel.Axpy(m.v, primal, m.d)
	sum, pairs := 0.0, m.pairs
	for i := range pairs {
		p := &pairs[i]
		t, z := p.t+primal*p.dt, p.z+dual*p.dz
		a, b := t*p.z, z*p.t
		p.t, p.z, p.trend = t, z, (b-a)/(b+a)
		sum += t * z
	}
	m.mu = max(sum/float64(max(len(pairs), 1)), leastMu)
}

// decided reports whether the last step has shown, for nearly every side, if it is active.
func (m *interior) decided() bool {
	open := 0
	for i := range m.pairs {
		if math.Abs(m.pairs[i].trend) < clearTrend {
			open++
		}
	}
	return float64(open) <= mostOpen*float64(len(m.pairs))
}

// sumMultipliers adds the sides' multipliers to y, which ends the method.
func (m *interior) sumMultipliers() {
	for i, l := range m.sides {
		m.y[l.at] += l.sign * m.pairs[i].z
	}
}
