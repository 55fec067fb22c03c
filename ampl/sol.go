package ampl

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Solution is what a .sol file reports.
type Solution struct {
	// Point has the values and multipliers. Any of its parts may be empty.
	qp.Point
	Status nlp.Status
	// Message is shown to the user. The default is the status.
	Message string
	// Number, if positive, is the solve_result_num, in place of the status's own.
	Number int

	_ struct{} // literals must name their fields, so that more can be added
}

// echo is what a .sol file repeats of the request.
type echo struct {
	options options
	goal    int // the objective's index, or −1
}

// CrossedError is the error for a well-formed file in which no value lies between the limits
// of a variable or a row. A modelling tool expects an answer all the same.
type CrossedError struct {
	cause error
	spec  nlp.Spec
	echo  echo
}

func (e *CrossedError) Error() string { return e.cause.Error() }

// Unwrap returns the cause, with its file and line.
func (e *CrossedError) Unwrap() error { return e.cause }

// WriteSolution writes a .sol file that says the model is infeasible, and why. Its point is
// the file's start.
func (e *CrossedError) WriteSolution(w io.Writer) error {
	start := qp.Point{X: e.spec.Start, Y: make([]float64, len(e.spec.CLower))}
	return e.echo.write(w, &e.spec, Solution{Point: start, Status: nlp.Infeasible, Message: "infeasible: " + e.Error()})
}

// WriteSolution writes a .sol file. It is always text, which every modelling
// tool reads. The bounds' multipliers go in the suffixes ipopt_zL_out and
// ipopt_zU_out, where existing models look for them. A vector with an undefined
// entry is left out.
func (p *Problem) WriteSolution(w io.Writer, s Solution) error {
	spec := p.Spec()
	return p.echo.write(w, &spec, s)
}

func (e echo) write(w io.Writer, spec *nlp.Spec, s Solution) error {
	n, m := spec.Dims()
	for _, v := range []struct {
		name   string
		values *[]float64
		want   int
	}{{"X", &s.X, n}, {"Y", &s.Y, m}, {"Z", &s.Z, n}} {
		if got := len(*v.values); got != 0 && got != v.want {
			return fmt.Errorf("ampl: %s has length %d, want %d", v.name, got, v.want)
		}
		if vec.FirstNonFinite(*v.values) >= 0 {
			*v.values = nil
		}
	}
	if strings.TrimSpace(s.Message) == "" {
		s.Message = s.Status.String()
	}
	out := solWriter{bufio.NewWriter(w)}
	out.message(s.Message)
	out.preamble(e.options, m, len(s.Y), n, len(s.X))
	out.numbers(s.Y...)
	out.numbers(s.X...)
	out.printf("objno %d %d\n", e.goal, cmp.Or(max(0, s.Number), resultNumber(s.Status)))
	if len(s.Z) > 0 {
		sense := 1.0
		if spec.Maximize {
			sense = -1
		}
		out.suffix(boundSuffix("ipopt_zL_out", s.Z, spec.XLower, sense))
		out.suffix(boundSuffix("ipopt_zU_out", s.Z, spec.XUpper, -sense))
	}
	return out.Flush()
}

// resultNumber returns AMPL's solve_result_num, whose hundreds say solved,
// doubtful, infeasible, unbounded, stopped by a limit, or failed.
func resultNumber(status nlp.Status) int {
	switch status {
	case nlp.Optimal:
		return 0
	case nlp.Acceptable:
		return 100
	case nlp.Infeasible:
		return 200
	case nlp.Unbounded:
		return 300
	case nlp.IterationLimit:
		return 400
	case nlp.TimeLimit:
		return 401
	case nlp.Canceled:
		return 402
	case nlp.Stalled:
		return 500
	case nlp.EvaluationError:
		return 501
	}
	return 599
}

// boundSuffix gives each finite bound the part of z that has the given sign.
// Zeros are listed too, since Pyomo has no value for an entry that is left out.
func boundSuffix(name string, z, bounds []float64, sign float64) Suffix {
	s := Suffix{Name: name, Target: OnVariables}
	for j, bound := range bounds {
		if !math.IsInf(bound, 0) {
			s.Index, s.Value = append(s.Index, j), append(s.Value, sign*max(0, sign*z[j]))
		}
	}
	return s
}

// solWriter leaves errors to Flush, which returns the first.
type solWriter struct{ *bufio.Writer }

func (w solWriter) printf(format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }

// message writes text that may quote a model's names. Readers take a blank line,
// or the line "Options", for the end of the message, so it has neither.
func (w solWriter) message(text string) {
	for line := range strings.Lines(text) {
		switch line = textfile.Printable(strings.TrimSpace(line)); {
		case strings.HasPrefix(line, "Options"):
			w.printf("> %s\n", line)
		case line != "":
			w.printf("%s\n", line)
		}
	}
	w.printf("\n")
}

func (w solWriter) preamble(o options, sizes ...int) {
	// The AMPL solver library refuses fewer than three options, and Pyomo a file without any.
	values := make([]int64, max(3, len(o.values)))
	copy(values, o.values)
	count := len(values)
	if o.hasTolerance() {
		count += 2
	}
	w.printf("Options\n%d\n", count)
	for _, v := range values {
		w.printf("%d\n", v)
	}
	for _, size := range sizes {
		w.printf("%d\n", size)
	}
	if o.hasTolerance() {
		w.numbers(o.tolerance)
	}
}

func (w solWriter) numbers(values ...float64) {
	for _, v := range values {
		if v == 0 {
			v = 0 // whatever its sign
		}
		_, _ = w.Write(append(strconv.AppendFloat(w.AvailableBuffer(), v, 'g', -1, 64), '\n'))
	}
}

func (w solWriter) suffix(s Suffix) {
	if len(s.Index) == 0 {
		return
	}
	w.printf("suffix %d %d %d 0 0\n%s\n", s.Target+realSuffix, len(s.Index), len(s.Name)+1, s.Name)
	for k, i := range s.Index {
		w.printf("%d ", i)
		w.numbers(s.Value[k])
	}
}
