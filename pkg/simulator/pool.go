package simulator

// pool hands out reusable values by index.
type pool[T any] struct {
	items  []*T
	unused []int32
}

// take returns a value as its last user left it.
func (p *pool[T]) take() (int32, *T) {
	if last := len(p.unused) - 1; last >= 0 {
		i := p.unused[last]
		p.unused = p.unused[:last]
		return i, p.items[i]
	}
	item := new(T)
	p.items = append(p.items, item)
	return int32(len(p.items) - 1), item
}

func (p *pool[T]) give(i int32) { p.unused = append(p.unused, i) }
