// The release of CloudNativePG whose CRD the manual's example is checked against. Nothing is built from it.
module github.com/kofn-io/kofn/hack/cloudnative-pg

go 1.26.0

require github.com/cloudnative-pg/cloudnative-pg v1.30.0
