package problems

import (
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/problems/internal/elliptic"
)

// ellipticControl has 2N² variables: the state and then the control, each row by
// row. Its Jacobian offers a multigrid preconditioner.
func ellipticControl() []Definition {
	return []Definition{{
		Name:    "elliptic-control",
		Summary: "tracking control of −Δy + y³ = u with bounds on u, by products only",
		Params: []ParamSpec{
			{Name: "N", Summary: "interior points along each side of the grid", Default: 32, Min: 1, Max: 4000},
			{Name: "entries", Summary: "1 to offer the derivatives' entries too", Max: 1},
			{Name: "ymax", Summary: "upper bound on the state; 1e20 for none", Default: 1e20, Min: -1e20, Max: 1e20, Real: true},
		},
		build: func(values []float64) (nlp.Problem, error) {
			return elliptic.New(int(values[0]), values[1] == 1, values[2]), nil
		},
	}}
}
