// Package engine keeps moving objects in main memory, takes their reports from
// any number of goroutines, and answers where they are, were and will be.
//
//	e, err := engine.Open(engine.Options{})
//	defer e.Close()
//	err = e.UpdateBatch(reports)
//	ids, err := e.Now().In(box).IDs(nil)
//
// A query has three parts: a time ([Engine.Now], [Engine.At], [Engine.During],
// [Engine.Predict], [Engine.PredictDuring]), filters ([View.In], [View.Of],
// [View.Tagged], [View.MaxAge]) and what is asked ([View.IDs], [View.Count],
// [View.Reports], [View.Nearest], [View.Pairs]). Any combination of these works,
// except MaxAge on During.
//
// Every method is safe for concurrent use, and may be called from inside an
// iterator's loop. An update never waits for a query. Once it has returned,
// every query that starts later sees it. An object that matches for the whole
// of a query is in the answer exactly once, and one that never does is not.
//
// # Reading the source
//
// A report travels one way:
//
//	batch.go        sorted by shard
//	worker_pool.go  shared with the workers, and applied in runs by part.go
//	write.go        validated and quantised, and then, under its shard's lock,
//	                moved in internal/pgrid/grid,
//	                logged by engine/internal/journal, and
//	                appended to internal/pastis/history, which later seals it
//
// A query starts in view.go. query.go hands it to the source for its time:
// present.go, past.go or predict.go.
//
// A checkpoint is written by snapshot.go, and read back with the log by replay.go.
package engine
