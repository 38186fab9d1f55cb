// Gen writes the AVX2 and AVX-512 kernels of package simd. It is a module of
// its own so that the engine does not depend on avo.
//
// Each scan is written once, in terms of an instruction set;
// avx2.go and avx512.go are the two sets.
package main
