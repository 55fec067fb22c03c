package subproblem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"go.uber.org/zap"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/hessian"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/termination"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

const (
	// A QP is solved to margin times the outer tolerance, so that its error does
	// not decide the outer test, but no finer than rounding allows.
	margin, finest = 1e-2, 1e-12
	// Without entries each digit costs Krylov iterations, so the accuracy is then
	// forcing times the outer residual, or times loosest if that is less.
	forcing, loosest = 1e-3, 1e-1
	// nearlySolved is the residual up to which an unfinished QP still shows that
	// there is no better step.
	nearlySolved = 1e-4
	// curvatureIterations bounds the search for negative curvature, which needs a
	// direction and not the minimum.
	curvatureIterations = 50
)

// Solver holds what the QPs of one solve share. It must not be copied after use.
type Solver struct {
	Arena         *iterate.Arena
	Test          *termination.Test
	Hessian       *hessian.Source
	Method        qp.Solver       // nil for the default,
	KKT           kktsolve.Solver // which has this back end
	Logger        *zap.Logger
	MaxIterations int // for each QP; zero leaves the method's default

	Iterations int // of all QPs so far

	standard              *auto.Solver // nil until it is needed
	private               *auto.Solver // likewise, with a back end of its own
	step, auxiliary, last *QP
	workN, workM          []float64
}

// Step returns the QP for steps.
func (s *Solver) Step() *QP {
	if s.step == nil {
		s.step = &QP{solver: s}
	}
	return s.step
}

// Auxiliary returns the QP for all other purposes, so that the one for steps keeps
// its data for a correction.
func (s *Solver) Auxiliary() *QP {
	if s.auxiliary == nil {
		s.auxiliary = &QP{solver: s, auxiliary: true}
	}
	return s.auxiliary
}

// method returns the user's QP solver, or else the default.
func (q *QP) method() qp.Solver {
	s := q.solver
	if q.Private {
		if s.private == nil {
			s.private = new(auto.Solver)
		}
		return s.private
	}
	if s.Method != nil {
		return s.Method
	}
	return s.standardMethod()
}

func (s *Solver) standardMethod() qp.Solver {
	if s.standard == nil {
		s.standard = &auto.Solver{KKT: s.KKT}
	}
	return s.standard
}

// Replaceable reports whether the user has left the choice of methods for a QP to the solve.
func (s *Solver) Replaceable() bool {
	return s.Method == nil && (s.KKT == nil || kktsolve.TraitsOf(s.KKT).Replaceable)
}

// Accuracy returns the tolerance of a QP that is built at it.
func (s *Solver) Accuracy(it *iterate.Iterate) float64 {
	tol := margin * s.Test.Tolerance
	if promised := it.Promised.Max(); promised > s.Test.Tolerance { // the user's units may ask for more
		tol *= min(1, it.Residuals.Max()/promised)
	}
	if !(tol > finest) {
		tol = finest
	}
	if it.MatrixFree() {
		return max(tol, forcing*min(it.Residuals.Max(), loosest))
	}
	return tol
}

func (s *Solver) variableScratch() []float64 {
	if s.workN == nil {
		s.workN = s.Arena.Vector(s.Arena.N)
	}
	return s.workN
}

func (s *Solver) constraintScratch() []float64 {
	if s.workM == nil {
		s.workM = s.Arena.Vector(s.Arena.M)
	}
	return s.workM
}

// Verdict says what a solve has found.
type Verdict uint8

// The verdicts.
const (
	Failed       Verdict = iota // no finite step, or one without limit
	Found                       // a step worth trying, which may be an unfinished solve's
	Inconsistent                // the linearised constraints have no solution
	Nonconvex                   // curvature that the method refuses
)

// Solve solves q into q.Solution. It returns [halt.ErrInterrupted] if ctx has
// ended.
func (q *QP) Solve(ctx context.Context) (Verdict, error) { return q.verdict(q.Run(ctx)) }

// Run is Solve for a caller that reads q.Solution and the method's error itself.
func (q *QP) Run(ctx context.Context) error {
	s := q.solver
	err := q.runWith(ctx, q.method())
	refused := errors.Is(err, errors.ErrUnsupported) || !q.Settings.Convex && errors.Is(err, qp.ErrNonconvex)
	if refused && q.auxiliary && s.Method != nil {
		return q.runWith(ctx, s.standardMethod())
	}
	return err
}

