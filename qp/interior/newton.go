package interior

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	// forcing is the share of the iterate's error that a solve may leave, as in an
	// inexact Newton method ([NW06], section 7.1).
	forcing = 0.3
	// A rough solve may leave roughFactor times more, which saves an iterative back
	// end much. No solve is asked for less accuracy than roughest.
	roughFactor, roughest = 1e3, 1e-2
	// curvatureNoise is the share of its terms by which a computed curvature must be
	// negative, since the solve may be rough.
	curvatureNoise = 0.1
	// rigid is the diagonal entry that fixes a variable, or frees a row, without
	// changing the system's pattern and so losing its analysis.
	rigid = 1e25
	// Any pivots of a quasi-definite system leave a relative residual of about roundoff over the
	// lighter proximal weight. A solve that may leave more needs no check.
	roundoff = 0x1p-53
)

// newtonSystem forms, factorises and solves the linearised optimality conditions.
type newtonSystem struct {
	kkt    kktsolve.Solver
	bare   kktsolve.Direct // kkt, while its factors may serve unchecked
	system kktsolve.System
	layout *layout
	tol    float64

	reg        regularisation
	correction inertiaCorrection
	// definite is whether the last Newton system was factorised, and found definite.
	// Without sides it also means that those factors still serve.
	definite bool

	theta        []float64 // z/t by side
	thetaInverse []float64 // by row: one over the sum of its sides' θ, or zero
	diagonal     []float64 // Σ and then D
	rhs          []float64
	block        []float64
}

// reset prepares for a problem. convex promises that its H is semidefinite.
func (s *newtonSystem) reset(kkt kktsolve.Solver, l *layout, convex bool, tol float64, done <-chan struct{}) {
	s.kkt, s.bare, s.layout, s.tol = kkt, nil, l, tol
	if convex && (l.m == 0 || nlp.EntriesOf(l.p.A) != nil) {
		s.bare = kktadapter.Bare(kkt)
	}
	s.block = carve(s.block, span{&s.theta, len(l.sides)}, span{&s.thetaInverse, l.m}, span{&s.diagonal, l.n + l.m}, span{&s.rhs, l.n + l.m})
	s.system = kktsolve.System{
		H: l.p.H, Sigma: s.diagonal[:l.n:l.n], D: s.diagonal[l.n:],
		Free: l.free, Working: l.working, Convex: convex, NoUpdate: true, Done: done,
	}
	if l.m > 0 {
		s.system.A = l.p.A
	}
	s.reg = regularisation{rho: firstWeight, delta: firstWeight, floor: leastWeight}
	s.correction, s.definite = inertiaCorrection{}, false
}

// factor linearises at the iterate.
func (s *newtonSystem) factor(it *iterate) error {
	l, t, z := s.layout, it.t, it.z
	if s.definite && len(l.sides) == 0 {
		return nil // without inequalities the system does not depend on the iterate
	}
	kernel.Elementwise(kernel.Div, s.theta[:l.firstL1], z, t)
	for k := l.firstL1; k < len(l.sides); k++ {
		e := l.second(k)
		s.theta[k] = 1 / (t[k]/z[k] + t[e]/z[e])
	}
	return s.factorTheta()
}

// factorLeastSquares factorises the system with θ = 1.
func (s *newtonSystem) factorLeastSquares() error {
	vec.Fill(s.theta, 1)
	return s.factorTheta()
}

func (s *newtonSystem) factorTheta() error {
	l := s.layout
	diagonal := s.diagonal
	vec.Fill(diagonal[:l.n], s.reg.rho+s.correction.shift)
	clear(diagonal[l.n:])
	l.sum(diagonal, s.theta)
	d, inverse, delta := diagonal[l.n:][:l.m], s.thetaInverse[:l.m], s.reg.delta
	for i, sum := range d {
		if sum > 0 {
			sum = 1 / sum
		}
		inverse[i], d[i] = sum, sum+delta
	}
	err := s.factorDiagonal()
	s.definite = err == nil
	return err
}

