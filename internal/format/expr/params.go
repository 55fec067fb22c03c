package expr

import (
	"slices"

	"github.com/sqpkit/sqpkit/nlp"
)

// Params returns the values of the parameters. Change them by [Problem.SetParam].
func (p *Problem) Params() []float64 { return p.value[p.net.n:p.net.leaves()] }

// SetParam changes parameter j.
func (p *Problem) SetParam(j int, v float64) { p.Params()[j], p.done = v, stageFixed }

// ParamDerivatives implements [nlp.Parametric]. A product with one of its matrices
// costs a sweep or two, however many parameters there are. The result stays valid.
func (p *Problem) ParamDerivatives(x, w []float64) (nlp.ParamDerivatives, error) {
	if err := checkLength("w", w, len(p.rows)); err != nil || p.net.data == 0 {
		return nlp.ParamDerivatives{}, err
	}
	if err := p.evaluate(x, stageHessian); err != nil {
		return nlp.ParamDerivatives{}, err
	}
	terms := p.curvatures()
	h := &hessian{linearisation: linearisation{p: p}, terms: terms, weights: make([]float64, len(terms))}
	h.weigh(1, w)
	h.capture()
	n, ofParams := p.net.n, p.adjoint[p.net.n:p.net.leaves()]
	p.seed(1, nil)
	p.reverse(p.memory, p.steps, true)
	return nlp.ParamDerivatives{
		Objective: slices.Clone(ofParams),
		Constraints: nlp.Products{
			Forward: func(dst, v []float64) {
				h.pushFrom(n, v[:len(ofParams)])
				for i, r := range p.rows {
					dst[i] = h.tangent[r]
				}
			},
			Transpose: func(dst, w []float64) {
				p.seed(0, w[:len(p.rows)])
				p.reverse(h.memory, p.steps, false)
				copy(dst, ofParams)
			},
		},
		Gradient: nlp.Products{
			Forward: func(dst, v []float64) {
				h.pushFrom(n, v[:len(ofParams)])
				h.pull()
				copy(dst, p.adjoint[:n])
			},
			Transpose: func(dst, v []float64) {
				h.push(v)
				h.pull()
				copy(dst, ofParams)
			},
		},
	}, nil
}
