package step

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/internal/method/iterate"
)

// Fit is what a move has shown of the Lagrangian's differenced slopes.
type Fit struct {
	Known bool
	// Mismatch is the part of its change that the slopes at the two ends do not explain. After a
	// short move, that is the noise in its values.
	Mismatch float64
	// Curvature is the change in the slopes over the length of the move, with each variable
	// measured against its size.
	Curvature float64
}

// fit returns that of the move from it to next, whose secant pair is complete.
func fit(next, it *iterate.Iterate) Fit {
	change := next.F - it.F
	for i, y := range next.Y {
		change -= y * (next.C[i] - it.C[i])
	}
	turn := 0.0
	for j, s := range next.Secant.Step {
		change -= s * (next.Gradient[j] - next.JTY[j] - next.Secant.Change[j]/2)
		turn = max(turn, math.Abs(next.Secant.Change[j])*iterate.Size(next.X[j]))
	}
	return Fit{true, math.Abs(change), turn / next.RelativeSize(next.Secant.Step)}
}

// drowned reports whether noise explains the change of the slopes in next's secant pair, and
// the change that the model expected too. A model that learnt from it would forget what it knows.
func (m *Mover) drowned(next *iterate.Iterate) bool {
	const explained = 4 // standard deviations of one slope
	m.noise = vec.Resize(m.noise, len(next.X))
	m.Problem.SlopeNoise(m.noise, next.Y)
	for j, change := range next.Secant.Change {
		expected := next.Step.Length * (next.Gradient[j] - next.JTY[j] - next.Z[j] - change)
		if max(math.Abs(change), math.Abs(expected)) > explained*m.noise[j] {
			return false
		}
	}
	return true
}
