package main

import (
	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/demo"
)

func demoCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "demo",
		Short: "Drive a generated fleet and ask each kind of question of it",
		Long: "Drive a generated fleet and ask each kind of question of it.\n\n" +
			"It takes a few seconds and needs no file.",
		Example: "  mmgrid demo\n  mmgrid demo --vehicles 20000 --plot demo.png",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 0 {
				return usagef("demo makes its own fleet and reads no file; try 'mmgrid info %s'", args[0])
			}
			return nil
		},
	}
	vehicles := cmd.Flags().Int("vehicles", demo.Vehicles, "drive `N` vehicles")
	picture := addPlotFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *vehicles < demo.FewestVehicles || *vehicles > demo.MostVehicles {
			return usagef("--vehicles %d is outside %d..%d", *vehicles, demo.FewestVehicles, demo.MostVehicles)
		}
		return demo.Run(cmd.Context(), stdout(cmd), demo.Options{
			Vehicles: *vehicles,
			Styled:   isStyled(cmd.OutOrStdout()),
			Draw:     func(a request.Answerer, r *request.Request) error { return picture.draw(cmd.Context(), a, r) },
		})
	}
	return cmd
}
