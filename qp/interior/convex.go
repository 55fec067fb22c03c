package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/kktsolve"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// dataNoise is the negative curvature, relative to a row of H, that is put down
// to the rounding of a semidefinite matrix's entries.
const dataNoise = 1e-10

// curvatureTest finds out whether a Hessian is convex. It has a factorisation
// of its own, because a user's back end need not know its inertia, and because
// the method's would lose its symbolic analysis.
type curvatureTest struct {
	system   kktsolve.System
	envelope envelope
	factor   *kktsolve.Sparse
}

// semidefinite reports whether H + Diagonal is known to be positive
// semidefinite on the free variables: by diagonal dominance, or else by one
// factorisation. Without entries it is not known. sigma is workspace, by variable.
func (c *curvatureTest) semidefinite(p *qp.Problem, free []bool, sigma []float64, done <-chan struct{}) bool {
	h := nlp.EntriesOf(p.H)
	if h == nil {
		return p.H == nil
	}
	k := &c.system
	*k = kktsolve.System{H: h, Sigma: sigma, Free: vec.Zeros(k.Free, len(free)), Done: done}
	clear(sigma)
	copy(k.Sigma, p.Diagonal)
	dominant := true
	for j := range free {
		if !free[j] {
			continue
		}
		diagonal, others := k.Sigma[j], 0.0
		cols, values := h.Row(j)
		for e, i := range cols {
			if i == j {
				diagonal += values[e]
			} else if free[i] {
				others += math.Abs(values[e])
			}
		}
		if diagonal < 0 || diagonal == 0 && others > 0 {
			return false
		}
		noise := dataNoise * (diagonal + others)
		dominant = dominant && diagonal+noise >= others
		k.Sigma[j] += noise
		k.Free[j] = others > 0
	}
	if dominant {
		return true
	}
	if c.envelope.layOut(h, k.Free) {
		return c.envelope.definite(h, k.Sigma, done)
	}
	if c.factor == nil {
		c.factor = new(kktsolve.Sparse)
	}
	return c.factor.Factor(k) == nil
}
