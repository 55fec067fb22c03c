// Package levmar is the Levenberg–Marquardt method for least-squares problems with a dense
// Jacobian and no constraints but bounds. It works on QR factors, so it is as accurate as
// the Jacobian's condition allows, and nothing in it depends on the units of the
// variables or of the residuals. A solve allocates its workspace once.
package levmar

import (
	"context"
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
)

// Problem gives the residuals whose norm is to be least.
type Problem interface {
	// Residuals stores r(x) in dst. Where it is undefined, some entry is not finite.
	Residuals(dst, x []float64)
	// Jacobian stores J(x) in dst, by columns. Where it is undefined, some entry is not
	// finite or the error is [nlp.ErrUndefined].
	Jacobian(dst, x []float64) error
}

// Bounds are those on the variables. Both are nil, or neither is.
type Bounds struct{ Lower, Upper []float64 }

func (b *Bounds) clamp(j int, x float64) float64 {
	if b.Lower == nil || math.IsNaN(x) {
		return x
	}
	return vec.Clamp(x, b.Lower[j], b.Upper[j])
}

// holds reports whether variable j is on a bound that keeps it from going downhill.
func (b *Bounds) holds(j int, x, slope float64) bool {
	return b.Lower != nil && (x == b.Lower[j] && slope > 0 || x == b.Upper[j] && slope < 0 || b.Lower[j] == b.Upper[j])
}

// Settings describe a solve. They have no defaults.
type Settings struct {
	Bounds
	Residuals     int
	Tolerance     float64 // on the relative offset
	MaxIterations int
	// Accuracy is the Jacobian's relative error. Columns that agree so far are dependent.
	Accuracy float64
}

// Result says how a solve has ended.
type Result struct {
	Status     nlp.Status
	Reason     string
	Iterations int
}

// point is a point with its residuals and their norm.
type point struct {
	x, r []float64
	norm float64
}

// evaluate reports whether the residuals are defined at pt.x.
func (pt *point) evaluate(p Problem) bool {
	if !kernel.Finite(pt.x) {
		return false
	}
	p.Residuals(pt.r, pt.x)
	pt.norm = norm(pt.r)
	return pt.norm <= math.MaxFloat64
}

// solver is the state of one solve.
type solver struct {
	Settings
	model   model
	stepper stepper
	test    stoppingTest

	at, next point
}

// Solve minimises from x, and overwrites it with the last point. An error is the problem's.
func Solve(ctx context.Context, p Problem, x []float64, settings *Settings) (Result, error) {
	s := newSolver(p, len(x), settings)
	for j, v := range x {
		s.at.x[j] = s.clamp(j, v)
	}
	copy(s.test.start, s.at.x)
	result, err := s.run(ctx)
	copy(x, s.at.x)
	return result, err
}

func newSolver(p Problem, n int, settings *Settings) *solver {
	s, m := &solver{Settings: *settings}, settings.Residuals
	model, st, region := &s.model, &s.stepper, &s.stepper.region
	model.m, model.n, model.perm, region.pinned = m, n, make([]int, n), make([]bool, n)
	st.problem, st.bounds, st.model, region.model = p, &s.Bounds, model, model
	s.test.model, s.test.tolerance, s.test.deficiency = model, s.Tolerance, n

	model.a = make([]float64, m*n)
	vec.Split(nil, m, &model.work, &s.at.r, &s.next.r, &st.spare.r)
	vec.Split(nil, n*n, &model.r, &region.s, &region.lower)
	vec.Split(nil, n, &model.tau, &model.c, &model.lengths, &s.at.x, &s.next.x, &st.spare.x, &s.test.start, &s.test.step,
		&region.scales, &region.weights, &region.head, &region.tau, &region.work,
		&st.q, &st.undamped, &st.corrected, &st.residual, &st.history.move, &st.history.undamped)
	return s
}

func (s *solver) run(ctx context.Context) (Result, error) {
	if !s.at.evaluate(s.stepper.problem) {
		return Result{Status: nlp.EvaluationError, Reason: "a residual is undefined at the start"}, nil
	}
	if defined, err := s.linearise(&s.at); err != nil {
		return Result{}, err
	} else if !defined {
		return Result{Status: nlp.EvaluationError, Reason: "the Jacobian is undefined at the start"}, nil
	}
	s.resetRadius()
	for k := 0; ; k++ {
		// Test.
		state := s.test.observe(&s.at)
		if state == going || state == wavering {
			if k >= s.MaxIterations {
				return Result{Status: nlp.IterationLimit, Iterations: k}, nil
			} else if status := halt.Status(ctx); status != nlp.Unsolved {
				return Result{Status: status, Iterations: k}, nil
			}
		}

		// Step.
		moved, err := s.advance(state, k < s.MaxIterations)
		if err != nil {
			return Result{Iterations: k}, err
		} else if !moved {
			status, reason := s.test.verdict(&s.at)
			return Result{Status: status, Reason: reason, Iterations: k}, nil
		}
	}
}

// advance moves to the next point and makes the model there, unless there is none.
func (s *solver) advance(state state, mayMove bool) (moved bool, err error) {
	region := &s.stepper.region
	if state == wavering {
		region.radius = min(region.radius, s.model.offset()*s.at.norm) / 2
	}
	for mayMove {
		stepped := (state == going || state == wavering) && s.stepper.step(&s.next, &s.at, s.test.noise)
		if !stepped && !s.stepper.leaveSaddle(&s.next, &s.at, s.test.noise) {
			break
		}
		length := region.length(s.stepper.q)
		if defined, err := s.linearise(&s.next); defined || err != nil {
			if s.at, s.next = s.next, s.at; !stepped {
				s.resetRadius()
			}
			return defined, err
		}
		if defined, err := s.linearise(&s.at); !defined || !stepped {
			return false, err
		}
		region.radius, s.stepper.history.offset = length/4, 0
	}
	return false, nil
}

// linearise makes the model at pt, if the Jacobian is defined there.
func (s *solver) linearise(pt *point) (defined bool, err error) {
	if err := s.stepper.problem.Jacobian(s.model.a, pt.x); errors.Is(err, nlp.ErrUndefined) {
		return false, nil
	} else if err != nil || !kernel.Finite(s.model.a) {
		return false, err
	}
	s.model.factorise(pt, &s.Bounds, s.Accuracy)
	return true, nil
}

// resetRadius lets the next step change the variables by about their own size.
func (s *solver) resetRadius() {
	const leastShare = 0.01 // of the residuals, which serves a start at zero
	st := &s.stepper
	for j, x := range s.at.x {
		st.q[j] = x * s.model.lengths[j]
	}
	st.region.radius, st.history.offset = max(norm(st.q), leastShare*s.at.norm), 0
}
