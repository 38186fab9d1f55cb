// Package draw makes seeded random points, regions and reports for property
// tests, in the places where geometry goes wrong: across the antimeridian, at the
// poles, at a plane's bounds, and on a lattice so coarse that points often lie
// exactly on edges.
package draw
