package kktsolve

// Traits are facts about a back end that change how the methods use it. The zero
// value suits any back end.
type Traits struct {
	// Iterative says that there are no factors, so that each working set costs a
	// long solve whatever the operators. The default QP solver then treats every
	// problem as one that offers only products.
	Iterative bool
	// ScaledEntries says that the back end reads nothing but the entries of
	// operators that have them. It then receives them as the QP solver has scaled
	// them, which gives better pivots, and not the problem's own H and A.
	ScaledEntries bool
	// Replaceable says that the back end need not see every QP. The default QP
	// solver may then give small, strictly convex ones to the dual method, which
	// keeps factors of its own. If it is [Direct], the interior-point method may
	// also call ApplyTo in place of SolveTo.
	Replaceable bool

	_ struct{} // literals must name their fields, so that more can be added
}

// Describer is a [Solver] that states its [Traits]. A type that embeds a built-in
// back end inherits that one's, unless it has the method itself.
type Describer interface {
	// Traits returns the same value at every call.
	Traits() Traits
}

// TraitsOf returns the traits of s, which are zero unless it is a [Describer].
func TraitsOf(s Solver) Traits {
	if d, ok := s.(Describer); ok {
		return d.Traits()
	}
	return Traits{}
}

// Cloner is a [Solver] that can make more of its kind. Methods that take turns on
// one problem then work on a clone each, and so keep their own symbolic analyses
// and counts of work. Otherwise they share the one solver.
type Cloner interface {
	// Clone returns a solver of the same type and settings that has seen no
	// system, and whose calls do not disturb the original. One of another type is
	// not used, so a type that only inherits Clone is shared and not bypassed.
	Clone() Solver
}
