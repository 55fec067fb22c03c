package ipopt

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/sqpkit/sqpkit/nlp"
)

// open reads min x² with x in [1, 9] and x ≤ 4, and scaling factors of ½, ¼ and ⅛.
func open(t *testing.T, settings string) *Problem {
	t.Helper()
	const text = "g3 1 1 0;1 1 1 0 0;0 1;0 0;0 1 0;0 0 0 1;0 0 0 0 0;0 0;0 0;0 0 0 0 0;C0;v0;O0 0;o5;v0;n2;r;1 4;b;0 1 9;" +
		"S4 1 scaling_factor;0 0.5;S5 1 scaling_factor;0 0.25;S6 1 scaling_factor;0 0.125;"
	path := filepath.Join(t.TempDir(), "m.nl")
	if err := os.WriteFile(path, []byte(strings.ReplaceAll(text, ";", "\n")), 0o600); err != nil {
		t.Fatal(err)
	}
	var o Options
	for setting := range strings.FieldsSeq(settings) {
		name, value, _ := strings.Cut(setting, "=")
		if err := o.Set(name, value); err != nil {
			t.Fatal(err)
		}
	}
	p, err := o.Model.Open(path, true)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestScales(t *testing.T) {
	for settings, want := range map[string][]float64{
		"": {2, 4, 8},
		"nlp_scaling_method=user-scaling obj_scaling_factor=4":     {2, 4, 2},
		"nlp_scaling_method=none":                                  {1, 1, 1},
		"nlp_scaling_method=gradient-based obj_scaling_factor=-1":  {0},
		"nlp_scaling_method=gradient-based obj_scaling_factor=0.5": {2},
	} {
		spec := open(t, settings).Spec()
		if got := slices.Concat(spec.XScale, spec.CScale, []float64{spec.ObjectiveScale}); !slices.Equal(got, want) {
			t.Errorf("%s: the scales are %v, want %v", settings, got, want)
		}
	}
}

func TestAbsoluteResiduals(t *testing.T) {
	x, y, z := []float64{6}, []float64{-1}, []float64{2}
	for settings, want := range map[string]nlp.Residuals{
		"":                      {Primal: 2, Dual: 11, Complementarity: 10},
		"obj_scaling_factor=-1": {Primal: 2, Dual: 11, Complementarity: 6},
		"nlp_lower_bound_inf=1": {Primal: 2, Dual: 11, Complementarity: 2},
	} {
		if got := open(t, settings).absolute(x, y, z); !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, want %+v", settings, got, want)
		}
	}
	p := open(t, "")
	if e := worst(p.absolute(x, y, z), nlp.Residuals{Primal: 1, Complementarity: 2}); e != (excess{"compl_inf_tol", 5}) {
		t.Errorf("the worst is %+v", e)
	}
	if r := p.absolute([]float64{math.NaN()}, y, z); r != undefined {
		t.Errorf("at NaN: %+v", r)
	}
}
