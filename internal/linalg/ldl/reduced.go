package ldl

// Reduced is a factorisation that begins with a reduction, and goes on by a [Factor] of
// what that leaves. Nothing bounds the growth of its entries, so the caller must check its
// solutions and its inertia. The zero value is ready to use.
type Reduced struct {
	reduction      reduction
	factor         *Factor // nil until a reduction pays, since it is large
	analysed, pays bool
}

// NewPattern says that the next matrix differs from the last in its pattern.
func (r *Reduced) NewPattern() { r.analysed, r.pays = false, false }

// Analyse returns the number of nodes that the reduction leaves of a: all of them if it does
// not pay, and then no factorisation may follow. The first matrix of a pattern decides.
// It shares its graph with whole, which is the caller's other factorisation of a.
func (r *Reduced) Analyse(a *Matrix, whole *Factor) (rest int) {
	if !r.analysed {
		whole.buildGraph(a)
		r.analysed, r.pays = true, r.reduction.analyse(&whole.graph, a)
		if r.factor != nil {
			r.factor.NewPattern()
		} else if r.pays {
			r.factor = &Factor{complete: true}
		}
	}
	if !r.pays {
		return a.Len()
	}
	return r.reduction.rest.Len()
}

// Pays reports whether the present pattern is known to have a reduction.
func (r *Reduced) Pays() bool { return r.pays }

// Unsigned is like [Factor.Unsigned].
func (r *Reduced) Unsigned(a *Matrix, stop <-chan struct{}) error {
	if !r.reduction.reduce(a) {
		return ErrPivot
	}
	return r.factor.Unsigned(&r.reduction.rest, stop)
}

// Pivoted is like [Factor.Pivoted], but goes on to the end whatever the signs are.
func (r *Reduced) Pivoted(a *Matrix, stop <-chan struct{}) error {
	if !r.reduction.reduce(a) {
		return ErrPivot
	}
	return r.factor.Pivoted(&r.reduction.rest, stop)
}

// Inertia returns the signs of the last factorisation's pivots.
func (r *Reduced) Inertia() Inertia {
	in := r.factor.Inertia()
	return Inertia{in.Positive + r.reduction.variables, in.Negative + r.reduction.nodes() - r.reduction.variables, in.Zero}
}

// Solve stores A⁻¹·b in dst, which may be b.
func (r *Reduced) Solve(dst, b []float64) {
	copy(dst, b)
	r.reduction.forward(dst)
	r.factor.SolveLabelled(dst, dst, &r.reduction.rest)
	r.reduction.backward(dst)
}

// Work is like [Factor.Work].
func (r *Reduced) Work() (factor, solve float64) {
	factor, solve = r.factor.Work()
	d := &r.reduction
	return factor + float64(3*len(d.val)+2*len(d.targets)), solve + float64(4*d.nodes()+3*len(d.ind))
}
