package main

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/geo"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/trackio"
)

// paramSections gives the heading in help of each parameter that is not a
// command's own.
var paramSections = map[string]string{
	"box": sectionWhere, "circle": sectionWhere, "polygon": sectionWhere, "zone-name": sectionWhere, "long-edges": sectionWhere,
	"id": sectionWhere, "tag": sectionWhere, "where": sectionWhere, "collection": sectionWhere,
	"at": sectionWhen, "from": sectionWhen, "to": sectionWhen, "predict": sectionWhen, "max-age": sectionWhen,
	"interpolate": sectionWhen,
	"format":      sectionOutput, "select": sectionOutput, "limit": sectionOutput, "after": sectionOutput,
}

// A funcFlag hands each of a flag's values to a function.
type funcFlag struct {
	value string // what stands for the value in help
	set   func(string) error
}

func (f funcFlag) Set(s string) error { return f.set(s) }
func (f funcFlag) Type() string       { return f.value }
func (funcFlag) String() string       { return "" }

// paramFlags are the flags of a query. They only gather what was typed:
// package request reads it.
type paramFlags struct {
	command  request.Command
	values   map[string][]string
	document []byte
}

func addParamFlags(cmd *cobra.Command, command request.Command) *paramFlags {
	p := &paramFlags{command: command, values: make(map[string][]string)}
	for _, param := range command.Params {
		if param.Name == zoneFlag || param.Name == speedUnitFlag {
			continue // the source has it, for files and the query alike
		}
		value := funcFlag{param.Value, func(s string) error {
			p.values[param.Name] = append(p.values[param.Name], s)
			return nil
		}}
		if param.Type == request.Switch {
			value.value = "bool"
		}
		flag := cmd.Flags().VarPF(value, param.Name, param.Short, param.Help)
		flag.DefValue = param.Default
		switch param.Type {
		case request.Switch:
			flag.NoOptDefVal = "true"
		case request.Document:
			_ = cmd.MarkFlagFilename(param.Name, "geojson", "json") // fails only for an unknown flag
		default:
			complete(cmd, param.Name, param.Choices...)
		}
		if param.Name == "format" {
			flag.Usage += " (default table on a terminal, otherwise csv)"
		}
		if !param.Required {
			setSection(flag, paramSections[param.Name])
		}
	}
	return p
}

// complete offers a flag's choices to the shell, in place of file names.
func complete(cmd *cobra.Command, flag string, choices ...string) {
	// This fails only for an unknown flag.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp))
}

// synopsis spells the flags that a command cannot do without.
func synopsis(command request.Command) string {
	words := []string{string(command.Kind), "SOURCE..."}
	for _, param := range command.Params {
		if param.Required {
			words = append(words, "--"+param.Name, param.Value)
		}
	}
	return strings.Join(words, " ")
}

// check finds what is wrong with the flags before time is spent on loading. Of
// times it can judge only the spelling, as they may count from the newest report.
func (p *paramFlags) check(source *sourceFlags, plane bool) (*request.Request, error) {
	if _, ok := p.command.Param(zoneFlag); ok && source.zone != "" {
		p.values[zoneFlag] = []string{source.zone}
	}
	document, _ := p.command.Document()
	if paths := p.values[document.Name]; len(paths) > 1 {
		return nil, usagef("--%s is given %d times; put all the features in one file", document.Name, len(paths))
	} else if len(paths) == 1 {
		if err := p.readDocument(document.Name, paths[0]); err != nil {
			return nil, err
		}
	}
	return p.command.Precheck(request.Input{Values: p.values, Polygon: p.document, Plane: plane})
}

func (p *paramFlags) readDocument(flag, path string) error {
	file, err := os.Open(path)
	if err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	defer file.Close()
	if p.document, err = io.ReadAll(io.LimitReader(file, request.MaxPolygonBytes+1)); err != nil {
		return fmt.Errorf("--%s: %w", flag, err)
	}
	delete(p.values, flag)
	if len(p.document) > request.MaxPolygonBytes {
		return nil // the parser says so
	}
	text, property := bytes.NewReader(p.document), strings.Join(p.values["zone-name"], "")
	if flag == "lines" {
		_, err = trackio.ReadLines(text, path, property)
	} else {
		_, err = trackio.ReadZones(text, path, property)
	}
	if err != nil {
		return fmt.Errorf("--%s %w", flag, err)
	}
	return nil
}

func (p *paramFlags) parse(now geo.Time, space geo.Space) (*request.Request, error) {
	return p.command.Parse(request.Input{Values: p.values, Polygon: p.document, Now: now, Plane: space.IsPlane()})
}
