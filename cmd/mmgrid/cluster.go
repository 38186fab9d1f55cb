package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/backend"
	"github.com/mmgrid/mmgrid/internal/api/cluster"
)

const (
	// natsPasswordVariable holds what as a flag every user of the machine could see.
	natsPasswordVariable = "MMGRID_NATS_PASSWORD"
	// mostReplicas is JetStream's limit.
	mostReplicas = 5
)

// clusterFlags make "mmgrid serve" a node of a cluster.
type clusterFlags struct {
	cluster.Config
	user, passwordFile, credsFile, nkeyFile string
	caFile, certFile, keyFile               string
	tlsFirst                                bool
}

func (f *clusterFlags) add(flags *pflag.FlagSet) {
	flags.StringVar(&f.URL, "nats", "", "be a node of the cluster on the NATS server at this `URL`; commas between several")
	flags.Var(funcFlag{"I/N", func(s string) (err error) {
		f.Shard, err = cluster.ParseShard(s)
		return err
	}}, "shard", "hold share I of N; nodes with the same one are replicas")
	flags.BoolVar(&f.Reshard, "reshard", false, "change the cluster's shard count to that of --shard")
	flags.StringVar(&f.Name, "nats-name", cluster.DefaultName, "the `NAME` of the cluster's streams and subjects")
	flags.Var(countFlag(&f.Replicas), "nats-replicas", "the copies that JetStream keeps, if this node makes the stream"+byDefault(1))
	flags.Var(durationFlag(&f.MaxAge), "nats-max-age", "how long a stream that this node makes keeps a write (default for ever)")
	flags.Var(sizeFlag(&f.MaxBytes), "nats-max-bytes", "the size at which such a stream drops its oldest writes (default none)")
	flags.StringVar(&f.credsFile, "nats-creds", "", "the credentials `FILE` of a NATS user")
	flags.StringVar(&f.nkeyFile, "nats-nkey", "", "the `FILE` with the seed of a NATS user's nkey")
	flags.StringVar(&f.user, "nats-user", "", "the `NAME` of a NATS user")
	flags.StringVar(&f.passwordFile, "nats-password-file", "", "the `FILE` with its password, or without a user the token (default $"+natsPasswordVariable+")")
	flags.StringVar(&f.caFile, "nats-ca", "", "use TLS with NATS, and trust the authorities in this PEM `FILE`")
	flags.StringVar(&f.certFile, "nats-cert", "", "show NATS the certificate in this PEM `FILE`")
	flags.StringVar(&f.keyFile, "nats-key", "", "the PEM `FILE` with that certificate's key")
	flags.BoolVar(&f.tlsFirst, "nats-tls-first", false, "start TLS before NATS says anything, for a server with handshake_first")
}

// check finds wrong usage, and reads the secrets.
func (f *clusterFlags) check(cmd *cobra.Command, paths []string) (err error) {
	if strings.TrimSpace(f.URL) == "" {
		cmd.Flags().Visit(func(flag *pflag.Flag) {
			if strings.Join(flag.Annotations[sectionKey], "") == sectionCluster {
				err = usagef("--%s needs the URL of a server, as in --nats nats://127.0.0.1:4222", flag.Name)
			}
		})
		return err
	}
	switch {
	case f.Shard.Count == 0:
		return usagef("--nats needs --shard, such as 1/2 for the first of two, or 1/1")
	case len(paths) > 0:
		return usagef("a node of a cluster takes no SOURCE; give its store as --store, and post files to /v1/reports")
	case !regexp.MustCompile(`^[A-Za-z0-9_-]{1,64}$`).MatchString(f.Name):
		return usagef("--nats-name %q is not 1 to 64 letters, digits, - and _", f.Name)
	case f.Replicas > mostReplicas:
		return usagef("--nats-replicas is at most %d", mostReplicas)
	case f.MaxAge != 0 && f.MaxAge < cluster.LeastMaxAge:
		return usagef("--nats-max-age is at least %v", cluster.LeastMaxAge)
	case f.MaxBytes != 0 && f.MaxBytes < cluster.LeastMaxBytes:
		return usagef("--nats-max-bytes is at least %dMiB", cluster.LeastMaxBytes>>20)
	case (f.certFile == "") != (f.keyFile == ""):
		return usagef("--nats-cert and --nats-key go together")
	case f.credsFile != "" && f.nkeyFile != "":
		return usagef("give --nats-creds or --nats-nkey, not both; a credentials file has its own nkey")
	}
	return f.readSecurity()
}

func (f *clusterFlags) readSecurity() error {
	password, err := readToken(f.passwordFile, natsPasswordVariable)
	switch {
	case err != nil:
		return err
	case f.user != "":
		f.Security = append(f.Security, nats.UserInfo(f.user, password))
	case password != "":
		f.Security = append(f.Security, nats.Token(password))
	}
	if f.credsFile != "" {
		if _, err := os.Stat(f.credsFile); err != nil {
			return err
		}
		f.Security = append(f.Security, nats.UserCredentials(f.credsFile))
	}
	if f.nkeyFile != "" {
		nkey, err := nats.NkeyOptionFromSeed(f.nkeyFile)
		if err != nil {
			return fmt.Errorf("--nats-nkey %s: %w; it must hold a user's seed, which starts with SU", f.nkeyFile, err)
		}
		f.Security = append(f.Security, nkey)
	}
	if f.tlsFirst {
		f.Security = append(f.Security, nats.TLSHandshakeFirst())
	}
	if f.caFile != "" {
		f.Security = append(f.Security, nats.RootCAs(f.caFile))
	}
	if f.certFile != "" {
		f.Security = append(f.Security, nats.ClientCert(f.certFile, f.keyFile))
	}
	return nil
}

// join is [serveFlags.open] for a node of a cluster. It returns once that has caught up.
func (f *serveFlags) join(cmd *cobra.Command, stop func()) (backend.Backend, func() error, error) {
	config := f.cluster.Config
	config.Engine, config.MaxRows, config.Log = f.engine, f.maxRows, f.config.Log
	// A node that is refused for its space must be able to try another.
	unmake := func() error { return nil }
	node, err := cluster.Join(cmd.Context(), config, func(options engine.Options) (*engine.Engine, error) {
		undo := rollbackOf(options.Dir)
		src, err := f.source.openAndLoad(cmd, nil, options)
		if err != nil {
			return nil, err
		}
		unmake = undo
		return src.root, nil
	})
	if err != nil {
		return nil, func() error { return nil }, errors.Join(err, unmake())
	}
	go func() {
		<-node.Done()
		stop()
	}()
	err = node.CatchUp(cmd.Context())
	select {
	case <-node.Done():
		return nil, node.Close, context.Canceled // Close has the cause
	default:
		return node, node.Close, err
	}
}
