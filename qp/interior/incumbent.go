package interior

import (
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/deep"
	"github.com/sqpkit/sqpkit/internal/method/halt"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// attainableGap is the relative gap that is accepted when the method can get no
// further. Rounding may keep the gap from closing as far as the residuals do.
const attainableGap = 1e-6

// incumbent is the best point so far, and at the end the answer.
type incumbent struct {
	result qp.Result

	recorded bool    // the result holds a point near the tolerance
	passed   bool    // its residuals are within it
	optimal  bool    // so is its gap, and the verifier agrees
	err      float64 // its optimality error
}

// reset forgets the point's merits. The point stays, since it may be the next start.
func (b *incumbent) reset() { b.recorded, b.passed, b.optimal, b.err = false, false, false, 0 }

// offer records the iterate if it is near the tolerance and the best so far.
func (b *incumbent) offer(e indicators, verifier *qp.Verifier, settings *qp.Settings) {
	tol := settings.Tolerance
	residual, err := e.it.res.largest(), e.it.res.optimalityError()
	passes := residual <= tol
	better := !b.recorded || passes && !b.passed || passes == b.passed && err < b.err
	if residual > halt.Acceptable*tol || !better {
		return
	}
	b.record(e)
	b.recorded, b.passed, b.err = true, passes, err
	b.optimal = err <= tol && verifier.Grade(&b.result, settings) == nlp.Optimal
}

// offerExact records a point on its working set, and reports true, if the verifier
// finds it optimal.
func (b *incumbent) offerExact(point qp.Point, verifier *qp.Verifier, settings *qp.Settings) bool {
	r := qp.Result{Point: point, Exact: true}
	if verifier.Grade(&r, settings) != nlp.Optimal {
		return false
	}
	assign(&b.result, &r)
	b.optimal = true
	return true
}

// record stores the iterate, with an estimate of the working set.
func (b *incumbent) record(e indicators) {
	r, l, it, n := &b.result, e.layout, e.it, e.layout.n
	r.X, r.Y, r.Z = append(r.X[:0], it.v[:n]...), append(r.Y[:0], it.y[n:]...), append(r.Z[:0], it.y[:n]...)
	l.project(r.X)
	r.Working.X, r.Working.C = vec.Resize(r.Working.X, n), vec.Resize(r.Working.C, l.m)
	e.workingSet(r.Working.X, r.Working.C)
	r.Exact = false
}

// grade gives the status of the point, when the method has given up with
// the status otherwise.
func (b *incumbent) grade(otherwise nlp.Status, verifier *qp.Verifier, settings *qp.Settings) nlp.Status {
	switch status := verifier.Grade(&b.result, settings); {
	case status == nlp.Stalled:
		return otherwise
	case status == nlp.Optimal && b.err*gapShare <= max(settings.Tolerance, attainableGap):
		return nlp.Optimal
	}
	return nlp.Acceptable
}

// discardOverflow replaces a result that is not finite by the point of the
// bounds nearest the origin, so that it can still start another solve.
func (b *incumbent) discardOverflow(l *layout) {
	r := &b.result
	if vec.FirstNonFinite(r.X) < 0 && vec.FirstNonFinite(r.Y) < 0 && vec.FirstNonFinite(r.Z) < 0 {
		return
	}
	clear(r.X)
	l.project(r.X)
	clear(r.Y)
	clear(r.Z)
}

// assign copies src into dst's own storage.
func assign(dst, src *qp.Result) {
	deep.CopyPoint(&dst.Point, &src.Point)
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
