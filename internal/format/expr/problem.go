package expr

import (
	"fmt"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// minBudget is the number of entries that a matrix may always have. Beyond it,
// and beyond a small multiple of the network's size, only products are offered.
const minBudget = 1 << 24

// Problem is a compiled [Network]: an [nlp.Problem] with exact derivatives.
// Calls at the same point share their work, and after the first of each kind
// none allocates. It serves one goroutine at a time.
type Problem struct {
	net        *Network
	spec       nlp.Spec
	objective  Ref
	rows       []Ref
	steps      []step
	innermost  int // the number of leading steps whose operands depend on no unit
	inputs     []Ref
	budget     int // the most entries in a matrix
	unrollGain int // the longest program, as a multiple of the network's size

	done      stage     // the last stage run at the current point
	value     []float64 // of each quantity, so the point comes first
	adjoint   []float64
	memory    []float64 // the blocks' registers, after a spare 1, and then the slots
	registers int       // where the slots begin
	scratch   []float64

	jacobian    jacobianMethod // nil until its first use
	hessian     hessianMethod
	gaussNewton *gaussNewton
}

// jacobianMethod forms the Jacobian at the problem's current point.
type jacobianMethod interface{ update() nlp.Matrix }

// hessianMethod forms the Hessian at the problem's current point.
type hessianMethod interface {
	update(sigma float64, w []float64) nlp.Operator
}

// Spec implements [nlp.Problem].
func (p *Problem) Spec() nlp.Spec { return p.spec }

// Objective implements [nlp.Problem].
func (p *Problem) Objective(x []float64) (float64, error) {
	if err := p.evaluate(x, stageValue); err != nil {
		return 0, err
	}
	return p.value[p.objective], nil
}

// Constraints implements [nlp.Problem].
func (p *Problem) Constraints(dst, x []float64) error {
	if err := checkLength("dst", dst, len(p.rows)); err != nil {
		return err
	}
	if err := p.evaluate(x, stageValue); err != nil {
		return err
	}
	for i, r := range p.rows {
		dst[i] = p.value[r]
	}
	return nil
}

// Gradient implements [nlp.Gradienter].
func (p *Problem) Gradient(dst, x []float64) error {
	if err := checkLength("dst", dst, p.net.n); err != nil {
		return err
	}
	if err := p.evaluate(x, stageGradient); err != nil {
		return err
	}
	p.seed(1, nil)
	p.reverse(p.memory, p.steps, true)
	copy(dst, p.adjoint)
	return nil
}

// Jacobian implements [nlp.Jacobianer].
func (p *Problem) Jacobian(x []float64) (nlp.Matrix, error) {
	if err := p.evaluate(x, stageGradient); err != nil {
		return nil, err
	}
	if p.jacobian == nil {
		if unrolled := unrollJacobian(p); unrolled != nil {
			p.jacobian = unrolled
		} else {
			p.jacobian = newJacobian(p)
		}
	}
	return p.jacobian.update(), nil
}

// Hessian implements [nlp.Hessianer].
func (p *Problem) Hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	if err := checkLength("w", w, len(p.rows)); err != nil {
		return nil, err
	}
	if err := p.evaluate(x, stageHessian); err != nil {
		return nil, err
	}
	if p.hessian == nil {
		if unrolled := unrollHessian(p); unrolled != nil {
			p.hessian = unrolled
		} else {
			p.hessian = newHessian(p)
		}
	}
	return p.hessian.update(sigma, w), nil
}

// reserve makes room in memory for slots up to end. The Jacobian and the Hessian
// share them, since neither keeps anything there between calls.
func (p *Problem) reserve(end int32) {
	if int(end) > len(p.memory) {
		p.memory = append(make([]float64, 0, end), p.memory[:p.registers]...)[:end]
	}
}

func checkLength(name string, v []float64, want int) error {
	if len(v) != want {
		return fmt.Errorf("%s has length %d, want %d", name, len(v), want)
	}
	return nil
}

// evaluate runs the stages up to last that have not yet run at x.
func (p *Problem) evaluate(x []float64, last stage) error {
	if err := checkLength("x", x, p.net.n); err != nil {
		return err
	}
	if p.done == stageFixed || !vec.Identical(x, p.value[:len(x)]) {
		copy(p.value, x)
		p.forward()
		p.done = stageValue
	}
	for p.done < last {
		p.done++
		for i := range p.steps {
			if s := &p.steps[i]; s.kernel != nil {
				run(s.kernel.tape[p.done], p.memory[s.at:], p.scratch, s.width())
			}
		}
	}
	return nil
}

// forward computes every quantity from the variables.
func (p *Problem) forward() {
	value := p.value
	for i := range p.steps {
		s := &p.steps[i]
		if s.kernel == nil {
			p.net.sums(s, 1, value)
			continue
		}
		inputs := p.inputs[s.inputs:][:s.kernel.inputs*s.width()]
		registers := p.memory[s.at:][:len(inputs)]
		for k, r := range inputs {
			registers[k] = value[r]
		}
		run(s.kernel.tape[stageValue], p.memory[s.at:], p.scratch, s.width())
		copy(value[s.lo:s.hi], s.column(p.memory, s.kernel.value))
	}
}

// sums computes a run of sums in value, with their constants if share is 1 and
// without if it is 0.
func (net *Network) sums(s *step, share float64, value []float64) {
	quantities := net.quantities[s.lo:s.hi]
	dst := value[s.lo:][:len(quantities)]
	operands, k := net.operands, uint(quantities[0].lo) // each sum's follow the last one's
	coefs := net.coefs[:len(operands)]
	for i := range quantities {
		total := times(share, quantities[i].constant)
		for own := operands[:quantities[i].hi]; k < uint(len(own)); k++ {
			total += coefs[k] * value[own[k]]
		}
		dst[i] = total
	}
}

// seed starts a reverse sweep of sigma·f + wᵀc.
func (p *Problem) seed(sigma float64, w []float64) {
	clear(p.adjoint)
	p.adjoint[p.objective] = sigma
	for i, v := range w {
		p.adjoint[p.rows[i]] += v
	}
}

// reverse passes the adjoints back through the steps, with the first derivatives
// in memory. It can leave out what only the rows depend on.
func (p *Problem) reverse(memory []float64, steps []step, objectiveOnly bool) {
	net, adjoint := p.net, p.adjoint
	for i := len(steps) - 1; i >= 0; i-- {
		s := &steps[i]
		own := adjoint[s.lo:s.hi]
		if objectiveOnly {
			own = adjoint[s.lo:s.objectiveEnd]
		}
		if s.kernel != nil {
			for _, d := range s.kernel.first {
				inputs, partials := p.input(s, d.i)[:len(own)], s.column(memory, d.at)[:len(own)]
				for lane, a := range own {
					adjoint[inputs[lane]] += times(a, partials[lane])
				}
			}
			continue
		}
		for k := len(own) - 1; k >= 0; k-- {
			if a := own[k]; a != 0 {
				q := &net.quantities[int(s.lo)+k]
				coefs := net.coefs[q.lo:q.hi]
				for t, r := range net.operands[q.lo:q.hi] {
					adjoint[r] += a * coefs[t]
				}
			}
		}
	}
}

// times returns a·b, where zero times anything is zero.
func times(a, b float64) float64 {
	product := a * b
	if math.IsNaN(product) && (a == 0 || b == 0) {
		return 0
	}
	return product
}
