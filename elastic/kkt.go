package elastic

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/saddle"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/schur"
)

const (
	// An iterative solve is asked for this share of the caller's tolerance, so that
	// one is enough, but for no more than rounding allows or less than a step needs.
	solveShare, finestSolve, coarsestSolve = 1e-3, 1e-13, 1e-6

	// maxProximal bounds the solves that take δ's effect out of one direction.
	maxProximal = 8
	// They stop when each row's shortfall is rounding error beside p, or a share of
	// its tolerance so small that many steps' shortfalls stay within it.
	shortfallRounding, shortfallShare = 1e-12, 1e-3
	// Each is a small correction, and needs only the digits that matter to p: it is
	// asked to leave this share of the allowed shortfall, and at least four digits.
	correctionShare, coarsestCorrection = 1e-3, 1e-4

	// maxInverse bounds the inverse iterations for a direction of negative curvature.
	maxInverse = 100
)

// kktSystem is the regularised KKT system of a working set, with its factors. It
// computes every kind of direction.
type kktSystem struct {
	system   kktsolve.System
	solver   schur.Solver
	factored bool // solver has seen this H and A
	convex   bool // the caller has promised that H is semidefinite
	reg      regularisation

	rhs, solution, storage []float64 // workspace
}

// request is what a direction depends on, besides the iterate.
type request struct {
	shifted bool                // degenerate steps have left rows just off their bounds, where they are to stay
	blocked bool                // constraints have entered the working set since any last left
	cg      *conjugateGradients // if not nil, the direction is to continue these
}

// reset prepares for a new problem.
func (s *kktSystem) reset(p *problem) {
	n, m, k := p.n, p.m, &s.system
	s.storage = vec.Split(s.storage, n+m, &s.rhs, &s.solution, &k.Sigma)
	k.Sigma, k.D = k.Sigma[:n], k.Sigma[n:]
	k.Free, k.Working = vec.Resize(k.Free, n), vec.Resize(k.Working, m)
	s.factored, s.reg = false, regularisation{}
	if p.costly() && p.data.H == nil && p.data.Diagonal == nil {
		s.reg.sigma = tinySigma // an iterative solver is slow to find a system singular
	}
}

// findDirection solves the KKT system, regularised no more than it must be.
func (s *kktSystem) findDirection(d *direction, it *iterate, tol *tolerances, req request) error {
	it.reduce()
	for {
		err := s.factor(it, tol)
		if err == nil {
			err = s.solve(d, it, tol, req)
		}
		if err == nil {
			return nil
		}
		if err := s.regularise(err, it, req.blocked); err != nil {
			return err
		}
		req.cg = nil // conjugacy does not survive a change of preconditioner
	}
}

// factor brings the factors up to date with the working set.
func (s *kktSystem) factor(it *iterate, tol *tolerances) error {
	k, n := &s.system, it.n
	sigma, delta := s.reg.shift(tol), s.reg.delta/tol.hessianScale
	for j, side := range it.side[:n] {
		k.Free[j], k.Sigma[j] = side == qp.Free, sigma
	}
	for j, d := range it.data.Diagonal {
		k.Sigma[j] += d
	}
	for i := range it.m {
		c := n + i
		k.Working[i] = it.inSystem(c)
		k.D[i] = max(it.dualRegularisation(c), delta*it.norm[c]*it.norm[c])
	}
	if s.factored {
		return s.solver.Update(k)
	}
	k.H, k.A, k.Convex = it.data.H, nil, it.data.H == nil
	if it.m > 0 {
		k.A = it.data.A
	}
	s.factored = true
	return s.solver.Factor(k)
}

// regularise answers a failure of the KKT solver with more regularisation, or
// returns the error that ends the solve.
func (s *kktSystem) regularise(failure error, it *iterate, blocked bool) error {
	indefinite := errors.Is(failure, kktsolve.ErrIndefinite)
	if !indefinite && !errors.Is(failure, kktsolve.ErrSingular) {
		return failure
	}
	return s.reg.raise(refusal{
		indefinite: indefinite && it.data.H != nil,
		convex:     s.convex,
		hasRows:    it.m > 0,
		crowded:    blocked || degreesOfFreedom(it) <= 0,
	})
}

