package interior

import "github.com/sqpkit/sqpkit/kktsolve"

// The scheme is that of [Gon96].
const (
	// The first corrector pays when a factorisation costs as much as
	// correctorRatio solves, and each further one when that doubles.
	correctorRatio, maxCorrectors = 4, 3
	// pairWork is the work on each pair that a corrector adds to its solve.
	pairWork = 10
	// longEnough is the step that needs no corrector.
	longEnough = 0.9
	// A corrector tries for the length stretch·α + reach, where α is the present one.
	stretch, reach = 1.5, 0.2
	// A product t·z within the factor band of μ is central enough.
	band = 10
	// leastGain is the factor by which a corrector must lengthen the step for
	// another to be worth its solve.
	leastGain = 1.1
)

// centrality applies Gondzio's multiple centrality correctors.
type centrality struct {
	trial direction // sized at its first use, which many solves never make
}

// correct applies up to count correctors to d, the direction for target, while they
// lengthen it. Each looks further along the step, and changes target so as to pull
// the products t·z that have strayed there back into a band around mu.
func (c *centrality) correct(d *direction, it *iterate, newton *newtonSystem, target []float64, mu float64, count int) error {
	for range count {
		if min(d.primal, d.dual) >= longEnough {
			break
		}
		primal, dual := min(1, stretch*d.primal+reach), min(1, stretch*d.dual+reach)
		low, high := mu/band, band*mu
		t, dt, dz, target := it.t[:len(it.z)], d.dt[:len(it.z)], d.dz[:len(it.z)], target[:len(it.z)]
		for k, z := range it.z {
			if product := (t[k] + primal*dt[k]) * (z + dual*dz[k]); product < low {
				target[k] += (low - product) / z
			} else if product > high {
				target[k] += max(high-product, -high) / z
			}
		}
		trial := &c.trial
		if len(trial.u) != len(d.u) || len(trial.dt) != len(d.dt) {
			trial.reset(newton.layout)
		}
		if err := newton.direction(trial, it, target, false); err != nil {
			return err
		}
		trial.extendToBoundary(it, beyondFull)
		before, after := min(1, d.primal)*min(1, d.dual), min(1, trial.primal)*min(1, trial.dual)
		if after > before {
			*d, *trial = *trial, *d
		}
		if after < leastGain*before {
			break
		}
	}
	return nil
}

// affordableCorrectors returns the number of correctors that pay on kkt's last
// factorisation.
func affordableCorrectors(kkt kktsolve.Solver, pairs int) (count int) {
	direct, ok := kkt.(kktsolve.Direct)
	if !ok {
		return 0
	}
	factor, apply := direct.Work()
	for ratio := factor / (apply + pairWork*float64(pairs)); ratio > correctorRatio && count < maxCorrectors; ratio /= 2 {
		count++
	}
	return count
}
