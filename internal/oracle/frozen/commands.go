package frozen

import (
	"reflect"
	"regexp"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Commands returns the facts of a command and all below it: their names, and each
// flag's name, shorthand, type and default. Help is free to change.
func Commands(cmd *cobra.Command) []string {
	cmd.InitDefaultHelpFlag()
	cmd.InitDefaultVersionFlag()
	path := cmd.CommandPath()
	facts := []string{path}
	for _, alias := range cmd.Aliases {
		facts = append(facts, path+" is also "+alias)
	}
	for _, argument := range cmd.ValidArgs {
		facts = append(facts, path+" "+argument)
	}
	describe := func(flag *pflag.Flag) {
		name := path + " --" + flag.Name
		facts = append(facts, name+" is "+typeOf(flag)+`, by default "`+defaultOf(flag)+`"`)
		if flag.Shorthand != "" {
			facts = append(facts, name+" is also -"+flag.Shorthand)
		}
	}
	cmd.LocalFlags().VisitAll(describe)
	cmd.InheritedFlags().VisitAll(describe)
	for _, sub := range cmd.Commands() {
		facts = append(facts, Commands(sub)...)
	}
	return facts
}

// typeOf trusts only pflag's own types. The Type of any other is a word for help.
func typeOf(flag *pflag.Flag) string {
	value := reflect.Indirect(reflect.ValueOf(flag.Value)).Type()
	switch {
	case flag.NoOptDefVal != "":
		return "a switch"
	case value.PkgPath() == reflect.TypeFor[pflag.Flag]().PkgPath() && flag.Value.Type() != "func":
		return flag.Value.Type()
	}
	return "string"
}

var statedDefault = regexp.MustCompile(`\(default ([^ )]+)\)`)

// defaultOf also finds a default that only help states, if it is a single word.
func defaultOf(flag *pflag.Flag) string {
	if stated := statedDefault.FindStringSubmatch(flag.Usage); stated != nil && flag.DefValue == "" {
		return stated[1]
	}
	return flag.DefValue
}
