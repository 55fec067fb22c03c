package difference

import (
	"cmp"
	"math"
)

// Under noise that is a share ρ of a function's variation, the best central step is about ∛ρ of
// the variable: section 8.1 of [NW06]. That is corrected for each variable whose effect
// is lost in the noise, or whose curvature is far greater than its size suggests.
const (
	// longestShare bounds ∛ρ.
	longestShare = 0.1
	// A step should change some value by leastSignal times its noise. It may bend each by
	// mostBend times its noise, or by bendShare·∛ρ of its change.
	leastSignal, mostBend, bendShare = 100, 3e3, 3
	// A step that shows too little grows by up to growth. It stays within half of the variable's
	// size or of 1, or within farFromZero times that if the variable is zero.
	growth, farFromZero = 20, 1e3
	// An entry is measured again, up to mostRounds times, if its step is out by tolerated.
	tolerated, mostRounds = 4, 8
)

// estimateNoisy measures all entries by central differences, with steps that suit the noise.
// It begins with those of the last estimate.
func (d *Jacobian) estimateNoisy() error {
	share := 0.0
	for i, sigma := range d.Noise {
		share = max(share, stepShare(sigma, max(d.sizes[i], 1)))
	}
	for j, span := range d.spans {
		d.steps[j] = max(cmp.Or(span, share*d.size(j)), shortestStep(d.point[j]))
	}
	groups := d.groups
	for round := 0; round < mostRounds && len(groups) > 0; round++ {
		if err := d.measureGroups(groups); err != nil {
			return err
		}
		share := d.share()
		groups = d.open[:0]
		for _, group := range d.groups {
			again := false
			for _, j := range group {
				d.spans[j] = d.span(j, share)
				again = again || d.spans[j] > tolerated*d.steps[j] || d.spans[j] < d.steps[j]/tolerated
			}
			if again && round < mostRounds-1 {
				groups = append(groups, group)
				for _, j := range group {
					d.steps[j] = d.spans[j]
				}
			}
		}
		d.open = groups
	}
	for _, group := range d.groups {
		d.addSizes(group)
	}
	return nil
}

// stepShare returns the relative step for a function with this noise and variation.
func stepShare(noise, variation float64) float64 {
	return min(max(math.Cbrt(noise/variation), CentralStep), longestShare)
}

// share returns the relative step for the value whose noise is the largest share of its
// variation. One that shows nothing but noise has no say.
func (d *Jacobian) share() float64 {
	share := CentralStep
	for i, sigma := range d.Noise {
		variation := 0.0
		for at := d.Ptr[i]; at < d.Ptr[i+1] && sigma > 0; at++ {
			if s := d.best[at]; s.signal() > leastSignal/10*sigma {
				ratio := d.size(d.Ind[at]) / s.step
				variation = max(variation, (math.Abs(s.slope)*s.step+s.bend*ratio)*ratio)
			}
		}
		if variation > 0 {
			share = max(share, stepShare(sigma, variation))
		}
	}
	return share
}

// signal is about the most that a sample's probes have changed its value.
func (s sample) signal() float64 { return math.Abs(s.slope)*s.step + s.bend }

// span returns the step that variable j should have, by its last samples.
func (d *Jacobian) span(j int, share float64) float64 {
	h, size := d.steps[j], d.size(j)
	signal, most := 0.0, math.Inf(1)
	for _, c := range d.columns.of(j) {
		s, sigma := d.best[c.at], d.Noise[c.row]
		if s.grain != 0 {
			signal = max(signal, s.signal()/max(sigma, epsilon*d.sizes[c.row]))
		}
		if sigma > 0 && s.bend > leastSignal*sigma {
			most = min(most, s.step*max(math.Sqrt(mostBend*sigma/s.bend), bendShare*share*math.Abs(s.slope)*s.step/s.bend))
		}
	}
	least := h * math.Sqrt(leastSignal/signal)
	if signal < leastSignal {
		longest := max(size, 1) / 2
		if d.point[j] == 0 {
			longest *= farFromZero
		}
		least = min(h*min(leastSignal/signal, growth), longest, d.upper[j]-d.lower[j])
	}
	return max(min(max(share*size, least), most), shortestStep(d.point[j]))
}

// Amplification returns the factor by which the last estimate's column j magnifies noise
// in the values.
func (d *Jacobian) Amplification(j int) float64 {
	cells := d.columns.of(j)
	if len(cells) == 0 || d.best[cells[0].at].step == 0 {
		return 0
	}
	const centred, oneSided = 0.71, 2.55 // the norms of the formulas' weights
	if x, s := d.point[j], d.stencils[j]; (s[0] < x) != (s[1] < x) {
		return centred / d.best[cells[0].at].step
	}
	return oneSided / d.best[cells[0].at].step
}
