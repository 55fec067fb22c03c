package elastic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Solver is the elastic active-set method. It implements [qp.Solver] and
// [qp.Resolver]. The zero value is ready to use.
//
// The default iteration limit is 1000 + 50(n + m). A solve that ends in an error
// still sets [qp.Result.Iterations] to the number that it took.
type Solver struct {
	// KKT is the back end; nil means [kktsolve.Auto]. It is read at the first
	// solve. Between Solve and Resolve nothing else may use it.
	KKT kktsolve.Solver
	// Relaxation is the penalty for violating a hard row on the way to the
	// solution. The default is [qp.L1].
	Relaxation qp.Norm
	// Penalty is the first weight ρ of that penalty. Zero derives one for each row
	// from the data.
	Penalty float64
	// Feasible puts every row that the start violates in the first working set.
	Feasible bool
	// Aggressive changes the working set in blocks even when few changes are
	// called for. Without it, a few are made one at a time.
	Aggressive bool

	method    method
	resumable bool // the method's state is that of a finished solve
}

// Solve implements [qp.Solver].
func (s *Solver) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	s.resumable = false
	return s.Resolve(ctx, dst, p, settings)
}

// Resolve implements [qp.Resolver].
func (s *Solver) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	if err := guard.Call(ctx, dst, p); err != nil {
		return err
	}
	dst.Iterations = 0
	e := &s.method
	n, m := p.Dims()
	resume := s.resumable && n == e.it.n && m == e.it.m
	s.resumable = false
	if err := s.prepare(ctx, p, settings, resume); err != nil {
		return err
	}

	ended, err := e.solveInto(ctx, dst, settings)
	if ended && dst.Status != nlp.Optimal && dst.Residuals.Max() <= e.tol.target {
		// The verifier has found errors that only the problem's units make small.
		e.begin(e.tol.target*retryTolerance, false)
		_, err = e.solveInto(ctx, dst, settings)
	}
	// A stalled solve may have left numbers that overflow, or that dwarf the next problem's.
	s.resumable = err == nil && dst.Status != nlp.Stalled
	return err
}

// retryTolerance multiplies the tolerance when the method has ended too soon.
const retryTolerance = 1e-5

// solveInto runs the method from the start that begin has prepared, and reports in dst.
// ended says that the method has met its own tolerances.
func (e *method) solveInto(ctx context.Context, dst *qp.Result, settings *qp.Settings) (ended bool, err error) {
	status, err := e.solve(ctx)
	dst.Iterations = e.progress.iterations
	switch {
	case errors.Is(err, kktsolve.ErrInterrupted):
		status = cmp.Or(halt.Status(ctx), nlp.Canceled)
	case errors.Is(err, kktsolve.ErrSingular):
		status = nlp.Stalled
	case err != nil:
		return false, err
	}
	e.it.reduce()
	reportPoint(dst, &e.it)
	reportStatus(dst, status, &e.proofs, settings)
	return status == nlp.Optimal, nil
}

// prepare checks the input, and sets the method at its start.
func (s *Solver) prepare(ctx context.Context, p *qp.Problem, given *qp.Settings, resume bool) error {
	settings, err := given.Filled()
	switch {
	case err != nil:
		return err
	case s.Relaxation > qp.L2:
		return fmt.Errorf("elastic: Relaxation is %d, want L1 or L2", s.Relaxation)
	case !(s.Penalty >= 0) || math.IsInf(s.Penalty, 1):
		return fmt.Errorf("elastic: Penalty is %v, want a finite, non-negative number", s.Penalty)
	}
	e := &s.method
	n, m := p.Dims()
	if e.kkt.solver.KKT == nil {
		e.kkt.solver.KKT = kktadapter.For(s.KKT)
	}
	e.kkt.convex, e.kkt.system.Done = settings.Convex, ctx.Done()
	e.it.relaxation, e.penalties.given, e.blocks = s.Relaxation, s.Penalty, blockRule{s.Aggressive}
	e.progress = progress{maxIterations: cmp.Or(settings.MaxIterations, 1000+50*(n+m)), kkt: e.kkt.solver.KKT, done: ctx.Done(), logger: settings.Logger}

	if err := e.load(p, resume); err != nil {
		return err
	}
	if !resume {
		if err := settings.Start.Check(n, m); err != nil {
			return fmt.Errorf("elastic: %w", err)
		}
		warmStart(&e.it, settings.Start)
	}
	e.begin(settings.Tolerance, s.Feasible)
	return nil
}
