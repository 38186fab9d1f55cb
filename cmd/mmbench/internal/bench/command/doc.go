// Package command is the command line of mmbench. It is a package so that the
// peers module and package harness can run it with further indexes.
//
// catalog.go lists the indexes.
package command
