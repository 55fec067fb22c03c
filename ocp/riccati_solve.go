package ocp

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/refine"
	"github.com/sqpkit/sqpkit/internal/linalg/smallmat"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
)

// passes is the workspace of a solve.
type passes struct {
	stages     []float64 // each stage's front vector and γ
	one, other []float64 // over the unknowns of a V, or a stage's
	refiner    refine.Loop
}

func (p *passes) resize(s *Riccati, work int) {
	widest := s.nx + s.path + s.terminal + s.nz()
	for i := range s.records {
		widest = max(widest, s.records[i].order)
	}
	p.stages = vec.Resize(p.stages, work)
	p.one, p.other = vec.Resize(p.one, smallmat.Pad(widest)), vec.Resize(p.other, smallmat.Pad(widest))
}

// vectors returns a stage's part of the workspace.
func (p *passes) vectors(r *record) (front, gamma []float64) {
	size := smallmat.Pad(r.size)
	return p.stages[r.work:][:size], p.stages[r.work+size:][:smallmat.Pad(r.order)]
}

// ApplyTo implements [kktsolve.Direct].
func (s *Riccati) ApplyTo(dst, rhs []float64) {
	if s.k == nil || s.verdict != nil {
		vec.Fill(dst, math.NaN())
		return
	}
	// If the cost to go has the gradient Vx − q, and the dynamics rows are
	// Fz − x − Dw = s, then w = ṼFz − γ, with Ṽ as linkStates leaves it and
	// γ = q + Ṽ(s − Dq). The backward pass computes γ, and the forward pass z and w.
	for stage := s.stages; stage >= 0; stage-- {
		s.prefetch(stage - ahead)
		s.backward(stage, rhs)
	}
	for stage := range s.stages + 1 {
		s.prefetch(stage + ahead)
		s.forward(stage, dst, rhs)
	}
}

// ahead is how many stages before their use the matrices are prefetched. A pass
// moves through them in short runs, some backwards, which the processor does not
// foresee; that matters once the horizon outgrows the cache.
const ahead = 2

// prefetch asks for the matrices that a pass needs in a stage, if there is one.
func (s *Riccati) prefetch(stage int) {
	if 0 <= stage && stage < s.stages {
		r := &s.records[stage]
		smallmat.Prefetch(s.tape.numbers[r.value:r.end])
		smallmat.Prefetch(s.a.values(s.rows(stage)))
	}
}

// backward reduces a stage's right-hand side, and leaves q for the stage before.
func (s *Riccati) backward(stage int, rhs []float64) {
	r, t, n := &s.records[stage], &s.tape, len(s.k.Free)
	b, gamma := s.passes.vectors(r)
	clear(b)
	if stage < s.stages {
		first, _ := s.rows(stage)
		linked, d, side, x := s.linked[first:][:s.nx], s.k.D[first:][:s.nx], rhs[n+first:][:s.nx], s.passes.one[:s.nx]
		for i, q := range gamma[:s.nx] {
			if x[i] = 0; linked[i] {
				x[i] = side[i] - d[i]*q
			}
		}
		v, f := t.matrix(r.value, s.nx, r.order), s.a.blocks.Slice(first, s.nx)
		v.AddTransMulVec(gamma, x)
		f.AddTransMulVec(b, s.withoutCarried(gamma, r))
	}
	first, width := s.variables(stage)
	for j, free := range s.k.Free[first:][:width] {
		if b[j] += rhs[first+j]; !free {
			b[j] = 0
		}
	}
	extra := b[s.nz():]
	for at, i := range t.list(r.carried) {
		extra[at] = gamma[i]
	}
	for at, i := range t.list(r.rows) {
		extra[r.carried.len()+at] = rhs[n+i]
	}
	t.reduce(b, r.pivots, r.value+smallmat.Pad(r.order)*smallmat.Pad(r.order))
	if stage > 0 {
		_, q := s.passes.vectors(&s.records[stage-1])
		clear(q[s.nx:])
		copy(q, b[:s.nx])
		for at, p := range t.list(r.waiting) {
			q[s.nx+at] = b[p]
		}
	}
}

// withoutCarried returns γ with zeros for the unknowns that the front carries.
func (s *Riccati) withoutCarried(gamma []float64, r *record) []float64 {
	if r.carried.len() == 0 {
		return gamma
	}
	copy(s.passes.one, gamma)
	for _, i := range s.tape.list(r.carried) {
		s.passes.one[i] = 0
	}
	return s.passes.one
}

// forward solves for a stage's unknowns, and for those of its V, which it hands
// to the next stage.
func (s *Riccati) forward(stage int, dst, rhs []float64) {
	r, t, n := &s.records[stage], &s.tape, len(s.k.Free)
	y, gamma := s.passes.vectors(r)
	t.expand(y, r.pivots, r.end)
	first, width := s.variables(stage)
	copy(dst[first:], y[:width])
	first, count := s.rows(stage)
	clear(dst[n+first+s.links(stage) : n+first+count])
	extra := y[s.nz():]

	if stage < s.stages {
		x, w := s.passes.one[:len(gamma)], s.passes.other[:s.nx]
		v, f := t.matrix(r.value, s.nx, r.order), s.a.blocks.Slice(first, s.nx)
		clear(x[s.nx:])
		f.MulVec(x, y)
		for at, i := range t.list(r.carried) {
			x[i] = extra[at]
		}
		v.MulVec(w, x)
		following := &s.records[stage+1]
		next, _ := s.passes.vectors(following)
		d, side, out := s.k.D[first:][:s.nx], rhs[n+first:][:s.nx], dst[n+first:][:s.nx]
		for i, linked := range s.linked[first:][:s.nx] {
			if out[i], next[i] = 0, 0; linked {
				out[i] = w[i] - gamma[i]
				next[i] = x[i] - side[i] - d[i]*out[i]
			}
		}
		for _, i := range t.list(r.carried) {
			if i < s.nx {
				next[i] = x[i]
			} else {
				next[t.list(following.waiting)[i-s.nx]] = x[i]
			}
		}
	}
	for at, i := range t.list(r.rows) {
		dst[n+i] = extra[r.carried.len()+at]
	}
}

