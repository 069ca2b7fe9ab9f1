package live

import (
	"strings"
	"testing"

	"k8s.io/client-go/tools/clientcmd"
)

func TestNoKubeconfigPointsToKofnDev(t *testing.T) {
	if err := explainKubeconfig(clientcmd.ErrEmptyConfig); !strings.Contains(err.Error(), "--admin") {
		t.Error(err)
	}
}
