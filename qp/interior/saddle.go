package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
)

// inverseIterations bounds the search for negative curvature at a saddle.
const inverseIterations = 30

// leaveSaddle moves along negative curvature as far as the barrier function
// falls, and reports whether it could. Symmetry can hold Newton's steps on a
// saddle for ever.
func (s *Solver) leaveSaddle() (left bool, err error) {
	d := &s.trial
	curvature, err := s.lowestCurvature(d.u)
	if err != nil || !(curvature < -leastShift) {
		return false, err
	}
	if kernel.Dot(s.gradient, d.u[:s.n]) > 0 {
		kernel.ScaleTo(d.u, -1, d.u)
	}
	clear(d.dz)
	clear(s.rhs)
	s.sideChanges(d.dt[:len(s.sides)], d.u)
	for k := s.firstL1; k < len(s.sides); k++ {
		dz, e := -s.theta[k]*d.dt[k], s.second(k)
		d.dt[k], d.dt[e] = -s.t[k]/s.z[k]*dz, s.t[e]/s.z[e]*dz
	}
	f := s.section(d)
	for d.primal = 0.9 * room(s.t, d.dt, 1e4*max(1, s.xNorm)); d.primal > shortestStep; d.primal /= 4 {
		if d.dual = d.primal; f.change(d.primal) < min(-100*f.noise, armijo*curvature*d.primal*d.primal) {
			s.step, s.trial, s.barrier.idle = s.trial, s.step, 0
			s.move()
			return true, nil
		}
	}
	return false, nil
}

// lowestCurvature runs inverse iteration with the shifted system. It stores in u
// a solution whose dx has length 1, and returns the curvature along it without
// the shift.
func (s *Solver) lowestCurvature(u []float64) (curvature float64, err error) {
	dx := u[:s.n]
	for j := range dx {
		_, fraction := math.Modf(float64(j+1) * math.Phi) // no symmetry survives this
		dx[j] = fraction - 0.4
	}
	clear(s.rhs)
	s.system.Accuracy = 1e-8
	for range inverseIterations {
		copy(s.rhs, dx)
		if err := s.kkt.SolveTo(u, s.rhs); err != nil {
			return 0, err
		}
		length := math.Sqrt(kernel.Dot(dx, dx))
		kernel.ScaleTo(u, 1/length, u)
		last := curvature
		if curvature = kernel.Dot(dx, s.rhs[:s.n])/length - s.shift; curvature < 0 && curvature > 1.05*last {
			break
		}
	}
	return curvature, nil
}
