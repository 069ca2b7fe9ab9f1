package mover

// SetJoinLimit makes a small store's shelves too large for memory.
func (m *Mover) SetJoinLimit(chunks int) { m.joinLimit = chunks }
