// Package saddle has the two steps by which every method leaves a first-order
// point that is no minimum: find a direction of negative curvature, and search
// along it. See section 3.4 of [NW06], in docs/references.md.
package saddle

// InverseIteration turns v towards the direction of lowest curvature, by at most
// the given number of solves with a KKT system that is shifted to be definite.
//
// solve maps the right-hand side v to a solution, normalises that, and returns its
// primal part, which becomes the next v. done says whether that direction will do.
// InverseIteration reports whether one did.
func InverseIteration(v []float64, steps int, solve func() (direction []float64, done bool, err error)) (bool, error) {
	for range steps {
		direction, done, err := solve()
		if done || err != nil {
			return done && err == nil, err
		}
		copy(v, direction)
	}
	return false, nil
}

// Share is the part of α²·pᵀHp that a step α·p must gain: a tenth of the
// prediction.
const Share = 0.05

// Search tries the step lengths first, first/4, first/16 and so on, for as long
// as they are worthwhile. The gain along negative curvature is of second order,
// so each promises a sixteenth of the one before. Search stops when attempt
// moves or fails, and reports whether it moved.
func Search(first float64, worthwhile func(alpha float64) bool, attempt func(alpha float64) (moved bool, err error)) (bool, error) {
	for alpha := first; worthwhile(alpha); alpha /= 4 {
		if moved, err := attempt(alpha); moved || err != nil {
			return moved, err
		}
	}
	return false, nil
}
