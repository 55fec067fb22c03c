package main

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/sqpkit/sqpkit/internal/format/textfile"
)

// setting is one option of a -AMPL run, with its place if it is from a file.
type setting struct {
	key, value string
	file       string
	line       int
}

const optionFileKey, defaultOptionFile = "option_file_name", "ipopt.opt"

// gatherOptions lists the settings in rising priority: the environment's, the arguments'
// and, as in Ipopt, those of a file. It reports whether it passed over Ipopt's own file.
func gatherOptions(args []string) (settings []setting, unread bool, err error) {
	for _, variable := range slices.Compact([]string{"sqp_options", programName() + "_options"}) {
		if settings, err = appendOptions(settings, os.Getenv(variable)); err != nil {
			return nil, false, fmt.Errorf("in %s: %w", variable, err)
		}
	}
	words := slices.Clone(args)
	for k, arg := range words {
		// An argument is one setting, even if its value has spaces.
		if key, value, _ := strings.Cut(arg, "="); strings.ContainsAny(strings.TrimSpace(value), " =") || key == optionFileKey && value == "" && key != arg {
			words[k] = key + `="` + unquote(value) + `"`
		}
	}
	if settings, err = appendOptions(settings, strings.Join(words, " ")); err != nil {
		return nil, false, err
	}
	path, named := "", false
	for _, s := range settings {
		if strings.EqualFold(strings.ReplaceAll(s.key, "-", "_"), optionFileKey) {
			path, named = s.value, true
		}
	}
	if _, err := os.Stat(defaultOptionFile); err == nil && !named {
		if !standsInForIpopt() {
			return settings, true, nil
		}
		path = defaultOptionFile
	}
	if path != "" {
		settings, err = appendOptionFile(settings, path)
	}
	return settings, false, err
}

var (
	optionForm = regexp.MustCompile(`^([^\s=]+)(?:\s*=\s*|\s+)("[^"]*"|'[^']*'|[^\s=]+)(?:\s+|$)`)
	// beforeComment matches a line up to the first # that is not in quotes.
	beforeComment = regexp.MustCompile(`^(?:"[^"]*"|[^#])*`)
)

// appendOptions parses settings of the forms "key=value" and "key value", where
// a value may be in quotes.
func appendOptions(settings []setting, text string) ([]setting, error) {
	for text = strings.TrimSpace(text); text != ""; {
		match := optionForm.FindStringSubmatch(text)
		if match == nil {
			return nil, fmt.Errorf("found the option %s, want KEY=VALUE", textfile.Quote(strings.Fields(text)[0]))
		}
		settings, text = append(settings, setting{key: match[1], value: unquote(match[2])}), text[len(match[0]):]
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
	var own []setting
	for number, line := range textfile.Lines(text) {
		if line = beforeComment.FindString(line[:min(len(line), mostSettings+1)]); strings.TrimSpace(line) == "" {
			continue
		}
		if len(own) > mostSettings || len(line) > mostSettings {
			return nil, textfile.Errorf(path, number, "past the limit of %d options, or of as many characters on a line", mostSettings)
		}
		found, err := appendOptions(nil, line)
		if err != nil {
			return nil, &textfile.Error{File: path, Line: number, Err: err}
		}
		for _, s := range found {
			own = append(own, setting{s.key, s.value, path, number})
		}
	}
	slices.Reverse(own) // within its file, Ipopt keeps an option's first value
	return append(settings, own...), nil
}

func unquote(s string) string {
	if len(s) > 1 && s[0] == s[len(s)-1] && (s[0] == '"' || s[0] == '\'') {
		return s[1 : len(s)-1]
	}
	return s
}
