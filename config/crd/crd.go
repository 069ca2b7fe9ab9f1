// Package crd embeds the generated CustomResourceDefinitions, so that files are
// checked offline by the same schema and CEL rules as in a cluster.
package crd

import _ "embed" // for go:embed

// Store is the definition of CodedStore, in YAML.
//
//go:embed bases/kofn.io_codedstores.yaml
var Store string

// Class is the definition of CodedStorageClass, in YAML.
//
//go:embed bases/kofn.io_codedstorageclasses.yaml
var Class string

// Bucket is the definition of CodedBucket, in YAML.
//
//go:embed bases/kofn.io_codedbuckets.yaml
var Bucket string

// Key is the definition of CodedAccessKey, in YAML.
//
//go:embed bases/kofn.io_codedaccesskeys.yaml
var Key string
