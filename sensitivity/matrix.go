package sensitivity

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
)

// probes is the number of random products that stand in for a matrix's entries.
const probes = 3

// matrix is K = [H Aᵀ; A 0] on all n variables and m rows. Its vectors, like all
// others in this package, list the variables and then the rows.
type matrix struct {
	n, m int
	h    nlp.Operator
	a    nlp.Matrix // nil without rows
}

// times returns K·v.
func (k matrix) times(v []float64) []float64 {
	dst := make([]float64, len(v))
	k.h.Mul(dst[:k.n], v[:k.n])
	if k.m > 0 {
		transposed := make([]float64, k.n)
		k.a.MulTrans(transposed, v[k.n:])
		floats.Add(dst[:k.n], transposed)
		k.a.Mul(dst[k.n:], v[:k.n])
	}
	return dst
}

// magnitudes returns |K|·|v|: the size of the terms in each entry of K·v. Without
// entries it is an estimate.
func (k matrix) magnitudes(v []float64) []float64 {
	dst := make([]float64, len(v))
	h, a := nlp.EntriesOf(k.h), nlp.EntriesOf(k.a)
	if h == nil || k.m > 0 && a == nil {
		rng, probe := newRandom(), make([]float64, len(v))
		for range probes {
			for i := range probe {
				probe[i] = rng.NormFloat64() * v[i]
			}
			for i, term := range k.times(probe) {
				dst[i] = max(dst[i], math.Abs(term))
			}
		}
		return dst
	}
	for i := range k.n {
		cols, values := h.Row(i)
		for t, j := range cols {
			dst[i] += math.Abs(values[t] * v[j])
		}
	}
	for i := k.n; i < len(v); i++ {
		cols, values := a.Row(i - k.n)
		for t, j := range cols {
			dst[i] += math.Abs(values[t] * v[j])
			dst[j] += math.Abs(values[t] * v[i])
		}
	}
	return dst
}

// equilibrate returns powers of two s such that the rows of diag(s)·K·diag(s) on a
// working set have about unit size [Ruiz01]. That alone lets H be negligible
// beside A, so each sweep also trades the variables' scales against the rows'
// until H's typical row has unit size too.
func (k matrix) equilibrate(w workingSet) []float64 {
	const sweeps = 12
	s, variables := make([]float64, k.n+k.m), make([]float64, k.n+k.m)
	for i := range s {
		if w.inSystem(i) {
			s[i] = 1
		}
	}
	for range sweeps {
		copy(variables, s[:k.n])
		logs, count := 0.0, 0.0
		for j, size := range k.magnitudes(variables)[:k.n] {
			if size *= s[j]; size > 0 {
				logs, count = logs+math.Log(size), count+1
			}
		}
		if count > 0 {
			trade := math.Exp(logs / count / 2)
			floats.Scale(1/trade, s[:k.n])
			floats.Scale(trade, s[k.n:])
		}
		for i, size := range k.magnitudes(s) {
			if size*s[i] > 0 {
				s[i] = math.Sqrt(s[i] / size)
			}
		}
	}
	// What is outside the system may join it later.
	for i, size := range k.magnitudes(s) {
		if s[i] == 0 {
			s[i] = 1 / size
		}
		if s[i] = math.Exp2(math.Round(math.Log2(s[i]))); !(s[i] > 0) || math.IsInf(s[i], 1) {
			s[i] = 1
		}
	}
	return s
}

// finite reports whether all of K is.
func (k matrix) finite() bool {
	return vec.FirstNonFinite(k.times(slices.Repeat([]float64{1}, k.n+k.m))) < 0
}

// kept returns a copy of op if it is a plain sparse matrix, and otherwise op, since
// a back end may depend on its type.
func kept[T nlp.Operator](op T) T {
	if a, ok := nlp.Operator(op).(*nlp.Sparse); ok {
		clone := &nlp.Sparse{Rows: a.Rows, Cols: a.Cols, Ptr: slices.Clone(a.Ptr), Ind: slices.Clone(a.Ind), Val: slices.Clone(a.Val)}
		return nlp.Operator(clone).(T)
	}
	return op
}

// newRandom returns the same numbers on every run.
func newRandom() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// borrowed reports whether [kept] has left an operator in the problem's hands.
func (k matrix) borrowed() bool {
	_, ownH := k.h.(*nlp.Sparse)
	_, ownA := k.a.(*nlp.Sparse)
	return !ownH || k.m > 0 && !ownA
}
