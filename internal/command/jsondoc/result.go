package jsondoc

import (
	"errors"
	"fmt"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/internal/linalg/vec"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/qp"
)

// Format is the version of [Result]. Adding a field does not change it.
const Format = 1

// The exit statuses.
const (
	ExitOK       = 0
	ExitUnsolved = 1 // the solve ended with a status other than optimal
	ExitRefused  = 2 // bad usage or a refused input
)

// Result is the output of `sqp solve`.
type Result struct {
	Format          int         `json:"format"`
	Problem         string      `json:"problem,omitempty"`
	Status          nlp.Status  `json:"status"`
	Reason          string      `json:"reason,omitempty"`
	Objective       Number      `json:"objective"`
	X               Vector      `json:"x"`
	Y               Vector      `json:"y"`
	Z               Vector      `json:"z"`
	Iterations      int         `json:"iterations"`
	InnerIterations int         `json:"inner_iterations"`
	Evaluations     Evaluations `json:"evaluations"`
	Seconds         float64     `json:"seconds"`
	Working         WorkingSet  `json:"working_set"`
	Exact           bool        `json:"working_set_exact"`
	Residuals       Residuals   `json:"residuals"`

	Conflict    []int    `json:"conflict,omitempty"`
	Certificate Vector   `json:"certificate,omitempty"`
	Ray         Vector   `json:"ray,omitempty"`
	XNames      []string `json:"x_names,omitempty"`
	CNames      []string `json:"c_names,omitempty"`

	Starts    int        `json:"starts,omitempty"`
	Solutions []Solution `json:"solutions,omitempty"`
}

// Solution is one of the distinct solutions of a search from many starts.
type Solution struct {
	Status    nlp.Status `json:"status"`
	Objective Number     `json:"objective"`
	X         Vector     `json:"x"`
	Count     int        `json:"count"`
}

// Evaluations counts the calls of a problem's functions.
type Evaluations struct {
	Objective   int `json:"objective"`
	Constraints int `json:"constraints"`
	Gradient    int `json:"gradient"`
	Jacobian    int `json:"jacobian"`
	Hessian     int `json:"hessian"`
}

// Residuals are [nlp.Residuals].
type Residuals struct {
	Primal          Number `json:"primal"`
	Dual            Number `json:"dual"`
	Complementarity Number `json:"complementarity"`
}

// ResidualsOf converts r.
func ResidualsOf(r nlp.Residuals) Residuals {
	return Residuals{Number(r.Primal), Number(r.Dual), Number(r.Complementarity)}
}

// WorkingSet is a [qp.WorkingSet].
type WorkingSet struct {
	X []qp.Side `json:"x"`
	C []qp.Side `json:"c"`
}

// NewResult begins a result at a point of a problem. Parts that the point lacks
// are zero, so that every vector has its full length.
func NewResult(spec *nlp.Spec, status nlp.Status, p qp.Point) *Result {
	n, m := spec.Dims()
	return &Result{
		Format: Format, Problem: spec.Name, Status: status,
		X: orZeros(p.X, n), Y: orZeros(p.Y, m), Z: orZeros(p.Z, n),
		Working: WorkingSet{orZeros(p.Working.X, n), orZeros(p.Working.C, m)},
	}
}

func orZeros[T any](v []T, n int) []T {
	if len(v) == 0 {
		return make([]T, n)
	}
	return v
}

// ExitStatus returns the exit status of the solve.
func (r *Result) ExitStatus() int {
	if r.Status == nlp.Optimal {
		return ExitOK
	}
	return ExitUnsolved
}

// point is what a result must hold to serve as a point. All but x is optional.
type point struct {
	Format *Number `json:"format"`
	X      Vector  `json:"x"`
	Y      Vector  `json:"y"`
	Z      Vector  `json:"z"`
	// Scripts often write whole numbers as 1.0, which an integer field refuses.
	Working struct{ X, C Vector } `json:"working_set"`
	XNames  []string              `json:"x_names"`
	CNames  []string              `json:"c_names"`
}

// ReadPoint reads a point of a problem, such as a saved result. An error names
// the field that does not fit.
func ReadPoint(path string, spec *nlp.Spec) (*qp.Point, error) {
	file, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return decodePoint(file, spec)
}

func decodePoint(file *textfile.File, spec *nlp.Spec) (*qp.Point, error) {
	p, err := Decode[point](file)
	if err != nil {
		return nil, err
	}
	if err := p.check(spec); err != nil {
		return nil, &textfile.Error{File: file.Name, Err: err}
	}
	return &qp.Point{X: p.X, Y: p.Y, Z: p.Z, Working: qp.WorkingSet{X: sidesOf(p.Working.X), C: sidesOf(p.Working.C)}}, nil
}

func sidesOf(v Vector) (sides []qp.Side) {
	for _, side := range v {
		sides = append(sides, qp.Side(side))
	}
	return sides
}

func (p *point) check(spec *nlp.Spec) error {
	if p.Format != nil && *p.Format != Format {
		return fmt.Errorf(`field "format" is %v, but this version reads format %d`, *p.Format, Format)
	}
	if len(p.X) == 0 {
		return errors.New(`field "x" is missing or empty`)
	}
	n, m := spec.Dims()
	for _, err := range []error{
		checkVector("x", p.X, n, "variables"), checkVector("y", p.Y, m, "rows"), checkVector("z", p.Z, n, "variables"),
		checkSides("working_set.x", p.Working.X, n, "variables"), checkSides("working_set.c", p.Working.C, m, "rows"),
		checkNames("x_names", p.XNames, spec.XNames), checkNames("c_names", p.CNames, spec.CNames),
	} {
		if err != nil {
			return err
		}
	}
	return nil
}

func checkLength(field string, got, want int, of string) error {
	if got != 0 && got != want {
		return fmt.Errorf("field %q has %d entries, but the problem has %d %s", field, got, want, of)
	}
	return nil
}

func checkVector(field string, v Vector, want int, of string) error {
	if i := vec.FirstNonFinite(v); i >= 0 {
		return fmt.Errorf("field %q has no finite value at index %d", field, i)
	}
	return checkLength(field, len(v), want, of)
}

func checkSides(field string, sides Vector, want int, of string) error {
	for i, side := range sides {
		if side != -1 && side != 0 && side != 1 {
			return fmt.Errorf("field %q has %v at index %d, want -1, 0 or 1", field, side, i)
		}
	}
	return checkLength(field, len(sides), want, of)
}

// checkNames catches a result of the right size whose entries mean other things.
func checkNames(field string, got, want []string) error {
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			return fmt.Errorf("field %q has %s at index %d, where the problem has %s", field, textfile.Quote(got[i]), i, textfile.Quote(want[i]))
		}
	}
	return nil
}
