package interior

import (
	"errors"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// warmEnough is the largest residual of a start that is worth keeping.
	warmEnough = 0.1
	// farLimit is the multiple of the point's size beyond which a limit is far.
	farLimit = 1e3
)

// start chooses the first iterate.
func (s *Solver) start() error {
	x, from := s.v[:s.n], s.settings.Start
	if from != nil {
		copy(x, from.X)
	}
	s.project(x)
	if from != nil && len(from.X) > 0 && len(from.Y) == s.m && len(from.Z) > 0 && s.startWarm(from) {
		return nil
	}
	clear(s.y)
	clear(s.t)
	clear(s.z)
	s.evaluate()
	if len(s.sides) == 0 {
		return nil
	}
	err := s.guarded((*Solver).startCold)
	for errors.Is(err, qp.ErrNonconvex) && !s.settings.Convex {
		if err = s.raiseShift(); err == nil {
			err = s.guarded((*Solver).startCold)
		}
	}
	if err != nil {
		return err
	}
	if s.shift > 0 { // Mehrotra's steps would head for a saddle
		s.evaluate()
		s.beginDescent()
	}
	return nil
}

// startCold is Mehrotra's heuristic. It finds the least-squares primal and dual
// points, and shifts slacks and multipliers until they are positive and their
// products alike.
func (s *Solver) startCold() error {
	n, u := s.n, s.step.u
	vec.Fill(s.theta, 1)
	if err := s.factorTheta(); err != nil {
		return err
	}

	copy(s.rhs, s.r)
	clear(s.rhs[:n])
	for _, d := range s.sides {
		if d.slack(s.v[d.at]) < 0 {
			s.rhs[d.at] = d.limit - s.v[d.at]
		}
	}
	if err := s.solveSystem(u, true); err != nil {
		return err
	}
	kernel.Axpy(s.v[:n], 1, u[:n])
	s.evaluate()

	copy(s.rhs, s.r[:n])
	clear(s.rhs[n:])
	if err := s.solveSystem(u, true); err != nil {
		return err
	}
	for _, i := range s.equalities {
		s.y[n+int(i)] = -u[n+int(i)]
	}
	t, z := s.t[:len(s.sides)], s.z[:len(s.sides)]
	for k, d := range s.sides {
		t[k], z[k] = d.slack(s.v[d.at]), -float64(d.sign)*u[d.at]
	}
	s.shiftInside(max(typicalSlack(t)/10, 1e-4), s.scale/10)
	return nil
}

// typicalSlack returns the geometric mean of the positive slacks, leaving out
// limits that stand for infinity. It tells the size of x when the right-hand
// sides do not.
func typicalSlack(t []float64) float64 {
	exponents, count := 0, 0
	for _, slack := range t {
		if slack > 0 && slack < 1e10 {
			_, e := math.Frexp(slack)
			exponents, count = exponents+e, count+1
		}
	}
	return math.Exp2(float64(exponents) / float64(max(1, count)))
}

// shiftInside makes t and z positive, by shifts of at least the given sizes. A
// far limit has no say in them, and gets a multiplier to match its slack.
func (s *Solver) shiftInside(tLeast, zLeast float64) {
	t, z := s.t[:len(s.sides)], s.z[:len(s.sides)]
	tShift, zShift := max(-1.5*slices.Min(t), tLeast), max(-1.5*slices.Min(z), zLeast)
	far := farLimit * max(tShift, 1)
	var product, tSum, zSum, count float64
	for k := range t {
		if t[k] += tShift; t[k] <= far {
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
	s.splitPenalties()
}

// splitPenalties sets the second pair of each L1 side. Its two multipliers sum
// to the penalty, and go on doing so under every step.
func (s *Solver) splitPenalties() {
	for k := s.firstL1; k < len(s.sides); k++ {
		e, rho := s.second(k), s.penalty(k)
		s.z[k] = min(s.z[k], rho/2)
		s.z[e] = rho - s.z[k]
		s.t[e] = s.t[k] * s.z[k] / s.z[e]
	}
}

// startWarm starts from a primal-dual point, unless its residuals are large.
// A step can change a slack or a multiplier by little more than its own size,
// so each pair moves inside by as much as the residuals will ask of it.
func (s *Solver) startWarm(from *qp.Point) bool {
	n := s.n
	copy(s.y[n:], from.Y)
	for i, working := range s.working {
		if !working {
			s.y[n+i] = 0
		}
	}
	for k, d := range s.sides {
		if j := int(d.at); j < n {
			s.z[k] = max(0, float64(d.sign)*from.Z[j])
		} else {
			s.z[k] = max(0, float64(d.sign)*from.Y[j-n])
		}
	}
	s.evaluate() // with t = 0, rSide holds the slacks
	for k, slack := range s.rSide {
		s.t[k] = max(0, slack)
		if e := s.second(k); k >= s.firstL1 {
			rho := s.penalty(k)
			s.z[k] = min(s.z[k], rho)
			s.t[e], s.z[e] = max(0, -slack), rho-s.z[k]
		}
	}
	s.evaluate()
	margin := max(s.primal, s.dual, math.Sqrt(s.mu/s.scale), 1e-2*s.settings.Tolerance)
	if !(margin <= warmEnough) {
		return false
	}
	mu := margin * margin * s.scale
	for k, t := range s.t {
		if t*s.scale >= s.z[k] {
			s.t[k] = max(t, margin)
			s.z[k] = max(s.z[k], mu/s.t[k])
		} else {
			s.z[k] = max(s.z[k], margin*s.scale)
			s.t[k] = max(t, mu/s.z[k])
		}
	}
	for k := s.firstL1; k < len(s.sides); k++ {
		e := s.second(k)
		share := s.penalty(k) / (s.z[k] + s.z[e])
		s.z[k], s.z[e] = share*s.z[k], share*s.z[e]
	}
	return true
}
