package box

import (
	"errors"
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/kktadapter"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
)

// metric is the preconditioner: the one that H offers, or else Jacobi's.
type metric struct {
	balance balance
	inverse []float64 // of H's diagonal, roughly; empty until it is estimated

	offered kktsolve.Solver // nil until it is first asked for
	system  kktsolve.System
	refused bool // none is offered for this H, or it is not definite
}

// forget readies p for another H.
func (p *metric) forget() { p.inverse, p.refused = p.inverse[:0], false }

// estimate balances H, once for each H.
func (p *metric) estimate(m *model) {
	if len(p.inverse) > 0 {
		return
	}
	typical := p.balance.find(m)
	p.inverse = vec.Resize(p.inverse, len(m.x))
	for j, s := range p.balance.scale {
		p.inverse[j] = s * s / typical
	}
}

// prepare follows m's working set.
func (p *metric) prepare(m *model, done <-chan struct{}) error {
	if p.estimate(m); p.refused {
		return nil
	}
	if p.offered == nil {
		p.offered = kktadapter.For(new(offer))
	}
	k := &p.system
	k.H, k.Free, k.Done, k.Sigma = m.p.H, m.free, done, vec.Zeros(k.Sigma, len(m.x))
	copy(k.Sigma, m.p.Diagonal)
	err := p.offered.Factor(k)
	if p.refused = errors.Is(err, errors.ErrUnsupported); p.refused {
		return nil
	}
	return err
}

// apply stores in dst the preconditioned r. Both are zero where the mask is.
func (p *metric) apply(dst, r, mask []float64) {
	if !p.refused {
		err := p.offered.SolveTo(dst, r)
		kernel.Elementwise(kernel.Mul, dst, dst, mask)
		product := kernel.Dot(dst, r)
		if math.IsNaN(product) { // it may store anything for a held variable
			for j, in := range mask {
				dst[j] = vec.Select(in > 0, dst[j], 0)
			}
			product = kernel.Dot(dst, r)
		}
		if p.refused = err != nil || !(product > 0); !p.refused {
			return
		}
	}
	kernel.Elementwise(kernel.Mul, dst, r, p.inverse)
}

// square returns about what vᵀHv would be if H had no small eigenvalues.
func (p *metric) square(v, scratch []float64) float64 {
	kernel.Elementwise(kernel.Div, scratch, v, p.inverse)
	return kernel.Dot(v, scratch)
}

// offer is H's own preconditioner in the form of a back end, so that package kktadapter gives it
// the user's operator and units.
type offer struct{ inverse nlp.Operator }

func (o *offer) Factor(k *kktsolve.System) (err error) {
	p, ok := k.H.(kktsolve.Preconditioner)
	if !ok {
		return errors.ErrUnsupported
	}
	if o.inverse, err = p.Precondition(k); err == nil && o.inverse == nil {
		return errors.ErrUnsupported
	}
	return err
}

func (o *offer) SolveTo(dst, rhs []float64) error {
	o.inverse.Mul(dst, rhs)
	return nil
}
