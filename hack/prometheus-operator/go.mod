// The release of the Prometheus Operator whose CRDs the operator's objects are checked against. Nothing is built from it.
module github.com/kofn-io/kofn/hack/prometheus-operator

go 1.26.0

require github.com/prometheus-operator/prometheus-operator v0.92.1
