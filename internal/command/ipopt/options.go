// Package ipopt lets the command stand in for Ipopt 3.14: it knows that solver's options,
// applies those that have a meaning here, and writes the log that modelling tools parse.
package ipopt

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
)

// Version is the release of Ipopt whose options are known.
const Version = "3.14.15"

// AcceptableNumber is the solve_result_num that Ipopt gives an acceptable point.
const AcceptableNumber = 1

// Options are those that have no flag of the command to stand for. A zero asks for nothing,
// unless its field says otherwise.
type Options struct {
	Model  Model
	Stop   Stop
	Output Output

	// Mu is the first barrier parameter, and WarmMu takes its place for a warm start.
	Mu, WarmMu float64
	// History is the memory of a limited-memory Hessian.
	History int
	// DerivativeTest asks for a check of the derivatives, with the given tolerance.
	DerivativeTest      bool
	DerivativeTolerance float64

	// Idle lists the options that were given and have no effect.
	Idle []string
}

// Stop holds the conditions on which a solve ends.
type Stop struct {
	// StartOnly allows no iteration.
	StartOnly bool
	CPUTime   time.Duration
	// Divergence is the magnitude of a variable at which the problem counts as unbounded.
	Divergence float64
	// Required bounds the absolute residuals of an optimal point.
	Required   nlp.Residuals
	Acceptable Acceptable
}

// Acceptable describes the points that will do if no optimal one is found.
type Acceptable struct {
	// Tolerance bounds the relative residuals, and Absolute the absolute ones.
	Tolerance float64
	Absolute  nlp.Residuals
	// Change bounds the relative change in the objective from one iterate to the next.
	Change float64
	// Iterations is the number of such iterates in a row that ends a solve: nil for the
	// default, and zero for never.
	Iterations *int
}

// Output says what is printed, and where.
type Output struct {
	// Level and FileLevel are nil unless they were given.
	Level, FileLevel *int
	File             string
	Append           bool
	// Every is the number of iterations from one row of the table to the next.
	Every int
	Quiet bool
}

// Option is one that takes effect.
type Option struct {
	Name, Usage string
	set         setter
}

// Table lists the options that take effect.
func (o *Options) Table() []Option {
	m, s, a, out := &o.Model, &o.Stop, &o.Stop.Acceptable, &o.Output
	return []Option{
		{"acceptable_compl_inf_tol", "largest absolute complementarity of an acceptable point", positive(&a.Absolute.Complementarity)},
		{"acceptable_constr_viol_tol", "largest absolute violation of an acceptable point", positive(&a.Absolute.Primal)},
		{"acceptable_dual_inf_tol", "largest absolute dual residual of an acceptable point", positive(&a.Absolute.Dual)},
		{"acceptable_iter", "acceptable iterates in a row that end the solve, or 0 for never", optionalCount(&a.Iterations)},
		{"acceptable_obj_change_tol", "largest relative change in the objective at an acceptable iterate", nonNegative(&a.Change)},
		{"acceptable_tol", "largest residual of an acceptable point", positive(&a.Tolerance)},
		{"bound_frac", "least distance of the start from a bound, as a share of the range", positive(&m.Cold.Fraction)},
		{"bound_push", "least distance of the start from a bound, as a share of its size", positive(&m.Cold.Push)},
		{"compl_inf_tol", "largest absolute complementarity of an optimal point", positive(&s.Required.Complementarity)},
		{"constr_viol_tol", "largest absolute violation of an optimal point", positive(&s.Required.Primal)},
		{"derivative_test", "check the derivatives at the start", word(func(w string) { o.DerivativeTest = w != "none" },
			"none", "first-order", "second-order", "only-second-order")},
		{"derivative_test_tol", "largest relative error that passes that check", positive(&o.DerivativeTolerance)},
		{"diverging_iterates_tol", "magnitude of a variable at which the problem counts as unbounded", positive(&s.Divergence)},
		{"dual_inf_tol", "largest absolute dual residual of an optimal point", positive(&s.Required.Dual)},
		{"file_append", "add to output_file, and do not replace it", yesNo(&out.Append)},
		{"file_print_level", "print_level for output_file", optionalCount(&out.FileLevel)},
		{"limited_memory_max_history", "updates that a limited-memory Hessian keeps", count(&o.History)},
		{"max_cpu_time", "limit on the solve's processor time, in seconds", seconds(&s.CPUTime)},
		{"mu_init", "first barrier parameter; it chooses the barrier method for a cold start", positive(&o.Mu)},
		{"nlp_lower_bound_inf", "a lower limit at or below this is none", optionalNumber(&m.LowerInfinity)},
		{"nlp_scaling_method", "where the units come from", word(func(w string) { m.Scaling = scalings[w] },
			"none", "user-scaling", "gradient-based", "equilibration-based")},
		{"nlp_upper_bound_inf", "an upper limit at or above this is none", optionalNumber(&m.UpperInfinity)},
		{"obj_scaling_factor", "multiplies the objective; a negative one reverses its sense",
			number(&m.ObjectiveFactor, "a finite number other than zero", func(v float64) bool { return !math.IsInf(v, 0) && !math.IsInf(1/v, 0) })},
		{"objno", "the objective to use, from 1, or 0 for none", optionalCount(&m.Objective)},
		{"output_file", "a file for the log, in Ipopt's layout", func(v string) error { out.File = v; return nil }},
		{"print_frequency_iter", "iterations from one row of the log to the next", count(&out.Every)},
		{"print_level", "0 prints nothing, 1 the status, 3 the summary and 5 the iterations", optionalCount(&out.Level)},
		{"suppress_all_output", "print nothing, and write no output_file", yesNo(&out.Quiet)},
		{"warm_start_bound_frac", "bound_frac for a warm start", positive(&m.Warm.Fraction)},
		{"warm_start_bound_push", "bound_push for a warm start", positive(&m.Warm.Push)},
		{"warm_start_mult_init_max", "largest magnitude of a warm start's multipliers", positive(&m.LargestMultiplier)},
		{"warm_start_target_mu", "mu_init for a warm start", number(&o.WarmMu, "a number", func(float64) bool { return true })},
	}
}

