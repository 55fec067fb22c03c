package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// mostListed is the most variables or rows that a summary lists.
const mostListed = 10

func printHeading(w io.Writer, source string, spec *nlp.Spec) {
	n, m := spec.Dims()
	sense := "minimise"
	if spec.Maximize {
		sense = "maximise"
	}
	printf(w, "%s: %s over %s and %s\n", textfile.Printable(cmp.Or(spec.Name, source)), sense, count(n, "variable"), count(m, "row"))
}

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// printSummary describes a result in the problem's own names.
func printSummary(w io.Writer, spec *nlp.Spec, r *framework.Result) {
	printf(w, "\nstatus      %v\n", r.Status)
	if r.Reason != "" {
		printf(w, "reason      %s\n", textfile.Printable(r.Reason))
	}
	printf(w, "objective   %.12g\n", r.Objective)
	printf(w, "residuals   primal %.1e, dual %.1e, complementarity %.1e\n", r.Residuals.Primal, r.Residuals.Dual, r.Residuals.Complementarity)
	printf(w, "work        %s (%d inner), %s, %v\n", count(r.Iterations, "iteration"), r.InnerIterations,
		count(r.Evaluations.Objective, "objective evaluation"), r.Elapsed.Round(time.Microsecond))
	limits, _ := spec.Limits() // the solver has accepted them
	variables := listing{"variable", "x", spec.XNames, r.X, limits.XLower, limits.XUpper, "multiplier", r.Z}
	rows := listing{"row", "c", spec.CNames, r.C, limits.CLower, limits.CUpper, "multiplier", r.Y}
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
	if text := advice(spec, r); text != "" {
		printf(w, "\n%s\n", text)
	}
}

// listing holds the variables or the rows of a result.
type listing struct {
	noun, letter         string
	names                []string
	values, lower, upper []float64
	lastName             string // of the last column
	last                 []float64
}

func (l *listing) name(i int) string {
	if len(l.names) == 0 {
		return fmt.Sprintf("%s%d", l.letter, i)
	}
	return textfile.Printable(l.names[i])
}

func (l *listing) all() []int {
	indices := make([]int, len(l.values))
	for i := range indices {
		indices[i] = i
	}
	return indices
}

func (l *listing) violations() []float64 {
	violations := make([]float64, len(l.values))
	for i, v := range l.values {
		nearest := vec.Clamp(v, l.lower[i], l.upper[i])
		violations[i] = math.Abs(v-nearest) / max(1, math.Abs(nearest))
	}
	return violations
}

// largest returns the indices of v's nonzeros, by falling magnitude.
func largest(v []float64) (indices []int) {
	for i, x := range v {
		if math.Abs(x) > 0 {
			indices = append(indices, i)
		}
	}
	slices.SortStableFunc(indices, func(a, b int) int { return cmp.Compare(math.Abs(v[b]), math.Abs(v[a])) })
	return indices
}

func (l *listing) print(out io.Writer, title string, indices []int) {
	if len(indices) == 0 {
		return
	}
	if title != "" {
		title += "\n"
	}
	printf(out, "\n%s", title)
	entry := func(v []float64, i int) float64 {
		if i >= len(v) {
			return math.NaN()
		}
		return v[i] + 0 // not minus zero
	}
	w := tabwriter.NewWriter(out, 0, 0, 3, ' ', 0)
	printf(w, "%s\tvalue\tlower\tupper\t%s\n", l.noun, l.lastName)
	for _, i := range indices[:min(len(indices), mostListed)] {
		printf(w, "%s\t%.9g\t%.9g\t%.9g\t%.6g\n", l.name(i), entry(l.values, i), l.lower[i], l.upper[i], entry(l.last, i))
	}
	_ = w.Flush() // as in printf
	if more := len(indices) - mostListed; more > 0 {
		printf(out, "and %d more: --out or --json gives them all\n", more)
	}
}

func hasLinearRows(spec *nlp.Spec) bool {
	_, m := spec.Dims()
	return len(spec.Linear) == m && !slices.Contains(spec.Linear, false)
}

func isQP(spec *nlp.Spec) bool { return spec.Quadratic && hasLinearRows(spec) }

// advice says what a result means, and what to try next.
func advice(spec *nlp.Spec, r *framework.Result) string {
	const resume = "To go on from this point, pass a result saved by --out to --warm-start."
	switch r.Status {
	case nlp.Optimal:
		if !r.SecondOrder && r.Iterations == 0 && !isQP(spec) {
			return "The start is a first-order point, so the solver never moved. It may be a maximum\nor a saddle: try another start, or exact second derivatives."
		}
	case nlp.Acceptable:
		return "The point is optimal or nearly so, but rounding keeps it from the tolerance.\nUse it as it is, or pass a larger --tolerance."
	case nlp.Infeasible:
		if hasLinearRows(spec) {
			return "No point within the bounds satisfies these rows together. Check their limits and\nthe bounds of their variables, or relax one of them."
		}
		return "No nearby point violates the rows less. Check their limits; if they are right,\na feasible point may lie elsewhere, so try another start with --warm-start."
	case nlp.Unbounded:
		return "The objective improves without limit. Look for a missing bound or row, or for an\nobjective of the wrong sign."
	case nlp.IterationLimit:
		if isQP(spec) && r.Iterations <= 1 {
			return "Raise --max-inner-iterations, or try another --qp method.\n" + resume
		}
		return "Raise --max-iterations, or try another --globalization or --hessian.\n" + resume
	case nlp.TimeLimit:
		return "Raise --time-limit.\n" + resume
	case nlp.Canceled:
		return resume
	case nlp.EvaluationError:
		return "A function or derivative is undefined here and nearby. Start where all are defined,\nor add bounds that keep logarithms, roots and quotients in their domains.\n\"sqp eval\" shows the undefined values as null."
	case nlp.Stalled:
		return "No step makes progress. Run \"sqp check\" on the derivatives, look for functions that\nare not smooth, and try another start or --globalization trust."
	}
	return ""
}

// explain adds the cure to an error that a choice of building blocks caused.
func explain(err error, flags *solverFlags) error {
	switch {
	case errors.Is(err, qp.ErrNonconvex) && !flags.qp.isDefault():
		return fmt.Errorf("%w: try --qp auto in place of %s", err, flags.qp.name)
	case errors.Is(err, errors.ErrUnsupported):
		return fmt.Errorf("%w: --qp %s with --kkt %s does not suit this problem, so try auto for each", err, flags.qp.name, flags.kkt.name)
	}
	return err
}
