package engine

// EventMemory returns the part of Stats.Memory that the kept events take.
func (e *Engine) EventMemory() int64 { return e.fences.Log.Memory() }
