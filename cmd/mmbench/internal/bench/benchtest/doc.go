// Package benchtest holds the test that every index of the benchmark must pass.
package benchtest
