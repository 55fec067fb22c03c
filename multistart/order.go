package multistart

import (
	"cmp"
	"math"
	"slices"

	"github.com/sqpkit/sqpkit/framework"
	"github.com/sqpkit/sqpkit/nlp"
)

// order ranks results.
type order struct {
	maximize  bool
	tolerance float64
}

func solved(r *framework.Result) bool { return r.Status == nlp.Optimal || r.Status == nlp.Acceptable }

func (o order) feasible(r *framework.Result) bool {
	return solved(r) || r.Residuals.Primal <= o.tolerance
}

// The classes of results, best first.
const (
	unbounded = iota
	solution
	feasiblePoint
	otherPoint
)

func (o order) class(r *framework.Result) int {
	switch {
	case r.Status == nlp.Unbounded:
		return unbounded
	case solved(r):
		return solution
	case o.feasible(r):
		return feasiblePoint
	}
	return otherPoint
}

// compare is negative if a is better than b.
func (o order) compare(a, b *framework.Result) int {
	if class := o.class(a); class != o.class(b) {
		return cmp.Compare(class, o.class(b))
	} else if class == otherPoint {
		return cmp.Compare(a.Residuals.Primal, b.Residuals.Primal)
	} else if o.maximize {
		return cmp.Compare(b.Objective, a.Objective)
	}
	return cmp.Compare(a.Objective, b.Objective)
}

// best returns the best result, and the earliest of several that are as good.
func (o order) best(results []*framework.Result) *framework.Result {
	return slices.MinFunc(results, o.compare)
}

// summarize gathers the results, which are in the order of their starts. sizes are
// those of the variables.
func summarize(results []*framework.Result, o order, sizes []float64) *Result {
	r := &Result{Starts: len(results)}
	for _, one := range results {
		r.Iterations += one.Iterations
		r.InnerIterations += one.InnerIterations
		total, e := &r.Evaluations, one.Evaluations
		total.Objective += e.Objective
		total.Constraints += e.Constraints
		total.Gradient += e.Gradient
		total.Jacobian += e.Jacobian
		total.Hessian += e.Hessian
	}
	ranked := slices.SortedStableFunc(slices.Values(results), o.compare)
	r.Solutions = distinct(ranked, o, sizes)
	r.Best = ranked[0]
	if solved(r.Best) {
		r.Best = r.Solutions[0].Result
	}
	return r
}

// distinct merges the solutions among the ranked results that are the same point.
func distinct(ranked []*framework.Result, o order, sizes []float64) (solutions []Solution) {
	for _, r := range ranked {
		if !solved(r) {
			continue
		}
		k := slices.IndexFunc(solutions, func(s Solution) bool { return o.same(s.X, r.X, sizes) })
		if k < 0 {
			solutions = append(solutions, Solution{r, 1})
			continue
		}
		solutions[k].Count++
		if solutions[k].Status != nlp.Optimal && r.Status == nlp.Optimal {
			solutions[k].Result = r
		}
	}
	return solutions
}

// same reports whether two solutions agree to the accuracy that the stopping test promises.
func (o order) same(a, b, sizes []float64) bool {
	for j, x := range a {
		if math.Abs(x-b[j]) > 10*math.Sqrt(o.tolerance)*max(sizes[j], math.Abs(x)) {
			return false
		}
	}
	return true
}
