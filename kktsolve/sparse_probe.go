package kktsolve

import (
	"math"
	"math/rand/v2"

	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/ldl"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// inertiaProbe tests whether factors M have the inertia of a matrix K.
//
// If they do not, M + t·(K − M) is singular for some t in (0, 1], so I − M⁻¹K has an
// eigenvalue of at least 1. Its powers then cannot shrink a random vector to nothing.
type inertiaProbe struct {
	start, x, y []float64
}

const (
	// probeLength is the length that counts as nothing, for entries that start at about 1.
	// It is also about the chance of missing such an eigenvalue.
	probeLength   = 1e-2
	maxProbeSteps = 4
)

// confirms reports whether the factors passed, and how many solves it took to tell.
func (p *inertiaProbe) confirms(f factors, k *ldl.Matrix) (passed bool, solves int) {
	if n := k.Len(); len(p.start) != n {
		p.start, p.x, p.y = vec.Resize(p.start, n), vec.Resize(p.x, n), vec.Resize(p.y, n)
		var random rand.PCG
		for i := range p.start {
			p.start[i] = float64(int64(random.Uint64())) * 0x1p-62
		}
	}
	x, last := p.start, math.Inf(1)
	for solves < maxProbeSteps {
		clear(p.y)
		k.Residual(p.y, p.y, x)
		f.Solve(p.y, p.y)
		kernel.Elementwise(kernel.Add, p.x, x, p.y)
		x, solves = p.x, solves+1
		length := math.Sqrt(kernel.Dot(x, x))
		if passed = length < probeLength; passed || !(length < last/3) {
			break
		}
		last = length
	}
	return passed, solves
}
