package levmar

import "math"

const (
	// A step is on the region's boundary if its length is within this share of the radius.
	boundaryShare = 0.1
	maxDampings   = 10
	// pinning is the damping that keeps a variable still.
	pinning = 1e30
	// maxWeight keeps the squares of the weights finite.
	maxWeight = 1e60
	// A change of longLeap times a variable's value is to blame if its step fails. Each failure
	// narrows its range by the factor restraint, and each success keeps restraintKept of that.
	longLeap, restraint, restraintKept = 1000, 100, 0.25
)

// region minimises ‖c + Rq‖ within ‖Dq‖ ≤ Δ, by finding the damping λ for which the
// minimiser of ‖c + Rq‖² + λ‖Dq‖² lies on the boundary: section 10.3 of [NW06].
type region struct {
	model      *model
	radius     float64   // Δ, in the residuals' units
	damping    float64   // λ
	scales     []float64 // each column's largest norm so far, in the variables' order
	restraints []float64 // factors on those, for variables that have leapt
	weights    []float64 // D: their products over the present norms, in the model's order
	pinned     []bool

	// Reflections turn [R; √λ·D] into the triangle s. Reflection k acts on row k of R and
	// on the lower block's rows up to k; head and lower hold those parts of its vector.
	s, lower, head, tau []float64
	work                []float64
}

// rescale takes in a new model.
func (r *region) rescale() {
	for k, j := range r.model.perm {
		length := r.model.lengths[j]
		r.scales[j], r.weights[k] = max(r.scales[j], length), 1
		r.restraints[j] = max(1, r.restraints[j]*restraintKept)
		if length > 0 {
			r.weights[k] = min(r.restraints[j]*r.scales[j]/length, maxWeight)
		}
	}
}

// restrain narrows the region for variable j, from the next call of rescale on.
func (r *region) restrain(j int) { r.restraints[j] = min(r.restraints[j]*restraint, maxWeight) }

// restrainLeaps narrows the region for each variable that the failed step q from x has changed by
// many times its value, and reports whether there is one. A tiny column makes the region far
// too wide for its variable, and shrinking it for all would stop the others.
func (r *region) restrainLeaps(q, x []float64) (narrowed bool) {
	for k, j := range r.model.perm {
		if leap := math.Abs(q[k] * r.model.unit(k) / x[j]); leap > longLeap {
			r.restrain(j)
			r.weights[k], narrowed = min(r.weights[k]*restraint, maxWeight), true
		}
	}
	return narrowed
}

// length returns ‖Dq‖, in the residuals' units.
func (r *region) length(q []float64) float64 {
	sum := 0.0
	for k, v := range q {
		v *= r.weights[k]
		sum += v * v
	}
	return math.Sqrt(sum) * r.model.norm
}

// step stores the solution in q, and the Gauss–Newton step in undamped.
func (r *region) step(q, undamped []float64) {
	m, guess := r.model, r.damping
	clear(r.pinned)
	r.factorise(0)
	r.solve(undamped, m.c)
	copy(q, undamped)
	length := r.length(q)
	if length <= (1+boundaryShare)*r.radius {
		return
	}
	low, high := 0.0, r.slope()*m.norm/r.radius
	if m.deficiency() == 0 {
		low = r.newton(q, length)
	}
	for range maxDampings {
		if !(guess >= low && guess <= high && guess > 0) {
			guess = max(1e-3*high, math.Sqrt(low*high))
		}
		r.factorise(guess)
		r.solve(q, m.c)
		if length = r.length(q); math.Abs(length-r.radius) <= boundaryShare*r.radius {
			return
		} else if length > r.radius {
			low = guess
		} else {
			high = guess
		}
		guess = max(low, r.newton(q, length))
	}
}

// slope returns ‖D⁻¹Rᵀc‖.
func (r *region) slope() float64 {
	m, sum := r.model, 0.0
	for l, weight := range r.weights {
		g := dot(m.r[l*m.n:][:l+1], m.c) / weight
		sum += g * g
	}
	return math.Sqrt(sum)
}

// newton returns Newton's next damping, from the step q of the present one.
func (r *region) newton(q []float64, length float64) float64 {
	n, w := len(q), r.work
	for l, weight := range r.weights {
		w[l] = (weight*weight*q[l]*(r.model.norm/length) - dot(r.s[l*n:][:l], w)) / r.s[l*n+l]
	}
	return r.damping + (length/r.radius-1)/dot(w, w)
}

// factorise prepares solve for a damping, and for the variables that are pinned.
func (r *region) factorise(damping float64) {
	n, root := r.model.n, math.Sqrt(damping)
	r.damping = damping
	copy(r.s, r.model.r)
	clear(r.lower)
	for k := range n {
		v := r.lower[k*n:][:k+1]
		switch v[k] = root * r.weights[k]; {
		case r.pinned[k]:
			v[k] = pinning * max(1, v[k])
		case damping == 0 && k >= r.model.rank:
			v[k] = 1
		}
		below, top := dot(v, v), r.s[k*n+k]
		if r.tau[k] = 0; below == 0 {
			continue
		}
		pivot := -math.Copysign(math.Sqrt(top*top+below), top)
		r.s[k*n+k], r.head[k], r.tau[k] = pivot, top-pivot, 1/(pivot*(top-pivot))
		for l := k + 1; l < n; l++ {
			r.s[l*n+k] = r.reflect(k, r.s[l*n+k], r.lower[l*n:])
		}
	}
}

// reflect applies reflection k to a column's two parts, and returns the first.
func (r *region) reflect(k int, top float64, below []float64) float64 {
	v := r.lower[k*r.model.n:][:k+1]
	factor := r.tau[k] * (r.head[k]*top + dot(v, below))
	for i, entry := range v {
		below[i] += factor * entry
	}
	return top + factor*r.head[k]
}

// solve stores in q the minimiser of ‖c + Rq‖² + λ‖Dq‖². q may be c.
func (r *region) solve(q, c []float64) {
	clear(r.work)
	for k, v := range c {
		if q[k] = -v; r.tau[k] != 0 {
			q[k] = r.reflect(k, -v, r.work)
		}
	}
	backSubstitute(q, r.s, len(q))
}

// dot is for vectors too short to repay a kernel. y is at least as long as x.
func dot(x, y []float64) (sum float64) {
	y = y[:len(x)]
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}
