package sqp

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
	"github.com/sqpkit/sqpkit/internal/method/step"
	"github.com/sqpkit/sqpkit/nlp"
)

const (
	// noInfluence is the change in the functions, when a variable changes by its whole size,
	// below which their derivatives say that it has none.
	noInfluence = 1e-5
	// gentleRise is the relative rise at an edge that is too small to hide a dip before it.
	gentleRise = 0.1
	// The edge of a plateau is looked for within plateauOctaves halvings or doublings, and
	// then located by plateauBisections.
	plateauOctaves, plateauBisections = 6, 5
)

// leavePlateau moves from the stationary point it to the edge of a plateau, if the
// Lagrangian falls there. Far out on the tail of an exponential, such as a rate constant's,
// all derivatives with respect to its variables vanish, and so prove nothing. It scales those
// variables down, and then up, until they matter again. h is the Hessian at it.
func leavePlateau(ctx context.Context, next, it *iterate.Iterate, h nlp.Operator, mover *step.Mover) (moved bool, err error) {
	if err := mover.Problem.Linearize(&it.Point); err != nil {
		return false, err
	}
	p := withoutInfluence(it, h)
	if p == nil {
		return false, nil
	}
	for _, sign := range [...]float64{-1, 1} {
		floats.Scale(-1, p)
		// The plateau reaches to inner octaves, and ends before outer.
		inner, outer, bisections := 0.0, math.Inf(1), 0
		for inner < plateauOctaves && bisections <= plateauBisections {
			octaves := min(inner+1, (inner+outer)/2)
			moved, err := descend(ctx, next, it, mover, sign*(math.Exp2(sign*octaves)-1), p, -significant(it))
			if moved || err != nil {
				return moved, err
			}
			change, near := lagrangianChange(next, it), mover.Problem.Violation(next.C) <= mostViolation
			if flat := change <= significant(it); near && flat {
				inner = octaves
			} else {
				outer = octaves
			}
			if outer == octaves && near && change <= gentleRise*max(1, math.Abs(it.F)) {
				break
			}
			if outer < math.Inf(1) {
				bisections++
			}
		}
	}
	return false, nil
}

// OnPlateau reports whether a run from the stationary point it would leave a plateau. It
// solves no QP.
func OnPlateau(ctx context.Context, it *iterate.Iterate, mover *step.Mover) (bool, error) {
	if err := mover.Problem.Linearize(&it.Point); err != nil || withoutInfluence(it, nil) == nil {
		return false, err
	}
	h, err := mover.Hessian.At(it)
	if err != nil {
		return false, err
	}
	edge := mover.Arena.Iterate()
	return leavePlateau(ctx, &edge, it, h, mover)
}

// withoutInfluence returns x with zero for each variable on which the functions depend, or nil
// if that leaves nothing. It needs the entries of the derivatives.
func withoutInfluence(it *iterate.Iterate, h nlp.Operator) (p []float64) {
	if it.MatrixFree() || h != nil && nlp.EntriesOf(h) == nil {
		return nil
	}
	level := noInfluence * max(1, math.Abs(it.F))
	for j, x := range it.X {
		if size := iterate.Size(x); math.Abs(x) > noInfluence && math.Abs(it.Gradient[j])*size <= level && largestInRow(h, j)*size*size <= level {
			if p == nil {
				p = make([]float64, len(it.X))
			}
			p[j] = x
		}
	}
	if a := nlp.EntriesOf(it.Jacobian); a != nil && p != nil {
		for k, j := range a.Ind {
			if math.Abs(a.Val[k])*iterate.Size(it.X[j]) > noInfluence {
				p[j] = 0
			}
		}
	}
	if vec.NormInf(p) == 0 {
		return nil
	}
	return p
}

func largestInRow(h nlp.Operator, j int) float64 {
	if h == nil {
		return 0
	}
	_, values := nlp.EntriesOf(h).Row(j)
	return vec.NormInf(values)
}
