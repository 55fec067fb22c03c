package elastic

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Solver is the elastic active-set method. It implements [qp.Solver] and
// [qp.Resolver]. The zero value is ready to use.
//
// The default iteration limit is 1000 + 50(n + m).
type Solver struct {
	// KKT is the back end; nil means [kktsolve.Auto]. It is read at the first
	// solve. Between Solve and Resolve nothing else may use it.
	KKT kktsolve.Solver
	// Relaxation is the charge for violating a hard row on the way to the
	// solution. The default is [qp.L1].
	Relaxation qp.Norm
	// Penalty is the first weight ρ of that charge. Zero derives one for each row
	// from the data.
	Penalty float64
	// Feasible puts every row that the start violates in the first working set.
	Feasible bool
	// Aggressive changes the working set in blocks even when few changes are
	// called for. Without it, a few are made one at a time.
	Aggressive bool

	method method
}

// Solve implements [qp.Solver].
func (s *Solver) Solve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	s.method.resumable = false
	return s.Resolve(ctx, dst, p, settings)
}

// Resolve implements [qp.Resolver].
func (s *Solver) Resolve(ctx context.Context, dst *qp.Result, p *qp.Problem, settings *qp.Settings) error {
	if err := guard.Call(ctx, dst, p); err != nil {
		return err
	}
	e := &s.method
	n, m := p.Dims()
	resume := e.resumable && n == e.n && m == e.m
	e.resumable = false
	if err := s.configure(p, settings); err != nil {
		return err
	}
	if err := e.load(p, resume); err != nil {
		return err
	}
	if !resume {
		if err := e.settings.Start.Check(n, m); err != nil {
			return fmt.Errorf("elastic: %w", err)
		}
		e.startFrom(e.settings.Start)
	}
	e.system.Done = ctx.Done()

	status, err := e.solve(ctx)
	switch {
	case errors.Is(err, kktsolve.ErrInterrupted):
		status = cmp.Or(halt.Status(ctx), nlp.Canceled)
	case errors.Is(err, kktsolve.ErrSingular):
		status = nlp.Stalled
	case err != nil:
		return err
	}
	e.report(dst, status)
	// A stalled solve may have left numbers that overflow, or that dwarf the next problem's.
	e.resumable = dst.Status != nlp.Stalled
	return nil
}

// configure checks the settings and copies them, with their defaults.
func (s *Solver) configure(p *qp.Problem, settings *qp.Settings) error {
	e := &s.method
	var err error
	switch e.settings, err = settings.Filled(); {
	case err != nil:
		return err
	case s.Relaxation > qp.L2:
		return fmt.Errorf("elastic: Relaxation is %d, want L1 or L2", s.Relaxation)
	case !(s.Penalty >= 0) || math.IsInf(s.Penalty, 1):
		return fmt.Errorf("elastic: Penalty is %v, want a finite, non-negative number", s.Penalty)
	}
	if n, m := p.Dims(); e.settings.MaxIterations == 0 {
		e.settings.MaxIterations = 1000 + 50*(n+m)
	}
	if e.kkt.KKT == nil {
		e.kkt.KKT = kktadapter.For(s.KKT)
	}
	e.relaxation, e.firstPenalty, e.feasibleMode, e.aggressive = s.Relaxation, s.Penalty, s.Feasible, s.Aggressive
	return nil
}

// report fills dst. The verifier has the last word on whether it is optimal.
func (e *method) report(dst *qp.Result, status nlp.Status) {
	n := e.n
	e.reduce()
	dst.X, dst.Z = vec.Resize(dst.X, n), vec.Zeros(dst.Z, n)
	dst.Y = append(dst.Y[:0], e.mult[n:]...)
	dst.Working.X = append(dst.Working.X[:0], e.side[:n]...)
	dst.Working.C = append(dst.Working.C[:0], e.side[n:]...)
	for j, side := range e.side[:n] {
		dst.X[j] = vec.Clamp(e.value[j], e.lower[j], e.upper[j])
		if side != qp.Free {
			lo, hi := e.multiplierRange(j)
			dst.X[j], dst.Z[j] = e.limit(j, side), vec.Clamp(e.mult[j], lo, hi)
		}
	}
	for i := range e.m {
		switch k := n + i; {
		case e.relaxed[k] && e.soft(k) && !e.quadratic(k):
			dst.Working.C[i] = qp.Free
		case e.equality(k):
			dst.Working.C[i] = qp.Lower
		}
	}
	e.verifier.Measure(dst)

	dst.Exact = status == nlp.Optimal
	if status == nlp.Optimal || status == nlp.Stalled {
		switch worst := dst.Residuals.Max(); {
		case worst <= e.settings.Tolerance:
			status = nlp.Optimal
		case worst <= halt.Acceptable*e.settings.Tolerance:
			status = nlp.Acceptable
		default:
			status, dst.Exact = nlp.Stalled, false
		}
	}
	dst.Status, dst.Iterations = status, e.iterations
	dst.Certificate, dst.Ray = dst.Certificate[:0], dst.Ray[:0]
	switch status {
	case nlp.Infeasible:
		dst.Certificate = append(dst.Certificate, e.certificate...)
	case nlp.Unbounded:
		dst.Ray = append(dst.Ray, e.ray...)
	}
}
