package resources

import (
	"cmp"
	"strings"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"github.com/kofn-io/kofn/api/v1alpha1"
	"github.com/kofn-io/kofn/internal/run/pki"
)

// The keys of the credentials Secret, named so that a pod can take it with envFrom.
const (
	AccessKey = "AWS_ACCESS_KEY_ID"
	SecretKey = "AWS_SECRET_ACCESS_KEY"

	// An AWS SDK takes the first for S3, and the second for every service.
	s3EndpointKey = "AWS_ENDPOINT_URL_S3"
	endpointKey   = "AWS_ENDPOINT_URL"
	regionKey     = "AWS_REGION"
	region        = "us-east-1"
)

// URIKey is the key of a database's URI in its Secret.
const URIKey = "uri"

// CredentialsName is the name of the Secret that holds the store's S3 keys.
func CredentialsName(store *v1alpha1.CodedStore) string { return store.Name + "-credentials" }

// CertificatesMeta describes the Secret that holds the store's authority and leaf.
func CertificatesMeta(store *v1alpha1.CodedStore) metav1.ObjectMeta {
	return metav1.ObjectMeta{Name: store.Name + "-pki", Namespace: store.Namespace, Labels: Labels(store), Annotations: Kept()}
}

// CertificateHosts returns the names that the store's leaf must hold.
func CertificateHosts(store *v1alpha1.CodedStore) []string { return indexHosts(store) }

// Credentials returns the Secret that holds the given S3 keys.
func Credentials(store *v1alpha1.CodedStore, accessKey, secretKey string) *corev1.Secret {
	return &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Name: CredentialsName(store), Namespace: store.Namespace, Labels: Labels(store), Annotations: Kept()},
		Data:       map[string][]byte{AccessKey: []byte(accessKey), SecretKey: []byte(secretKey)},
	}
}

// MainKeyMeta describes the Secret that holds a copy of the store's main pair, and no other.
func MainKeyMeta(store *v1alpha1.CodedStore) metav1.ObjectMeta {
	return metav1.ObjectMeta{Name: store.Name + "-main-key", Namespace: store.Namespace, Labels: Labels(store), OwnerReferences: ownedBy(store, v1alpha1.KindStore)}
}

// KeyLabel names the CodedAccessKey on its Secret. As an annotation on a pod with a sidecar, it names the key that the pod should have.
const KeyLabel = "kofn.io/access-key"

// KeyMeta describes the Secret that holds a key's pair.
func KeyMeta(key *v1alpha1.CodedAccessKey) metav1.ObjectMeta {
	return metav1.ObjectMeta{Name: key.SecretName(), Namespace: key.Namespace, Labels: map[string]string{KeyLabel: key.Name}, OwnerReferences: ownedBy(key, v1alpha1.KindKey)}
}

func ownedBy(owner metav1.Object, kind string) []metav1.OwnerReference {
	return []metav1.OwnerReference{{APIVersion: v1alpha1.GroupVersion.String(), Kind: kind, Name: owner.GetName(), UID: owner.GetUID(), Controller: new(true)}}
}

// KeyData returns all that an S3 client needs in its environment, and nil for the variable that it is not to have.
func KeyData(store *v1alpha1.CodedStore, accessKey, secretKey string) map[string][]byte {
	data := map[string][]byte{AccessKey: []byte(accessKey), SecretKey: []byte(secretKey), regionKey: []byte(region), endpointKey: nil, s3EndpointKey: nil}
	data[endpointVariable(store)] = []byte(Endpoint(store))
	return data
}

func endpointVariable(store *v1alpha1.CodedStore) string {
	return cmp.Or(store.Spec.S3.EndpointVariable, s3EndpointKey)
}

// Word returns an entry of a Secret, without the line end that editors add.
func Word(s *corev1.Secret, key string) string { return strings.TrimSpace(string(s.Data[key])) }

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
