# "make help" lists the targets. Tools are built into bin/ from the modules under hack/.
# The options are part of SHELL because macOS's make ignores .SHELLFLAGS.
SHELL := /usr/bin/env bash -euo pipefail
.DELETE_ON_ERROR:

VERSION ?= 0.1.0-dev
IMAGE ?= kofn:dev
ARCH ?= $(shell go env GOARCH)
KUBECTL ?= kubectl
KIND ?= bin/kind
# "make vet" does the vetting.
TEST_FLAGS ?= -timeout 20m -vet=off
# The binary that tests run. Without it each test package would link its own.
KOFN ?= $(CURDIR)/bin/kofn

# One set of flags for the binary, the tests and the linters, so that they share
# a build cache. Only the race detector needs another.
export CGO_ENABLED := 0
TAGS := clients,e2e,faults
RACE_PACKAGES := ./pkg/dataplane/... ./internal/run/member/... ./internal/loop/observe/... ./internal/run/pki/... ./internal/run/role/...
LDFLAGS := -s -w -X main.version=$(VERSION)
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64

.PHONY: build
build: ## Build bin/kofn
	go build -o bin/kofn ./cmd/kofn

.PHONY: help
help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  %-16s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

# Tests

.PHONY: test test-plain test-race test-clients
test: test-plain test-race ## Run every test that needs only Go, a C compiler, PostgreSQL and PgBouncer

test-plain: build bin/cloudnative-pg.yaml bin/prometheus-operator.yaml $(if $(KUBEBUILDER_ASSETS),,envtest)
	KOFN='$(KOFN)' go test $(TEST_FLAGS) $$(go list ./... | grep -vxF "$$(go list $(RACE_PACKAGES))")

test-race:
	CGO_ENABLED=1 go test -race $(TEST_FLAGS) $(RACE_PACKAGES)

test-clients: build ## Test with aws, rclone, s3cmd, restic, boto3, chromium, prometheus and PostgreSQL, which must be installed
	KOFN='$(KOFN)' go test -tags clients $(TEST_FLAGS) ./test/clients/...
	KOFN='$(KOFN)' go test -tags clients $(TEST_FLAGS) -run 'TestRules|TestPrometheus' ./test/loop ./test/manual

# Checks and generated files

.PHONY: lint vet vulncheck generate check-generated figures
lint: bin/golangci-lint ## Run golangci-lint
	bin/golangci-lint run ./...

vet: ## Run go vet
	go vet -tags $(TAGS) ./...

vulncheck: bin/govulncheck ## Look for known vulnerabilities; it needs the network
	bin/govulncheck ./cmd/kofn

