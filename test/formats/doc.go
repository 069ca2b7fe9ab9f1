// Package formats keeps small stores that releases wrote, and checks that this version still opens them.
//
// A store in testdata is never rewritten. When a format changes, add the next volumes and backup, a dump of the next schema, and
// the whole directory of a kofn dev, with its index and status, from the released binary:
//
//	go test ./test/formats -run 'TestWrite$' -write v3
//	go test ./test/formats -run TestWriteSchema -write-schema 2
//	go test ./test/formats -run TestWriteVersions -write-versions 3
//	KOFN=/path/to/kofn go test ./test/formats -run TestWriteDev -write-dev RELEASE
package formats
