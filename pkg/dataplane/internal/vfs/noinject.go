//go:build !faults

package vfs

func at(dir string) FS { return Dir(dir) }
