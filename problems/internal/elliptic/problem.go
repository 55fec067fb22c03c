// Package elliptic is a control problem for a semilinear elliptic equation on
// the unit square, with y = 0 on the boundary:
//
//	minimise   ½∫(y − target)² + ½α∫u²
//	subject to −Δy + y³ = u,   |u| ≤ limit,   y ≤ ceiling
//
// It uses five-point differences on N×N interior points. The variables are y and
// then u, each row by row. The objective is the plain sum over the points, and
// each row is the equation as written above. Gradients and residuals are then
// pointwise values of the continuous ones, so a tolerance means the same on
// every grid; the integral is the objective over (N+1)².
package elliptic

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/internal/check/limits"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	alpha = 1e-4 // the cost of control
	limit = 100  // on its magnitude
)

// Problem implements [nlp.Problem], with all derivatives.
type Problem struct {
	spec     nlp.Spec
	target   []float64
	jacobian jacobian
	hessian  hessian
}

// New returns the problem on a side×side grid. Its derivatives are products,
// and have entries too if asked. The ceiling on the state may be infinite, or stand for that.
func New(side int, entries bool, ceiling float64) *Problem {
	points := side * side
	p := &Problem{target: make([]float64, points)}
	for at := range p.target {
		s, t := float64(at%side+1)/float64(side+1), float64(at/side+1)/float64(side+1)
		p.target[at] = 2 * math.Exp(s) * math.Sin(2*math.Pi*s) * math.Sin(math.Pi*t)
	}
	zeros := make([]float64, 2*points)
	p.spec = nlp.Spec{
		Name: "elliptic-control", Start: zeros, CLower: zeros[:points], CUpper: zeros[:points],
		XLower: slices.Repeat([]float64{math.Inf(-1)}, 2*points),
		XUpper: slices.Repeat([]float64{math.Inf(1)}, 2*points),
	}
	if ceiling < limits.Huge {
		vec.Fill(p.spec.XUpper[:points], ceiling)
	}
	vec.Fill(p.spec.XLower[points:], -limit)
	vec.Fill(p.spec.XUpper[points:], limit)
	p.jacobian = jacobian{side: side, reaction: make([]float64, points), explicit: entries}
	p.hessian = hessian{diagonal: make([]float64, 2*points), explicit: entries}
	return p
}

// Spec implements [nlp.Problem].
func (p *Problem) Spec() nlp.Spec { return p.spec }

func (p *Problem) split(x []float64) (y, u []float64) { return x[:len(p.target)], x[len(p.target):] }

// Objective implements [nlp.Problem]. It sums row by row, since one long sum
// would lose the digits that tell late iterates apart.
func (p *Problem) Objective(x []float64) (float64, error) {
	y, u := p.split(x)
	total := 0.0
	for first := 0; first < len(y); first += p.jacobian.side {
		sum := 0.0
		for at := first; at < first+p.jacobian.side; at++ {
			miss := y[at] - p.target[at]
			sum += miss*miss + alpha*u[at]*u[at]
		}
		total += sum
	}
	return total / 2, nil
}

// Gradient implements [nlp.Gradienter].
func (p *Problem) Gradient(dst, x []float64) error {
	y, u := p.split(x)
	dy, du := p.split(dst)
	for at, target := range p.target {
		dy[at], du[at] = y[at]-target, alpha*u[at]
	}
	return nil
}

// Constraints implements [nlp.Problem].
func (p *Problem) Constraints(dst, x []float64) error {
	y, u := p.split(x)
	laplace(dst, y, p.jacobian.side)
	for at, v := range y {
		dst[at] += v*v*v - u[at]
	}
	return nil
}

// Jacobian implements [nlp.Jacobianer].
func (p *Problem) Jacobian(x []float64) (nlp.Matrix, error) {
	j := &p.jacobian
	for at, y := range x[:len(j.reaction)] {
		j.reaction[at] = 3 * y * y
	}
	if j.explicit {
		j.assemble()
	}
	return j, nil
}

// Hessian implements [nlp.Hessianer].
func (p *Problem) Hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	hy, hu := p.split(p.hessian.diagonal)
	for at := range hy {
		hy[at], hu[at] = sigma+6*x[at]*w[at], sigma*alpha
	}
	return &p.hessian, nil
}
