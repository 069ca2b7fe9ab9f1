// Package imports tests which packages may import which, so that the model stays
// usable without the store, and the store without Kubernetes.
package imports
