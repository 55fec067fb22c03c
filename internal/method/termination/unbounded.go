package termination

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

// carrier is the share of f from which a variable's term counts as carrying its fall.
const carrier = 1e-3

// Unbounded reports whether it, which has run away, is feasible enough to show the problem
// unbounded. Out there rounding forbids the test in the user's units. The one in the method's
// is too weak, since a constraint's largest terms can hide the variable that carries the fall
// in f. So each violation must also be small beside that variable's term.
func (t *Test) Unbounded(it *iterate.Iterate) bool {
	a := nlp.EntriesOf(it.Jacobian)
	if it.Residuals.Primal > t.Tolerance || t.Feasible(it) || a == nil {
		return it.Residuals.Primal <= t.Tolerance
	}
	for i, c := range it.C {
		excess := math.Abs(t.Problem.Excess(i, c))
		cols, values := a.Row(i)
		for k, j := range cols {
			term := math.Abs(values[k] * it.X[j])
			if term > 0 && excess > t.Tolerance*term && math.Abs(it.Gradient[j]*it.X[j]) >= carrier*math.Abs(it.F) {
				return false
			}
		}
	}
	return true
}
