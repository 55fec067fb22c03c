package multistart

import (
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// nextToZero is the magnitude below which a value in a result may be the solver's error, if
// nothing else shows its variable to be so small.
const nextToZero = 1e-6

// variableSizes returns the scales that the problem gives. For another variable it takes the
// largest of its magnitudes at the start and in the first result, and of the value at which it
// alone would fill a row. One for which all are zero is taken to be like the rest.
func variableSizes(p nlp.Problem, spec *nlp.Spec, first *framework.Result) []float64 {
	sizes := fillingValues(p, spec, first.X)
	for j, x := range first.X {
		sizes[j] = max(sizes[j], math.Abs(spec.Start[j]))
		if len(spec.XScale) > 0 && spec.XScale[j] > 0 {
			sizes[j] = spec.XScale[j]
		} else if x := math.Abs(x); (sizes[j] > 0 || x > nextToZero) && (solved(first) || x < hugeBound) {
			sizes[j] = max(sizes[j], x)
		}
	}
	typical := 1.0
	if known := slices.DeleteFunc(slices.Sorted(slices.Values(sizes)), func(size float64) bool { return size == 0 }); len(known) > 0 {
		typical = known[len(known)/2]
	}
	for j, size := range sizes {
		if size == 0 {
			sizes[j] = typical
		}
	}
	return sizes
}

// fillingValues returns, for each variable, the least magnitude at which its term in a linear
// row equals a nonzero limit of that row. Zero stands for none, or for a problem that does not
// give the entries of its Jacobian at x.
func fillingValues(p nlp.Problem, spec *nlp.Spec, x []float64) []float64 {
	values := make([]float64, len(x))
	jacobianer, ok := p.(nlp.Jacobianer)
	if !ok || !slices.Contains(spec.Linear, true) {
		return values
	}
	jacobian, err := jacobianer.Jacobian(x) // a fault shows again in the next solve
	a := nlp.EntriesOf(jacobian)
	if err != nil || a == nil || a.Check(len(spec.Linear), len(x)) != nil {
		return values
	}
	limits, _ := spec.Limits()
	for i, linear := range spec.Linear {
		limit := 0.0
		for _, l := range [...]float64{limits.CLower[i], limits.CUpper[i]} {
			if linear && math.Abs(l) < hugeBound {
				limit = max(limit, math.Abs(l))
			}
		}
		cols, entries := a.Row(i)
		for k, j := range cols {
			if v := limit / math.Abs(entries[k]); v > 0 && v < hugeBound && (values[j] == 0 || v < values[j]) {
				values[j] = v
			}
		}
	}
	return values
}
