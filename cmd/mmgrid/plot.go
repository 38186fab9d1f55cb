package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/cmd/mmgrid/internal/plot"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

// A plotFlag is where --plot wants a picture, if anywhere.
type plotFlag struct {
	path   string
	format plot.Format
}

func addPlotFlag(cmd *cobra.Command) *plotFlag {
	p := new(plotFlag)
	value := funcFlag{"FILE", func(path string) (err error) {
		p.path = path
		p.format, err = plot.FormatOf(path)
		return err
	}}
	setSection(cmd.Flags().VarPF(value, "plot", "", "also draw the answer in this .png or .svg file"), sectionOutput)
	cmd.PreRunE = func(_ *cobra.Command, sources []string) error {
		if p.path == "" {
			return nil
		}
		return checkOutput("plot", p.path, sources)
	}
	return p
}

func (p *plotFlag) draw(ctx context.Context, a request.Answerer, r *request.Request) error {
	if p.path == "" {
		return nil
	}
	picture, err := plot.Compose(ctx, a, r)
	if err != nil {
		return err
	}
	return writeFile(p.path, func(w io.Writer) error { return plot.Write(w, p.format, picture) })
}
