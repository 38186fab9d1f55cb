package engine

import "cmp"

// Compact does at once what the engine otherwise does in its own time: it applies
// [Options.Retention], merges small segments and replaces the log with a
// checkpoint. When it returns nil, no file of the store holds a report that was
// forgotten before the call. Updates and questions go on meanwhile.
func (e *Engine) Compact() error {
	if err := e.writable(); err != nil {
		return err
	}
	err := e.retain()
	if e.history != nil {
		err = cmp.Or(err, e.history.Compact())
	}
	return public(cmp.Or(e.journal.Checkpoint(), err))
}
