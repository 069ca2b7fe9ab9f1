// Package manual tests the README and docs/ against the product: their YAML, command
// lines and links, and the quick start. docs/contributing.md has the rules for writers.
package manual
