package sqp

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/filter"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/subproblem"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// The damping begins at firstDamping of the model's diagonal. A step that goes as
	// predicted leaves leastDampingKept of it, and the k-th failure in a row multiplies it by
	// at most dampingGrowth·2^(k²), counting from zero.
	firstDamping, leastDampingKept, dampingGrowth = 1e-3, 0.1, 4.0
	// A variable's weight in the damping keeps weightMemory of its last value, so that the
	// variable cannot run off as soon as it loses its influence.
	weightMemory, leastWeight = 0.5, 1e-12
	// A step is solved for at most maxDampings times. In the first maxReweighings, it may change
	// no variable by more than longestMove of its size.
	maxDampings, maxReweighings, longestMove = 8, 5, 1
)

// marquardt takes steps of the Gauss–Newton model of a sum of squares, with
// Levenberg–Marquardt damping μD: section 10.3 of [NW06].
type marquardt struct {
	qps        *subproblem.Solver
	acceptance *acceptance
	damping    float64   // μ
	weights    []float64 // D's diagonal

	direction, onward direction
	ahead             iterate.Iterate // the end of a rejected step
}

// step makes next the iterate after it, if a damped step is accepted. The error is
// [errors.ErrUnsupported] if the problem has no Gauss–Newton model.
func (m *marquardt) step(ctx context.Context, next, it *iterate.Iterate) (accepted bool, err error) {
	h, err := m.model(it)
	if err != nil {
		return false, err
	}
	m.weigh(h, it)
	for try, d := 0, &m.direction; try < maxDampings; try++ {
		switch verdict, err := m.solve(ctx, d, it, h); {
		case verdict == subproblem.Inconsistent || err != nil:
			return false, err
		case verdict != subproblem.Found:
			m.damping = max(10*m.damping, math.Sqrt(iterate.Epsilon))
			continue
		case it.Negligible(1, d.p), m.acceptance.mover.Hessian.Exact() && math.Abs(d.model.Slope) <= noGain*math.Abs(it.F):
			return false, nil
		case try < maxReweighings && m.restrain(it, d.p):
			continue
		}
		t := d.model
		if accepted, err := m.attempt(ctx, next, it, &t, try == 0); accepted || !passable(err) {
			return accepted, err
		}
		m.stiffen(t, d.p, try)
		if try == 0 { // looking ahead may have overwritten the model
			if h, err = m.model(it); err != nil {
				return false, err
			}
		}
	}
	return false, nil
}

// attempt tries the full step t along m.direction.
func (m *marquardt) attempt(ctx context.Context, next, it *iterate.Iterate, t *filter.Trial, mayLookAhead bool) (accepted bool, err error) {
	d := &m.direction
	t.Length, t.To = 1, filter.Pair{Objective: math.Inf(1)}
	if vec.NormInf(d.p) > farStep*it.Magnitude() {
		return false, nil
	}
	if accepted, err = m.acceptance.attempt(ctx, next, it, t, d); accepted {
		m.relax(*t, d.p)
	} else if err == nil && mayLookAhead {
		return m.lookAhead(ctx, next, it, *t)
	}
	return accepted, err
}

// undamped returns the step at it with next to no damping, or nil if there is none. The next
// step begins with that damping.
func (m *marquardt) undamped(ctx context.Context, it *iterate.Iterate) (*direction, error) {
	h, err := m.model(it)
	if err != nil {
		return nil, err
	}
	m.weigh(h, it)
	m.damping = min(m.damping, leastWeight)
	if verdict, err := m.solve(ctx, &m.direction, it, h); verdict != subproblem.Found {
		return nil, err
	}
	return &m.direction, nil
}

// passable reports whether a search can go on after err.
func passable(err error) bool { return err == nil || errors.Is(err, nlp.ErrUndefined) }

func (m *marquardt) model(it *iterate.Iterate) (nlp.Operator, error) {
	p := m.acceptance.mover.Problem
	if err := p.Linearize(&it.Point); err != nil {
		return nil, err
	}
	return p.GaussNewton(it.X, it.Y)
}

