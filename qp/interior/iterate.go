package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/csr"
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// iterate is the primal-dual point.
type iterate struct {
	v    []float64 // x, and then the rows' values
	y    []float64 // the net multiplier of each variable's bounds, and then of each row
	t, z []float64 // by pair
}

// residuals are those of the iterate, as of the last evaluate.
type residuals struct {
	gradient []float64 // Hx + g
	// r holds Aᵀy + z − Hx − g for the variables, and limit − value for the
	// equality rows. It is zero on fixed variables and on other rows.
	r     []float64
	rSide []float64 // slack − t, by side

	objective, mu     float64
	primal, dual, gap float64 // relative, like [nlp.Residuals]
	primalDoubt       float64 // the primal residuals times their multipliers
	scale             float64 // of the gradient
	xNorm, yNorm      float64
}

// direction is a step, and the lengths at which it is taken.
type direction struct {
	u            []float64 // the KKT solution: dx, and then −dy
	dt, dz       []float64
	primal, dual float64
}

// allocate cuts the vectors from one block, and clears them.
func (s *Solver) allocate() {
	n, size, sides, pairs := s.n, s.n+s.m, len(s.sides), s.pairs()
	s.block = vec.Zeros(s.block, 8*size+7*pairs+2*sides)
	rest := s.block
	cut := func(length int) (v []float64) {
		v, rest = rest[:length:length], rest[length:]
		return v
	}
	s.iterate = iterate{v: cut(size), y: cut(size), t: cut(pairs), z: cut(pairs)}
	s.residuals = residuals{gradient: cut(n), r: cut(size), rSide: cut(sides)}
	s.step = direction{u: cut(size), dt: cut(pairs), dz: cut(pairs)}
	s.trial = direction{u: cut(size), dt: cut(pairs), dz: cut(pairs)}
	s.theta, s.give, s.diagonal, s.aim, s.rhs = cut(sides), cut(s.m), cut(size), cut(pairs), cut(size)
}

// curve stores (H + Diagonal)·x in dst.
func (s *Solver) curve(dst, x []float64) {
	if s.p.H != nil {
		s.p.H.Mul(dst, x)
	} else {
		clear(dst)
	}
	for j, d := range s.p.Diagonal {
		dst[j] += d * x[j]
	}
}

// evaluate brings the rows' values, the net multipliers and the residuals up to
// date with x, t, z and the equalities' multipliers.
func (s *Solver) evaluate() {
	n, y, z := s.n, s.y, s.z[:len(s.sides)]
	clear(y[:n])
	for _, d := range s.sides[s.firstRow:] {
		y[d.at] = 0
	}
	for k, d := range s.sides {
		y[d.at] += float64(d.sign) * z[k]
	}
	s.xNorm, s.yNorm = kernel.MaxAbs(s.v[:n]), kernel.MaxAbs(y)
	csr.MulBoth(s.v[n:], s.r[:n], s.p.A, s.v[:n], y[n:])
	// The duality gap is t·z only at a feasible point. Otherwise the objective
	// is also in doubt by each residual times its multiplier.
	dualDoubt := math.Abs(s.evaluateDual())
	s.primalDoubt = math.Abs(s.evaluatePrimal())
	product := kernel.Dot(s.t, s.z)
	s.mu = product / float64(max(1, len(s.t)))
	s.gap = (product + s.primalDoubt + dualDoubt) / (gapFloor + math.Abs(s.objective))
}

// evaluateDual sets the gradient and the dual residuals, given Aᵀy in r, and
// returns their product with x.
func (s *Solver) evaluateDual() (doubt float64) {
	n := s.n
	x, r, z := s.v[:n], s.r[:n], s.y[:n]
	s.curve(s.gradient, x)
	s.objective = kernel.Dot(x, s.gradient)/2 + kernel.Dot(x, s.p.G)
	kernel.Axpy(s.gradient, 1, s.p.G)
	kernel.Axpy(r, -1, s.gradient)
	kernel.Axpy(r, 1, z)
	for _, j := range s.fixed {
		z[j], r[j] = -r[j], 0
	}
	s.scale = max(1, kernel.MaxAbs(s.gradient))
	for i, rho := range s.p.Penalty {
		if y := math.Abs(s.y[n+i]); !math.IsInf(rho, 1) && (len(s.compliance) > 0 || 2*y > rho) {
			s.scale = max(s.scale, y)
		}
	}
	s.dual = kernel.MaxAbs(r) / s.scale
	return kernel.Dot(r, x)
}

// evaluatePrimal sets the primal residuals, given Ax in v, and returns their
// product with the multipliers. It adds the soft rows' cost to the objective.
func (s *Solver) evaluatePrimal() (doubt float64) {
	v, c, y, r := s.v, s.v[s.n:], s.y[s.n:], s.r[s.n:]
	for i, compliance := range s.compliance {
		c[i] += compliance * y[i]
		s.objective += compliance * y[i] * y[i] / 2
	}
	worst, lower := 0.0, s.limits.CLower
	for _, i := range s.equalities {
		r[i] = lower[i] - c[i]
		worst = largerRelative(worst, r[i], lower[i])
	}
	give := leeway * s.barrier.mu / s.scale
	t, rSide := s.t[:len(s.sides)], s.rSide[:len(s.sides)]
	for k, d := range s.sides[:s.firstL1] {
		rSide[k] = d.slack(v[d.at]) + give - t[k]
		worst = largerRelative(worst, rSide[k], d.limit)
	}
	for k := s.firstL1; k < len(t); k++ {
		d, violation := s.sides[k], s.t[s.second(k)]
		rSide[k] = d.slack(v[d.at]) + give - t[k] + violation
		worst = largerRelative(worst, rSide[k], d.limit)
		s.objective += violation * s.penalty(k)
	}
	s.primal = worst
	return kernel.Dot(rSide, s.z) - kernel.Dot(r, y)
}

// penalty returns that of the L1 side k.
func (s *Solver) penalty(k int) float64 { return s.p.Penalty[int(s.sides[k].at)-s.n] }

// move takes s.step.
func (s *Solver) move() {
	d := &s.step
	kernel.Axpy(s.v[:s.n], d.primal, d.u[:s.n])
	kernel.Axpy(s.t, d.primal, d.dt)
	kernel.Axpy(s.z, d.dual, d.dz)
	y, w := s.y[s.n:], d.u[s.n:]
	for _, i := range s.equalities {
		y[i] -= d.dual * w[i]
	}
}

// larger returns the larger of norm and |x|. It ignores a NaN, which makes it
// much faster than max.
func larger(norm, x float64) float64 {
	if x = math.Abs(x); x > norm {
		return x
	}
	return norm
}

// largerRelative returns the larger of norm and |x|/max(1, |limit|).
func largerRelative(norm, x, limit float64) float64 {
	if math.Abs(x) > norm && math.Abs(x) > norm*math.Abs(limit) {
		return math.Abs(x) / larger(1, limit)
	}
	return norm
}

// room returns the longest step, up to limit, that keeps v + step·dv ≥ 0.
func room(v, dv []float64, limit float64) float64 {
	for k, d := range dv[:len(v)] {
		if v[k]+limit*d < 0 {
			limit = -v[k] / d
		}
	}
	return limit
}
