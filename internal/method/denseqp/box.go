package denseqp

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/matvec"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/qp"
)

// stillRate is the share of the largest rate below which a value counts as constant.
// The members' rates are zero but for rounding, and would block every ray.
const stillRate = 1e-10

// Box is the value of every constraint, with its bounds.
type Box struct {
	// Values is (x, Ax).
	Values []float64
	// Lower and Upper are its bounds.
	Lower, Upper []float64
}

// bound returns one of the bounds of constraint i.
func (b *Box) bound(i int, side qp.Side) float64 {
	if side == qp.Lower {
		return b.Lower[i]
	}
	return b.Upper[i]
}

// clamp moves x, the first n values, into its bounds.
func (b *Box) clamp(n int) {
	for j, x := range b.Values[:n] {
		b.Values[j] = vec.Clamp(x, b.Lower[j], b.Upper[j])
	}
}

// stepToBoundary returns how far the values may move at the given rates within their
// bounds.
func (b *Box) stepToBoundary(rates []float64) float64 {
	step, noise := math.Inf(1), stillRate*vec.NormInf(rates)
	for i, rate := range rates {
		switch {
		case rate > noise:
			step = min(step, (b.Upper[i]-b.Values[i])/rate)
		case rate < -noise:
			step = min(step, (b.Lower[i]-b.Values[i])/rate)
		}
	}
	return step
}

// read takes in the problem's bounds, and returns an error unless they and
// its gradient are valid.
func (b *Box) read(p *qp.Problem) error {
	if kernel.Finite(p.G) && b.copyBounds(p) && matvec.Ordered(b.Lower, b.Upper) {
		return nil
	}
	_, err := p.Limits() // finds the fault again, and names it
	return err
}

// copyBounds copies the problem's bounds, and reports whether they have the
// right lengths.
func (b *Box) copyBounds(p *qp.Problem) bool {
	n, inf := len(p.G), math.Inf(1)
	return copyOr(b.Lower[:n], p.XLower, -inf) && copyOr(b.Upper[:n], p.XUpper, inf) &&
		copyOr(b.Lower[n:], p.CLower, -inf) && copyOr(b.Upper[n:], p.CUpper, inf)
}

func copyOr(dst, bounds []float64, absent float64) (fits bool) {
	if len(bounds) == 0 {
		vec.Fill(dst, absent)
		return true
	}
	copy(dst, bounds)
	return len(bounds) == len(dst)
}
