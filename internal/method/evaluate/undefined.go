package evaluate

import (
	"fmt"
	"sort"
	"strconv"

	"github.com/sqpkit/sqpkit/nlp"
)

// undefined is an [nlp.ErrUndefined] that names the value at fault.
type undefined struct {
	spec *nlp.Spec
	// row is −1 for the objective. variable is −1 for the function itself.
	row, variable int
}

// unknownRow stands for the row of a Jacobian that offers only products.
const unknownRow = -2

func (u undefined) Unwrap() error { return nlp.ErrUndefined }

func (u undefined) Error() string {
	function := "the objective"
	if u.row == unknownRow {
		function = "a row"
	} else if u.row >= 0 {
		function = "row " + label(u.spec.CNames, u.row)
	}
	if u.variable < 0 {
		return function + " is undefined"
	}
	return fmt.Sprintf("the derivative of %s with respect to variable %s is undefined", function, label(u.spec.XNames, u.variable))
}

func label(names []string, i int) string {
	if i < len(names) && names[i] != "" {
		return strconv.Quote(names[i])
	}
	return strconv.Itoa(i)
}

// undefinedEntry names the k-th stored entry of a Jacobian.
func undefinedEntry(spec *nlp.Spec, a *nlp.Sparse, k int) undefined {
	return undefined{spec, sort.SearchInts(a.Ptr, k+1) - 1, a.Ind[k]}
}
