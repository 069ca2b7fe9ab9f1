// Package platforms tests that no file which macOS builds, of the product or of its tests, uses a name
// that only Linux's files declare. Compiling the tree for another system would take minutes.
package platforms