// ErrUnknown is the error for a name that Ipopt does not have.
var ErrUnknown = errors.New("unknown option")

// Set takes in one option, whose name is in lower case.
func (o *Options) Set(name, value string) error {
	for _, option := range o.Table() {
		if option.Name == name {
			return option.set(value)
		}
	}
	// The prefix addresses Ipopt's restoration phase.
	bare, _ := strings.CutPrefix(name, "resto.")
	if !slices.Contains(Names(), bare) {
		return ErrUnknown
	}
	if bare == "linear_solver" { // tools probe for a solver by naming it
		if err := word(func(string) {}, strings.Fields(linearSolvers)...)(value); err != nil {
			return err
		}
	}
	if !slices.Contains(o.Idle, name) {
		o.Idle = append(o.Idle, name)
	}
	return nil
}

// setter parses a value, and stores it.
type setter func(value string) error

func number(dst *float64, want string, valid func(float64) bool) setter {
	return func(text string) error {
		v, ok := textfile.ParseFloat(text)
		if !ok || !valid(v) {
			return errors.New("want " + want)
		}
		*dst = v
		return nil
	}
}

func positive(dst *float64) setter {
	return number(dst, "a positive number", func(v float64) bool { return v > 0 })
}

// nonNegative keeps a zero that was given apart from none.
func nonNegative(dst *float64) setter {
	return func(text string) error {
		err := number(dst, "a number that is not negative", func(v float64) bool { return v >= 0 })(text)
		*dst = max(*dst, math.SmallestNonzeroFloat64)
		return err
	}
}

func optionalNumber(dst **float64) setter {
	return func(text string) error {
		*dst = new(float64)
		return number(*dst, "a number", func(float64) bool { return true })(text)
	}
}

// count takes the forms in which Python and Julia may write one, such as 100.0 and 1e20.
func count(dst *int) setter {
	return func(text string) error {
		var v float64
		err := number(&v, "a whole number that is not negative", func(v float64) bool { return v >= 0 && v == math.Trunc(v) })(text)
		*dst = int(min(v, math.MaxInt32))
		return err
	}
}

func optionalCount(dst **int) setter {
	return func(text string) error {
		*dst = new(int)
		return count(*dst)(text)
	}
}

// Forever is a number of seconds from which a limit is none. It is some thirty years.
const Forever = 1e9

func seconds(dst *time.Duration) setter {
	return func(text string) error {
		var v float64
		err := positive(&v)(text)
		if *dst = 0; v < Forever {
			*dst = max(1, time.Duration(v*float64(time.Second)))
		}
		return err
	}
}

func word(store func(string), words ...string) setter {
	return func(text string) error {
		if text = strings.ToLower(text); !slices.Contains(words, text) {
			return fmt.Errorf("want one of %s", strings.Join(words, ", "))
		}
		store(text)
		return nil
	}
}

func yesNo(dst *bool) setter { return word(func(w string) { *dst = w == "yes" }, "yes", "no") }
