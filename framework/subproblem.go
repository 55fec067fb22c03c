package framework

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// subproblem is a QP for a step from the iterate, with its solver and its
// latest solution.
type subproblem struct {
	qp.Problem
	method   qp.Solver // nil until the default is needed
	settings qp.Settings
	start    qp.Point
	solution qp.Result

	nu                float64   // the shift
	diagonal, penalty []float64 // storage for the problem's, which may be nil
}

// aux returns the subproblem for all but steps, so that sub keeps its analysis.
func (s *solver) aux() *subproblem {
	if s.other == nil {
		s.other = new(subproblem)
	}
	return s.other
}

// pose sets q to the QP with Hessian h and gradient g over the linearised
// constraints, warm-started from the iterate's working set.
func (s *solver) pose(q *subproblem, h nlp.Operator, g []float64) {
	q.H, q.G, q.A, q.Diagonal, q.Penalty, q.nu = h, g, s.jacobian, nil, nil, 0
	if q.XLower == nil {
		q.XLower, q.XUpper, q.CLower, q.CUpper = s.vector(s.n), s.vector(s.n), s.vector(s.m), s.vector(s.m)
		q.solution.Point = qp.Point{X: s.vector(s.n)[:0], Y: s.vector(s.m)[:0], Z: s.vector(s.n)[:0], Working: s.newWorkingSet()}
	}
	for j, x := range s.at.x {
		q.XLower[j], q.XUpper[j] = s.limits.XLower[j]-x, s.limits.XUpper[j]-x
	}
	s.centreRows(q, s.at.c)
	q.start.X, q.start.Y, q.start.Z, q.start.Working = nil, s.y, nil, s.working
	o := &q.settings
	o.Start, o.Convex, o.Logger = &q.start, true, s.settings.Logger
	o.Tolerance, o.MaxIterations = s.innerTolerance(), s.settings.MaxInnerIterations
}

// confine keeps each component of the step within radius.
func (q *subproblem) confine(radius float64) {
	for j := range q.XLower {
		q.XLower[j], q.XUpper[j] = max(q.XLower[j], -radius), min(q.XUpper[j], radius)
	}
}

// centreRows makes c the rows' values at a zero step.
func (s *solver) centreRows(q *subproblem, c []float64) {
	for i, v := range c {
		q.CLower[i], q.CUpper[i] = s.limits.CLower[i]-v, s.limits.CUpper[i]-v
	}
}

// soften charges for the rows' weighted violation, at the given price. Linear
// rows that hold stay hard, so that they never have to be satisfied twice.
func (s *solver) soften(q *subproblem, norm qp.Norm, price float64) {
	if s.m == 0 {
		return
	}
	q.penalty = vec.Resize(q.penalty, s.m)
	q.Penalty, q.Norm = q.penalty, norm
	for i, w := range s.scale.rows {
		if norm == qp.L2 {
			w *= w
		}
		q.Penalty[i] = price * w
		if c := s.at.c[i]; s.linear(i) && math.Abs(s.excess(i, c)) <= 1e-11*max(1, math.Abs(c)) {
			q.Penalty[i] = math.Inf(1)
			s.excuse(q, i)
		}
	}
}

// excuse moves the limits of row i so that a zero step meets them.
func (s *solver) excuse(q *subproblem, i int) {
	q.CLower[i], q.CUpper[i] = min(q.CLower[i], 0), max(q.CUpper[i], 0)
	if s.limits.CLower[i] == s.limits.CUpper[i] {
		q.CLower[i], q.CUpper[i] = 0, 0
	}
}

// shift adds nu times the metric to q's Hessian. A nil metric is the identity.
func (q *subproblem) shift(nu float64, metric []float64) {
	if q.nu = nu; nu == 0 {
		q.Diagonal = nil
		return
	}
	q.diagonal = vec.Resize(q.diagonal, len(q.G))
	q.Diagonal = q.diagonal
	vec.Fill(q.Diagonal, nu)
	for j, d := range metric {
		q.Diagonal[j] *= d
	}
}

