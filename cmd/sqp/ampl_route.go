package main

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// programName returns the name under which the command was started.
func programName() string {
	name := filepath.Base(os.Args[0])
	if strings.EqualFold(filepath.Ext(name), ".exe") {
		return textfile.Stem(name)
	}
	return name
}

// standsInForIpopt reports whether the command is installed under Ipopt's name.
func standsInForIpopt() bool { return strings.EqualFold(programName(), "ipopt") }

// routeAMPL turns the ways in which AMPL solvers are called, such as `sqp STUB -AMPL …`,
// into uses of the verb ampl.
func routeAMPL(root *cobra.Command, args []string) []string {
	isVerb := func(arg string) bool {
		return arg == "help" || arg == "completion" || arg == cobra.ShellCompRequestCmd || arg == cobra.ShellCompNoDescRequestCmd ||
			slices.ContainsFunc(root.Commands(), func(c *cobra.Command) bool { return c.Name() == arg })
	}
	switch {
	case len(args) == 0:
		return args
	case slices.Contains(args, "-AMPL"):
	case slices.ContainsFunc(args, isVerb):
		return args
	case args[0] == "-=" || args[0] == "--print-options":
		return []string{"ampl", "--options"}
	case args[0] == "-?":
		return []string{"ampl", "--help"}
	case !isStub(args[0]) && (!strings.HasPrefix(args[0], "-") || !slices.ContainsFunc(args, isStub)):
		return args
	}
	// -s asks for a .sol file, which is always written, and -e for no echo of the options.
	return append([]string{"ampl"}, slices.DeleteFunc(slices.Clone(args), func(arg string) bool {
		return arg == "-AMPL" || arg == "-s" || arg == "-e"
	})...)
}

// isStub reports whether an argument names a .nl file, with or without the extension.
func isStub(arg string) bool {
	input, _ := stubFiles(arg)
	_, err := os.Stat(input)
	return err == nil || input == arg && !strings.Contains(arg, "=")
}

// stubFiles returns the paths of the problem and of its solution. Pyomo gives
// the extension and AMPL does not, though its stub may have dots of its own.
func stubFiles(stub string) (input, output string) {
	input = stub
	for _, ext := range []string{".nl", ".NL", ".nl.gz"} {
		if _, err := os.Stat(stub + ext); err == nil {
			input = stub + ext
			break
		}
	}
	if textfile.Ext(input) != ".nl" {
		input += ".nl"
	}
	return input, filepath.Join(filepath.Dir(input), textfile.Stem(input)+".sol")
}
