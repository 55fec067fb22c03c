package kktsolve

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
)

const (
	maxSearchSteps     = 50
	projectionAccuracy = 1e-11
	// maxPenalty bounds the curvature that a row adds in the penalised search,
	// relative to that of H + Σ, so that maxPenalisedSteps are enough to end it.
	maxPenalty        = 100
	maxPenalisedSteps = 500
	// maxProjectionSteps bounds the steps of MINRES in all of a search's projections.
	maxProjectionSteps = 3000
)

// curvatureTest decides whether a system is indefinite, by products alone. That
// is so exactly if
//
//	pᵀ(H + Σ)p + uᵀu < 0   for some p and u with Ap + √D·u = 0.
//
// A search of that subspace costs a solve for each step. So the test first
// searches without the rows, which costs only products and covers every later
// working set if H + Σ proves convex; and it does not repeat a search for a
// system that is a restriction of one that passed. Where solves are long, for
// want of a preconditioner, it also tries H + Σ + AᵀWA with W ≤ D⁻¹ first.
type curvatureTest struct {
	passed     System // only the masks and diagonals, or empty
	triedPlain bool

	k         *System
	scale     []float64 // C, with p = C·p̃; zero for a variable that is left out
	weights   []float64 // W, or empty outside the penalised search
	projected bool
	metric    System // k with C⁻² for H + Σ
	projector krylovIteration
	spent     int // its steps of MINRES in this search
	search    krylov.Search
	norms     krylov.RowNorms

	start, u, v []float64
}

func (t *curvatureTest) forget() {
	t.passed.Free, t.triedPlain = t.passed.Free[:0], false
}

// check returns ErrIndefinite if it finds negative curvature in k.
func (t *curvatureTest) check(k *System, p Preconditioner, slow bool) error {
	if k.Convex || k.H == nil || t.covers(k) {
		return nil
	}
	n, m := k.Dims()
	// Scaling speeds up the search, and shows it curvature that is small in the
	// user's units.
	t.k, t.scale = k, vec.Resize(t.scale, n)
	t.norms.Reset()
	variableScales(&t.norms, t.scale, k)
	if !t.triedPlain {
		t.triedPlain, t.projected = true, false
		if found, err := t.run(n, maxSearchSteps); err != nil {
			return err
		} else if found != krylov.Negative {
			t.remember()
			vec.Fill(t.passed.Free, true)
			clear(t.passed.Working)
			return nil
		}
	}
	mask(t.scale, t.scale, k.Free)
	if slow {
		exact := t.penalise()
		found, err := t.run(n, maxPenalisedSteps)
		if t.weights = t.weights[:0]; err != nil || found == krylov.Positive || found == krylov.Negative && exact {
			return t.conclude(found, err)
		}
	}
	t.projected = true
	if err := t.prepareProjector(p); err != nil {
		return err
	}
	t.projector.effort, t.spent = 1, 0
	found, err := t.run(n+m, maxSearchSteps)
	if slow && errors.Is(err, ErrSingular) {
		err = nil // the projections are at fault, and say nothing about k
	}
	return t.conclude(found, err)
}

// penalise chooses W, and reports whether it is D⁻¹ on all the working rows.
func (t *curvatureTest) penalise() (exact bool) {
	k := t.k
	t.projected, t.weights, exact = false, vec.Resize(t.weights, len(k.D)), true
	if len(k.D) > 0 {
		t.norms.Estimate(t.weights, k.A, len(t.scale), t.scale, krylov.WideJitter)
	}
	for i, norm := range t.weights {
		if t.weights[i] = 0; k.Working[i] && norm > 0 {
			least := norm * norm / maxPenalty
			t.weights[i], exact = 1/max(k.D[i], least), exact && k.D[i] >= least
		}
	}
	return exact
}

// conclude turns the last search's finding into the verdict.
func (t *curvatureTest) conclude(found krylov.Finding, err error) error {
	switch {
	case err != nil:
		return err
	case found == krylov.Negative:
		return ErrIndefinite
	}
	t.remember()
	return nil
}

