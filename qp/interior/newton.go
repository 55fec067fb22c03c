package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

// newton holds the linearised equations.
type newton struct {
	kkt    kktsolve.Solver
	system kktsolve.System

	theta    []float64 // z/t by side
	give     []float64 // by row: one over the sum of its sides' θ, or zero
	diagonal []float64 // Σ and then D
	// aim is the right-hand side of dt + (t/z)·dz = aim, by pair.
	aim []float64
	rhs []float64

	proximal
	shift    float64 // added to ρ to make a nonconvex system definite
	factored bool    // whether the last Newton system was definite
}

func (s *Solver) resetSystem(done <-chan struct{}) {
	k := &s.system
	*k = kktsolve.System{
		H: s.p.H, Sigma: s.diagonal[:s.n:s.n], D: s.diagonal[s.n:],
		Free: s.free, Working: s.working, Convex: s.convex, Done: done,
	}
	if s.m > 0 {
		k.A = s.p.A
	}
	s.proximal = proximal{firstWeight, firstWeight, leastWeight}
	s.shift, s.factored = 0, false
}

// factor linearises at the iterate.
func (s *Solver) factor() error {
	if s.factored && len(s.sides) == 0 {
		return nil // without inequalities the system never changes
	}
	t, z := s.t, s.z
	kernel.Elementwise(kernel.Div, s.theta[:s.firstL1], z, t)
	for k := s.firstL1; k < len(s.sides); k++ {
		e := s.second(k)
		s.theta[k] = 1 / (t[k]/z[k] + t[e]/z[e])
	}
	return s.factorTheta()
}

// factorTheta factorises the system for s.theta.
func (s *Solver) factorTheta() error {
	diagonal, theta := s.diagonal, s.theta[:len(s.sides)]
	vec.Fill(diagonal[:s.n], s.rho+s.shift)
	clear(diagonal[s.n:])
	for k, d := range s.sides {
		diagonal[d.at] += theta[k]
	}
	d, give, delta := diagonal[s.n:][:s.m], s.give[:s.m], s.delta
	for i, sum := range d {
		if sum > 0 {
			sum = 1 / sum
		}
		give[i], d[i] = sum, sum+delta
	}
	err := s.factorSystem()
	s.factored = err == nil
	return err
}

// factorSystem adds the problem's own diagonals to the system, and factorises.
func (s *Solver) factorSystem() error {
	kernel.Axpy(s.system.Sigma, 1, s.p.Diagonal)
	kernel.Axpy(s.system.D, 1, s.compliance)
	return s.kkt.Factor(&s.system)
}

// direct solves Newton's equations for s.aim. A rough direction is only a
// guide to the next.
//
// With dv for the change in a side's value and h = aim − rSide,
//
//	dt = sign·dv + rSide      dz = θ·(h − sign·dv)
func (s *Solver) direct(d *direction, rough bool) error {
	sides := len(s.sides)
	h := d.dz[:sides]
	kernel.Elementwise(kernel.Sub, h, s.aim, s.rSide)
	kernel.Axpy(h[s.firstL1:], -1, s.aim[sides:])
	s.eliminateSides(h, d.dt[:sides])
	if err := s.solveSystem(d.u, rough); err != nil {
		return err
	}
	s.sideChanges(d.dt[:sides], d.u)
	kernel.Axpy(h, -1, d.dt[:sides])
	kernel.Elementwise(kernel.Mul, h, h, s.theta)
	kernel.Axpy(d.dt, 1, s.rSide)
	for k := s.firstL1; k < sides; k++ {
		e := s.second(k)
		d.dz[e] = -d.dz[k]
		d.dt[k], d.dt[e] = s.aim[k]-s.t[k]/s.z[k]*d.dz[k], s.aim[e]-s.t[e]/s.z[e]*d.dz[e]
	}
	return nil
}

// eliminateSides sets s.rhs from the residuals and h, with work as workspace.
func (s *Solver) eliminateSides(h, work []float64) {
	rhs, give, n := s.rhs, s.give, int32(s.n)
	copy(rhs, s.r)
	kernel.Elementwise(kernel.Mul, work, s.theta, h)
	bounds, rows := work[:s.firstRow], work[s.firstRow:]
	for k, d := range s.sides[:len(bounds)] {
		rhs[d.at] += float64(d.sign) * bounds[k]
	}
	for k, d := range s.sides[len(bounds):][:len(rows)] {
		rhs[d.at] += float64(d.sign) * rows[k] * give[d.at-n]
	}
}

// sideChanges stores each side's sign·dv in dst, for the solution u of s.rhs.
// A row's dv comes from its multiplier: from A·dx, the error of the solve would
// reach dz multiplied by θ, which is huge on an active row.
func (s *Solver) sideChanges(dst, u []float64) {
	rhs, give, n := s.rhs[:len(u)], s.give, int32(s.n)
	bounds, rows := dst[:s.firstRow], dst[s.firstRow:]
	for k, d := range s.sides[:len(bounds)] {
		bounds[k] = float64(d.sign) * u[d.at]
	}
	for k, d := range s.sides[len(bounds):][:len(rows)] {
		rows[k] = float64(d.sign) * (rhs[d.at] + u[d.at]*give[d.at-n])
	}
}

// roughest is the least accuracy ever asked of a solve.
const roughest = 1e-2

// solveSystem solves for s.rhs, accurately enough not to spoil the residuals
// that the step is to remove. An iterative back end saves much on a rough solve.
func (s *Solver) solveSystem(u []float64, rough bool) error {
	need := 0.3 * max(min(s.primal, s.dual*s.scale), min(s.gap, s.mu, 1)*1e-2, 1e-3*s.settings.Tolerance)
	if rough {
		need *= 1e3
	}
	s.system.Accuracy = min(roughest, need/kernel.MaxAbs(s.rhs))
	if err := s.kkt.SolveTo(u, s.rhs); err != nil {
		return err
	}
	if length := kernel.Dot(u, u); length-length != 0 {
		return kktsolve.ErrSingular
	}
	if !s.convex && s.bendsDown(u) {
		return kktsolve.ErrIndefinite
	}
	return nil
}

// bendsDown reports whether the system has negative curvature along the
// solution u, for a back end that cannot tell its inertia. On a definite
// system dxᵀ(H + Σ + AᵀD⁻¹A)dx is positive.
func (s *Solver) bendsDown(u []float64) bool {
	// The system's own equations give (H + Σ)dx = r − Aᵀw and A·dx = s + D·w.
	n := s.n
	curvature := kernel.Dot(u[:n], s.rhs[:n])
	size := math.Abs(curvature)
	for i, working := range s.working {
		if b := s.rhs[n+i]; working {
			term := b * (u[n+i] + b/s.system.D[i])
			curvature += term
			size += math.Abs(term)
		}
	}
	return curvature < -0.1*size
}