// degreesOfFreedom returns the number of free variables less that of active rows.
func degreesOfFreedom(it *iterate) int {
	count := 0
	for k, side := range it.side {
		if k < it.n && side == qp.Free {
			count++
		} else if k >= it.n && it.active(k) {
			count--
		}
	}
	return count
}

// solve computes the direction from the factors.
func (s *kktSystem) solve(d *direction, it *iterate, tol *tolerances, req request) error {
	n := it.n
	d.kind, d.shift, d.inconsistent = newton, s.reg.shift(tol), false
	d.pulling = s.setRHS(it, tol, req)
	s.system.Accuracy = 0
	if it.matrixFree {
		s.system.Accuracy = vec.Clamp(tol.target*solveShare, finestSolve, coarsestSolve)
	}
	if err := s.solver.SolveTo(d.rate, s.rhs); err != nil {
		return err
	}
	floats.ScaleTo(d.dy, -1, d.rate[n:])
	if s.reg.delta > 0 {
		if err := s.removeDelta(d, it, tol, req); err != nil {
			return err
		}
	}
	if vec.FirstNonFinite(d.rate) >= 0 {
		return kktsolve.ErrSingular
	}
	length := kernel.MaxAbs(d.rate[:n])
	tol.reach = max(tol.reach, min(1, length)) // or the tolerances would be zero at the origin
	// Σp is the gradient that the unit step leaves. If that is negligible, p is
	// rounding error and must not be magnified.
	if req.cg != nil && d.shift*length > tol.dual(it)/10 {
		req.cg.conjugate(d, it)
	}
	d.measure(it)
	switch {
	case s.looksSingular(d, tol, length):
		return kktsolve.ErrSingular
	case !d.extended() && s.looksIndefinite(d, it, tol):
		return kktsolve.ErrIndefinite
	}
	return nil
}

// setRHS states the residuals that a unit step removes, and reports whether it
// pulls any active row to its bound. Conjugate steps keep the rows as they are.
func (s *kktSystem) setRHS(it *iterate, tol *tolerances, req request) (pulling bool) {
	n := it.n
	floats.ScaleTo(s.rhs[:n], -1, it.mult[:n])
	for i, working := range s.system.Working {
		k, r := n+i, 0.0
		switch {
		case !working || req.cg != nil:
		case it.relaxed[k]:
			r = it.residual(k) - it.mult[k]/it.rho[k]
		case tol.significant(it, k, it.residual(k)):
			r, pulling = it.residual(k), true
		case !req.shifted:
			r = it.residual(k)
		}
		s.rhs[k] = r
	}
	return pulling
}

// removeDelta takes the effect of δ out of the direction. The rows fall short of
// their targets by δ·dy, which further solves make up, unless the targets are
// inconsistent. This is the proximal method of multipliers. Unlike iterative
// refinement, it forms no product with the KKT matrix.
func (s *kktSystem) removeDelta(d *direction, it *iterate, tol *tolerances, req request) error {
	n := it.n
	clear(s.rhs[:n])
	w, previous := d.rate[n:], math.Inf(1)
	for round := 0; ; round++ {
		length, excess, significant := kernel.MaxAbs(d.rate[:n]), 0.0, false
		for i, diagonal := range s.system.D {
			k := n + i
			missing := (it.dualRegularisation(k) - diagonal) * w[i]
			s.rhs[k] = missing
			if missing == 0 {
				continue
			}
			allowed := shortfallRounding * it.norm[k] * length
			if req.cg == nil {
				allowed = max(allowed, shortfallShare*tol.primal(it, k, it.side[k]))
			}
			excess = max(excess, math.Abs(missing)/max(allowed, tiny))
			significant = significant || math.Abs(missing) > allowed && tol.significant(it, k, missing)
		}
		if excess <= 1 || excess > previous/2 || round == maxProximal {
			if significant && d.pulling {
				d.inconsistent, d.shortfall = true, append(d.shortfall[:0], s.rhs[n:]...)
			}
			return nil
		}
		previous = excess
		s.system.Accuracy = max(s.system.Accuracy, min(correctionShare/excess, coarsestCorrection))
		if err := s.solver.SolveTo(s.solution, s.rhs); err != nil {
			return err
		}
		w = s.solution[n:]
		floats.Add(d.rate[:n], s.solution[:n])
		floats.Sub(d.dy, w)
	}
}