// covers reports whether k has at least the curvature of the last system that
// passed.
func (t *curvatureTest) covers(k *System) bool {
	old := &t.passed
	if len(old.Free) != len(k.Free) || len(old.Working) != len(k.Working) {
		return false
	}
	for j, free := range k.Free {
		if free && (!old.Free[j] || k.Sigma[j] < old.Sigma[j]) {
			return false
		}
	}
	for i, working := range old.Working {
		if working && (!k.Working[i] || k.D[i] > old.D[i]) {
			return false
		}
	}
	return true
}

func (t *curvatureTest) prepareProjector(p Preconditioner) error {
	sigma := vec.Zeros(t.metric.Sigma, len(t.scale))
	for j, c := range t.scale {
		if c > 0 {
			sigma[j] = 1 / (c * c)
		}
	}
	t.metric = *t.k
	t.metric.H, t.metric.Sigma, t.metric.Convex, t.metric.Accuracy = nil, sigma, true, projectionAccuracy
	return t.projector.prepare(&t.metric, p)
}

// run searches from a random start of the given length.
func (t *curvatureTest) run(length, steps int) (krylov.Finding, error) {
	t.start, t.u = vec.Resize(t.start, length), vec.Resize(t.u, length)
	t.norms.Fill(t.start, krylov.WideJitter)
	for j, c := range t.scale {
		if c == 0 {
			t.start[j] = 0
		}
	}
	found, err := t.search.Run(t, t.start, krylov.Goal{Steps: steps, Done: t.k.Done})
	if halt.Closed(t.k.Done) {
		err = ErrInterrupted
	}
	return found, err
}

// remember notes that the system has passed.
func (t *curvatureTest) remember() {
	k, old := t.k, &t.passed
	old.Sigma, old.D = append(old.Sigma[:0], k.Sigma...), append(old.D[:0], k.D...)
	old.Free, old.Working = append(old.Free[:0], k.Free...), append(old.Working[:0], k.Working...)
}

// Mul multiplies (p̃, u) by the Hessian of the quadratic form.
func (t *curvatureTest) Mul(dst, v []float64) {
	n := len(t.scale)
	p := t.u[:n]
	for j, c := range t.scale {
		p[j] = c * v[j]
	}
	t.k.H.Mul(dst[:n], p)
	if m := len(t.weights); m > 0 {
		t.v = vec.Resize(t.v, n+m)
		force, rows := t.v[:n], t.v[n:]
		t.k.A.Mul(rows, p)
		floats.Mul(rows, t.weights)
		t.k.A.MulTrans(force, rows)
		floats.Add(dst[:n], force)
	}
	for j, c := range t.scale {
		dst[j] = c * (dst[j] + t.k.Sigma[j]*p[j])
	}
	copy(dst[n:], v[n:])
}

// Project moves (p̃, u) to the nearest point with A·C·p̃ + √D·u = 0. The
// multipliers w of that problem solve a KKT system, and u moves by −√D·w.
func (t *curvatureTest) Project(v []float64) error {
	if !t.projected {
		return nil
	}
	t.v = vec.Resize(t.v, len(v))
	n, rhs, x := len(t.scale), t.u, t.v
	for j, c := range t.scale {
		rhs[j] = c * t.metric.Sigma[j] * v[j]
	}
	for i, d := range t.k.D {
		if d == 0 || !t.k.Working[i] {
			v[n+i] = 0 // this row has no slack
		}
		rhs[n+i] = -math.Sqrt(d) * v[n+i]
	}
	if err := t.projector.solveTo(x, rhs); err != nil {
		return err
	}
	if t.spent += t.projector.minres.Steps; t.spent > maxProjectionSteps {
		return ErrSingular
	}
	for j, c := range t.scale {
		v[j] = c * t.metric.Sigma[j] * x[j]
	}
	for i, d := range t.k.D {
		v[n+i] -= math.Sqrt(d) * x[n+i]
	}
	return nil
}
