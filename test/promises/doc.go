// Package promises checks that a program written against a release still works: it compares the exported
// Go API, the commands, the CRDs, the chart's values, JSON, routes and metrics with what each release had.
//
// A release's folder in testdata is never rewritten. To add the next one:
//
//	go test ./test/promises -run TestRecord -record NAME
package promises