// factorWorkingSet factorises the system of the equality QP on a working set,
// which lists the variables and then the rows.
func (s *newtonSystem) factorWorkingSet(working []qp.Side) error {
	n := s.layout.n
	for k, side := range working {
		switch {
		case k < n && side == qp.Free:
			s.diagonal[k] = s.reg.rho
		case k >= n && side != qp.Free:
			s.diagonal[k] = s.reg.delta
		default:
			s.diagonal[k] = rigid
		}
	}
	return s.factorDiagonal()
}

// factorDiagonal adds the problem's own diagonals to s.diagonal, and factorises.
func (s *newtonSystem) factorDiagonal() error {
	kernel.Axpy(s.system.Sigma, 1, s.layout.p.Diagonal)
	kernel.Axpy(s.system.D, 1, s.layout.dualReg)
	return s.kkt.Factor(&s.system)
}

// regularised runs attempt, which factorises and solves, and repeats it with heavier
// proximal terms while the back end fails on what may be rounding. It reports
// real negative curvature as [qp.ErrNonconvex]: that which the first weights, or a
// shift, do not cover.
func (s *newtonSystem) regularised(attempt func() error) error {
	for {
		err := attempt()
		indefinite := errors.Is(err, kktsolve.ErrIndefinite)
		if !indefinite && !errors.Is(err, kktsolve.ErrSingular) {
			return err
		}
		s.definite = false
		if indefinite && !s.system.Convex && (s.reg.lightest() >= firstWeight || s.correction.shift > 0) {
			return qp.ErrNonconvex
		}
		if s.reg.lightest() >= maxWeight {
			return kktsolve.ErrSingular
		}
		s.reg.raise()
	}
}

// convexified is regularised, with the inertia correction raised until the system
// is definite.
func (s *newtonSystem) convexified(attempt func() error) error {
	for {
		err := s.regularised(attempt)
		if !errors.Is(err, qp.ErrNonconvex) {
			return err
		}
		if err := s.correction.raise(); err != nil {
			return err
		}
	}
}

// lowerShift tries a smaller inertia correction after a step of the given length.
func (s *newtonSystem) lowerShift(stepLength float64) {
	s.correction.lower(stepLength)
	s.definite = false
}

// lowerWeights lightens the proximal terms if they have shaped d, the step about
// to be taken. Without sides the evidence is the residual that the previous step
// left, so the first step has none.
func (s *newtonSystem) lowerWeights(it *iterate, d *direction, firstStep bool) {
	if firstStep && len(it.t) == 0 {
		return
	}
	before := s.reg
	s.reg.lower(it, d.u[:s.layout.n], d.u[s.layout.n:], s.tol)
	if s.reg != before && len(it.t) == 0 {
		s.definite = false
	}
}

// direction solves Newton's equations, in which each pair has the complementarity
// condition dt + (t/z)·dz = target. A rough direction is only a guide to the next.
//
// With dv for the change in a side's value and h = target − rSide,
//
//	dt = sign·dv + rSide      dz = θ·(h − sign·dv)
func (s *newtonSystem) direction(d *direction, it *iterate, target []float64, rough bool) error {
	l, sides := s.layout, len(s.layout.sides)
	h := d.dz[:sides]
	kernel.Elementwise(kernel.Sub, h, target, it.res.rSide)
	kernel.Axpy(h[l.firstL1:], -1, target[sides:])
	copy(s.rhs, it.res.r)
	s.eliminateSides(s.rhs, h, d.dt[:sides])
	if err := s.solve(d.u, s.rhs, &it.res, rough); err != nil {
		return err
	}
	s.sideChanges(d.dt[:sides], d.u, s.rhs)
	kernel.Axpy(h, -1, d.dt[:sides])
	kernel.Elementwise(kernel.Mul, h, h, s.theta)
	kernel.Axpy(d.dt, 1, it.res.rSide)
	for k := l.firstL1; k < sides; k++ {
		e := l.second(k)
		d.dz[e] = -d.dz[k]
		d.dt[k], d.dt[e] = target[k]-it.t[k]/it.z[k]*d.dz[k], target[e]-it.t[e]/it.z[e]*d.dz[e]
	}
	return nil
}

