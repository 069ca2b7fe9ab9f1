package controllers

import (
	"fmt"
	"slices"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/version"
	"k8s.io/client-go/discovery"
	"k8s.io/client-go/rest"
)

// oldestKubernetes is the first that lets a container sleep before it stops. An older one would drop that without a word.
var oldestKubernetes = version.MajorMinor(1, 30)

// inspect refuses a cluster that is too old, and reports whether it is one that gives each pod its user: OpenShift.
func inspect(config *rest.Config) (assignsUsers bool, err error) {
	cluster, err := discovery.NewDiscoveryClientForConfig(config)
	if err != nil {
		return false, err
	}
	info, err := cluster.ServerVersion()
	if err != nil {
		return false, err
	}
	if has, err := version.ParseGeneric(info.GitVersion); err == nil && has.LessThan(oldestKubernetes) {
		return false, fmt.Errorf("kofn needs Kubernetes %v or later, and the cluster has %s", oldestKubernetes, info.GitVersion)
	}
	groups, err := cluster.ServerGroups()
	if err != nil {
		return false, err
	}
	return slices.ContainsFunc(groups.Groups, func(g metav1.APIGroup) bool { return g.Name == "security.openshift.io" }), nil
}
