// Package seeded gives randomised tests their random numbers.
//
// A test names fixed seeds, so every run draws the same. MMGRID_SEED=N shifts all
// of them, so that the same tests try other cases. A test whose draws must never
// change, such as one that is compared with a stored file, uses package rand itself.
package seeded
