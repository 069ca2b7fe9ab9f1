package main

import (
	"fmt"
	"log/slog"
	"os"

	"github.com/go-logr/logr"
	"github.com/spf13/cobra"
	"k8s.io/client-go/tools/clientcmd"
	"k8s.io/klog/v2"
	"sigs.k8s.io/controller-runtime/pkg/log"

	"github.com/kofn-io/kofn/controllers"
)

func newOperatorCommand() *cobra.Command {
	var options controllers.Options
	kubeconfig := clientcmd.NewDefaultClientConfigLoadingRules()
	cmd := &cobra.Command{
		Use:   "operator",
		Short: "Run the Kubernetes operator",
		Args:  usageArgs(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			options.Logger = slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), nil))
			log.SetLogger(logr.FromSlogHandler(options.Logger.Handler()))
			klog.SetSlogLogger(options.Logger)

			cluster := clientcmd.NewNonInteractiveDeferredLoadingClientConfig(kubeconfig, nil)
			config, err := cluster.ClientConfig()
			if err != nil {
				return fmt.Errorf("finding the cluster: %w", err)
			}
			config.QPS = -1 // The API server's priority and fairness does the limiting.
			if options.Namespace, _, err = cluster.Namespace(); err != nil {
				return fmt.Errorf("finding the operator's namespace: %w", err)
			}
			options.Pod = os.Getenv("POD_NAME")
			return controllers.Run(cmd.Context(), config, options)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&options.Image, "image", "", "image for the stores' pods (default: that of the pod $POD_NAME)")
	flags.StringVar(&options.Admin, "admin", ":7180", "address for /healthz, /readyz and /metrics")
	flags.IntVar(&options.WebhookPort, "webhook-port", 9443, "port for the sidecar webhook")
	flags.StringVar(&options.Namespaces, "namespaces", "", "the only `namespaces` whose stores it runs, as a,b (default: all)")
	flags.StringVar(&options.MonitoringLabels, "monitoring-labels", "", "`labels` for each PrometheusRule and PodMonitor, as a=b,c=d (default: those that the cluster's Prometheus selects by)")
	flags.Float64Var(&options.Pace, "pace", 1, "how many times faster the tuner's windows and cool-downs run, for trials")
	flags.BoolVar(&options.LeaderElection, "leader-elect", true, "act only while holding the operator's lease")
	flags.StringVar(&kubeconfig.ExplicitPath, "kubeconfig", "", "kubeconfig `file`, when run outside a cluster")
	return cmd
}
