package stageqp

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// leastPivot is the share of its diagonal entry below which a pivot is all rounding.
const leastPivot = 0x1p-48

// recursion minimises ½dᵀ(H + Θ)d + rᵀd over the steps d that keep to the dynamics, where Θ
// weights the values. From the Hessian V of the next stage's cost to go, it forms
//
//	M = H + Θ + FᵀVF,   Mᵤᵤ = LLᵀ,   Y = L⁻¹[Mᵤₓ I],   V ← Mₓₓ − YₓᵀYₓ
//
// and keeps only the gain G = −L⁻ᵀY. With g = r + Fᵀp, for the slope p of the next cost to
// go, this stage's slope is gₓ + Gₓᵀgᵤ, and its controls move by G·(dx, gᵤ).
type recursion struct {
	*horizon
	gains  []smallmat.Matrix
	slopes []float64 // p, padded, by stage
	store  []float64 // of the gains

	m, v, vf, zero, weighted smallmat.Matrix
	l, inverse, y, minusY    smallmat.Matrix // inverse is L⁻ᵀ
	controls                 []float64

	free         []int           // the first states that are not fixed
	start, ofIts smallmat.Matrix // L and L⁻ᵀ of their V
}

func (r *recursion) reset(h *horizon) {
	nx, nu, nz, last := h.nx, h.nu, h.nx+h.nu, len(h.stages)-1
	size := smallmat.Pad(nu) * smallmat.Pad(nz)
	r.horizon, r.gains, r.store = h, vec.Resize(r.gains, last), vec.Resize(r.store, last*size)
	for k := range r.gains {
		r.gains[k] = smallmat.Matrix{Rows: nu, Cols: nz, Stride: smallmat.Pad(nz), Data: r.store[k*size:][:size]}
	}
	r.slopes, r.controls = vec.Resize(r.slopes, (last+1)*smallmat.Pad(nx)), vec.Resize(r.controls, nu)
	r.m.Reset(nz, nz)
	r.v.Reset(nx, nx)
	r.vf.Reset(nx, nz)
	r.zero.Reset(1, nz)
	r.zero.Stride = 0
	r.l.Reset(nu, nu)
	r.inverse.Reset(nu, nu)
	r.y.Reset(nu, nz)
	r.minusY.Reset(nu, nz)
	r.free = r.free[:0]
	for j := range nx {
		if !h.fixedAtStart(j) {
			r.free = append(r.free, j)
		}
	}
	r.start.Reset(len(r.free), len(r.free))
	r.ofIts.Reset(len(r.free), len(r.free))
}

// factor reports whether the quadratic with the weights theta is strictly convex. It
// stores each M's diagonal in diagonal, unless that is nil.
func (r *recursion) factor(theta, diagonal []float64) bool {
	for k := len(r.stages) - 1; k >= 0; k-- {
		s, m := &r.stages[k], &r.m
		if s.F.Rows == 0 {
			m = &r.v
			clear(m.Data)
			for i := range s.H.Rows {
				copy(m.Row(i), s.H.Row(i))
			}
		} else {
			r.vf.SetTransMul(&r.zero, &r.v, &s.F)
			m.SetLowerTransMul(&s.H, &s.F, &r.vf)
		}
		r.addWeights(m, s, theta)
		if diagonal != nil {
			for j := range m.Rows {
				diagonal[s.First+j] = m.At(j, j)
			}
		}
		if s.F.Rows > 0 && !r.eliminate(&r.gains[k]) {
			return false
		}
		r.v.MirrorLower()
	}
	return r.factorStart()
}

// addWeights adds a stage's part of Θ to m.
func (r *recursion) addWeights(m *smallmat.Matrix, s *Stage, theta []float64) {
	if s.C.Rows > 0 {
		r.weighted.Reset(s.C.Rows, s.C.Cols)
		for i, w := range r.rows(theta, s) {
			kernel.ScaleTo(r.weighted.Row(i), w, s.C.Row(i))
		}
		m.SetLowerTransMul(m, &s.C, &r.weighted)
	}
	data, step := m.Data, m.Stride+1
	for j, w := range theta[s.First:][:m.Rows] {
		data[j*step] += w
	}
	if r.Diagonal != nil {
		for j, w := range r.Diagonal[s.First:][:m.Rows] {
			data[j*step] += w
		}
	}
}

// eliminate takes the controls out of M, which leaves the gain and the lower triangle of V.
func (r *recursion) eliminate(gain *smallmat.Matrix) bool {
	nx, nu := r.nx, r.nu
	ux, yx := r.m.Slice(nx, nu), r.y
	ux.Cols, yx.Cols = nx, nx
	if nu > 0 {
		uu := ux
		if uu.Data = uu.Data[nx:]; !r.l.Cholesky(&uu, leastPivot) {
			return false
		}
		r.inverse.SetInverseTrans(&r.l)
		r.y.SetTransMul(&r.zero, &r.inverse, &ux)
		for i := range nu {
			for j := range nu {
				r.l.Data[i*r.l.Stride+j] = r.inverse.At(j, i)
			}
			copy(r.y.Row(i)[nx:], r.l.Row(i))
		}
		kernel.ScaleTo(r.minusY.Data, -1, r.y.Data[:nu*r.y.Stride])
		gain.SetTransMul(&r.zero, &r.l, &r.minusY)
	}
	r.v.SetLowerTransMul(&r.m, &yx, &r.minusY)
	return true
}

// factorStart factorises the first V on the states that are free.
func (r *recursion) factorStart() bool {
	for a, i := range r.free {
		for b, j := range r.free {
			r.start.Set(a, b, r.v.At(i, j))
		}
	}
	if !r.start.Cholesky(&r.start, leastPivot) {
		return false
	}
	r.ofIts.SetInverseTrans(&r.start)
	return true
}

// slope returns the p of stage k.
func (r *recursion) slope(k int) []float64 { return r.slopes[k*r.v.Stride:][:r.v.Stride] }

// backward turns the gradient d, over the values, into g, and sets the slopes.
func (r *recursion) backward(d []float64) {
	r.fold(d)
	last := len(r.gains)
	p := r.slope(last)
	copy(p, d[r.stages[last].First:])
	for k := last - 1; k >= 0; k-- {
		s, gx := &r.stages[k], r.gains[k]
		g := d[s.First:]
		s.F.AddTransMulVec(g, p)
		p, gx.Cols = r.slope(k), r.nx
		copy(p, g)
		gx.AddTransMulVec(p, g[r.nx:])
	}
}

// forward completes the step d from its first state and each gᵤ. The dynamics have the
// right-hand side b, where nil means zero.
func (r *recursion) forward(d, b []float64) {
	for k := range r.gains {
		s := &r.stages[k]
		z := d[s.First:]
		r.gains[k].MulVec(r.controls, z)
		copy(z[r.nx:], r.controls)
		next := z[r.nx+r.nu:][:r.nx]
		s.F.MulVec(next, z)
		if b != nil {
			kernel.Axpy(next, -1, b[s.FirstRow:][:r.nx])
		}
	}
	r.complete(d)
}

// solve replaces the gradient d, over the values, with the minimiser.
func (r *recursion) solve(d []float64) {
	r.backward(d)
	clear(d[:r.nx])
	p := r.slope(0)
	for b := range r.free {
		sum := 0.0
		for a, j := range r.free[:b+1] {
			sum += r.ofIts.At(a, b) * p[j]
		}
		for a, j := range r.free[:b+1] {
			d[j] -= r.ofIts.At(a, b) * sum
		}
	}
	r.forward(d, nil)
}
