// Package deadline keeps the times at which single objects expire. Start with [Queue].
package deadline
