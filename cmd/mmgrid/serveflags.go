package main

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mmgrid/mmgrid/engine"
	"github.com/mmgrid/mmgrid/internal/api/render"
	"github.com/mmgrid/mmgrid/internal/api/request"
	"github.com/mmgrid/mmgrid/internal/api/server"
	"github.com/mmgrid/mmgrid/internal/demo"
)

// The variables that hold tokens, which as flags every user of the machine could see.
const (
	tokenVariable     = "MMGRID_TOKEN"
	readTokenVariable = "MMGRID_READ_TOKEN"
)

type serveFlags struct {
	source  *sourceFlags
	engine  engine.Options
	config  server.Config
	cluster clusterFlags
	maxRows int

	listen                   string
	tokenFile, readTokenFile string
	certFile, keyFile        string
	logLevel, logFormat      string

	demo     bool
	vehicles int
}

func addServeFlags(cmd *cobra.Command) *serveFlags {
	f := &serveFlags{maxRows: server.DefaultMaxRows, vehicles: demo.LiveVehicles}
	f.config.Limits = server.DefaultLimits()
	flags := cmd.Flags()
	flags.StringVar(&f.listen, "listen", "127.0.0.1:7438", "the `ADDRESS` to listen on; port 0 picks a free one")
	flags.StringVar(&f.engine.Dir, "store", "", "keep everything in the directory `DIR`, which is made if need be")
	flags.BoolVar(&f.demo, "demo", false, "drive a generated fleet")
	flags.Var(countFlag(&f.vehicles), "vehicles", "the size of the fleet of --demo"+byDefault(f.vehicles))
	flags.BoolVar(&f.engine.NoHistory, "no-history", false, "keep only the present")
	flags.Var(durationFlag(&f.engine.Retention), "retention", "drop history that arrived longer ago than this")
	flags.Var(durationFlag(&f.engine.ExpireAfter), "expire-after", "take an object out of the present when it has been silent for this long")
	addMemoryLimitFlag(cmd, &f.engine.MemoryLimit)
	flags.StringVar(&f.config.Tiles.URL, "tiles", "", "the `URL` of a base map's tiles, with {z}, {x} and {y}")
	flags.StringVar(&f.config.Tiles.Attribution, "tiles-credit", "", "the `TEXT` that the tiles' licence asks to be shown")
	flags.StringVar(&f.logLevel, "log-level", "info", "the least `LEVEL` to log: debug for every request, info, warn or error")
	flags.StringVar(&f.logFormat, "log-format", "text", "the log's `FORMAT`: text or json")
	addSection(cmd, sectionAccess, f.addAccessFlags)
	addSection(cmd, sectionLimits, f.addLimitFlags)
	addSection(cmd, sectionCluster, f.cluster.add)
	f.source = addSourceFlags(cmd)
	f.source.addTTLFlag(cmd)
	addCollectionFlag(cmd, &f.source.collection, "load the files into this collection")
	return f
}

func addSection(cmd *cobra.Command, section string, add func(*pflag.FlagSet)) {
	flags := pflag.NewFlagSet(section, pflag.ContinueOnError)
	flags.SortFlags = false
	add(flags)
	flags.VisitAll(func(flag *pflag.Flag) { setSection(flag, section) })
	cmd.Flags().AddFlagSet(flags)
}

func (f *serveFlags) addAccessFlags(flags *pflag.FlagSet) {
	flags.StringVar(&f.tokenFile, "token-file", "", "the `FILE` with the token that reads and writes (default $"+tokenVariable+")")
	flags.StringVar(&f.readTokenFile, "read-token-file", "", "the `FILE` with the token that only reads (default $"+readTokenVariable+")")
	flags.BoolVar(&f.config.Open, "no-token", false, "listen beyond loopback without a token, for anyone who can reach it")
	flags.StringSliceVar(&f.config.Hosts, "allow-host", nil, "without a token, also answer to this host `NAME`; repeat for several")
	flags.StringVar(&f.certFile, "tls-cert", "", "serve HTTPS with the certificate chain in this PEM `FILE`")
	flags.StringVar(&f.keyFile, "tls-key", "", "the PEM `FILE` with the certificate's key")
}

