package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// rigid is the diagonal entry that holds a variable still, or frees a row,
	// without changing the system's pattern and so losing its analysis.
	rigid = 1e25
	// exact is the relative residual of a point that lies on its working set.
	exact = 1e-11
	// polishRounds bounds the working sets of one attempt, and maxRefinements
	// the solves on each.
	polishRounds, maxRefinements = 2, 8
	// fewMistakes is the most that are worth correcting. More mean a point far from
	// the solution, and their correction is usually a set that no point lies on.
	fewMistakes = 10
)

// polisher holds a point on a working set.
type polisher struct {
	v, y  []float64 // as in iterate
	sides []qp.Side // of the variables, and then of the rows
	unit  float64   // the size of x, up to 1, or of its rounding errors
	scale float64   // of the terms of the dual equations
}

// polish tries to end on the solution itself, by the primal-dual active-set
// method from the estimated working set. Its steps are proximal, so on a
// degenerate problem they end near the iterate, where every inequality has room.
// On success the result is exact.
func (s *Solver) polish() bool {
	p := &s.polisher
	p.v, p.y, p.sides = append(p.v[:0], s.v...), append(p.y[:0], s.y...), vec.Resize(p.sides, len(s.v))
	p.unit = max(min(1, s.xNorm), 1e-4*s.xNorm, 1e-300)
	s.estimate(p.sides[:s.n], p.sides[s.n:])
	for range polishRounds {
		s.progress.polishes++
		switch mistakes, ok := s.solveOnWorkingSet(); {
		case !ok || mistakes > fewMistakes:
			return false
		case mistakes == 0:
			return s.recordExact()
		}
	}
	return false
}

// solveOnWorkingSet minimises on the working set, and then corrects its
// mistakes and counts them. It is not ok if there is no minimiser to be had.
func (s *Solver) solveOnWorkingSet() (mistakes int, ok bool) {
	p, n := &s.polisher, s.n
	if s.factorWorkingSet() != nil {
		return 0, false
	}
	u, last := s.trial.u, math.Inf(1)
	for step := 0; ; step++ {
		residual := s.workingResidual()
		if step > 0 {
			// A mistake is only one if it stands out from the error of the solve.
			if mistakes = s.correctMistakes(max(exact, 100*residual)); mistakes > 0 || residual <= exact/10 {
				return mistakes, true
			}
			if !(residual < last/2) || step == maxRefinements {
				return s.correctMistakes(exact), residual <= 10*exact
			}
			last = residual
		}
		s.system.Accuracy = roughest // this loop refines
		if s.kkt.SolveTo(u, s.rhs) != nil {
			return 0, false
		}
		for k, side := range p.sides {
			if k < n && side == qp.Free {
				p.v[k] += u[k]
			} else if k >= n && side != qp.Free {
				p.y[k] -= u[k]
			}
		}
	}
}

// factorWorkingSet puts the point on the working set's bounds, drops the
// multipliers of the other rows, and factorises.
func (s *Solver) factorWorkingSet() error {
	p, k, n := &s.polisher, &s.system, s.n
	for j, side := range p.sides[:n] {
		if k.Sigma[j] = s.rho; side != qp.Free {
			p.v[j], k.Sigma[j] = s.limit(j, side), rigid
		}
	}
	for i, side := range p.sides[n:] {
		if k.D[i] = s.delta; side == qp.Free {
			p.y[n+i], k.D[i] = 0, rigid
		}
	}
	return s.factorSystem()
}

// workingResidual stores in rhs the residuals of the working set's equations,
// and returns their relative size. It sets the bounds' multipliers.
func (s *Solver) workingResidual() float64 {
	p, n := &s.polisher, s.n
	x, c, z, y := p.v[:n], p.v[n:], p.y[:n], p.y[n:]
	s.curve(z, x)
	csr.MulBoth(c, s.rhs[:n], s.p.A, x, y)
	clear(s.rhs[n:])
	for i, compliance := range s.compliance {
		c[i] += compliance * y[i]
	}
	var primal, dual float64
	// Large multipliers cancel in Aᵀy, and leave their rounding errors.
	p.scale = larger(1e-300, 1e-3*kernel.MaxAbs(y))
	for j, g := range s.p.G {
		p.scale = larger(larger(p.scale, g), z[j])
		z[j], s.rhs[j] = z[j]+g-s.rhs[j], 0
		if p.sides[j] == qp.Free {
			dual = larger(dual, z[j])
			z[j], s.rhs[j] = 0, -z[j]
		}
	}
	for k := n; k < len(p.v); k++ {
		if p.sides[k] != qp.Free {
			limit := s.limit(k, p.sides[k])
			s.rhs[k] = limit - p.v[k]
			primal = larger(primal, s.rhs[k]/s.unit(limit))
		}
	}
	return max(primal, dual/p.scale)
}

// unit is the size against which a distance to the limit is measured. It shrinks
// with x, so that an SQP method's last, tiny steps get the right working set.
func (s *Solver) unit(limit float64) float64 { return larger(s.polisher.unit, limit) }

// correctMistakes holds the limits that are violated and frees those whose
// multipliers have the wrong sign, by more than tol, and counts them.
func (s *Solver) correctMistakes(tol float64) (count int) {
	p := &s.polisher
	for _, d := range s.sides {
		switch side := &p.sides[d.at]; {
		case *side == qp.Free && d.slack(p.v[d.at]) < -tol*s.unit(d.limit):
			*side, p.y[d.at] = qp.Side(-d.sign), 0
			count++
		case *side == qp.Side(-d.sign) && float64(d.sign)*p.y[d.at] < -tol*p.scale:
			*side, p.y[d.at] = qp.Free, 0
			count++
		}
	}
	return count
}

// recordExact makes the polished point the result, if it passes the verifier.
func (s *Solver) recordExact() bool {
	p, n := &s.polisher, s.n
	for _, d := range s.sides {
		if p.sides[d.at] == qp.Side(-d.sign) && float64(d.sign)*p.y[d.at] < 0 {
			p.y[d.at] = 0
		}
	}
	s.project(p.v[:n])
	r := qp.Result{Iterations: s.result.Iterations, Exact: true}
	r.Point = qp.Point{X: p.v[:n], Y: p.y[n:], Z: p.y[:n], Working: qp.WorkingSet{X: p.sides[:n], C: p.sides[n:]}}
	if s.verifier.Measure(&r); !(r.Residuals.Max() <= s.settings.Tolerance) {
		return false
	}
	assign(&s.result, &r)
	s.progress.optimal = true
	return true
}