// looksSingular reports whether p, of the given length, is what a pivot of
// rounding error gives: very long and flat, with no regularisation to explain it.
func (s *kktSystem) looksSingular(d *direction, tol *tolerances, length float64) bool {
	return (s.reg.sigma == 0 || s.reg.delta == 0 && d.pulling) && tol.distant(length) &&
		math.Abs(d.curvature) < rounding*tol.hessianScale*length*length
}

// looksIndefinite reports whether p shows negative curvature on the working set,
// which a back end that does not know the inertia will have let through.
func (s *kktSystem) looksIndefinite(d *direction, it *iterate, tol *tolerances) bool {
	p := d.rate[:it.n]
	if d.curvature >= 0 || d.curvature >= -(s.reg.sigma+tinySigma/10)*tol.hessianScale*floats.Dot(p, p) {
		return false
	}
	return d.keepsActiveRows(it)
}

// isolateFlat replaces a direction that runs away by its flat part, which one
// inverse iteration isolates, provided that this descends. A ray is then found from
// here, not from a point so distant that rounding hides whether it is feasible.
func (s *kktSystem) isolateFlat(d *direction, it *iterate) (replaced bool, err error) {
	n := it.n
	floats.ScaleTo(s.rhs[:n], d.shift, d.rate[:n])
	clear(s.rhs[n:])
	if err := s.solver.SolveTo(s.solution, s.rhs); err != nil {
		return false, err
	}
	slope := floats.Dot(it.mult[:n], s.solution[:n])
	if !(slope < 0) {
		return false, nil
	}
	copy(d.rate, s.solution)
	clear(d.dy)
	d.extendAs(flat, slope)
	d.measure(it)
	return true, nil
}

// findNegativeCurvature looks for a direction of negative curvature on the
// working set. It starts from a tiny Σ, so that the system is convexified only if
// this working set needs it.
func (s *kktSystem) findNegativeCurvature(d *direction, it *iterate, tol *tolerances, blocked bool) (found bool, err error) {
	if s.reg.convexified() {
		s.reg.sigma = tinySigma
	}
	for {
		err = s.factor(it, tol)
		if err == nil {
			found, err = s.inverseIteration(d, it, tol)
		}
		if err == nil {
			return found, nil
		}
		if err := s.regularise(err, it, blocked); err != nil {
			return false, err
		}
	}
}

// inverseIteration turns a random vector towards the direction of lowest
// curvature, and reports whether it came to a negative one.
func (s *kktSystem) inverseIteration(d *direction, it *iterate, tol *tolerances) (bool, error) {
	steps := 0
	switch {
	case s.reg.convexified():
		steps = maxInverse
	case it.matrixFree:
		steps = 1 // an iterative back end finds a system indefinite only in a solve
	}
	v, p := s.rhs[:it.n], d.rate[:it.n]
	fillRandom(v)
	clear(s.rhs[it.n:])
	clear(d.dy)
	d.extendAs(concave, -math.SmallestNonzeroFloat64) // the line search needs descent
	return saddle.InverseIteration(v, steps, func() ([]float64, bool, error) {
		if err := s.solver.SolveTo(d.rate, s.rhs); err != nil {
			return nil, false, err
		}
		floats.Scale(1/positive(kernel.MaxAbs(p)), p)
		d.measure(it)
		return p, d.curvature < -semidefinite/10*tol.hessianScale*floats.Dot(p, p), nil
	})
}
