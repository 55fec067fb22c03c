package auto_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/sqpkit/sqpkit/internal/testkit/qptest"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
	"github.com/sqpkit/sqpkit/qp/auto"
)

// alternation asks a polynomial, in the monomial basis, to follow a cosine that changes
// sign once more often than its degree allows.
func alternation(degree, points int) *qp.Problem {
	p, rows := &qp.Problem{G: make([]float64, degree+1)}, [][]float64(nil)
	for i := range points {
		t, row := float64(i)/float64(points-1), make([]float64, degree+1)
		for j := range row {
			row[j] = math.Pow(2*t-1, float64(j))
		}
		height := math.Cos(math.Pi * float64(degree+1) * t)
		rows, p.CLower, p.CUpper = append(rows, row), append(p.CLower, height-0.8), append(p.CUpper, height+0.8)
	}
	p.A = qptest.Matrix(rows...)
	return p
}

// thinCone has nearly dependent rows over x ≥ 0, of which the last contradicts a
// positive sum of some others.
func thinCone(n, m int, seed uint64) *qp.Problem {
	source := rand.New(rand.NewPCG(seed, 3))
	p, rows, sum, total := &qp.Problem{G: make([]float64, n), XLower: make([]float64, n)}, [][]float64(nil), make([]float64, n), 0.0
	for i := range m - 1 {
		row, limit := make([]float64, n), source.Float64()-0.7
		for range 8 {
			j := source.IntN(n)
			row[j] = source.NormFloat64() * math.Pow(10, 3*source.Float64())
		}
		if weight := math.Pow(10, -4*source.Float64()); i < n {
			for j, a := range row {
				sum[j] -= weight * a
			}
			total -= weight * limit
		}
		rows, p.CLower = append(rows, row), append(p.CLower, limit)
	}
	p.A, p.CLower = qptest.Matrix(append(rows, sum)...), append(p.CLower, total+0.01)
	return p
}

func TestIllConditionedInfeasibilityIsProvedSoon(t *testing.T) {
	var problems []*qp.Problem
	for degree := 8; degree <= 20; degree += 4 {
		problems = append(problems, alternation(degree, 300))
	}
	for seed := range uint64(12) {
		problems = append(problems, thinCone(60, 70+20*int(seed), seed))
	}
	for k, p := range problems {
		r := solved(t, new(auto.Solver), p, nil)
		if err := qptest.Verify(p, r, 1e-6); r.Status != nlp.Infeasible || err != nil || r.Iterations > 100 {
			t.Errorf("problem %d: %v after %d iterations: %v", k, r.Status, r.Iterations, err)
		}
	}
}