GENERATED := api/v1alpha1/zz_generated.deepcopy.go config/crd/bases/*.yaml config/rbac/role.yaml docs/api.md

generate: bin/controller-gen ## Generate deep copies, CRDs, the operator's role and docs/api.md
	bin/controller-gen object crd:allowDangerousTypes=true paths=./api/... output:crd:dir=config/crd/bases
	bin/controller-gen rbac:roleName=kofn-operator paths=./controllers output:rbac:dir=config/rbac
	go run ./hack/apidoc >docs/api.md

check-generated: bin/controller-gen ## Fail if generating changes a file
	@before=$$(cksum $(GENERATED)); $(MAKE) --no-print-directory generate; \
	diff <(echo "$$before") <(cksum $(GENERATED)) || { echo 'These files were out of date; commit them as they are now.' >&2; exit 1; }

figures: ## Redraw docs/figures, in about a minute
	go run ./hack/figures

# A release

.PHONY: dist binaries chart dist/install.yaml dist/THIRD_PARTY_LICENSES
BINARIES := $(PLATFORMS:%=kofn-%)
CHART := kofn-$(VERSION).tgz

dist: binaries dist/install.yaml chart dist/THIRD_PARTY_LICENSES image ## Build binaries, install.yaml, the Helm chart and the image
	cp LICENSE dist/
	cd dist && $$(command -v sha256sum || echo shasum -a 256) $(BINARIES) install.yaml $(CHART) LICENSE THIRD_PARTY_LICENSES >checksums.txt

binaries:
	for platform in $(PLATFORMS); do \
		GOOS=$${platform%-*} GOARCH=$${platform#*-} go build -ldflags '$(LDFLAGS)' -o dist/kofn-$$platform ./cmd/kofn; \
	done

dist/THIRD_PARTY_LICENSES:
	mkdir -p dist
	go run ./hack/licenses >$@

dist/install.yaml:
	mkdir -p dist
	$(KUBECTL) kustomize config/default | sed 's|image: kofn:dev$$|image: $(IMAGE)|' >$@

chart: bin/helm ## Build and lint the Helm chart, running $(IMAGE)
	hack/chart.sh bin/chart/kofn '$(IMAGE)'
	bin/helm package bin/chart/kofn --version '$(VERSION)' --app-version '$(VERSION)' --destination dist
	bin/helm lint --strict dist/$(CHART)

# The image, and the cluster of kubectl's current context

.PHONY: image deploy undeploy
image: dist/THIRD_PARTY_LICENSES ## Build the container image $(IMAGE) for $(ARCH)
	$(MAKE) --no-print-directory binaries PLATFORMS=linux-$(ARCH)
	mkdir -p bin/image/licenses
	cp dist/kofn-linux-$(ARCH) bin/image/kofn
	cp LICENSE dist/THIRD_PARTY_LICENSES bin/image/licenses/
	chmod -R a+rX bin/image
	docker build --platform linux/$(ARCH) -t $(IMAGE) .

deploy: dist/install.yaml ## Install the CRDs and the operator, running $(IMAGE)
	$(KUBECTL) apply --server-side -f dist/install.yaml
	$(KUBECTL) wait --for=condition=Established -f config/crd/bases
	$(KUBECTL) -n kofn-system rollout status deployment/kofn-operator --timeout=5m

undeploy: dist/install.yaml ## Remove the operator; CRDs, stores and data stay
	$(KUBECTL) delete --ignore-not-found -f dist/install.yaml -l app.kubernetes.io/component=operator

# A kind cluster with a kubeconfig of its own. It needs Docker and kubectl.

CLUSTER ?= kofn
KIND_CONFIG ?= test/e2e/kind.yaml
CLUSTER_CONFIG = $(CURDIR)/bin/$(CLUSTER).kubeconfig
E2E_RUN ?= TestChart|TestStore
# The commit of the release that e2e-clusters upgrades from.
RELEASE ?= 737c5cc

.PHONY: kind-up kind-cluster kind-down e2e e2e-long e2e-clusters e2e-test load-release
kind-up: kind-cluster ## Make a kind cluster that runs the sample store
	$(KUBECTL) --kubeconfig '$(CLUSTER_CONFIG)' apply -k config/samples
	$(KUBECTL) --kubeconfig '$(CLUSTER_CONFIG)' wait --for=condition=Ready --timeout=10m csc/hot csc/cold
	@echo "Now try: export KUBECONFIG='$(CLUSTER_CONFIG)'; kubectl get kofn"

kind-cluster: image $(filter bin/kind,$(KIND))
	@sync # kind gives a node 30 s to boot, and the build may have left the disk busy.
	$(KIND) create cluster --name $(CLUSTER) --config $(KIND_CONFIG) --kubeconfig '$(CLUSTER_CONFIG)' $(KIND_NODE_IMAGE:%=--image %)
	$(KIND) load docker-image --name $(CLUSTER) $(IMAGE)
	KUBECONFIG='$(CLUSTER_CONFIG)' $(MAKE) deploy

kind-down: $(filter bin/kind,$(KIND)) ## Delete that cluster
	$(KIND) delete cluster --name $(CLUSTER) --kubeconfig '$(CLUSTER_CONFIG)'

e2e: ## Run test/e2e on a new kind cluster
	$(MAKE) CLUSTER=kofn-e2e kind-down
	trap '$(MAKE) CLUSTER=kofn-e2e kind-down' EXIT; $(MAKE) CLUSTER=kofn-e2e kind-cluster $(E2E_SETUP) e2e-test

e2e-long: ## The same for the long tests of faults, scaling, upgrades and tuning
	$(MAKE) e2e KIND_CONFIG=test/e2e/kind-long.yaml E2E_RUN='TestBadDays|TestLoadRisesAndFalls'

e2e-clusters: ## The same for an upgrade from $(RELEASE), a guarded namespace and pools
	$(MAKE) e2e E2E_SETUP=load-release E2E_RUN=TestClusters

bin/release-$(RELEASE)/go.mod:
	mkdir -p $(@D)
	git archive $(RELEASE) | tar -x -C $(@D)
	go -C $(@D) mod download

load-release: bin/release-$(RELEASE)/go.mod
	$(MAKE) -C $(<D) image dist/install.yaml IMAGE=kofn:$(RELEASE)
	$(KIND) load docker-image --name $(CLUSTER) kofn:$(RELEASE)

e2e-test: build dist/install.yaml chart
	PATH="$(CURDIR)/bin:$$PATH" KOFN='$(KOFN)' KOFN_E2E_KUBECONFIG='$(CLUSTER_CONFIG)' KOFN_E2E_CHART='$(CURDIR)/dist/$(CHART)' KOFN_E2E_RELEASE='$(CURDIR)/bin/release-$(RELEASE)' \
		go test -tags e2e -vet=off -count=1 -v -timeout 60m -run '$(E2E_RUN)' ./test/e2e

# Tools

.PHONY: envtest
envtest: bin/envtest/kube-apiserver bin/envtest/etcd ## Build the API server and etcd that tests run against

bin/envtest/kube-apiserver: hack/envtest/go.mod
	@echo 'Building kube-apiserver, once. It takes a few minutes.'
	version=$$(go -C hack/envtest list -m -f '{{.Version}}' k8s.io/kubernetes); \
	go -C hack/envtest build -ldflags "-s -w -X k8s.io/component-base/version.gitVersion=$$version" -o ../../$@ k8s.io/kubernetes/cmd/kube-apiserver

bin/envtest/etcd: hack/envtest/go.mod
	go -C hack/envtest build -ldflags '-s -w' -o ../../$@ go.etcd.io/etcd/server/v3

# The folder of the one module that hack/$1 requires.
required = $$(go -C hack/$1 mod download -json $$(sed -n 's/^require \([^ ]*\).*/\1/p' hack/$1/go.mod) | sed -n 's/.*"Dir": "\(.*\)",/\1/p')

bin/cloudnative-pg.yaml: hack/cloudnative-pg/go.mod
	mkdir -p bin
	cat "$(call required,cloudnative-pg)/config/crd/bases/postgresql.cnpg.io_clusters.yaml" >$@

bin/prometheus-operator.yaml: hack/prometheus-operator/go.mod
	mkdir -p bin
	cat "$(call required,prometheus-operator)"/example/prometheus-operator-crd/monitoring.coreos.com_{prometheusrules,podmonitors,prometheuses}.yaml >$@

bin/controller-gen bin/golangci-lint bin/govulncheck bin/helm bin/kind: bin/%: hack/%/go.mod
	go -C hack/$* build -ldflags '-s -w' -o ../../$@ tool
