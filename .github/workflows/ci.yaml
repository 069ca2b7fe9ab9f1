name: CI
on:
  push:
    branches: [main]
  pull_request:
permissions:
  contents: read
jobs:
  make:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        targets: [check-generated vet lint, test, e2e, e2e-clusters, dist, vulncheck]
    steps:
    - uses: actions/checkout@v4
      with: {fetch-depth: 0} # e2e-clusters builds the first release.
    - uses: actions/setup-go@v5
      with:
        go-version: 1.26.x
        check-latest: true
        cache-dependency-path: "**/go.sum"
    - if: matrix.targets == 'test'
      run: sudo apt-get update && sudo apt-get install -y --no-install-recommends postgresql pgbouncer
    - run: make ${{ matrix.targets }}
  clients:
    runs-on: ubuntu-latest
    # The tests use Debian's builds of the S3 clients.
    container: golang:1.26-bookworm
    timeout-minutes: 30
    env:
      GOFLAGS: -buildvcs=false
    steps:
    - uses: actions/checkout@v4
    - run: apt-get update && apt-get install -y --no-install-recommends awscli rclone s3cmd restic python3-boto3 chromium prometheus postgresql
    - run: make test-clients
