package nlp

import (
	"fmt"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/plain"
)

// CheckReport is the outcome of [CheckDerivatives].
type CheckReport struct {
	// Checked lists the derivatives that were compared.
	Checked []Derivative
	// Variables counts the variables that were moved. Fixed ones cannot be.
	Variables int
	// Failures counts the entries beyond the tolerance.
	Failures int
	// Worst holds up to 20 of them, worst first.
	Worst []Mismatch

	total int // the problem's variables
}

// String gives the report as the command prints it, with a line for each of the worst entries.
func (r *CheckReport) String() string {
	if r == nil {
		return "<nil>"
	}
	var names []string
	for _, d := range r.Checked {
		names = append(names, d.String())
	}
	text := fmt.Appendf(nil, "checked     %s\nvariables   %d of %d\nmismatches  %d", strings.Join(names, ", "), r.Variables, r.total, r.Failures)
	for _, mismatch := range r.Worst {
		text = fmt.Appendf(text, "\n  %s", plain.Printable(mismatch.String()))
	}
	return string(text)
}

// Derivative names a derivative that a problem may give.
type Derivative uint8

// The derivatives.
const (
	Gradient          Derivative = iota
	Jacobian                     // by Mul; or the pattern of a [Patterner]
	JacobianTranspose            // MulTrans with fixed weights, compared with Mul
	Hessian                      // of the Lagrangian, with fixed weights
)

// String returns the derivative's name.
func (d Derivative) String() string {
	if d > Hessian {
		return fmt.Sprintf("Derivative(%d)", uint8(d))
	}
	return [...]string{"gradient", "Jacobian", "transposed Jacobian", "Hessian"}[d]
}

// Mismatch is an entry of a derivative that differs from its estimate.
type Mismatch struct {
	Derivative Derivative
	// Row is the Jacobian's or Hessian's row, and Col is the variable.
	Row, Col int
	// Name gives the entry by the problem's names, as in "Jacobian[cost, x3]".
	Name            string
	Given, Estimate float64
	// Error is their difference, less what the estimate itself may be off by,
	// over max(1/s, |Given|, |Estimate|), where s is the size of the column's
	// variable, and at least 1.
	Error float64
}

// String describes the mismatch on one line.
func (m Mismatch) String() string {
	return fmt.Sprintf("%s is %.9g, but should be about %.9g (relative error %.1e)", m.Name, m.Given, m.Estimate, m.Error)
}
