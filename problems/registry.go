// Package problems has built-in nonlinear programs with known answers: classics
// from the literature, small traps for SQP methods, and applications that scale.
// Each is an [nlp.Problem] with exact derivatives, and `sqp solve NAME` solves
// it.
//
// Names that begin with "hs" follow the numbering of Hock and Schittkowski's
// collection.
package problems

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sqpkit/sqpkit/nlp"
)

// Definition describes a built-in problem.
type Definition struct {
	Name, Summary string
	Params        []ParamSpec
	// Answer is the solution at the default parameters, or nil if none is known.
	Answer *Answer

	// build is given a checked value for each of Params, in their order.
	build func(values []float64) (nlp.Problem, error)
}

// ParamSpec describes a parameter of a built-in problem.
type ParamSpec struct {
	Name, Summary     string
	Default, Min, Max float64
	// Real allows values that are not whole numbers.
	Real bool
}

// Answer is a known local solution.
type Answer struct {
	Objective float64
	X         []float64 // nil if it is not unique, or too long to list
}

// All returns the built-in problems.
func All() []Definition {
	return slices.Concat(
		hockSchittkowski(),
		classics(),
		quadratics(),
		ellipticControl(),
		[]Definition{rocketCar(), quadrupleTank(), recombination()},
	)
}

// Lookup finds a problem by its name, in either case.
func Lookup(name string) (d Definition, ok bool) {
	for _, d := range All() {
		if strings.EqualFold(d.Name, name) {
			return d, true
		}
	}
	return Definition{}, false
}

// New builds the problem of the given name. Parameters that params leaves out
// take their defaults.
func New(name string, params ...nlp.Param) (nlp.Problem, error) {
	d, ok := Lookup(name)
	if !ok {
		return nil, fmt.Errorf("problems: no problem is named %q", name)
	}
	values, names := make([]float64, len(d.Params)), make([]string, len(d.Params))
	for k, p := range d.Params {
		values[k], names[k] = p.Default, p.Name
	}
	for _, p := range params {
		k := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(name, p.Name) })
		if k < 0 {
			return nil, fmt.Errorf("problems: %s has no parameter %q: it has %s", d.Name, p.Name, cmp.Or(strings.Join(names, ", "), "none"))
		}
		values[k] = p.Value
		if err := d.Params[k].check(values[k]); err != nil {
			return nil, fmt.Errorf("problems: %s: %w", d.Name, err)
		}
	}
	return d.build(values)
}

func (p ParamSpec) check(v float64) error {
	if !(p.Min <= v && v <= p.Max) {
		return fmt.Errorf("%s is %.10g, want a value from %.10g to %.10g", p.Name, v, p.Min, p.Max)
	}
	if !p.Real && v != math.Trunc(v) {
		return fmt.Errorf("%s is %.10g, want a whole number", p.Name, v)
	}
	return nil
}