// weigh makes the weights follow the diagonal of h, so that units do not matter. Without its
// entries, its curvature along the gradient stands for all.
func (m *marquardt) weigh(h nlp.Operator, it *iterate.Iterate) {
	if m.weights == nil {
		a := m.qps.Arena
		m.damping, m.weights, m.direction = firstDamping, a.Vector(a.N), newDirection(a)
	}
	entries, curvature := nlp.EntriesOf(h), 0.0
	if g, product := it.Gradient, m.direction.p; entries == nil && it.HasSlope() {
		h.Mul(product, g)
		curvature = floats.Dot(product, g) / floats.Dot(g, g)
	}
	for j, old := range m.weights {
		if m.weights[j] = max(weightMemory*old, leastWeight); curvature > m.weights[j] {
			m.weights[j] = curvature
		} else if entries != nil {
			cols, values := entries.Row(j)
			if k, found := slices.BinarySearch(cols, j); found {
				m.weights[j] = max(m.weights[j], values[k])
			}
		}
	}
}

// solve solves the damped QP at it into d.
func (m *marquardt) solve(ctx context.Context, d *direction, it *iterate.Iterate, h nlp.Operator) (subproblem.Verdict, error) {
	q := m.qps.Step()
	q.Build(it, h, it.Gradient)
	q.SetShift(m.damping)
	floats.Mul(q.Diagonal, m.weights)
	verdict, err := q.Solve(ctx)
	if verdict == subproblem.Found {
		d.take(q, iterate.Newton, it, &m.qps.Test.Problem.Bounds)
	}
	return verdict, err
}

// restrain raises the weight of each variable that the step p moves too far, and reports
// whether there is one. A variable with little influence would otherwise leap onto a plateau.
func (m *marquardt) restrain(it *iterate.Iterate, p []float64) (raised bool) {
	if it.RelativeSize(p) <= longestMove {
		return false
	}
	for j, v := range p {
		if excess := math.Abs(v) / (longestMove * iterate.Size(it.X[j])); excess > 1 {
			m.weights[j] *= 2 * excess
		}
	}
	return true
}

// lookAhead takes one more step from next, which is the end of the rejected step t, and
// judges both together. The second returns to the floor of a curved valley.
func (m *marquardt) lookAhead(ctx context.Context, next, it *iterate.Iterate, t filter.Trial) (accepted bool, err error) {
	d := &m.direction
	if m.onward.p == nil {
		m.ahead, m.onward = m.qps.Arena.Iterate(), newDirection(m.qps.Arena)
	}
	if err := m.acceptance.mover.Complete(next, it, d.move(1, d.y)); err != nil {
		return false, err
	}
	m.ahead.Swap(next)
	h, err := m.model(&m.ahead)
	if err != nil {
		return false, err
	}
	if verdict, err := m.solve(ctx, &m.onward, &m.ahead, h); verdict != subproblem.Found || floats.Norm(m.onward.p, 2) > 2*floats.Norm(d.p, 2) {
		return false, err
	}
	m.onward.kind = iterate.Corrected
	return m.acceptance.attempt(ctx, next, &m.ahead, &t, &m.onward)
}

// relax adapts the damping to how well the model has predicted the accepted step t along p.
func (m *marquardt) relax(t filter.Trial, p []float64) {
	ratio := 1.0
	if predicted := t.Slope + (t.Curvature-m.damping*m.square(p))/2; predicted < 0 {
		ratio = max(0, (t.To.Objective-t.From.Objective)/predicted)
	}
	excess := 2*ratio - 1 // [Nie99]: a ratio of 0 doubles the damping, and one of ½ keeps it
	m.damping = max(m.damping*max(leastDampingKept, 1-excess*excess*excess), iterate.Epsilon)
}

// stiffen adds the damping that would shorten the rejected step t along p as a line search would.
func (m *marquardt) stiffen(t filter.Trial, p []float64, failures int) {
	enough := m.damping + (1/backtrack(t)-1)*math.Abs(t.Curvature)/m.square(p)
	m.damping = math.Ldexp(dampingGrowth*m.damping, failures*failures)
	if enough < m.damping {
		m.damping = enough
	}
}

// square returns pᵀDp.
func (m *marquardt) square(p []float64) (sum float64) {
	for j, v := range p {
		sum += m.weights[j] * v * v
	}
	return sum
}
