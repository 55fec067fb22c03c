package elastic

import (
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// load checks p and takes its data. With resume, H and A are the last problem's.
func (e *method) load(p *qp.Problem, resume bool) error {
	limits, err := e.verifier.Reset(p)
	if err != nil {
		return err
	}
	n, m := p.Dims()
	e.problem, e.n, e.m = *p, n, m
	e.lower = append(append(e.lower[:0], limits.XLower...), limits.CLower...)
	e.upper = append(append(e.upper[:0], limits.XUpper...), limits.CUpper...)
	if resume {
		return nil
	}
	e.block = vec.Split(e.block, n+m, &e.norm, &e.rho, &e.value, &e.mult, &e.rate, &e.rhs, &e.solution, &e.gradient, &e.system.Sigma)
	e.gradient, e.dy = e.gradient[:n], e.gradient[n:]
	e.system.Sigma, e.system.D = e.system.Sigma[:n], e.system.Sigma[n:]
	e.side, e.relaxed = vec.Zeros(e.side, n+m), vec.Zeros(e.relaxed, n+m)
	e.system.Free, e.system.Working = vec.Resize(e.system.Free, n), vec.Resize(e.system.Working, m)
	e.factored, e.regularity = false, regularity{}
	e.measureOperators()
	if e.costly() && p.H == nil && p.Diagonal == nil {
		e.regularity.sigma = tinySigma // an iteration is slow to find a system singular
	}
	return nil
}

// measureOperators finds the sizes of H and of the rows of A. An operator with
// no entries is sized as a whole, by one product.
func (e *method) measureOperators() {
	n := e.n
	vec.Fill(e.norm, 1)
	e.inexact = false
	size := func(op nlp.Operator, rows int) float64 {
		e.inexact = true
		op.Mul(e.solution[:rows], scatter(e.rhs[:n]))
		return kernel.MaxAbs(e.solution[:rows])
	}
	e.curvatureScale = 0
	if h := nlp.EntriesOf(e.problem.H); h != nil {
		e.curvatureScale = kernel.MaxAbs(h.Val)
	} else if e.problem.H != nil {
		e.curvatureScale = size(e.problem.H, n)
	}
	e.curvatureScale = max(e.curvatureScale, kernel.MaxAbs(e.problem.Diagonal))
	if e.m == 0 {
		return
	}
	a := nlp.EntriesOf(e.problem.A)
	if a == nil {
		vec.Fill(e.norm[n:], positive(size(e.problem.A, e.m)))
		return
	}
	for i := range e.m {
		_, values := a.Row(i)
		e.norm[n+i] = positive(kernel.MaxAbs(values))
	}
}

// positive returns a scale, or 1 in place of one that is zero or too small to square.
func positive(scale float64) float64 {
	if scale > 1e-100 {
		return scale
	}
	return 1
}

// scatter fills v with fixed pseudo-random numbers in [−1, 1), and returns it.
func scatter(v []float64) []float64 {
	var source rand.PCG
	source.Seed(1, 2)
	for j := range v {
		v[j] = float64(int64(source.Uint64())) / (1 << 63)
	}
	return v
}

// smallSystem is the number of variables up to which an iterative solve is
// cheap enough for single changes.
const smallSystem = 400

// costly reports whether every solve is a long iteration.
func (e *method) costly() bool { return e.inexact && e.n > smallSystem }
