package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/spf13/pflag"

	"github.com/sqpkit/sqpkit/internal/command/ipopt"
	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// aliases gives the flag that each of other solvers' options stands for.
var aliases = map[string]string{
	"tol": "tolerance", "max_iter": "max-iterations", "maxit": "max-iterations", "timelimit": "time-limit", "max_wall_time": "time-limit",
	"warm_start_init_point": "warm-start", "hessian_approximation": "hessian", "outlev": "log",
}

// setOptions applies settings in turn. A flag that was given as a flag stays as it is.
func setOptions(flags *pflag.FlagSet, options *ipopt.Options, settings []setting) error {
	for _, s := range settings {
		err := setOption(flags, options, strings.ReplaceAll(strings.ToLower(s.key), "-", "_"), s.value)
		if errors.Is(err, ipopt.ErrUnknown) {
			err = fmt.Errorf("unknown option %s%s (see %q)", textfile.Quote(s.key), suggestion(s.key, flags), programName()+" -=")
		} else if err != nil {
			err = fmt.Errorf("option %s cannot be %s: %w", s.key, textfile.Quote(s.value), err)
		}
		if err != nil && s.file != "" {
			return &textfile.Error{File: s.file, Line: s.line, Err: err}
		} else if err != nil {
			return err
		}
	}
	return nil
}

func setOption(flags *pflag.FlagSet, options *ipopt.Options, key, value string) error {
	switch {
	case key == "wantsol" || key == optionFileKey: // a .sol file is always written
		return nil
	case key == "outlev" && standsInForIpopt():
		key = "print_level"
	}
	name, isAlias := aliases[key]
	if !isAlias {
		name = strings.ReplaceAll(key, "_", "-")
	}
	flag := flags.Lookup(name)
	if flag == nil || !isOption(flag) {
		return options.Set(key, value)
	} else if flag.Changed {
		return nil
	}
	value = flagValue(key, flag, value)
	if name == "max-iterations" { // to the flag, zero is the default
		options.Stop.StartOnly = isAlias && value == "0"
	}
	err := flag.Value.Set(value)
	// The error of a numeric flag would name a Go function.
	if want, ok := map[string]string{"int": "whole number", "uint64": "whole number", "float64": "number"}[flag.Value.Type()]; ok && err != nil {
		return fmt.Errorf("want a %s", want)
	}
	return err
}

func isOption(flag *pflag.Flag) bool { return flag.Value.Type() != "bool" }

// flagValue restates an option's value as its flag takes it.
func flagValue(key string, flag *pflag.Flag, value string) string {
	v, isNumber := textfile.ParseFloat(value)
	switch {
	case key == "hessian_approximation" && strings.EqualFold(value, "limited-memory"):
		return "lbfgs"
	case !isNumber:
		return value
	case key == "outlev" && v == 0:
		return "none"
	case key == "outlev":
		return "table"
	case flag.Name == "time-limit" && v >= ipopt.Forever:
		return "0"
	case flag.Value.Type() == "int":
		v = min(v, math.MaxInt32)
	}
	return strconv.FormatFloat(v, 'f', -1, 64) // Python and Julia may write a count as 100.0 or 1e3
}

// activeOptions returns the options that take effect, each with its usage.
func activeOptions(flags *pflag.FlagSet) []ipopt.Option {
	list := append(new(ipopt.Options).Table(), ipopt.Option{Name: optionFileKey, Usage: "a file of options, in place of " + defaultOptionFile})
	flags.VisitAll(func(f *pflag.Flag) {
		if isOption(f) {
			list = append(list, ipopt.Option{Name: strings.ReplaceAll(f.Name, "-", "_"), Usage: f.Usage})
		}
	})
	for alias, name := range aliases {
		list = append(list, ipopt.Option{Name: alias, Usage: "stands for " + strings.ReplaceAll(name, "-", "_")})
	}
	slices.SortFunc(list, func(a, b ipopt.Option) int { return strings.Compare(a.Name, b.Name) })
	return list
}

// printOptions lists every option, as `sqp -=` does.
func printOptions(out io.Writer, flags *pflag.FlagSet) {
	w := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	idle := ipopt.Names()
	for _, o := range activeOptions(flags) {
		printf(w, "%s\t%s\n", o.Name, o.Usage)
		idle = slices.DeleteFunc(idle, func(name string) bool { return name == o.Name })
	}
	for _, name := range append(idle, "wantsol") {
		printf(w, "%s\tno effect\n", name)
	}
	_ = w.Flush() // as in printf
}

// suggestion names the option that key is a slip or two away from, if there is one.
func suggestion(key string, flags *pflag.FlagSet) (text string) {
	const longest = 64
	names := ipopt.Names()
	for _, o := range activeOptions(flags) {
		names = append(names, o.Name)
	}
	least := min(3, 1+len(key)/3)
	for _, name := range names {
		if d := editDistance(strings.ToLower(key[:min(len(key), longest)]), name); d < least {
			least, text = d, ": did you mean "+name+"?"
		}
	}
	return text
}

// editDistance counts the bytes to insert, delete or replace to make a into b.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
