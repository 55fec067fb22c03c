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
	lengths  []float64 // of the Jacobian's columns, before a step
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
	vec.Split(nil, n, &model.tau, &model.c, &model.lengths, &s.lengths, &s.at.x, &s.next.x, &st.spare.x, &s.test.start, &s.test.step,
		&region.scales, &region.restraints, &region.weights, &region.head, &region.tau, &region.work,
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
		if state == going || state == wavering || s.model.deficiency() > 0 { // a step may follow
			if k >= s.MaxIterations {
				return Result{Status: nlp.IterationLimit, Iterations: k}, nil
			} else if status := halt.Status(ctx); status != nlp.Unsolved {
				return Result{Status: status, Iterations: k}, nil
			}
		}

		// Step.
		moved, err := s.advance(state)
		if err != nil {
			return Result{Iterations: k}, err
		} else if !moved {
			status, reason := s.test.verdict(&s.at, s.smooth)
			return Result{Status: status, Reason: reason, Iterations: k}, nil
		}
	}
}

// advance moves to the next point and makes the model there, unless there is none.
func (s *solver) advance(state state) (moved bool, err error) {
	region := &s.stepper.region
	if state == wavering {
		region.radius = min(region.radius, s.model.offset()*s.at.norm) / 2
	}
	for {
		stepped := (state == going || state == wavering) && s.stepper.step(&s.next, &s.at, s.test.noise)
		if !stepped && !s.stepper.leaveSaddle(&s.next, &s.at, s.test.noise) {
			return false, nil
		}
		length := region.length(s.stepper.q)
		copy(s.lengths, s.model.lengths)
		if defined, err := s.linearise(&s.next); err != nil || defined && (!stepped || !s.reachesPlateau()) {
			if s.at, s.next = s.next, s.at; !stepped {
				s.resetRadius()
			}
			return defined, err
		}
		if defined, err := s.linearise(&s.at); !defined || !stepped {
			return false, err
		}
		region.radius, s.stepper.history.offset = length/2, 0
	}
}

// reachesPlateau reports whether the step to s.next has moved a variable so far out that it has
// lost its influence beside the others, and restrains any such. No model would lead it back.
func (s *solver) reachesPlateau() (reaches bool) {
	const farOut, lostInfluence = 1.5, 1e-6
	kept := 0.0 // the largest share of a column
	for j, before := range s.lengths {
		kept = max(kept, min(1, s.model.lengths[j]*reciprocal(before)))
	}
	for j, x := range s.at.x {
		if math.Abs(s.next.x[j]) > farOut*math.Abs(x) && s.model.lengths[j] < lostInfluence*kept*s.lengths[j] {
			s.stepper.region.restrain(j)
			reaches = true
		}
	}
	return reaches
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

// smooth reports whether the residuals respond to the most influential variable as much as the
// Jacobian says. Beside a pole or a jump they do not, and its size says nothing of rounding.
func (s *solver) smooth() bool {
	const share = 1e-8
	at, trial, most := &s.at, &s.next, 0
	for j := range at.x {
		if s.test.term(at, j) > s.test.term(at, most) {
			most = j
		}
	}
	copy(trial.x, at.x)
	x, step := at.x[most], share*s.test.magnitude(at, most)
	for _, end := range [...]float64{s.clamp(most, x+step), s.clamp(most, x-step)} {
		if trial.x[most] = end; trial.evaluate(s.stepper.problem) {
			if kernel.Axpy(trial.r, -1, at.r); norm(trial.r) < s.model.lengths[most]*math.Abs(end-x)/2 {
				return false
			}
		}
	}
	return true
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
