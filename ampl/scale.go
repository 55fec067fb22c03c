package ampl

import (
	"math"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// readScales sets spec's scales from the suffix scaling_factor. A factor brings
// a value to about 1, so the typical magnitude is its reciprocal.
func (p *Problem) readScales(spec *nlp.Spec, file string) {
	n, m := spec.Dims()
	var negative, unusable int
	for _, s := range p.Suffixes {
		if s.Name != "scaling_factor" {
			continue
		}
		for k, i := range s.Index {
			factor := s.Value[k]
			switch scale := 1 / math.Abs(factor); {
			case factor == 0: // the format's way to give no value
				continue
			case !(scale > 0 && scale <= math.MaxFloat64):
				unusable++
				continue
			case s.Target == OnVariables:
				setScale(&spec.XScale, n, i, scale)
			case s.Target == OnRows:
				setScale(&spec.CScale, m, i, scale)
			case s.Target == OnObjectives && i == p.echo.goal:
				spec.ObjectiveScale = scale
			default:
				continue
			}
			if factor < 0 && s.Target == OnObjectives {
				p.warn(textfile.Errorf(file, 0, "an objective's negative scaling_factor reverses its sense only under nlp_scaling_method=user-scaling"))
			} else if factor < 0 {
				negative++
			}
		}
	}
	if negative > 0 {
		p.warn(textfile.Errorf(file, 0, "the sign of a negative scaling_factor is ignored (%d in all)", negative))
	}
	if unusable > 0 {
		p.warn(textfile.Errorf(file, 0, "a scaling_factor that is infinite, or whose reciprocal is, is ignored (%d in all)", unusable))
	}
}

// setScale sets entry i of n scales, which are nil until the first is set.
func setScale(scales *[]float64, n, i int, scale float64) {
	if *scales == nil {
		*scales = make([]float64, n)
	}
	(*scales)[i] = scale
}
