// Peers is mmbench with third-party indexes added. It is a module of its own so
// that the product never depends on them:
//
//	go run -C cmd/mmbench/peers . targets update single range knn
package main

import "github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench/command"

func main() { command.Main("devel, with peers", rtreeKind) }
