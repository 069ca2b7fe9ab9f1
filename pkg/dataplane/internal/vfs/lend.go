package vfs

import (
	"crypto/rand"
	"sync"
)

var lent sync.Map // a name to its FS

// Lend returns a name under which At finds fsys, once. It is how a test gives a
// chunk node a disk of its own making, though the node's API takes only a path.
func Lend(fsys FS) string {
	name := "lent:" + rand.Text()
	lent.Store(name, fsys)
	return name
}

// At returns the tree under a directory, or the one that was lent under that name.
func At(dir string) FS {
	found, _ := lent.LoadAndDelete(dir)
	if fsys, ok := found.(FS); ok {
		return fsys
	}
	return at(dir)
}
