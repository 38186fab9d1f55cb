package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
)

func loadCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "load FILE... --store DIR",
		Short: "Add trace files to a store",
		Long: "Add trace files to a store, and say what the store then holds.\n\n" + wrap(
			"The store is made if it is not there. When load succeeds, everything is on disk. "+
				"Loading a file twice changes no answer, so a load that failed or was interrupted can simply be run again."),
		Example: "  mmgrid load ships.csv --store fleet\n" +
			"  mmgrid load ships.csv --store fleet --tag-column kind --text-column remark --memory-limit 2GB\n" +
			"  mmgrid load ships.csv --store fleet --collection ferries --keep kind --ttl 1h",
		GroupID: dataGroup,
		Args:    needSource,
	}
	var options engine.Options
	cmd.Flags().StringVar(&options.Dir, "store", "", "the directory `DIR` that holds the store")
	_ = cmd.MarkFlagDirname("store") // fails only for an unknown flag
	addMemoryLimitFlag(cmd, &options.MemoryLimit)
	info, _ := request.CommandOf(request.Info)
	params := addParamFlags(cmd, info)
	cmd.Flags().Lookup(collectionFlag).Usage = "add to this collection, which is made if need be"
	setSection(cmd.Flags().Lookup(collectionFlag), sectionOwn)
	flags := addSourceFlags(cmd)
	flags.addTTLFlag(cmd)

	cmd.RunE = func(cmd *cobra.Command, paths []string) error {
		if options.Dir == "" {
			return usagef("load needs --store DIR; a question can also be asked of the files themselves")
		}
		r, err := params.parse(0, flags.reading.Space)
		if err != nil {
			return err
		}
		flags.collection = r.Collection
		if err := checkFiles(paths, options.Dir); err != nil {
			return err
		}
		options.MaxSpeed = flags.reading.MaxSpeed // for the step from what the store holds
		src, err := flags.openAndLoad(cmd, paths, options)
		if err != nil {
			return err
		}
		return errors.Join(finishLoad(cmd, src, r, options.Dir), src.root.Close())
	}
	return cmd
}

func addMemoryLimitFlag(cmd *cobra.Command, limit *int64) {
	cmd.Flags().Var(funcFlag{"SIZE", func(s string) (err error) {
		*limit, err = request.ParseSize(s)
		return err
	}}, "memory-limit", "keep history beyond this much memory, such as 2GB, only on disk")
	complete(cmd, "memory-limit")
}

// checkFiles finds a mistyped name before a store is made for it.
func checkFiles(paths []string, dir string) error {
	if i := slices.IndexFunc(paths, engine.IsStore); i >= 0 {
		return usagef("%s is a store, and load reads trace files; 'mmgrid export' makes one of it", paths[i])
	}
	for _, path := range paths {
		if _, err := os.Stat(path); err != nil && path != "-" {
			return fmt.Errorf("%s: %w", path, errors.Unwrap(err))
		}
		if path != "-" && !engine.IsStore(dir) && (isSameFile(path, dir) || isSameFile(filepath.Dir(path), dir)) {
			return usagef("--store %s is where the files are; a store needs a directory of its own", dir)
		}
	}
	return nil
}

func finishLoad(cmd *cobra.Command, src *source, r *request.Request, dir string) error {
	if err := src.Engine.Sync(); err != nil {
		return err
	}
	var reports int64
	for _, file := range src.files {
		reports += file.Reports
	}
	warn(cmd.ErrOrStderr(), "loaded %s from %s into %s", render.Counted(reports, "report"), render.Counted(len(src.files), "file"), dir)
	src.files = nil // what follows is about the store
	if _, err := show(cmd, src, r, new(outputFlag)); !errors.Is(err, errReaderLeft) {
		return err
	}
	return nil
}
