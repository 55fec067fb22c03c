package framework

import (
	"fmt"
	"io"
	"strings"

	"github.com/sqpkit/sqpkit/internal/check/guard"
	"github.com/sqpkit/sqpkit/internal/format/summary"
	"github.com/sqpkit/sqpkit/nlp"
)

// goWords word a summary's advice for a Go program.
var goWords = summary.Words{
	Tolerance: "Settings.Tolerance", MaxIterations: "Settings.MaxIterations", MaxInnerIterations: "Settings.MaxInnerIterations",
	TimeLimit: "Settings.TimeLimit", QP: "Settings.QP", Globalization: "Globalization", TrustRegion: "the TrustRegion globalisation",
	Hessian: "Hessian", Point: "the result's Point", Start: "Settings.Start", Check: "nlp.CheckDerivatives", More: "the Result",
}

// String gives the status and its reason, the objective, the residuals, the work, and advice on
// what to try next. It is for people, and its wording may change.
func (r *Result) String() string { return r.Summary(nil) }

// Summary is [Result.String] with the variables and rows that matter, up to ten of each, under
// the names and limits of p, the problem that was solved. It is what the command prints.
func (r *Result) Summary(p nlp.Problem) string {
	if r == nil {
		return "<nil>"
	}
	var spec *nlp.Spec
	if !guard.Nil(p) {
		given := p.Spec()
		spec = &given
	}
	shown := summary.Result{
		Point: r.Point, Status: r.Status, Reason: r.Reason, Objective: r.Objective, Residuals: r.Residuals, SecondOrder: r.SecondOrder,
		C: r.C, Certificate: r.Certificate, Ray: r.Ray, Conflict: r.Conflict,
		Iterations: r.Iterations, InnerIterations: r.InnerIterations, Evaluations: r.Evaluations.Objective, Elapsed: r.Elapsed,
	}
	return strings.TrimSuffix(shown.Text(spec, &goWords), "\n")
}

// Table returns a [Settings.Callback] that writes the command's table of iterations to w, a line
// per iterate. It serves one solve, and never stops it, even if a write fails.
func Table(w io.Writer) func(*Iteration) bool {
	w = guard.Optional(w)
	const linesPerHeading = 25
	lines := 0
	return func(it *Iteration) bool {
		var line []byte
		if lines%linesPerHeading == 0 {
			line = fmt.Appendf(line, "\n%5s %15s %8s %8s %8s %8s %8s %8s %6s  %s\n",
				"iter", "objective", "primal", "dual", "compl", "step", "length", "shift", "inner", "kind")
		}
		lines++
		r := it.Residuals
		line = fmt.Appendf(line, "%5d %15.8e %8.1e %8.1e %8.1e ", it.Index, it.Objective, r.Primal, r.Dual, r.Complementarity)
		if it.Step == StartStep {
			line = fmt.Appendf(line, "%33s  %v\n", "", it.Step)
		} else {
			line = fmt.Appendf(line, "%8.1e %8.2g %8.2g %6d  %s\n", it.StepNorm, it.StepLength, it.Shift, it.InnerIterations, kind(it))
		}
		if w != nil {
			_, _ = w.Write(line)
		}
		return true
	}
}

// kind names a step, with its barrier parameter if it has one.
func kind(it *Iteration) string {
	if it.Barrier > 0 {
		return fmt.Sprintf("%v %.1e", it.Step, it.Barrier)
	}
	return it.Step.String()
}
