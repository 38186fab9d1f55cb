package main

import (
	"bytes"
	"crypto/sha256"
	"flag"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"regexp"
	"strings"
)

const supported = "linux/amd64,linux/arm64,darwin/arm64,windows/amd64"

// A version is part of file names and of the linker's arguments.
var plainVersion = regexp.MustCompile(`^[0-9A-Za-z][0-9A-Za-z.+_-]*$`)

func main() {
	version := flag.String("version", "", "what the programs print for --version, such as v1.2.3")
	out := flag.String("out", "dist", "the folder to write to")
	targets := flag.String("targets", supported, "the systems to build for")
	flag.Parse()

	log.SetFlags(0)
	if err := release(*version, *out, strings.Split(*targets, ",")); err != nil {
		log.Fatal("release: ", err)
	}
}

// release archives the module in the working directory.
func release(version, out string, targets []string) error {
	if !plainVersion.MatchString(version) {
		return fmt.Errorf("version %q is not letters, digits and . + _ -; give one like -version v1.2.3", version)
	}
	if err := os.MkdirAll(out, 0o755); err != nil {
		return err
	}
	var sums bytes.Buffer
	for _, name := range targets {
		system, arch, ok := strings.Cut(name, "/")
		if !ok {
			return fmt.Errorf("target %q is not SYSTEM/ARCHITECTURE, as in %s", name, supported)
		}
		file, archive, err := target{system, arch}.archive(version)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		if err := os.WriteFile(filepath.Join(out, file), archive, 0o644); err != nil {
			return err
		}
		fmt.Fprintf(&sums, "%x  %s\n", sha256.Sum256(archive), file)
		log.Print(filepath.Join(out, file))
	}
	return os.WriteFile(filepath.Join(out, "SHA256SUMS"), sums.Bytes(), 0o644)
}
