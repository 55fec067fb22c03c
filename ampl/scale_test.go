package ampl

import (
	"encoding/binary"
	"testing"
)

func TestScalingFactorsGiveScales(t *testing.T) {
	text := tour + lines("S4 2 scaling_factor;0 0.125;2 0.0;S1 1 scaling_factor;1 4;S6 1 scaling_factor;0 0.5")
	for _, form := range []string{text, toBinary(text, "b", binary.LittleEndian), toBinary(text, "z", binary.BigEndian)} {
		p := mustParse(t, form)
		equal(t, "XScale", p.Spec().XScale, []float64{8, 0, 0})
		equal(t, "CScale", p.Spec().CScale, []float64{0, 0.25, 0})
		equal(t, "ObjectiveScale", p.Spec().ObjectiveScale, 2)
		equal(t, "Warnings", p.Warnings, nil)
	}
}

func TestDoubtfulScalingFactorsWarn(t *testing.T) {
	p := mustParse(t, tour+lines("S4 3 scaling_factor;0 -2.0;1 1e-320;2 Infinity;S6 1 scaling_factor;0 -0.5"))
	spec := p.Spec()
	equal(t, "XScale", spec.XScale, []float64{0.5, 0, 0})
	equal(t, "ObjectiveScale", spec.ObjectiveScale, 2)
	equal(t, "Maximize", spec.Maximize, true)
	equal(t, "Warnings", p.Warnings, []string{
		"m.nl: an objective's negative scaling_factor reverses its sense only under nlp_scaling_method=user-scaling",
		"m.nl: the sign of a negative scaling_factor is ignored (1 in all)",
		"m.nl: a scaling_factor that is infinite, or whose reciprocal is, is ignored (2 in all)",
	})
}
