package nlp_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sqpkit/sqpkit/nlp"
)

// Each function has its own length of 1, and is restated in many units, from
// starts that tell the truth about them, say nothing, or mislead.
func TestDifferencesInAnyUnits(t *testing.T) {
	type curve struct{ f, slope func(u float64) float64 }
	for name, c := range map[string]curve{
		"exponential": {math.Exp, math.Exp},
		"cancelling":  {func(u float64) float64 { return math.Exp(u) - 1 }, math.Exp},
		"bowl":        {func(u float64) float64 { return 3 + (u-2)*(u-2) }, func(u float64) float64 { return 2 * (u - 2) }},
		"softplus":    {softplus, func(u float64) float64 { return 1 / (1 + math.Exp(-u)) }},
		"bump":        {func(u float64) float64 { return 1 / (1 + (u-1)*(u-1)) }, func(u float64) float64 { return -2 * (u - 1) / (1 + (u-1)*(u-1)) / (1 + (u-1)*(u-1)) }},
	} {
		for _, unit := range []float64{1e-12, 1e-9, 1e-6, 1e-3, 1, 1e3, 1e6, 1e9, 1e12} {
			for _, at := range [][2]float64{{0.7, 0.7}, {0.7, 0}, {0, 0}, {0, 0.3}, {1e-8, 1e-8}, {1e-8, 0}, {1e-13, 1e-13}, {1e7, 0.3}} {
				p := &nlp.Funcs{Start: []float64{at[0] * unit}, F: func(x []float64) float64 { return c.f(x[0] / unit) }}
				got, want := gradient(t, p, []float64{at[1] * unit})[0]*unit, c.slope(at[1])
				if !(math.Abs(got/want-1) < 2e-7) {
					t.Errorf("%s in units of %g, from %g: the slope at %g is %v, want %v", name, unit, at[0], at[1], got, want)
				}
			}
		}
	}
}

func softplus(u float64) float64 { return max(u, 0) + math.Log1p(math.Exp(-math.Abs(u))) }

func TestTrueScalesCostNoMoreProbes(t *testing.T) {
	units := []float64{1e-9, 1, 1e9}
	for name, p := range map[string]nlp.Funcs{
		"start":  {Start: units},
		"XScale": {Start: make([]float64, 3), XScale: units},
		"both":   {Start: []float64{5, 1, 1e9}, XScale: []float64{1e-9, 0, 0}},
		"box":    {Start: []float64{0, 0, 1e9}, XLower: []float64{-2e-9, -1e10, 0}, XUpper: []float64{2e-9, 1e10, inf}},
	} {
		calls := 0
		p.F = func(x []float64) (f float64) {
			calls++
			for j, v := range x {
				f += math.Exp(v / units[j])
			}
			return f
		}
		for j, g := range gradient(t, &p, []float64{0, 0, 0}) {
			if math.Abs(g*units[j]-1) > 1e-9 || calls != 7 {
				t.Errorf("%s: slope %d is %v after %d calls, want %v after 7", name, j, g, calls, 1/units[j])
			}
		}
	}
}

func TestAbsentVariablesShareOneProbe(t *testing.T) {
	const n = 50
	calls := 0
	p := &nlp.Funcs{Start: slices.Repeat([]float64{2}, n), F: func(x []float64) float64 { calls++; return x[0] }}
	if g := gradient(t, p, p.Start); g[0] != 1 || slices.Max(g[1:]) != 0 || calls > 2*n+3 {
		t.Errorf("gradient %v after %d calls", g, calls)
	}
	// These two are lost in rounding, and cancel if they move alike.
	p = &nlp.Funcs{Start: []float64{0, 0}, F: func(x []float64) float64 { return 1 + (x[0]-x[1])/1e13 }}
	if g := gradient(t, p, p.Start); math.Abs(g[0]*1e13-1) > 1e-7 || math.Abs(g[1]*1e13+1) > 1e-7 {
		t.Errorf("gradient %v, want ±1e-13", g)
	}
	// A longer step must not bring in a slope from beyond a flat piece.
	p = &nlp.Funcs{Start: []float64{0}, XLower: []float64{0}, XUpper: []float64{1}, F: func(x []float64) float64 { return 1 + max(0, x[0]-0.5) }}
	if g := gradient(t, p, p.Start); g[0] != 0 {
		t.Errorf("the slope of a flat piece is %v", g[0])
	}
}

