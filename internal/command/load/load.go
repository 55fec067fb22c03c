// Package load turns a command's FILE|NAME argument into a problem.
package load

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/sqpkit/sqpkit/ampl"
	"github.com/sqpkit/sqpkit/cutest"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
	"github.com/sqpkit/sqpkit/nlp"
	"github.com/sqpkit/sqpkit/problems"
)

// Loaded is a problem with what its file says about it.
type Loaded struct {
	Problem        nlp.Problem
	Classification string
	Warnings       []string
	// Again returns the same problem with storage of its own, for a solve beside this one.
	Again func() (nlp.Problem, error)
}

// Extensions lists those of problem files, as [textfile.Ext] gives them.
func Extensions() []string { return []string{".sif", ".qps", ".mps", ".nl"} }

// Problem reads the file named by source or, if there is none, builds the
// built-in problem of that name.
func Problem(source string, params []nlp.Param) (*Loaded, error) {
	read, err := reader(source, params)
	if err != nil {
		return nil, err
	}
	loaded, err := read()
	if err != nil {
		return nil, err
	}
	loaded.Again = func() (nlp.Problem, error) {
		again, err := read()
		if err != nil {
			return nil, err
		}
		return again.Problem, nil
	}
	return loaded, nil
}

// reader returns a function that makes the problem anew in each call.
func reader(source string, params []nlp.Param) (func() (*Loaded, error), error) {
	info, err := os.Stat(source)
	if _, builtIn := problems.Lookup(source); builtIn && (err != nil || !info.Mode().IsRegular()) {
		return func() (*Loaded, error) { return build(source, params) }, nil
	}
	if errors.Is(err, fs.ErrNotExist) && !strings.ContainsAny(source, `./\`) {
		return nil, fmt.Errorf("%q is neither a file nor a built-in problem (see \"sqp list\")", source)
	}
	if textfile.Ext(source) == ".nl" && (err != nil || info.Mode().IsRegular()) {
		return func() (*Loaded, error) {
			p, err := ampl.Open(source)
			return fromNL(source, params, p, err)
		}, nil
	}
	file, err := textfile.Read(source) // only once, since it may be a pipe
	if err != nil {
		return nil, err
	}
	return func() (*Loaded, error) { return parse(source, file.Data, params) }, nil
}

func build(name string, params []nlp.Param) (*Loaded, error) {
	p, err := problems.New(name, params...)
	if err != nil {
		return nil, err
	}
	return &Loaded{Problem: p}, nil
}

func parse(path string, data []byte, params []nlp.Param) (*Loaded, error) {
	if ext := textfile.Ext(path); ext == ".nl" || !slices.Contains(Extensions(), ext) && looksLikeNL(data) {
		p, err := ampl.Parse(path, data)
		return fromNL(path, params, p, err)
	}
	p, err := cutest.Parse(path, data, params...)
	if err != nil {
		return nil, err
	}
	return &Loaded{Problem: p, Classification: p.Classification, Warnings: p.Warnings}, nil
}

func fromNL(path string, params []nlp.Param, p *ampl.Problem, err error) (*Loaded, error) {
	switch {
	case err != nil:
		return nil, err
	case len(params) > 0:
		return nil, textfile.Errorf(path, 0, "cannot set %s: a .nl file has no parameters", params[0].Name)
	}
	return &Loaded{Problem: p, Warnings: p.Warnings}, nil
}

// looksLikeNL reports whether data begins with a format's letter and a digit, in
// any of the encodings. No section of SIF or MPS does.
func looksLikeNL(data []byte) bool {
	start := strings.Map(func(r rune) rune {
		if r <= ' ' || r > '~' {
			return -1
		}
		return r
	}, string(data[:min(len(data), 64)]))
	return len(start) > 1 && strings.ContainsAny(start[:1], "gbzGBZ") && '0' <= start[1] && start[1] <= '9'
}

// Params parses arguments of the form NAME=VALUE. One may hold several, between
// commas.
func Params(args []string) ([]nlp.Param, error) {
	var params []nlp.Param
	for _, arg := range args {
		for setting := range strings.SplitSeq(arg, ",") {
			name, text, _ := strings.Cut(setting, "=")
			name = strings.TrimSpace(name)
			value, ok := textfile.ParseFloat(strings.TrimSpace(text))
			if name == "" || !ok || math.IsInf(value, 0) {
				return nil, fmt.Errorf("parameter %q: want NAME=NUMBER, such as N=100", arg)
			}
			params = append(params, nlp.Param{Name: name, Value: value})
		}
	}
	return params, nil
}