func (q *QP) runWith(ctx context.Context, method qp.Solver) error {
	q.Solution.Iterations, q.solver.last = 0, q
	return q.account(ctx, method.Solve(ctx, &q.Solution, &q.Problem, &q.Settings))
}

// Resolve is Solve after a change in q's bounds only. The factors are gone if
// another QP has been solved since.
func (q *QP) Resolve(ctx context.Context) (Verdict, error) {
	if r, ok := q.method().(qp.Resolver); ok && q.solver.last == q {
		return q.verdict(q.account(ctx, r.Resolve(ctx, &q.Solution, &q.Problem, &q.Settings)))
	}
	return q.Solve(ctx)
}

// NegativeCurvature solves q as it is, convex or not, within a box. It returns the
// step and its curvature, or zero curvature if there is no step.
func (q *QP) NegativeCurvature(ctx context.Context, radius float64) (p []float64, curvature float64, err error) {
	if q.H == nil {
		return nil, 0, nil
	}
	q.Confine(radius)
	q.Settings.Convex = false
	if q.Truncated() { // the search is wanted, and no more digits
		q.leave(1)
		q.Settings.Tolerance = vec.Clamp(2*q.Settings.Tolerance, q.solver.Test.Tolerance, loosest)
	}
	q.Settings.MaxIterations = min(cmp.Or(q.Settings.MaxIterations, curvatureIterations), curvatureIterations)
	if verdict, err := q.Solve(ctx); verdict != Found {
		return nil, 0, err
	}
	return q.Solution.X, q.ShiftedCurvature(q.Solution.X), nil
}

func (q *QP) verdict(err error) (Verdict, error) {
	switch {
	case errors.Is(err, qp.ErrNonconvex):
		return Nonconvex, nil
	case err != nil:
		return Failed, err
	case q.Solution.Status == nlp.Infeasible:
		return Inconsistent, nil
	case q.Solution.Status == nlp.Unbounded || !q.HasPoint():
		return Failed, nil
	}
	return Found, nil
}

// account counts the work of a solve that ended with err, and checks its answer.
func (q *QP) account(ctx context.Context, err error) error {
	q.solver.Iterations += q.Solution.Iterations
	if err != nil && q.overflowed() {
		q.Solution = qp.Result{Status: nlp.Stalled}
	} else if err != nil {
		return err
	}
	if err := checkSolution(&q.Solution, &q.Problem); err != nil {
		return err
	}
	return halt.Interrupted(ctx)
}

// overflowed reports whether q's shift or prices have left the range of numbers.
// The QP solver refuses that as bad input, but it is no fault of the user's.
func (q *QP) overflowed() bool {
	return vec.FirstNonFinite(q.Diagonal) >= 0 || slices.ContainsFunc(q.Penalty, func(rho float64) bool { return !(rho > 0) })
}

// HasPoint reports whether q's solution has a finite point with multipliers.
func (q *QP) HasPoint() bool {
	r := &q.Solution
	n, m := q.Dims()
	return len(r.X) == n && len(r.Y) == m && vec.FirstNonFinite(r.X) < 0 && vec.FirstNonFinite(r.Y) < 0
}

// Solved reports whether q's solution is near enough to its minimum to show that
// there is no better step.
func (q *QP) Solved() bool {
	return q.Solution.Status == nlp.Optimal || q.Solution.Residuals.Max() <= nearlySolved
}

// checkSolution reports whether the method, which may be a user's, has given a
// status, and a solution of the right shape.
func checkSolution(r *qp.Result, p *qp.Problem) (err error) {
	if r.Status == nlp.Unsolved {
		return errors.New("framework: the QP solver set no Status")
	}
	check := func(name string, got, want int, required bool) {
		if got != want && (got > 0 || required) && err == nil {
			err = fmt.Errorf("framework: the QP solver's %s has length %d, want %d", name, got, want)
		}
	}
	n, m := p.Dims()
	step := r.Status == nlp.Optimal || r.Status == nlp.Acceptable
	check("X", len(r.X), n, step)
	check("Y", len(r.Y), m, step)
	check("Z", len(r.Z), n, false)
	check("Working.X", len(r.Working.X), n, false)
	check("Working.C", len(r.Working.C), m, false)
	check("Certificate", len(r.Certificate), m, false)
	return err
}
