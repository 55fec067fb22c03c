package interior

import (
	"github.com/sqpkit/sqpkit/internal/linalg/kernel"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
)

const (
	// A step goes at least this share of the way to the boundary, and stays at
	// least the other share short of it.
	leastFraction, leastMargin = 0.995, 1e-6
	// shortPredictor is the length below which a predictor's second-order term
	// overstates what the step will meet, and is scaled down.
	shortPredictor = 0.1
)

// predictorCorrector takes the steps of [Meh92].
type predictorCorrector struct {
	layout     *layout
	target     []float64 // of the complementarity conditions, by pair
	centrality centrality
	jam        jamDetector
}

func (p *predictorCorrector) reset(l *layout) {
	p.layout, p.target, p.jam = l, vec.Resize(p.target, l.pairs()), jamDetector{}
}

// step stores the step from the iterate in d. If the method has jammed, and
// mayRestart allows, d is the bare predictor and step asks for a restart.
func (p *predictorCorrector) step(d *direction, it *iterate, newton *newtonSystem, mayRestart bool) (restart bool, err error) {
	if err := p.predict(d, it, newton); err != nil {
		return false, err
	}
	if mayRestart && p.jam.jammed(it, d) {
		p.jam.restarted()
		return true, nil
	}
	if len(it.t) > 0 {
		if err := p.correct(d, it, newton); err != nil {
			return false, err
		}
	}
	p.jam.observe(it, d)
	return false, nil
}

// predict finds the affine-scaling step, which aims at μ = 0.
func (p *predictorCorrector) predict(d *direction, it *iterate, newton *newtonSystem) error {
	if err := newton.factor(it); err != nil {
		return err
	}
	kernel.ScaleTo(p.target, -1, it.t)
	if err := newton.direction(d, it, p.target, len(it.t) > 0); err != nil {
		return err
	}
	d.extendToBoundary(it, 1)
	return nil
}

// correct turns the predictor d into the step to take. The more the predictor
// reduces μ, the nearer to zero the corrector aims, and the nearer to the boundary
// the step may go.
func (p *predictorCorrector) correct(d *direction, it *iterate, newton *newtonSystem) error {
	ratio := min(1, it.muAfter(d)/it.res.mu)
	mu := ratio * ratio * ratio * it.res.mu
	weight := min(d.primal, d.dual)
	if weight >= shortPredictor {
		weight = 1
	}
	// target = (mu − weight·dt·dz)/z − t
	vec.Fill(p.target, mu)
	kernel.Elementwise(kernel.Mul, d.dt, d.dt, d.dz)
	kernel.Axpy(p.target, -weight, d.dt)
	kernel.Elementwise(kernel.Div, p.target, p.target, it.z)
	kernel.Axpy(p.target, -1, it.t)
	if err := newton.direction(d, it, p.target, false); err != nil {
		return err
	}
	d.extendToBoundary(it, beyondFull)
	if err := p.centrality.correct(d, it, newton, p.target, mu, affordableCorrectors(newton.kkt, len(it.t))); err != nil {
		return err
	}
	d.shorten(max(leastFraction, 1-max(ratio, leastMargin)))
	return nil
}
