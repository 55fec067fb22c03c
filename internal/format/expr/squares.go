package expr

import (
	"errors"

	"github.com/sqpkit/sqpkit/nlp"
)

// gaussNewton keeps the Hessian of a sum of squares without the curvature of its
// residuals. Its terms are the rows', and then one for each square.
type gaussNewton struct {
	*hessian           // nil if the objective is not a sum of squares
	squares  []float64 // each one's second derivative times its weight in the objective
}

// GaussNewton implements [nlp.SumOfSquares]. It is unsupported unless the objective is a
// weighted sum of squares and constants, and some residual is nonlinear.
func (p *Problem) GaussNewton(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	if p.gaussNewton == nil {
		p.gaussNewton = newGaussNewton(p)
	}
	h := p.gaussNewton
	if h.hessian == nil {
		return nil, errors.ErrUnsupported
	}
	if err := checkLength("w", w, len(p.rows)); err != nil {
		return nil, err
	}
	ofRows, last := len(h.terms)-len(h.squares), stageGradient
	if ofRows > 0 {
		last = stageHessian
	}
	if err := p.evaluate(x, last); err != nil {
		return nil, err
	}
	if ofRows > 0 {
		h.weigh(0, w)
	}
	for k, c := range h.squares {
		h.weights[ofRows+k] = sigma * c
	}
	return h.operator(), nil
}

func newGaussNewton(p *Problem) *gaussNewton {
	if p.spec.Quadratic {
		return new(gaussNewton)
	}
	terms, squares := p.squares()
	if squares == nil {
		return new(gaussNewton)
	}
	rows := make([]bool, len(p.value))
	for _, r := range p.rows {
		rows[r] = true
	}
	return &gaussNewton{newHessianOf(p, append(p.curvaturesOf(rows), terms...)), squares}
}

// squares follows the objective down through its sums. If that leads only to parabolas
// that open towards worse values, it returns their terms of the Hessian, and the weights.
func (p *Problem) squares() (terms []curvature, weights []float64) {
	net, weight := p.net, make([]float64, p.objective+1)
	weight[p.objective] = 1
	for r := p.objective; r >= 0; r-- {
		q, c := &net.quantities[r], weight[r]
		switch k := net.kernels[q.kernel]; {
		case c == 0 || net.degrees[r] == 0:
		case int(r) < net.n:
			return nil, nil
		case k == nil:
			for t := q.lo; t < q.hi; t++ {
				weight[net.operands[t]] += c * net.coefs[t]
			}
		case k.inputs != 1 || k.degree != 2 || len(k.second) != 1:
			return nil, nil
		default:
			at, residual := q.at+int32(k.second[0].at)*q.stride, net.operands[q.lo]
			if c *= p.memory[at]; !(c > 0 && !p.spec.Maximize || c < 0 && p.spec.Maximize) {
				return nil, nil
			}
			terms, weights = append(terms, curvature{unit: r, a: residual, b: residual, at: at}), append(weights, c)
		}
	}
	return terms, weights
}
