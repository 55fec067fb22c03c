package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// setting is one option of a -AMPL run.
type setting struct{ key, value string }

// setOptions sets flags from the environment's options, and then from args. A
// flag that was given as a flag stays as it is.
func setOptions(flags *pflag.FlagSet, args []string) error {
	var given []string
	flags.Visit(func(f *pflag.Flag) { given = append(given, f.Name) })
	settings, err := gatherOptions(args)
	if err != nil {
		return err
	}
	for _, s := range settings {
		name, value := s.asFlag()
		switch flag := flags.Lookup(name); {
		case name == "wantsol" || slices.Contains(given, name): // a .sol file is always written
		case flag == nil || name == "help":
			return fmt.Errorf("unknown option %s, want one of %s", textfile.Quote(s.key), optionNames(flags))
		default:
			if err := flag.Value.Set(value); err != nil {
				return fmt.Errorf("option %s cannot be %s: %w", s.key, textfile.Quote(s.value), plainCause(err, flag))
			}
		}
	}
	return nil
}

// gatherOptions lists the settings in rising priority. A file of options stands
// for those that it holds.
func gatherOptions(args []string) (all []setting, err error) {
	program := strings.TrimSuffix(filepath.Base(os.Args[0]), ".exe")
	var settings []setting
	for _, variable := range slices.Compact([]string{"sqp_options", program + "_options"}) {
		if settings, err = appendOptions(settings, os.Getenv(variable)); err != nil {
			return nil, fmt.Errorf("in %s: %w", variable, err)
		}
	}
	words := slices.Clone(args)
	for k, arg := range words {
		// An argument is one setting, even if its value has spaces.
		if key, value, _ := strings.Cut(arg, "="); strings.Contains(strings.TrimSpace(value), " ") {
			words[k] = key + `="` + unquote(value) + `"`
		}
	}
	if settings, err = appendOptions(settings, strings.Join(words, " ")); err != nil {
		return nil, err
	}
	for _, s := range settings {
		if s.key != "option_file_name" {
			all = append(all, s)
		} else if all, err = appendOptionFile(all, s.value); err != nil {
			return nil, err
		}
	}
	return all, nil
}

// appendOptions parses settings of the forms "key=value" and "key value", where
// a value may be in quotes.
func appendOptions(settings []setting, text string) ([]setting, error) {
	form := regexp.MustCompile(`^([^\s=]+)(?:\s*=\s*|\s+)("[^"]*"|'[^']*'|[^\s=]+)(?:\s+|$)`)
	for text = strings.TrimSpace(text); text != ""; {
		match := form.FindStringSubmatch(text)
		if match == nil {
			return nil, fmt.Errorf("found the option %s, want KEY=VALUE", textfile.Quote(strings.Fields(text)[0]))
		}
		settings, text = append(settings, setting{match[1], unquote(match[2])}), text[len(match[0]):]
	}
	return settings, nil
}

func appendOptionFile(settings []setting, path string) ([]setting, error) {
	file, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	text, err := file.Text()
	if err != nil {
		return nil, err
	}
	const mostSettings = 1000
	for number, line := range textfile.Lines(text) {
		if line, _, _ = strings.Cut(line, "#"); strings.TrimSpace(line) == "" {
			continue
		}
		if len(settings) > mostSettings || len(line) > mostSettings {
			return nil, textfile.Errorf(path, number, "past the limit of %d options, or of as many characters on a line", mostSettings)
		}
		if settings, err = appendOptions(settings, line); err != nil {
			return nil, &textfile.Error{File: path, Line: number, Err: err}
		}
	}
	return settings, nil
}

func unquote(s string) string {
	if len(s) > 1 && s[0] == s[len(s)-1] && (s[0] == '"' || s[0] == '\'') {
		return s[1 : len(s)-1]
	}
	return s
}

// asFlag translates a setting. It knows the names that models written for other
// solvers use most.
func (s setting) asFlag() (name, value string) {
	switch name = strings.ReplaceAll(strings.ToLower(s.key), "_", "-"); name {
	case "tol":
		name = "tolerance"
	case "max-iter", "maxit":
		name = "max-iterations"
	case "timelimit", "max-wall-time", "max-cpu-time":
		name = "time-limit"
	case "warm-start-init-point":
		name = "warm-start"
	case "hessian-approximation":
		return "hessian", strings.Replace(s.value, "limited-memory", "lbfgs", 1)
	case "print-level", "outlev":
		if s.value == "0" {
			return "log", "none"
		}
		if name == "outlev" {
			return "log", "table"
		}
		return "log", "auto"
	}
	// Python and Julia may write a count as 100.0 or 1e3.
	if v, err := strconv.ParseFloat(s.value, 64); err == nil {
		return name, strconv.FormatFloat(v, 'f', -1, 64)
	}
	return name, s.value
}

// plainCause words the error of a numeric flag, which would name a Go function.
func plainCause(err error, flag *pflag.Flag) error {
	if want, ok := map[string]string{"int": "whole number", "float64": "number"}[flag.Value.Type()]; ok {
		return fmt.Errorf("want a %s", want)
	}
	return err
}

func optionNames(flags *pflag.FlagSet) string {
	var names []string
	flags.VisitAll(func(f *pflag.Flag) {
		if f.Name != "help" {
			names = append(names, strings.ReplaceAll(f.Name, "-", "_"))
		}
	})
	return strings.Join(names, ", ")
}
