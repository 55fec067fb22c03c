package main

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/elastic"
	"github.com/sqpkit/sqpkit/internal/command/jsondoc"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

const (
	residualTolerance  = 1e-6
	objectiveTolerance = 1e-5
)

// grade measures a point alone, since SLSQP gives no multipliers.
type grade struct {
	objective float64 // to be minimised, and infinite if the point is not feasible
	residual  float64
}

func gradeOf(p nlp.Differentiable, x []float64) grade {
	g := grade{math.Inf(1), math.Inf(1)}
	spec := p.Spec()
	n, m := spec.Dims()
	y, z := make([]float64, m), make([]float64, n)
	e, err := jsondoc.Evaluate(p, x, y)
	if err != nil || !(e.Residuals(y, z).Primal <= residualTolerance) {
		return g
	}
	sense := 1.0
	if spec.Maximize {
		sense = -1
	}
	g.objective, g.residual = sense*float64(e.Objective), e.Residuals(y, z).Max()
	if y, z, ok := multipliers(p, e, sense); ok {
		if e, err = jsondoc.Evaluate(p, x, y); err == nil {
			g.residual = min(g.residual, e.Residuals(y, z).Max())
		}
	}
	return g
}

// multipliers fits the gradient in the least-squares sense, with the right signs,
// by the limits that are within tolerance of active. Those are the multipliers
// of projecting the negative gradient on the cone of feasible directions.
func multipliers(p nlp.Differentiable, e *jsondoc.Evaluation, sense float64) (y, z []float64, ok bool) {
	scale := sense * max(1, vec.NormInf(e.Gradient))
	cone := &qp.Problem{G: slices.Clone(e.Gradient), Diagonal: slices.Repeat([]float64{1}, len(e.X))}
	floats.Scale(1/scale, cone.G)
	cone.XLower, cone.XUpper = directions(e.X, e.XLower, e.XUpper)
	cone.CLower, cone.CUpper = directions(e.C, e.CLower, e.CUpper)
	var err error
	if len(e.C) > 0 {
		if cone.A, err = p.Jacobian(e.X); err != nil {
			return nil, nil, false
		}
	}
	var r qp.Result
	err = (&qp.Scaled{Solver: new(elastic.Solver)}).Solve(context.Background(), &r, cone, &qp.Settings{Tolerance: 1e-9})
	floats.Scale(scale, r.Y)
	floats.Scale(scale, r.Z)
	return r.Y, r.Z, err == nil
}

func directions(values, lower, upper []float64) (lo, hi []float64) {
	limit := func(slack, limit, free float64) float64 {
		if !math.IsInf(limit, 0) && slack <= residualTolerance*max(1, math.Abs(limit)) {
			return 0
		}
		return free
	}
	for i, v := range values {
		lo, hi = append(lo, limit(v-lower[i], lower[i], math.Inf(-1))), append(hi, limit(upper[i]-v, upper[i], math.Inf(1)))
	}
	return lo, hi
}
