// Package despike finds the reports that make an object jump.
//
// Comparing each report with the last good one is the tempting way, but then a wrong
// first report refuses all the rest. A [Track] instead keeps the longest chain of reports
// in which each can be reached from the one before, by dynamic programming. Two rules let
// an object that really is elsewhere be believed:
//
//  1. A chain may jump, at the price of jumpCost reports.
//  2. After the chain's end, believeAfter reports that agree with each other are kept.
package despike
