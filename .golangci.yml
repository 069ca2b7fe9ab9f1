version: "2"
run:
  build-tags: [clients, e2e, faults]
  timeout: 20m
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/kofn-io/kofn]
linters:
  default: standard
  enable:
  - bodyclose
  - copyloopvar
  - durationcheck
  - errname
  - errorlint
  - funlen
  - gocheckcompilerdirectives
  - gocritic
  - godox
  - intrange
  - makezero
  - misspell
  - modernize
  - nilerr
  - nilnesserr
  - nolintlint
  - reassign
  - revive
  - unconvert
  - unparam
  - usestdlibvars
  - wastedassign
  settings:
    funlen:
      lines: 80
      statements: -1
    misspell:
      mode: restricted
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
      - name: blank-imports
      - name: context-as-argument
        arguments: [{allowTypesBefore: "*testing.T,*testing.B,testing.TB"}]
      - name: context-keys-type
      - name: dot-imports
      - name: error-return
      - name: error-strings
      - name: errorf
      - name: exported
      - name: increment-decrement
      - name: indent-error-flow
      - name: package-comments
      - name: range
      - name: receiver-naming
      - name: superfluous-else
      - name: unreachable-code
      - name: var-declaration
      - name: var-naming
  exclusions:
    presets: [std-error-handling]
    rules:
    # A table of cases may be long.
    - {path: _test\.go, linters: [funlen]}
