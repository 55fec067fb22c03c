package interior

import (
	"cmp"
	"context"
	"errors"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// conclude turns the way that run ended into the status, and completes s.result.
func (s *Solver) conclude(ctx context.Context, status nlp.Status, err error) (nlp.Status, error) {
	switch {
	case s.progress.optimal:
		// With equalities alone there is one working set, and Newton's step is the
		// active-set method's.
		s.result.Exact = s.result.Exact || len(s.sides) == 0
		return nlp.Optimal, nil
	case errors.Is(err, kktsolve.ErrInterrupted):
		status = cmp.Or(halt.Status(ctx), nlp.Canceled)
	case errors.Is(err, kktsolve.ErrSingular), errors.Is(err, kktsolve.ErrIndefinite):
		status = nlp.Stalled
	case err != nil:
		return status, err
	}
	near := s.progress.recorded && status != nlp.Infeasible && status != nlp.Unbounded
	if !near {
		s.evaluate()
		s.record()
	}
	s.discardOverflow()
	s.verifier.Measure(&s.result)
	gaveUp := status == nlp.Stalled || status == nlp.IterationLimit && s.settings.MaxIterations == 0
	if gaveUp && near {
		status = s.grade(status)
	}
	if gaveUp && status != nlp.Optimal || status == nlp.Unbounded {
		return s.diagnose(ctx, status)
	}
	return status, nil
}

// grade gives the status of the best point, when the method can get no further.
// Rounding may keep the gap from closing as far as the residuals do.
func (s *Solver) grade(otherwise nlp.Status) nlp.Status {
	switch worst, tol := s.result.Residuals.Max(), s.settings.Tolerance; {
	case worst <= tol && s.progress.best*gapShare <= max(tol, 1e-6):
		return nlp.Optimal
	case worst <= halt.Acceptable*tol:
		return nlp.Acceptable
	}
	return otherwise
}

// record stores the iterate in s.result, with an estimate of the working set.
func (s *Solver) record() {
	r, n := &s.result, s.n
	r.X, r.Y, r.Z = append(r.X[:0], s.v[:n]...), append(r.Y[:0], s.y[n:]...), append(r.Z[:0], s.y[:n]...)
	s.project(r.X)
	r.Working.X, r.Working.C = vec.Resize(r.Working.X, n), vec.Resize(r.Working.C, s.m)
	s.estimate(r.Working.X, r.Working.C)
	r.Exact = false
}

// discardOverflow replaces a result that is not finite by the point of the
// bounds nearest the origin, so that it can still start another solve.
func (s *Solver) discardOverflow() {
	r := &s.result
	if vec.FirstNonFinite(r.X) < 0 && vec.FirstNonFinite(r.Y) < 0 && vec.FirstNonFinite(r.Z) < 0 {
		return
	}
	clear(r.X)
	s.project(r.X)
	clear(r.Y)
	clear(r.Z)
}

// assign copies src into dst's own storage.
func assign(dst, src *qp.Result) {
	dst.X, dst.Y, dst.Z = append(dst.X[:0], src.X...), append(dst.Y[:0], src.Y...), append(dst.Z[:0], src.Z...)
	dst.Working.X, dst.Working.C = append(dst.Working.X[:0], src.Working.X...), append(dst.Working.C[:0], src.Working.C...)
	dst.Status, dst.Iterations, dst.Exact = src.Status, src.Iterations, src.Exact
	dst.Objective, dst.Residuals = src.Objective, src.Residuals
	dst.Certificate, dst.Ray = dst.Certificate[:0], dst.Ray[:0]
	switch src.Status {
	case nlp.Infeasible:
		dst.Certificate = append(dst.Certificate, src.Certificate...)
	case nlp.Unbounded:
		dst.Ray = append(dst.Ray, src.Ray...)
	}
}
