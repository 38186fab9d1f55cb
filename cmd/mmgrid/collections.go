package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/mmgrid/mmgrid/engine"
)

const collectionFlag = "collection"

func addCollectionFlag(cmd *cobra.Command, name *string, usage string) {
	cmd.Flags().Var(funcFlag{"NAME", func(s string) error {
		if *name = s; s == "" {
			return errors.New("want a name; for the collection without one, leave the flag out")
		}
		return engine.CheckCollectionName(s)
	}}, collectionFlag, usage)
	complete(cmd, collectionFlag)
}

// changeStore opens a store to write, and hands one of its collections to change.
// All is on disk when it returns nil.
func changeStore(dir, collection string, change func(*engine.Engine) error) error {
	if !engine.IsStore(dir) {
		return fmt.Errorf("%s is not a store", dir)
	}
	root, err := openToWrite(dir)
	if err != nil {
		return err
	}
	e, err := root.Collection(collection)
	if err == nil {
		err = change(e)
	}
	if errors.Is(err, engine.ErrInvalid) {
		err = usageError{err}
	}
	return errors.Join(err, root.Close())
}

func configureCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "configure STORE --collection NAME",
		Short: "Set a collection's expiry and retention",
		Long: "Set a collection's expiry and retention.\n\n" + wrap(
			"It replaces both, and makes the collection if need be. They apply whenever the store is open for writing. "+
				"The collection without a name takes them from the flags of serve."),
		Example: "  mmgrid configure fleet --collection drivers --expire-after 5m --retention 7d",
		GroupID: dataGroup,
	}
	collection := new(string)
	addCollectionFlag(cmd, collection, "the collection")
	var options engine.CollectionOptions
	cmd.Flags().Var(durationFlag(&options.ExpireAfter), "expire-after", "take an object out of the present when it has been silent for this long")
	cmd.Flags().Var(durationFlag(&options.Retention), "retention", "drop history that arrived longer ago than this")
	cmd.RunE = func(_ *cobra.Command, dirs []string) error {
		if len(dirs) != 1 || *collection == "" {
			return usagef("configure needs one store's directory and --collection")
		}
		return changeStore(dirs[0], *collection, func(e *engine.Engine) error { return e.Configure(options) })
	}
	return cmd
}

func dropCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "drop STORE --collection NAME",
		Short: "Drop a collection from a store for good",
		Long: "Drop a collection from a store for good, with its objects, history and fences.\n\n" + wrap(
			"When drop succeeds, they are off the disk too. For a store that is being served, use DELETE /v1/collections."),
		Example: "  mmgrid drop fleet --collection drivers",
		GroupID: dataGroup,
	}
	collection := new(string)
	addCollectionFlag(cmd, collection, "the collection")
	cmd.RunE = func(cmd *cobra.Command, dirs []string) error {
		if len(dirs) != 1 || *collection == "" {
			return usagef("drop needs one store's directory and --collection")
		}
		return changeStore(dirs[0], "", func(e *engine.Engine) error {
			found, err := e.DropCollection(*collection)
			if err != nil {
				return err
			}
			if !found { // an earlier run may have stopped before it compacted
				warn(cmd.ErrOrStderr(), "there is no collection %q", *collection)
			}
			return e.CompactContext(cmd.Context())
		})
	}
	return cmd
}