func (f *serveFlags) addLimitFlags(flags *pflag.FlagSet) {
	l := &f.config.Limits
	flags.Var(sizeFlag(&l.Body), "max-body", "the reports of one request, as sent and as unpacked (default "+render.Bytes(l.Body)+")")
	flags.Var(sizeFlag(&l.Document), "max-polygon", "the GeoJSON of one request (default "+render.Bytes(l.Document)+")")
	flags.Var(countFlag(&f.maxRows), "max-rows", "the rows of one answer"+byDefault(f.maxRows))
	flags.Var(countFlag(&l.Queries), "max-queries", "questions at once"+byDefault(l.Queries))
	flags.Var(countFlag(&l.Writes), "max-writes", "writes at once"+byDefault(l.Writes))
	flags.Var(countFlag(&l.Streams), "max-streams", "streams of events at once"+byDefault(l.Streams))
	flags.Var(durationFlag(&l.Timeout), "timeout", "the time for a question or a change (default "+l.Timeout.String()+")")
	flags.Var(durationFlag(&l.UploadTimeout), "upload-timeout", "the time for a body of reports (default "+l.UploadTimeout.String()+")")
}

func byDefault(n int) string { return " (default " + strconv.Itoa(n) + ")" }

func positiveFlag[N ~int | ~int64](value string, dst *N, parse func(string) (N, error)) funcFlag {
	return funcFlag{value, func(s string) (err error) {
		if *dst, err = parse(s); err == nil && *dst <= 0 {
			err = errors.New("want more than 0")
		}
		return err
	}}
}

func sizeFlag(dst *int64) funcFlag { return positiveFlag("SIZE", dst, request.ParseSize) }

func durationFlag(dst *time.Duration) funcFlag {
	return positiveFlag("DURATION", dst, request.ParseDuration)
}

func countFlag(dst *int) funcFlag {
	return positiveFlag("N", dst, func(s string) (int, error) {
		n, err := strconv.Atoi(s)
		if err != nil {
			return 0, errors.New("want a whole number")
		}
		return n, nil
	})
}

// configure completes f.config, and returns the address that it may listen on.
func (f *serveFlags) configure(cmd *cobra.Command) (address *net.TCPAddr, err error) {
	c := &f.config
	c.Version = buildVersion()
	if c.Log, err = f.logger(cmd); err != nil {
		return nil, err
	}
	if f.vehicles > demo.MostVehicles || !f.demo && cmd.Flags().Changed("vehicles") {
		return nil, usagef("--vehicles goes with --demo, and is at most %d", demo.MostVehicles)
	}
	var badToken, badReadToken error
	c.Token, badToken = readToken(f.tokenFile, tokenVariable)
	c.ReadToken, badReadToken = readToken(f.readTokenFile, readTokenVariable)
	if err := cmp.Or(badToken, badReadToken, f.readCertificate()); err != nil {
		return nil, err
	}
	if address, err = net.ResolveTCPAddr("tcp", f.listen); err != nil {
		return nil, usagef("--listen %q is not an address such as 127.0.0.1:7438 or :7438: %v", f.listen, err)
	}
	switch err := c.Check(address.IP); {
	case errors.Is(err, server.ErrExposed):
		return nil, usagef("--listen %s is not loopback, so %v; give --token-file or $%s, or --no-token if that is meant", f.listen, err, tokenVariable)
	case err != nil:
		return nil, usageError{err}
	case !address.IP.IsLoopback() && c.TLS == nil:
		c.Log.Warn("without --tls-cert, positions and tokens cross the network unencrypted")
	}
	return address, nil
}

// readToken returns "" if neither the file nor the variable is given. One that
// is given but empty is a mistake, which must not leave the server open.
func readToken(file, variable string) (string, error) {
	token, given := os.LookupEnv(variable)
	source := "$" + variable
	if file != "" {
		text, err := os.ReadFile(file)
		if err != nil {
			return "", fmt.Errorf("reading the token: %w", err)
		}
		token, given, source = strings.TrimPrefix(string(text), "\uFEFF"), true, file
	}
	if token = strings.TrimSpace(token); given && token == "" {
		return "", fmt.Errorf("%s is empty; it should hold a token", source)
	}
	return token, nil
}

func (f *serveFlags) readCertificate() error {
	if f.certFile == "" && f.keyFile == "" {
		return nil
	}
	if f.certFile == "" || f.keyFile == "" {
		return usagef("--tls-cert and --tls-key go together")
	}
	certificate, err := tls.LoadX509KeyPair(f.certFile, f.keyFile)
	if err != nil {
		return fmt.Errorf("reading --tls-cert and --tls-key: %w", err)
	}
	f.config.TLS = &tls.Config{Certificates: []tls.Certificate{certificate}}
	return nil
}