// tangent completes d from d.u, a solution whose right-hand side was zero on the
// rows. The slacks follow x, so that no primal residual changes, and z stays.
func (s *newtonSystem) tangent(d *direction, it *iterate) {
	l := s.layout
	clear(d.dz)
	clear(s.rhs)
	s.sideChanges(d.dt[:len(l.sides)], d.u, s.rhs)
	for k := l.firstL1; k < len(l.sides); k++ {
		dz, e := -s.theta[k]*d.dt[k], l.second(k)
		d.dt[k], d.dt[e] = -it.t[k]/it.z[k]*dz, it.t[e]/it.z[e]*dz
	}
}

// eliminateSides adds the sides' terms for h to rhs, with work as workspace.
func (s *newtonSystem) eliminateSides(rhs, h, work []float64) {
	kernel.Elementwise(kernel.Mul, work, s.theta, h)
	s.layout.weighRows(work, s.thetaInverse)
	s.layout.spread(rhs, work)
}

// sideChanges stores each side's sign·dv in dst, for the solution u of rhs.
// A row's dv comes from its multiplier: from A·dx, the error of the solve would
// reach dz multiplied by θ, which is huge on an active row.
func (s *newtonSystem) sideChanges(dst, u, rhs []float64) {
	l, inverse := s.layout, s.thetaInverse
	rhs = rhs[:len(u)]
	for _, part := range l.segments {
		sides, dst := l.sides[part.first:part.end], dst[part.first:part.end]
		switch at, sign := int(sides[0].at), float64(sides[0].sign); {
		case at < l.n && part.run:
			kernel.ScaleTo(dst, sign, u[at:at+len(dst)])
		case at < l.n:
			for k, d := range sides {
				dst[k] = float64(d.sign) * u[d.at]
			}
		case part.run:
			kernel.Elementwise(kernel.Mul, dst, u[at:], inverse[at-l.n:])
			kernel.Elementwise(kernel.Add, dst, dst, rhs[at:])
			kernel.ScaleTo(dst, sign, dst)
		default:
			for k, d := range sides {
				dst[k] = float64(d.sign) * (rhs[d.at] + u[d.at]*inverse[int(d.at)-l.n])
			}
		}
	}
}

// solve solves for rhs, accurately enough not to spoil the residuals that the
// step is to remove. It fails on overflow and on negative curvature.
func (s *newtonSystem) solve(u, rhs []float64, res *residuals, rough bool) error {
	need := forcing * max(min(res.primal, res.dual*res.scale), min(res.gap, res.mu, 1)*1e-2, 1e-3*s.tol)
	if rough {
		need *= roughFactor
	}
	if err := s.solveWithin(u, rhs, min(roughest, need/kernel.MaxAbs(rhs))); err != nil {
		return err
	}
	if length := kernel.Dot(u, u); length-length != 0 {
		return kktsolve.ErrSingular
	}
	if !s.system.Convex && s.negativeCurvature(u, rhs) {
		return kktsolve.ErrIndefinite
	}
	return nil
}

// solveWithin solves for rhs to the given relative accuracy.
func (s *newtonSystem) solveWithin(u, rhs []float64, accuracy float64) error {
	s.system.Accuracy = accuracy
	if s.bare != nil && accuracy*s.reg.lightest() >= roundoff {
		s.bare.ApplyTo(u, rhs)
		return nil
	}
	return s.kkt.SolveTo(u, rhs)
}

// negativeCurvature reports whether the system has negative curvature along the
// solution u of rhs, for a back end that cannot tell its inertia. On a definite
// system dxᵀ(H + Σ + AᵀD⁻¹A)dx is positive.
func (s *newtonSystem) negativeCurvature(u, rhs []float64) bool {
	// The system's own equations give (H + Σ)dx = r − Aᵀw and A·dx = s + D·w.
	n := s.layout.n
	curvature := kernel.Dot(u[:n], rhs[:n])
	size := math.Abs(curvature)
	for i, working := range s.layout.working {
		if b := rhs[n+i]; working {
			term := b * (u[n+i] + b/s.system.D[i])
			curvature += term
			size += math.Abs(term)
		}
	}
	return curvature < -curvatureNoise*size
}
