package scaling

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/krylov"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/evaluate"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/nlp"
)

// passes is the number of times that sizes spread from variables to their neighbours. Down
// a long chain of equations, their errors would multiply.
const passes = 3

// reach measures how far each variable must move to change one of its functions by as
// much as that function's largest term.
type reach struct {
	// least and most are the range over the functions. most is zero if none depends on it.
	least, most []float64
	measured    bool // in this revision

	values  []float64 // the variables' magnitudes, as far as they are known
	weights []float64 // one over each constraint's largest term, or zero
	slopes  []float64 // scratch
	norms   krylov.RowNorms
}

// measure measures at it. The variables that are unsized have no terms of their own until
// they have a reach. curvature is as in evidence; exact says that there is a Hessian to ask.
func (r *reach) measure(p *evaluate.Problem, it *iterate.Iterate, unsized []bool, curvature []float64, exact bool) {
	r.measured = true
	for j, x := range it.X {
		r.values[j] = math.Abs(x)
	}
	var objective float64
	for pass, spread := 0, true; spread && pass < passes; pass++ {
		vec.Fill(r.least, math.Inf(1))
		clear(r.most)
		r.addConstraints(&p.Bounds, &it.Point)
		objective, spread = r.addObjective(&p.Bounds, it, curvature), false
		for j, most := range r.most {
			if unsized[j] && r.values[j] == 0 && most > 0 {
				r.values[j], spread = min(r.least[j], p.XUpper[j]-p.XLower[j]), true
			}
		}
	}
	for j, least := range r.least {
		if exact && unsized[j] && r.most[j] > 0 && least > tight.variable.most {
			r.addCurvature(p, it.X, objective)
			return
		}
	}
}

// add takes in a function with the given slope along variable j, over its largest term.
func (r *reach) add(j int, slope float64) {
	if slope == 0 {
		return
	}
	length := 1 / math.Abs(slope)
	if length < r.least[j] {
		r.least[j] = length
	}
	if length > r.most[j] {
		r.most[j] = length
	}
}

// inverse returns 1/term, or zero for a function without terms.
func inverse(term float64) float64 {
	if term < 0x1p-500 {
		return 0
	}
	return 1 / term
}

// addConstraints counts a violation as terms that the variables share. Without entries,
// only the constraint in which a variable weighs most has a say.
func (r *reach) addConstraints(b *evaluate.Bounds, pt *iterate.Point) {
	if pt.MatrixFree() {
		sample(&r.norms, r.weights, pt.Jacobian, r.values)
		for i, c := range pt.C {
			r.weights[i] = inverse(max(r.weights[i], math.Abs(b.Excess(i, c))))
		}
		sample(&r.norms, r.slopes, nlp.Products{Forward: pt.Jacobian.MulTrans}, r.weights)
		for j, slope := range r.slopes {
			r.add(j, slope)
		}
		return
	}
	a := nlp.EntriesOf(pt.Jacobian)
	// A bound such as sin π stands for zero, and a violation of it shows no size.
	noise := iterate.Epsilon * b.EuclideanViolation(pt.C)
	for i, c := range pt.C {
		cols, values := a.Row(i)
		term := 0.0
		if excess := math.Abs(b.Excess(i, c)); excess > noise {
			term = excess / float64(max(1, len(cols)))
		}
		for k, j := range cols {
			if v := math.Abs(values[k]) * r.values[j]; v > term {
				term = v
			}
		}
		r.weights[i] = inverse(term)
		for k, j := range cols {
			r.add(j, values[k]*r.weights[i])
		}
	}
}

// addObjective returns one over the objective's largest term, or zero.
func (r *reach) addObjective(b *evaluate.Bounds, it *iterate.Iterate, curvature []float64) (weight float64) {
	term := math.Abs(it.F) / float64(b.N)
	for j, g := range it.Gradient {
		if v := math.Abs(g) * r.values[j]; v > term && !b.Holds(j, it.X[j], g) {
			term = v
		}
	}
	weight = inverse(term)
	for j, g := range it.Gradient {
		r.add(j, max(math.Abs(g), curvature[j])*weight)
	}
	return weight
}

// addCurvature shortens each reach to the distance over which curvature does as much. A
// slope may be small by chance, or beside terms that cancel, as a control's is in a step of
// a differential equation.
func (r *reach) addCurvature(p *evaluate.Problem, x []float64, objective float64) {
	h, _ := p.Hessian(x, objective, r.weights) // any fault shows again when a method asks
	a := nlp.EntriesOf(h)
	if a == nil && h != nil { // the norms of its rows stand for its diagonal
		sample(&r.norms, r.slopes, h, p.User.X)
		for j, norm := range r.slopes {
			if norm > 0 {
				r.least[j] = min(r.least[j], 1/math.Sqrt(norm))
			}
		}
	}
	if a == nil {
		return
	}
	for j := range r.least {
		cols, values := a.Row(j)
		for k, col := range cols {
			if col == j && values[k] != 0 {
				r.least[j] = min(r.least[j], 1/math.Sqrt(math.Abs(values[k])))
			}
		}
	}
}