// SolveTo implements [kktsolve.Solver].
func (s *Riccati) SolveTo(dst, rhs []float64) error {
	const (
		target         = 1e-13 // refinement stops at this backward error
		useless        = 1e-8  // the system counts as singular above this one
		maxRefinements = 8
	)
	if s.k == nil {
		return errors.New("ocp: SolveTo was called before Factor")
	}
	if s.verdict != nil {
		return s.verdict
	}
	s.ApplyTo(dst, rhs)
	left := s.passes.refiner.Improve(dst, rhs, refine.Method{Apply: s.ApplyTo, Measure: s.measure, Target: target, Steps: maxRefinements})
	if !(left.Lenient <= useless) {
		return kktsolve.ErrSingular
	}
	return nil
}

// measure stores the residual of x, and returns two sizes of it. The first is
// relative to the terms that make it up, in the worse of the two block rows. The
// second discounts a block that is all rounding, if the residual is small beside
// the right-hand side; a singular system's huge solution does not pass for that.
// Both are zero if the residual is as small as the caller asked.
func (s *Riccati) measure(residual, x, rhs []float64) refine.Error {
	k, n := s.k, len(s.k.Free)
	top, bottom := blockError{usual: s.typical}, blockError{usual: 1 / s.typical}
	hz, product := s.passes.one, s.passes.other
	clear(hz)
	opposed := 0.0       // a term of Aᵀw that may cancel unseen, as those of dependent rows do
	var before []float64 // the multipliers of the dynamics that lead here
	for stage := range s.stages + 1 {
		first, width := s.variables(stage)
		firstRow, count := s.rows(stage)
		a, z, w := s.a.stage(stage), x[first:], x[n+firstRow:][:count]
		if s.h != nil {
			h := s.h.stage(stage)
			h.MulVec(hz, z)
		}
		clear(product[:smallmat.Pad(width)])
		a.AddTransMulVec(product, w)
		for j, free := range k.Free[first:][:width] {
			if free {
				other := hz[j]
				if j < len(before) {
					other -= before[j]
				}
				residual[first+j] = top.add(rhs[first+j], k.Sigma[first+j], z[j], product[j], other)
			}
		}
		a.MulVec(product, z)
		before = w[:s.links(stage)]
		for i, working := range k.Working[firstRow:][:count] {
			if working {
				other := 0.0
				if i < len(before) {
					other = -z[width+i]
				} else {
					raise(&opposed, math.Abs(w[i])*kernel.MaxAbs(a.Row(i)))
				}
				residual[n+firstRow+i] = bottom.add(rhs[n+firstRow+i], k.D[firstRow+i], -w[i], product[i], other)
			}
		}
	}
	if top.poison+bottom.poison != 0 {
		return refine.Error{Strict: math.NaN(), Lenient: math.NaN()}
	}
	if max(top.residual, bottom.residual) <= k.Accuracy*max(top.side, bottom.side) {
		return refine.Error{}
	}
	worst := max(top.ratio(), bottom.ratio())
	top.terms += opposed
	ofSide := (top.residual + s.typical*bottom.residual) / (top.side + s.typical*bottom.side)
	return refine.Error{Strict: worst, Lenient: min(max(top.ratio(), bottom.ratio()), ofSide)}
}

// blockError sizes up the equations of one block row.
type blockError struct {
	usual                 float64 // the usual size of a diagonal entry
	residual, side        float64 // the largest of each
	scaledResidual, terms float64
	poison                float64 // NaN once a residual is not finite
}

// add takes in the equation diagonal·x + a + b = side, and returns its residual.
// A barrier can make one equation dwarf all others, so each counts as it would
// if the system were scaled to bring its diagonal entry down to the usual size.
func (e *blockError) add(side, diagonal, x, a, b float64) float64 {
	r := side - diagonal*x - a - b
	e.poison += r - r
	size, terms := math.Abs(r), math.Abs(side)+math.Abs(a)+math.Abs(b)
	raise(&e.residual, size)
	raise(&e.side, math.Abs(side))
	if diagonal > e.usual {
		scale := math.Sqrt(e.usual / diagonal)
		size, terms = size*scale, terms*scale
	}
	raise(&e.scaledResidual, size)
	raise(&e.terms, terms)
	return r
}

// raise is a faster max, for numbers that are not NaN.
func raise(largest *float64, x float64) {
	if x > *largest {
		*largest = x
	}
}

func (e *blockError) ratio() float64 {
	if e.scaledResidual == 0 {
		return 0
	}
	return e.scaledResidual / e.terms
}
