package framework_test

import (
	"math"

	"github.com/sqpkit/sqpkit/model"
)

// Small problems over three free variables, for [modelled].

type expr = model.Expr

func valley(m *model.Model, x []expr) { m.Minimize(model.SumSquares(valleyTerms(x)...)) }

func valleyEquations(m *model.Model, x []expr) { allZero(m, valleyTerms(x)) }

// valleyTerms are those of a chain of Rosenbrock's valleys.
func valleyTerms(x []expr) (terms []expr) {
	for j := range len(x) - 1 {
		terms = append(terms, x[j+1].Sub(x[j].Pow(2)).Scale(10), x[j].Shift(-1))
	}
	return terms
}

func allZero(m *model.Model, terms []expr) {
	for _, e := range terms {
		m.Equal("", e, 0)
	}
}

func decayFit(m *model.Model, x []expr) { m.Minimize(model.SumSquares(decayTerms(x)...)) }

func decayEquations(m *model.Model, x []expr) { allZero(m, decayTerms(x)) }

// decayTerms are the errors of x₀·exp(−x₁t) + x₂ against exact data.
func decayTerms(x []expr) (terms []expr) {
	for _, t := range []float64{0.5, 1, 2, 4} {
		terms = append(terms, x[0].Mul(model.Exp(x[1].Scale(-t))).Add(x[2]).Shift(-20*math.Exp(-t/2)-3))
	}
	return terms
}

// bowl is concave but for a small region about its minimum.
func bowl(m *model.Model, x []expr) { m.Minimize(model.Log(model.SumSquares(x...).Shift(1))) }

func valleyOnSphere(m *model.Model, x []expr) {
	valley(m, x)
	m.Equal("", model.SumSquares(x...), 2)
}

func boxOnSphere(m *model.Model, x []expr) {
	m.Minimize(model.Product(x...).Neg())
	m.Equal("", model.SumSquares(x...), 3)
}

func cubicOnSphere(m *model.Model, x []expr) {
	m.Minimize(model.Sum(x[0].Pow(5), x[1].Pow(3), x[2]))
	m.Equal("", model.SumSquares(x...), 1)
}

func steepOnSphere(m *model.Model, x []expr) {
	m.Minimize(model.Exp(x[0].Scale(3)).Neg().Add(x[1]))
	m.Equal("", model.SumSquares(x...), 1)
}

func alongParabola(m *model.Model, x []expr) {
	m.Minimize(model.SumSquares(x[0].Shift(-1), x[2]))
	m.Equal("", x[1].Sub(x[0].Pow(2)).Scale(10), 0)
}

// unequalRows has rows whose gradients differ by a factor of a million.
func unequalRows(m *model.Model, x []expr) {
	m.Minimize(model.Sum(x...))
	m.Equal("", model.SumSquares(x...).Scale(1e6), 3e6)
	m.Equal("", x[0].Mul(x[1]).Sub(x[2]), 1)
}

func arctangents(m *model.Model, x []expr) {
	m.Equal("", model.Atan(x[0].Add(x[1])), 0.5)
	m.Equal("", model.Atan(x[1].Sub(x[2])), -0.5)
	m.Equal("", x[0].Pow(3).Add(x[2]), 1)
}

// singularRoot has a singular Jacobian along x₀ = 0, which holds its root.
func singularRoot(m *model.Model, x []expr) {
	m.Equal("", x[0].Pow(2), 0)
	m.Equal("", x[0].Scale(10).Div(x[0].Pow(2).Shift(0.1)).Add(x[1].Pow(2).Scale(2)), 0)
}

func outsideSpheres(m *model.Model, x []expr) {
	m.Minimize(model.SumSquares(x[0], x[1].Scale(2), x[2].Scale(3)))
	m.AtLeast("", model.SumSquares(x...), 4)
	m.AtLeast("", model.Product(x...), 1)
	for _, v := range x {
		m.Between("", v, -3, 3)
	}
}

func orderedRoots(m *model.Model, x []expr) {
	for k, sum := range []float64{6, 14, 36} {
		p := float64(k + 1)
		m.Equal("", model.Sum(x[0].Pow(p), x[1].Pow(p), x[2].Pow(p)), sum)
	}
	m.AtLeast("", x[1].Sub(x[0]), 0)
	m.AtLeast("", x[2].Sub(x[1]), 0)
}

// apartSpheres is infeasible.
func apartSpheres(m *model.Model, x []expr) {
	m.Minimize(model.Sum(x...))
	m.Equal("", model.SumSquares(x...), 1)
	m.Equal("", model.SumSquares(x[0].Shift(-5), x[1], x[2]), 1)
}

// noisyDecay is infeasible.
func noisyDecay(m *model.Model, x []expr) {
	allZero(m, append(decayTerms(x), x[0].Mul(x[1]).Shift(-12)))
}

// planeMissesSphere is infeasible.
func planeMissesSphere(m *model.Model, x []expr) {
	m.Equal("", model.SumSquares(x...), 1)
	m.Equal("", model.Sum(x...), 3)
}

func farPlane(m *model.Model, x []expr) {
	m.Minimize(model.Sum(model.Cos(x[0]), model.Cos(x[1]), model.Cos(x[2])))
	m.Equal("", model.Sum(x...), 1000)
}
