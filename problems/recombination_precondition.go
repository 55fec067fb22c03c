package problems

import (
	"errors"
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// gramian is the Cholesky factor of W = Σⱼ (Eʲ)ᵀEʲ, for j = 0, …, m.
type gramian struct{ factor blas64.Triangular }

// newGramian sums W in O(log m) products: the terms from n to 2n − 1 are the
// first n, multiplied on both sides by Eⁿ.
func (j *moranJacobian) newGramian() (*gramian, error) {
	times := func(a, b kernel.View) kernel.View {
		ab := j.square(make([]float64, len(j.e)))
		j.gemm.MulAdd(ab, 1, a, b)
		return ab
	}
	e, terms := j.square(j.e), uint(j.intervals+1)
	w, power := j.square(identity(j.size)), e
	for bit := bits.Len(terms) - 2; bit >= 0; bit-- {
		j.gemm.MulAdd(w, 1, power.T(), times(w, power))
		if odd := terms>>bit&1 == 1; odd || bit > 0 {
			power = times(power, power)
			if odd {
				j.gemm.MulAdd(w, 1, power.T(), power)
			}
			if odd && bit > 0 {
				power = times(power, e)
			}
		}
	}
	factor, ok := lapack64.Potrf(blas64.Symmetric{N: j.size, Stride: j.size, Data: w.Data, Uplo: blas.Upper})
	if !ok {
		return nil, errors.ErrUnsupported
	}
	return &gramian{factor}, nil
}

// solve replaces v by (αW)⁻¹v.
func (g *gramian) solve(alpha float64, v []float64) {
	x := blas64.Vector{N: len(v), Inc: 1, Data: v}
	blas64.Trsv(blas.Trans, g.factor, x)
	blas64.Trsv(blas.NoTrans, g.factor, x)
	floats.Scale(1/alpha, v)
}

// condensed solves a KKT system by eliminating h₁, …, hₘ through the dynamics,
// which leaves h₀, r and the row Σ r:
//
//	[ αW  B   0 ]
//	[ Bᵀ  C   1 ]
//	[ 0   1ᵀ −D ]
//
// It is exact if the dynamics rows are hard and H + Σ is α times the identity on h.
type condensed struct {
	*moranJacobian
	k        *kktsolve.System
	alpha    float64
	coupling [][]float64 // the columns of (αW)⁻¹B
	schur    mat.LU      // over r and the last row

	point, gradient []float64
}

// Precondition implements [kktsolve.Preconditioner].
func (j *moranJacobian) Precondition(k *kktsolve.System) (_ nlp.Operator, err error) {
	// Each dynamics row or entry of h that is not in the system costs a solve to
	// take out again. With many of them it is cheaper to go without.
	const mostAbsent = 100
	n, m := k.Dims()
	loci := len(j.slopes)
	c := &condensed{moranJacobian: j, k: k, point: make([]float64, n), gradient: make([]float64, n)}
	floats.AddConst(1, c.point[:n-loci])
	c.residual(make([]float64, n), c.point)
	c.alpha = -floats.Sum(c.gradient[:n-loci]) / float64(n-loci)
	var absent []int
	for i, in := range slices.Concat(k.Free, k.Working[:m-1]) {
		if !in && (i < n-loci || i >= n) {
			absent = append(absent, i)
		}
	}
	if !(c.alpha > 0) || len(absent) > mostAbsent {
		return nil, errors.ErrUnsupported
	}
	if j.gramian == nil {
		if j.gramian, err = j.newGramian(); err != nil {
			return nil, err
		}
	}
	small := c.complement()
	if c.schur.Factorize(small); math.IsInf(c.schur.Cond(), 1) {
		return nil, errors.ErrUnsupported
	}
	inverse, removed, err := without(c, n+m, absent)
	if err != nil || k.Convex || !c.exact() {
		return inverse, err
	}
	// A definite system has a negative eigenvalue for each row. The dynamics have
	// theirs and αW has none, so the small matrix decides.
	firstRow, _ := slices.BinarySearch(absent, n)
	surplus := negatives(small) - removed + len(absent[firstRow:])
	if k.Working[m-1] {
		surplus--
	}
	if surplus > 0 {
		return nil, kktsolve.ErrIndefinite
	}
	return vouched{inverse}, nil
}

// vouched is the inverse of a system that is known to be definite, which spares
// the back end its search for negative curvature.
type vouched struct{ nlp.Operator }

func (vouched) Definite() bool { return true }

// exact reports whether the system is one that c solves exactly, but for rounding
// and the regularisation of hard rows.
func (c *condensed) exact() bool {
	const negligible = 1e-8
	sigma := c.k.Sigma[:len(c.k.Sigma)-len(c.slopes)]
	_, own := c.k.H.(*moranHessian)
	return own && floats.Max(sigma)-floats.Min(sigma) <= negligible*c.alpha && floats.Max(c.k.D[:len(c.k.D)-1])*c.alpha <= negligible
}

// negatives counts the negative eigenvalues.
func negatives(a mat.Symmetric) int {
	var eigen mat.EigenSym
	if !eigen.Factorize(a, false) {
		return 0
	}
	count, _ := slices.BinarySearch(eigen.Values(nil), 0)
	return count
}

// without turns the inverse M of a matrix into that of the matrix without some
// rows and columns U, which is M − MU(UᵀMU)⁻¹UᵀM. The matrix loses as many negative
// eigenvalues as UᵀMU has.
func without(inverse nlp.Operator, order int, absent []int) (_ nlp.Operator, lost int, _ error) {
	if len(absent) == 0 {
		return inverse, 0, nil
	}
	columns, corner, unit := make([][]float64, len(absent)), mat.NewSymDense(len(absent), nil), make([]float64, order)
	for a, i := range absent {
		columns[a], unit[i] = make([]float64, order), 1
		inverse.Mul(columns[a], unit)
		unit[i] = 0
		for b, j := range absent {
			corner.SetSym(b, a, columns[a][j])
		}
	}
	var lu mat.LU
	if lu.Factorize(corner); math.IsInf(lu.Cond(), 1) {
		return nil, 0, errors.ErrUnsupported
	}
	t := mat.NewVecDense(len(absent), nil)
	return nlp.Products{Forward: func(dst, v []float64) {
		inverse.Mul(dst, v)
		for a, i := range absent {
			t.SetVec(a, dst[i])
		}
		_ = lu.SolveVecTo(t, false, t) // the error only warns of the condition
		for a, column := range columns {
			kernel.Axpy(dst, -t.AtVec(a), column)
		}
	}}, negatives(corner), nil
}

// complement sets the coupling, and returns what is left once h₀ is eliminated.
// An unknown that is not in the system gets a row of the identity.
func (c *condensed) complement() *mat.SymDense {
	n, m := c.k.Dims()
	loci := len(c.slopes)
	s, zero, w := mat.NewSymDense(loci+1, identity(loci+1)), make([]float64, n), make([]float64, m)
	if c.k.Working[m-1] {
		s.SetSym(loci, loci, -c.k.D[m-1])
	}
	free := c.k.Free[n-loci:]
	c.coupling = make([][]float64, loci)
	for a := range loci {
		if !free[a] {
			continue
		}
		clear(c.point)
		c.point[n-loci+a] = -1
		c.advance(c.point, zero)
		c.residual(zero, c.point)
		c.retreat(w)
		c.coupling[a] = slices.Clone(c.gradient[:c.size])
		c.gramian.solve(c.alpha, c.coupling[a])
		for b, column := range c.coupling[:a+1] {
			if free[b] {
				s.SetSym(a, b, c.gradient[n-loci+b]-floats.Dot(column, c.gradient[:c.size]))
			}
		}
		if c.k.Working[m-1] {
			s.SetSym(a, loci, 1)
		}
	}
	return s
}

// advance completes p from its h₀ and r, so that the dynamics rows equal side.
func (c *condensed) advance(p, side []float64) {
	m := c.size * c.intervals
	later := p[c.size:][:m]
	floats.ScaleTo(later, -1, side[:m])
	for a, column := range c.slopes {
		kernel.Axpy(later, p[m+c.size+a], column)
	}
	for at := 0; at < m; at += c.size {
		kernel.GemvT(later[at:][:c.size], 1, c.e, c.size, p[at:][:c.size])
	}
}

// residual stores side − (H + Σ)p in the gradient.
func (c *condensed) residual(side, p []float64) {
	if clear(c.gradient); c.k.H != nil {
		c.k.H.Mul(c.gradient, p)
	}
	for j, sigma := range c.k.Sigma {
		c.gradient[j] = side[j] - c.gradient[j] - sigma*p[j]
	}
}

// retreat stores in w the dynamics multipliers that cancel the gradient in
// h₁, …, hₘ, and updates it in h₀ and r.
func (c *condensed) retreat(w []float64) {
	m, g := c.size*c.intervals, c.gradient
	for at := m - c.size; at >= 0; at -= c.size {
		kernel.Gemv(g[at:][:c.size], 1, c.e, c.size, g[at+c.size:][:c.size])
	}
	floats.ScaleTo(w[:m], -1, g[c.size:][:m])
	for a, column := range c.slopes {
		g[m+c.size+a] -= kernel.Dot(column, w)
	}
}

// Mul applies the approximate inverse.
func (c *condensed) Mul(dst, rhs []float64) {
	n, m := c.k.Dims()
	loci, p, w := len(c.slopes), dst[:n], dst[n:]
	sweep := func() {
		c.advance(p, rhs[n:])
		c.residual(rhs, p)
		c.retreat(w)
	}
	clear(p)
	sweep()
	first, small := p[:c.size], mat.NewVecDense(loci+1, nil)
	copy(first, c.gradient)
	for a, column := range c.coupling {
		if column != nil {
			small.SetVec(a, c.gradient[n-loci+a]-floats.Dot(column, first))
		}
	}
	small.SetVec(loci, rhs[n+m-1])
	_ = c.schur.SolveVecTo(small, false, small) // the error only warns of the condition
	c.gramian.solve(c.alpha, first)
	for a, column := range c.coupling {
		p[n-loci+a] = small.AtVec(a)
		kernel.Axpy(first, -small.AtVec(a), column)
	}
	sweep()
	w[m-1] = small.AtVec(loci)
}
