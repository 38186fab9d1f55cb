// Mmbench measures mmgrid's engine beside published indexes of moving objects,
// and checks their answers. Run it with --help, or see docs/performance.md.
package main

import "github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/command"

// version is set by the linker in a release.
var version = "devel"

func main() { command.Main(version) }
