package ipopt

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/sqpkit/sqpkit/ampl"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Model holds the options that change how a file is read: its objective, limits, units and start.
type Model struct {
	// Objective, LowerInfinity and UpperInfinity are nil unless they were given.
	Objective                    *int
	LowerInfinity, UpperInfinity *float64
	Scaling                      Scaling
	ObjectiveFactor              float64
	Cold, Warm                   Margin
	LargestMultiplier            float64
	// Interior says that the barrier method has been asked for.
	Interior bool
}

// Scaling says where the solver's units come from.
type Scaling uint8

// The scalings.
const (
	DefaultScaling   Scaling = iota // the file's suffixes, and automatic where it has none
	UserScaling                     // the same, with the sign of the objective's suffix
	AutomaticScaling                // whatever the file says
	NoScaling
)

var scalings = map[string]Scaling{
	"none": NoScaling, "user-scaling": UserScaling, "gradient-based": AutomaticScaling, "equilibration-based": AutomaticScaling,
}

// Margin is the distance that a start keeps from its bounds: κ₁ and κ₂ of [WB06], 3.6.
type Margin struct{ Push, Fraction float64 }

// Ipopt's defaults for either half of a [Margin].
const coldShare, warmShare = 1e-2, 1e-3

// resolved gives one half of m the value fallback, if only the other was given.
func (m Margin) resolved(fallback float64) Margin {
	if m == (Margin{}) {
		return m
	}
	return Margin{min(cmp.Or(m.Push, fallback), 1e19), min(cmp.Or(m.Fraction, fallback), 0.5)}
}

// apply returns x, moved inside the bounds.
func (m Margin) apply(x, lower, upper []float64) []float64 {
	if m == (Margin{}) {
		return x
	}
	x = slices.Clone(x)
	for j := range x {
		distance := func(bound float64) float64 {
			if math.IsInf(bound, 0) {
				return 0
			}
			return min(m.Push*max(1, math.Abs(bound)), m.Fraction*(upper[j]-lower[j]))
		}
		x[j] = min(max(x[j], lower[j]+distance(lower[j])), upper[j]-distance(upper[j]))
	}
	return x
}

// Problem is a file's problem as the options restate it.
type Problem struct {
	*ampl.Problem
	// Start is the warm start, or nil.
	Start *qp.Point

	spec       nlp.Spec
	evaluating time.Duration // the wall time in its functions
}

// Open reads a .nl file. With warm, its multipliers are used if it has any.
func (m *Model) Open(path string, warm bool) (*Problem, error) {
	open := ampl.Open
	if m.Objective != nil {
		open = func(path string) (*ampl.Problem, error) { return ampl.OpenObjective(path, *m.Objective) }
	}
	file, err := open(path)
	if err != nil {
		return nil, err
	}
	if (m.ObjectiveFactor < 0) != (m.Scaling == UserScaling && m.suffixIsNegative(file)) {
		file.Reverse()
	}
	p := &Problem{Problem: file, spec: file.Spec()}
	spec := &p.spec
	m.scale(spec)
	m.release(&spec.XLower, &spec.XUpper)
	m.release(&spec.CLower, &spec.CUpper)
	if warm {
		p.Start = file.WarmStart()
	}
	if p.Start == nil {
		spec.Start = m.Cold.resolved(coldShare).apply(spec.Start, spec.XLower, spec.XUpper)
		return p, nil
	}
	for j, x := range m.Warm.resolved(warmShare).apply(p.Start.X, spec.XLower, spec.XUpper) {
		// SQP holds an active bound exactly, and would only have to step back to it.
		if m.Interior || p.Start.Z[j] == 0 {
			p.Start.X[j] = x
		}
	}
	if most := m.LargestMultiplier; most > 0 {
		for _, multipliers := range [][]float64{p.Start.Y, p.Start.Z} {
			for i, w := range multipliers {
				multipliers[i] = vec.Clamp(w, -most, most)
			}
		}
	}
	return p, nil
}

// suffixIsNegative reports whether the objective has a negative scaling_factor.
func (m *Model) suffixIsNegative(file *ampl.Problem) bool {
	index := 0
	if m.Objective != nil {
		index = *m.Objective - 1
	}
	return slices.ContainsFunc(file.Suffixes, func(s ampl.Suffix) bool {
		k := slices.Index(s.Index, index)
		return s.Name == "scaling_factor" && s.Target == ampl.OnObjectives && k >= 0 && s.Value[k] < 0
	})
}

func (m *Model) scale(spec *nlp.Spec) {
	switch n, rows := spec.Dims(); m.Scaling {
	case NoScaling:
		spec.XScale, spec.CScale, spec.ObjectiveScale = slices.Repeat([]float64{1}, n), slices.Repeat([]float64{1}, rows), 1
	case AutomaticScaling:
		spec.XScale, spec.CScale, spec.ObjectiveScale = nil, nil, 0
	}
	if factor := math.Abs(m.ObjectiveFactor); factor != 0 && factor != 1 {
		spec.ObjectiveScale = min(cmp.Or(spec.ObjectiveScale, 1)/factor, math.MaxFloat64)
	}
}

// release makes the limits infinite that the options say are.
func (m *Model) release(lower, upper *[]float64) {
	if m.LowerInfinity == nil && m.UpperInfinity == nil {
		return
	}
	lo, hi := slices.Clone(*lower), slices.Clone(*upper)
	for i := range lo {
		if lo[i] == hi[i] {
			continue
		}
		if m.LowerInfinity != nil && lo[i] <= *m.LowerInfinity {
			lo[i] = math.Inf(-1)
		}
		if m.UpperInfinity != nil && hi[i] >= *m.UpperInfinity {
			hi[i] = math.Inf(1)
		}
	}
	*lower, *upper = lo, hi
}

// Spec implements [nlp.Problem].
func (p *Problem) Spec() nlp.Spec { return p.spec }

func (p *Problem) charge(begin time.Time) { p.evaluating += time.Since(begin) }

// Objective implements [nlp.Problem].
func (p *Problem) Objective(x []float64) (float64, error) {
	defer p.charge(time.Now())
	return p.Problem.Objective(x)
}

// Constraints implements [nlp.Problem].
func (p *Problem) Constraints(dst, x []float64) error {
	defer p.charge(time.Now())
	return p.Problem.Constraints(dst, x)
}

// Gradient implements [nlp.Gradienter].
func (p *Problem) Gradient(dst, x []float64) error {
	defer p.charge(time.Now())
	return p.Problem.Gradient(dst, x)
}

// Jacobian implements [nlp.Jacobianer].
func (p *Problem) Jacobian(x []float64) (nlp.Matrix, error) {
	defer p.charge(time.Now())
	return p.Problem.Jacobian(x)
}

// Hessian implements [nlp.Hessianer].
func (p *Problem) Hessian(x []float64, sigma float64, w []float64) (nlp.Operator, error) {
	defer p.charge(time.Now())
	return p.Problem.Hessian(x, sigma, w)
}