// The rows of one column may need different steps, and a row that holds may be
// zero although its terms are not.
func TestEachEntryFindsItsStep(t *testing.T) {
	for _, start := range []float64{1e-8, 1e-14} {
		for _, sparse := range []bool{false, true} {
			p := &nlp.Funcs{Start: []float64{start, 0.9, 0}, CLower: make([]float64, 3), C: func(c, x []float64) {
				c[0], c[1], c[2] = math.Log(x[0]), 0.3*(x[0]+x[1]-0.9), math.Exp(1e7*x[2])
			}}
			if sparse {
				p.JacPattern, _ = nlp.NewSparse(3, 3, []nlp.Entry{{}, {Row: 1}, {Row: 1, Col: 1}, {Row: 2, Col: 2}})
			}
			jacobian, err := nlp.Complete(p).Jacobian(p.Start)
			if err != nil {
				t.Fatal(err)
			}
			for i, want := range [][]float64{{1 / start, 0, 0}, {0.3, 0.3, 0}, {0, 0, 1e7}} {
				cols, values := nlp.EntriesOf(jacobian).Row(i)
				for k, j := range cols {
					if math.Abs(values[k]-want[j]) > 1e-7*want[j] {
						t.Errorf("start %g: entry (%d, %d) is %v, want %v", start, i, j, values[k], want[j])
					}
				}
			}
		}
	}
}

// Noise looks like curvature, but a shorter step only magnifies it.
func TestNoiseDoesNotShortenSteps(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		blur      func(float64) float64
		tolerance float64
	}{
		"random":           {func(v float64) float64 { return v + 1e-8*(2*rng.Float64()-1) }, 2e-3},
		"single precision": {func(v float64) float64 { return float64(float32(v)) }, 1e-2},
	} {
		p := &nlp.Funcs{Start: []float64{1}, F: func(x []float64) float64 { return c.blur(math.Cos(x[0])) }}
		for range 200 {
			x := math.Pow(10, -6*rng.Float64())
			if g := gradient(t, p, []float64{x})[0]; math.Abs(g+math.Sin(x)) > c.tolerance {
				t.Fatalf("%s: the slope at %v is %v", name, x, g)
			}
		}
	}
}

func TestLikelihoodGradients(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	var incomes, signs, returns []float64
	for range 1000 {
		z := rng.NormFloat64()
		incomes, signs = append(incomes, 6e4+2e4*z), append(signs, math.Copysign(1, z+rng.NormFloat64()))
		returns = append(returns, 0.01*z)
	}
	logit := func(g, b []float64) (f float64) {
		for i, income := range incomes {
			u := -signs[i] * (b[0] + b[1]*income)
			w := -signs[i] / (1 + math.Exp(-u))
			f, g[0], g[1] = f+softplus(u), g[0]+w, g[1]+w*income
		}
		return f
	}
	garch := func(g, x []float64) (f float64) {
		h, dh := 1e-4, [2]float64{}
		for _, e := range returns {
			w := 1/h - e*e/(h*h)
			f, g[0], g[1] = f+math.Log(h)+e*e/h, g[0]+w*dh[0], g[1]+w*dh[1]
			h, dh = x[0]+0.05*e*e+x[1]*h, [2]float64{1 + x[1]*dh[0], h + x[1]*dh[1]}
		}
		return f
	}
	for k, c := range []struct {
		f        func(g, x []float64) float64
		start, x []float64
	}{
		{logit, []float64{0, 0}, []float64{0, 0}},
		{logit, []float64{0, 0}, []float64{-2, 5e-5}},
		{garch, []float64{1e-5, 0.8}, []float64{1e-6, 0.9}},
		{garch, []float64{0.1, 0.8}, []float64{1e-6, 0.9}},
	} {
		want := make([]float64, 2)
		c.f(want, c.x)
		p := &nlp.Funcs{Start: c.start, F: func(x []float64) float64 { return c.f(make([]float64, 2), x) }}
		for j, g := range gradient(t, p, c.x) {
			if math.Abs(g/want[j]-1) > 2e-7 {
				t.Errorf("case %d: slope %d is %v, want %v", k, j, g, want[j])
			}
		}
	}
}

func TestCheckFollowsTheScales(t *testing.T) {
	for _, unit := range []float64{1e-9, 1, 1e9} {
		for _, start := range []float64{1, 1e-9} {
			for _, factor := range []float64{1, 1.01} {
				if unit*start == 1 && unit > 1 {
					continue // nothing says that a slope of 1e-9 matters
				}
				report, err := nlp.CheckDerivatives(&nlp.Funcs{
					Start: []float64{start * unit},
					F:     func(x []float64) float64 { return math.Exp(x[0] / unit) },
					Grad:  func(g, x []float64) { g[0] = factor * math.Exp(x[0]/unit) / unit },
				}, nil)
				if err != nil || (report.Failures == 0) != (factor == 1) {
					t.Errorf("unit %g, start %g, slope times %g: %v, error %v", unit, start, factor, report, err)
				}
			}
		}
	}
}

func TestGivenNoiseLengthensSteps(t *testing.T) {
	p := &nlp.Funcs{Start: []float64{0.7}, ObjectiveNoise: 1e-5, F: func(x []float64) float64 {
		return math.Exp(x[0]) + 1e-5*math.Sin(1e9*x[0])
	}}
	if g := gradient(t, p, p.Start); math.Abs(g[0]-math.Exp(0.7)) > 2e-3 {
		t.Errorf("the slope is %v, want %v", g[0], math.Exp(0.7))
	}
}
