package resources

import (
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/pki"
)

// The keys of the credentials Secret, named so that a pod can take it with envFrom.
const (
	AccessKey = "AWS_ACCESS_KEY_ID"
	SecretKey = "AWS_SECRET_ACCESS_KEY"
)

// URIKey is the key of a database's URI in its Secret.
const URIKey = "uri"

// CredentialsName is the name of the Secret that holds the store's S3 keys.
func CredentialsName(store *v1alpha1.CodedStore) string { return store.Name + "-credentials" }

// CertificatesMeta describes the Secret that holds the store's authority and leaf.
func CertificatesMeta(store *v1alpha1.CodedStore) metav1.ObjectMeta {
	return metav1.ObjectMeta{Name: store.Name + "-pki", Namespace: store.Namespace, Labels: Labels(store)}
}

// CertificateHosts returns the names that the store's leaf must hold.
func CertificateHosts(store *v1alpha1.CodedStore) []string { return indexHosts(store) }

// Credentials returns the Secret that holds the given S3 keys.
func Credentials(store *v1alpha1.CodedStore, accessKey, secretKey string) *corev1.Secret {
	return &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Name: CredentialsName(store), Namespace: store.Namespace, Labels: Labels(store)},
		Data:       map[string][]byte{AccessKey: []byte(accessKey), SecretKey: []byte(secretKey)},
	}
}

// BundleData returns a bundle as the data of a Secret.
func BundleData(b pki.Bundle) map[string][]byte {
	return map[string][]byte{pki.CACertFile: b.CACert, pki.CAKeyFile: b.CAKey, pki.CertFile: b.Cert, pki.KeyFile: b.Key}
}

// Bundle returns the bundle in a Secret.
func Bundle(s *corev1.Secret) pki.Bundle {
	return pki.Bundle{
		CACert: s.Data[pki.CACertFile],
		CAKey:  s.Data[pki.CAKeyFile],
		Cert:   s.Data[pki.CertFile],
		Key:    s.Data[pki.KeyFile],
	}
}
