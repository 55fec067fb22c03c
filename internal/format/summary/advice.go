package summary

import (
	"slices"

	"github.com/sqpkit/sqpkit/nlp"
)

// Words name the settings and tools that advice refers to, as its reader knows them.
type Words struct {
	Tolerance, MaxIterations, MaxInnerIterations, TimeLimit string
	QP, Globalization, TrustRegion, Hessian                 string
	Point, Start                                            string // a warm start, and where it goes
	Check                                                   string // the test of derivatives
	More                                                    string // what gives all the variables and rows
	Undefined                                               string // a line, after its newline, on finding undefined values; may be empty
}

func hasLinearRows(spec *nlp.Spec) bool {
	if spec == nil {
		return false
	}
	_, m := spec.Dims()
	return len(spec.Linear) == m && !slices.Contains(spec.Linear, false)
}

// IsQP reports whether the problem goes straight to a QP solver.
func IsQP(spec *nlp.Spec) bool { return hasLinearRows(spec) && spec.Quadratic }

// advice says what a result means, and what to try next.
func (r *Result) advice(spec *nlp.Spec, words *Words) string {
	resume := "To go on from this point, pass " + words.Point + " to " + words.Start + "."
	switch r.Status {
	case nlp.Optimal:
		if !r.SecondOrder && r.Iterations == 0 && !IsQP(spec) {
			return "The start is a first-order point, so the solver never moved. It may be a maximum\nor a saddle: try another start, or exact second derivatives."
		}
	case nlp.Acceptable:
		return "The point is optimal or nearly so, but rounding keeps it from the tolerance.\nUse it as it is, or pass a larger " + words.Tolerance + "."
	case nlp.Infeasible:
		if hasLinearRows(spec) || len(r.Certificate) > 0 {
			return "No point within the bounds satisfies these rows together. Check their limits and\nthe bounds of their variables, or relax one of them."
		}
		return "No nearby point violates the rows less. Check their limits; if they are right,\na feasible point may lie elsewhere, so try another start with " + words.Start + "."
	case nlp.Unbounded:
		return "The objective improves without limit. Look for a missing bound or row, or for an\nobjective of the wrong sign."
	case nlp.IterationLimit:
		if IsQP(spec) && r.Iterations <= 1 {
			return "Raise " + words.MaxInnerIterations + ", or try another " + words.QP + " method.\n" + resume
		}
		return "Raise " + words.MaxIterations + ", or try another " + words.Globalization + " or " + words.Hessian + ".\n" + resume
	case nlp.TimeLimit:
		return "Raise " + words.TimeLimit + ".\n" + resume
	case nlp.Canceled:
		return resume
	case nlp.EvaluationError:
		return "A function or derivative is undefined here and nearby. Start where all are defined,\nor add bounds that keep logarithms, roots and quotients in their domains." + words.Undefined
	case nlp.Stalled:
		return "No step makes progress. Run " + words.Check + " on the derivatives, look for functions that\nare not smooth, and try another start or " + words.TrustRegion + "."
	}
	return ""
}
