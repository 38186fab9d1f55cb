// Package engine keeps moving objects in main memory, takes their reports from
// any number of goroutines, and answers where they are, were and will be.
//
//	e, err := engine.Open(engine.Options{})
//	defer e.Close()
//	err = e.UpdateBatch(reports)
//	ids, err := e.Now().In(box).IDs(nil)
//
// A question has three parts, and any combination of them works: a time
// ([Engine.Now], [Engine.At], [Engine.During], [Engine.Predict],
// [Engine.PredictDuring]), narrowings ([View.In], [View.Of], [View.Tagged],
// [View.MaxAge]) and what is asked ([View.IDs], [View.Count], [View.Reports],
// [View.Nearest], [View.Pairs]).
//
// Every method is safe for concurrent use, and may be called from inside an
// iterator's loop. An update never waits for a question. Once it has returned,
// every question that starts later sees it. An object that matches for the whole
// of a question is in the answer exactly once, and one that never does is not.
//
// # Reading the source
//
// A report travels one way:
//
//	batch.go      split by ID among the shards, and offered to their workers
//	write.go      checked and quantised, then, under the shard's lock,
//	              moved in internal/pgrid/grid and appended to internal/pastis/history
//
// A question starts in view.go. question.go hands it to the source for its time:
// present.go, past.go or predict.go.
package engine
