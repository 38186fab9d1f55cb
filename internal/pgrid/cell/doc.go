// Package cell is the primary index's layout: a [Grid] of a few layers, each a
// uniform grid whose sparse directory leads to cells, each a chain of pages of slots.
//
//	Layer ─ node ─ node ─ … ─ node     8 x 8 children and a word that says which exist
//	                           │
//	                         Page ─ Page ─ Page
//	                           45     13      9   slots; the newest page is second
//
//	Page:  taken | stable | links, latch | positions … | IDs …
//
// Nodes and pages are never unlinked, so a reader needs no protection from them;
// the grid is freed as a whole. What a slot's two bits mean to a query is the
// protocol of package grid.
package cell