// innerTolerance returns the accuracy asked of a QP. Without entries each digit
// costs Krylov iterations, so it follows the outer residual there.
func (s *solver) innerTolerance() float64 {
	tol := max(1e-2*s.settings.Tolerance*s.dualUnit(), 1e-12)
	if s.m > 0 && nlp.EntriesOf(s.jacobian) == nil {
		return max(tol, 1e-3*min(s.residuals.Max(), 1e-1))
	}
	return tol
}

// solveSub solves q. It returns an ending if the context has ended.
func (s *solver) solveSub(q *subproblem) error {
	if q.method == nil {
		q.method = &auto.Solver{KKT: s.settings.KKT}
	}
	q.solution.Iterations, s.lastSolved = 0, q
	return s.account(q, q.method.Solve(s.ctx, &q.solution, &q.Problem, &q.settings))
}

// findStep solves q, and reports whether it has a step worth trying. Negative
// curvature is no error here.
func (s *solver) findStep(q *subproblem) (found bool, err error) {
	return q.hasStep(s.solveSub(q))
}

// hasStep is the verdict of findStep on a solve that ended with err.
func (q *subproblem) hasStep(err error) (bool, error) {
	if errors.Is(err, qp.ErrNonconvex) {
		return false, nil
	}
	return err == nil && q.usable(), err
}

// resolveSub is solveSub after a change in q's limits only. The factors are gone
// if another subproblem has since used a KKT solver that they share.
func (s *solver) resolveSub(q *subproblem) error {
	if r, ok := q.method.(qp.Resolver); ok && s.lastSolved == q {
		return s.account(q, r.Resolve(s.ctx, &q.solution, &q.Problem, &q.settings))
	}
	return s.solveSub(q)
}

// account counts the work of a solve that ended with err, and checks its answer.
func (s *solver) account(q *subproblem, err error) error {
	s.innerIterations += q.solution.Iterations
	s.reporter.next.InnerIterations += q.solution.Iterations
	if err != nil && q.overflowed() {
		q.solution = qp.Result{Status: nlp.Stalled}
	} else if err != nil {
		return err
	}
	if err := q.checkSolution(); err != nil {
		return err
	}
	return s.interrupted()
}

// overflowed reports whether q's shift or prices have left the range of numbers.
// The QP solver refuses that as bad input, but it is no fault of the user's.
func (q *subproblem) overflowed() bool {
	return vec.FirstNonFinite(q.Diagonal) >= 0 || slices.ContainsFunc(q.Penalty, func(rho float64) bool { return !(rho > 0) })
}

// checkSolution reports whether the solver, which may be a user's, has given a
// status, and a solution of the right shape.
func (q *subproblem) checkSolution() (err error) {
	r := &q.solution
	if r.Status == nlp.Unsolved {
		return errors.New("framework: the QP solver set no Status")
	}
	check := func(name string, got, want int, required bool) {
		if got != want && (got > 0 || required) && err == nil {
			err = fmt.Errorf("framework: the QP solver's %s has length %d, want %d", name, got, want)
		}
	}
	n, m := q.Dims()
	step := r.Status == nlp.Optimal || r.Status == nlp.Acceptable
	check("X", len(r.X), n, step)
	check("Y", len(r.Y), m, step)
	check("Z", len(r.Z), n, false)
	check("Working.X", len(r.Working.X), n, false)
	check("Working.C", len(r.Working.C), m, false)
	check("Certificate", len(r.Certificate), m, false)
	return err
}

// usable reports whether q's solution is a step worth trying. A solver that
// stopped early may still have one.
func (q *subproblem) usable() bool {
	r := &q.solution
	return r.Status != nlp.Infeasible && r.Status != nlp.Unbounded && q.hasPoint()
}

// hasPoint reports whether q's solution has a finite point with multipliers.
func (q *subproblem) hasPoint() bool {
	r := &q.solution
	n, m := q.Dims()
	return len(r.X) == n && len(r.Y) == m && vec.FirstNonFinite(r.X) < 0 && vec.FirstNonFinite(r.Y) < 0
}

// solved reports whether q's solution is near enough to its minimum to show that
// there is no better step.
func (q *subproblem) solved() bool {
	const nearEnough = 1e-4
	return q.solution.Status == nlp.Optimal || q.solution.Residuals.Max() <= nearEnough
}
