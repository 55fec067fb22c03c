// Package summary describes the result of a solve, for the command and for Go programs alike.
package summary

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/sqpkit/sqpkit/internal/format/plain"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Result holds what is shown of a framework.Result.
type Result struct {
	qp.Point
	Status              nlp.Status
	Reason              string
	Objective           float64
	Residuals           nlp.Residuals
	SecondOrder         bool
	C, Certificate, Ray []float64
	Conflict            []int

	Iterations, InnerIterations int
	Evaluations                 int // of the objective
	Elapsed                     time.Duration
}

// Text describes r, in lines that each end in a newline. It lists variables and rows only
// if spec, which may be nil, is that of a problem of r's size.
func (r *Result) Text(spec *nlp.Spec, words *Words) string {
	w := new(strings.Builder)
	printf(w, "status      %v\n", r.Status)
	if r.Reason != "" {
		printf(w, "reason      %s\n", plain.Printable(r.Reason))
	}
	printf(w, "objective   %.12g\n", r.Objective)
	printf(w, "residuals   primal %.1e, dual %.1e, complementarity %.1e\n", r.Residuals.Primal, r.Residuals.Dual, r.Residuals.Complementarity)
	printf(w, "work        %s (%d inner), %s, %v\n", plain.Count(r.Iterations, "iteration"), r.InnerIterations,
		plain.Count(r.Evaluations, "objective evaluation"), r.Elapsed.Round(time.Microsecond))
	if spec != nil {
		r.list(w, spec, words)
	}
	if text := r.advice(spec, words); text != "" {
		printf(w, "\n%s\n", text)
	}
	return w.String()
}

// list prints the variables and rows that matter for r's status.
func (r *Result) list(w io.Writer, spec *nlp.Spec, words *Words) {
	limits, err := spec.Limits()
	if n, m := spec.Dims(); err != nil || n != len(r.X) || m != len(r.C) {
		return
	}
	variables := listing{"variable", "x", spec.XNames, r.X, limits.XLower, limits.XUpper, "multiplier", r.Z, words.More}
	rows := listing{"row", "c", spec.CNames, r.C, limits.CLower, limits.CUpper, "multiplier", r.Y, words.More}
	switch {
	case r.Status == nlp.Infeasible && len(r.Conflict) > 0:
		rows.lastName, rows.last = "violation", rows.violations()
		if len(r.Certificate) > 0 {
			rows.lastName, rows.last = "weight in the proof", r.Certificate
		}
		rows.print(w, "Rows in conflict, worst first:", r.Conflict)
	case r.Status == nlp.Unbounded && len(r.Ray) > 0:
		variables.lastName, variables.last = "direction", r.Ray
		variables.print(w, "Variables that move most along the ray:", largest(r.Ray))
	case r.Status == nlp.Unbounded:
		variables.print(w, "Largest variables:", largest(r.X))
	case r.Status == nlp.EvaluationError:
		variables.print(w, "", variables.all())
		rows.print(w, "Rows that are undefined:", slices.DeleteFunc(rows.all(), func(i int) bool { return vec.FirstNonFinite(r.C[i:i+1]) < 0 }))
	case r.Status == nlp.Optimal:
		variables.print(w, "", variables.all())
		rows.print(w, "", rows.all())
	default:
		variables.print(w, "", variables.all())
		rows.print(w, "Most violated rows:", largest(rows.violations()))
	}
}

// printf writes to memory, which cannot fail.
func printf(w io.Writer, format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }
