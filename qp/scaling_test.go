package qp_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// asScaled returns p as a method sees it.
func asScaled(t *testing.T, p *qp.Problem) qp.Problem {
	t.Helper()
	return asScaledUnder(t, p, nil)
}

func asScaledUnder(t *testing.T, p *qp.Problem, settings *qp.Settings) (seen qp.Problem) {
	t.Helper()
	s := qp.Scaled{Solver: solverFunc(func(q *qp.Problem) error {
		seen = *q
		return errors.ErrUnsupported
	})}
	if err := s.Solve(t.Context(), new(qp.Result), p, settings); !errors.Is(err, errors.ErrUnsupported) {
		t.Fatal(err)
	}
	return seen
}

func TestUnitsOfTheObjectiveDoNotMatter(t *testing.T) {
	p := qptest.New(qptest.BadlyScaled, qptest.Definite, 12, 8, 1).Problem
	before := asScaled(t, p)
	floats.Scale(0x1p20, p.G)
	floats.Scale(0x1p20, nlp.EntriesOf(p.H).Val)
	if after := asScaled(t, p); !slices.Equal(after.G, before.G) || !slices.Equal(nlp.EntriesOf(after.A).Val, nlp.EntriesOf(before.A).Val) {
		t.Errorf("the linear term was %v, and is %v", before.G, after.G)
	}
}

func TestFixedVariablesHaveNoSayInTheScales(t *testing.T) {
	q := asScaled(t, &qp.Problem{
		G: []float64{1, 1, 1e12}, A: qptest.Matrix([]float64{1, 1, 1e12}), CLower: []float64{1},
		XLower: []float64{0, 0, 0}, XUpper: []float64{1, 1, 0},
	})
	if q.G[0] != 1 || q.CLower[0] != 1 {
		t.Errorf("linear term %v, limit %v", q.G, q.CLower)
	}
}

func TestOneLargeDemandOutweighsManyTinyLimits(t *testing.T) {
	const n = 12
	p, rows := &qp.Problem{G: slices.Repeat([]float64{1}, n), XLower: make([]float64, n)}, make([][]float64, n)
	for i := range rows {
		rows[i], p.CLower = slices.Repeat([]float64{1}, n), append(p.CLower, 1e-5)
		rows[i][i] = -1
	}
	p.A, p.CLower[0] = qptest.Matrix(rows...), 1e5
	if q := asScaled(t, p); q.CLower[0] > 1e3 || q.CLower[0] < 1 {
		t.Errorf("the limits became %v", q.CLower)
	}
	// At the size of the tiny limits these costs would pass for penalties, and be capped.
	p.Diagonal = slices.Repeat([]float64{1e-3}, n)
	q := asScaled(t, p)
	size := q.CLower[0] / nlp.EntriesOf(q.A).Val[1] // of x[1], if it alone meets the demand
	if ratio := q.G[1] / (q.Diagonal[1] * size); math.Abs(ratio-1e-2) > 1e-9 {
		t.Errorf("the cost is %g times the curvature's part of the gradient, want 0.01", ratio)
	}
}

func TestNegligibleObjectiveIsNotMagnified(t *testing.T) {
	p := &qp.Problem{G: []float64{1e-20, 0}, A: qptest.Matrix([]float64{1, 1}), CLower: []float64{1}}
	settings := &qp.Settings{WellScaled: true}
	if q := asScaledUnder(t, p, settings); q.G[0] > 1e-9 {
		t.Errorf("noise became %v", q.G)
	}
	p.Penalty = []float64{1}
	if q := asScaledUnder(t, p, settings); q.Penalty[0] != 1 {
		t.Errorf("the penalty became %v", q.Penalty)
	}
}
