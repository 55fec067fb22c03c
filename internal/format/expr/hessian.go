package expr

import "github.com/sqpkit/sqpkit/nlp"

// workPerEntry bounds the multiplications spent on forming a Hessian, for each
// entry that the budget allows.
const workPerEntry = 128

// curvature is one term of the Hessian: a weight times ∇a∇bᵀ, plus the
// transpose if it comes from off its kernel's diagonal.
type curvature struct {
	unit, a, b Ref
	at         int32 // the second derivative's place in memory
	mirrored   bool
}

// hessian keeps the Hessian, by its entries or else by its products.
type hessian struct {
	linearisation
	terms   []curvature
	weights []float64 // each term's adjoint times second derivative

	assembler assembler // nil if too full
}

// assembler adds up the Hessian's terms, with the given weights.
type assembler interface {
	assemble(weights []float64) nlp.Operator
}

func newHessian(p *Problem) *hessian { return newHessianOf(p, p.curvatures()) }

func newHessianOf(p *Problem, terms []curvature) *hessian {
	h := &hessian{linearisation: linearisation{p: p}, terms: terms}
	h.weights = make([]float64, len(h.terms))
	marked := make([]bool, len(p.value))
	for _, t := range h.terms {
		marked[t.a], marked[t.b] = true, true
	}
	if g := newGradients(p, marked); g != nil {
		if h.assembler = newFactored(g, h.terms); h.assembler == nil {
			h.assembler = chooseAssembler(g, h.terms)
		}
	}
	return h
}

// chooseAssembler returns the cheaper way to form the Hessian, or nil if neither
// fits the budget.
func chooseAssembler(g *gradients, terms []curvature) assembler {
	n, budget := int64(g.p.net.n), int64(g.p.budget)
	var links, work int64
	for _, t := range terms {
		a, b := int64(g.of[t.a].len()), int64(g.of[t.b].len())
		links, work = links+a+b, work+a*b
		if a*b > budget || links > 2*budget || work > workPerEntry*budget {
			return nil
		}
	}
	// A pass over all n² entries costs little if the terms take more.
	if n*n <= min(work+longRow*longRow, budget) {
		return newByTerms(g, terms)
	}
	return newByRows(g, terms)
}

// curvatures lists the Hessian's terms.
func (p *Problem) curvatures() []curvature { return p.curvaturesOf(p.outputs()) }

// curvaturesOf lists the terms of the outputs that live marks, and overwrites it. A unit
// that reaches them only through a condition, or through a step function, has none.
func (p *Problem) curvaturesOf(live []bool) []curvature {
	net, count := p.net, 0
	for r := len(live) - 1; r >= net.n; r-- {
		switch q := &net.quantities[r]; {
		case !live[r]:
		case q.kernel == 0:
			for _, a := range net.operands[q.lo:q.hi] {
				live[a] = true
			}
		default:
			k := net.kernels[q.kernel]
			for _, d := range k.first {
				live[net.operands[int(q.lo)+d.i]] = true
			}
			count += len(k.second)
		}
	}
	terms := make([]curvature, 0, count)
	for r := net.n; r < len(live); r++ {
		if q := &net.quantities[r]; live[r] && q.kernel != 0 {
			inputs := net.operands[q.lo:q.hi]
			for _, d := range net.kernels[q.kernel].second {
				terms = append(terms, curvature{Ref(r), inputs[d.i], inputs[d.j], q.at + int32(d.at)*q.stride, d.i != d.j})
			}
		}
	}
	return terms
}

// update returns the Hessian for the problem's current point.
func (h *hessian) update(sigma float64, w []float64) nlp.Operator {
	h.weigh(sigma, w)
	return h.operator()
}

// weigh sets the terms' weights for sigma·f + wᵀc.
func (h *hessian) weigh(sigma float64, w []float64) {
	p := h.p
	p.seed(sigma, w)
	p.reverse(p.memory, p.steps[p.innermost:], false) // only the units' adjoints are needed
	for t := range h.terms {
		h.weights[t] = times(p.adjoint[h.terms[t].unit], p.memory[h.terms[t].at])
	}
}

// operator returns the sum of the terms, with their present weights.
func (h *hessian) operator() nlp.Operator {
	if h.assembler == nil {
		h.capture()
		return h
	}
	return h.assembler.assemble(h.weights)
}

// Mul implements [nlp.Operator]. A forward sweep gives each ∇bᵀv, and a reverse
// one sums the multiples of each ∇a.
func (h *hessian) Mul(dst, v []float64) {
	h.push(v)
	h.pull()
	copy(dst, h.p.adjoint[:h.p.net.n])
}

// pull sets each adjoint to its derivative along the tangents.
func (h *hessian) pull() {
	p := h.p
	clear(p.adjoint)
	for t, term := range h.terms {
		p.adjoint[term.a] += times(h.weights[t], h.tangent[term.b])
		if term.mirrored {
			p.adjoint[term.b] += times(h.weights[t], h.tangent[term.a])
		}
	}
	p.reverse(h.memory, p.steps, false)
}
