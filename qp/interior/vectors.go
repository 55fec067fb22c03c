package interior

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

// span asks [carve] for a vector of the given length.
type span struct {
	dst    *[]float64
	length int
}

// carve cuts zeroed vectors from one block, and returns the block for reuse.
func carve(block []float64, spans ...span) []float64 {
	total := 0
	for _, s := range spans {
		total += s.length
	}
	block = vec.Zeros(block, total)
	rest := block
	for _, s := range spans {
		*s.dst, rest = rest[:s.length:s.length], rest[s.length:]
	}
	return block
}

// larger returns the larger of norm and |x|. It ignores a NaN, which makes it
// much faster than max.
func larger(norm, x float64) float64 {
	if x = math.Abs(x); x > norm {
		return x
	}
	return norm
}

// largerRelative returns the larger of norm and |x|/max(1, |bound|).
func largerRelative(norm, x, bound float64) float64 {
	// Magnitudes are in the order of their bits, whose maximum needs no branch.
	const one, sign = 0x3ff << 52, 1 << 63
	if unit := math.Float64frombits(max(math.Float64bits(bound)&^sign, one)); math.Abs(x) > norm*unit {
		return math.Abs(x) / unit
	}
	return norm
}
