version: "2"

run:
  tests: true
  allow-parallel-runners: true

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/mmgrid/mmgrid]

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - asasalint
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - godox
    - intrange
    - makezero
    - mirror
    - misspell
    - modernize
    - nilnesserr
    - nolintlint
    - nosprintfhostport
    - predeclared
    - reassign
    - revive
    - testableexamples
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign

  exclusions:
    presets: [std-error-handling]
    rules:
      # Column names come in many languages.
      - path: internal/trackio/vocab/
        linters: [misspell]
      # An avo program is meant to read like assembly.
      - path: internal/sys/simd/gen/
        text: dot.imports

  settings:
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 35
    govet:
      enable: [deepequalerrors, nilness, sortslice, unusedwrite]
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      enable-default-rules: true
      rules:
        - name: file-length-limit
          arguments: [{max: 400}]

    # Imports point down these floors, never up. Each lists all that it may import, so
    # the engine and all below it also keep to their few libraries. Tests may reach
    # for any floor.
    #
    #   programs    cmd, tools
    #   front ends  internal/api, internal/trackio
    #   engine      engine, and the small public faces pgrid, pastis and storage
    #   features    internal/feature
    #   indexes     internal/pgrid, internal/pastis and internal/catalog, none of which knows another
    #   store       internal/storage
    #   ground      geo, latch, numa, internal/model, internal/sys
    depguard:
      rules:
        ground:
          list-mode: strict
          files:
            - "!$test"
            - "${config-path}/geo/**"
            - "${config-path}/latch/**"
            - "${config-path}/numa/**"
            - "${config-path}/internal/model/**"
            - "${config-path}/internal/sys/**"
            - "!${config-path}/internal/sys/simd/gen/**"
          allow:
            - $gostd
            - github.com/klauspost/cpuid/v2
            - golang.org/x/sys/
            - github.com/mmgrid/mmgrid/geo
            - github.com/mmgrid/mmgrid/latch
            - github.com/mmgrid/mmgrid/numa
            - github.com/mmgrid/mmgrid/internal/model/
            - github.com/mmgrid/mmgrid/internal/sys/
        store:
          list-mode: strict
          files:
            - "!$test"
            - "${config-path}/internal/storage/**"
          allow:
            - $gostd
            - golang.org/x/sys/
            - github.com/mmgrid/mmgrid/geo
            - github.com/mmgrid/mmgrid/latch
            - github.com/mmgrid/mmgrid/numa
            - github.com/mmgrid/mmgrid/internal/model/
            - github.com/mmgrid/mmgrid/internal/sys/
            - github.com/mmgrid/mmgrid/internal/storage/
        present:
          list-mode: strict
          files:
            - "!$test"
            - "${config-path}/internal/pgrid/**"
            - "${config-path}/pgrid/**"
          allow:
            - $gostd
            - github.com/mmgrid/mmgrid/geo
            - github.com/mmgrid/mmgrid/latch
            - github.com/mmgrid/mmgrid/numa
            - github.com/mmgrid/mmgrid/internal/model/
            - github.com/mmgrid/mmgrid/internal/sys/
            - github.com/mmgrid/mmgrid/internal/pgrid/
        past:
          list-mode: strict
          files:
            - "!$test"
            - "${config-path}/internal/pastis/**"
            - "${config-path}/pastis/**"
            - "${config-path}/storage/**"
          allow:
            - $gostd
            - github.com/RoaringBitmap/roaring/v2
            - github.com/mmgrid/mmgrid/geo
            - github.com/mmgrid/mmgrid/latch
            - github.com/mmgrid/mmgrid/numa
            - github.com/mmgrid/mmgrid/internal/model/
            - github.com/mmgrid/mmgrid/internal/sys/
            - github.com/mmgrid/mmgrid/internal/storage/
            - github.com/mmgrid/mmgrid/internal/pastis/
        catalog:
          list-mode: strict
          files:
            - "!$test"
            - "${config-path}/internal/catalog/**"
          allow:
            - $gostd
            - github.com/RoaringBitmap/roaring/v2
            - github.com/mmgrid/mmgrid/geo
            - github.com/mmgrid/mmgrid/latch
            - github.com/mmgrid/mmgrid/numa
            - github.com/mmgrid/mmgrid/internal/model/
            - github.com/mmgrid/mmgrid/internal/sys/
            - github.com/mmgrid/mmgrid/internal/catalog/
        features:
          list-mode: strict
          files:
            - "!$test"
            - "${config-path}/internal/feature/**"
          allow:
            - $gostd
            - github.com/RoaringBitmap/roaring/v2
            - github.com/mmgrid/mmgrid/geo
            - github.com/mmgrid/mmgrid/latch
            - github.com/mmgrid/mmgrid/numa
            - github.com/mmgrid/mmgrid/internal/model/
            - github.com/mmgrid/mmgrid/internal/sys/
            - github.com/mmgrid/mmgrid/internal/storage/
            - github.com/mmgrid/mmgrid/internal/catalog/
            - github.com/mmgrid/mmgrid/internal/pastis/
            - github.com/mmgrid/mmgrid/internal/pgrid/
            - github.com/mmgrid/mmgrid/internal/feature/
        engine:
          list-mode: strict
          files:
            - "!$test"
            - "${config-path}/engine/**"
            - "${config-path}/internal/private/**"
            - "${config-path}/internal/tuning/**"
          allow:
            - $gostd
            - github.com/mmgrid/mmgrid/geo
            - github.com/mmgrid/mmgrid/latch
            - github.com/mmgrid/mmgrid/numa
            - github.com/mmgrid/mmgrid/internal/model/
            - github.com/mmgrid/mmgrid/internal/sys/
            - github.com/mmgrid/mmgrid/internal/storage/
            - github.com/mmgrid/mmgrid/internal/catalog/
            - github.com/mmgrid/mmgrid/internal/pastis/
            - github.com/mmgrid/mmgrid/internal/pgrid/
            - github.com/mmgrid/mmgrid/internal/feature/
            - github.com/mmgrid/mmgrid/internal/private/link
            - github.com/mmgrid/mmgrid/internal/tuning
            - github.com/mmgrid/mmgrid/engine$
            - github.com/mmgrid/mmgrid/engine/internal/
            - github.com/mmgrid/mmgrid/storage
        oracle:
          files: ["!$test", "${config-path}/internal/oracle/**"]
          deny:
            - {pkg: github.com/mmgrid/mmgrid/engine, desc: the oracle shares no index with the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/feature/, desc: the oracle shares no index with the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/pastis/, desc: the oracle shares no index with the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/pgrid/, desc: the oracle shares no index with the engine}
        backend:
          files: ["!$test", "${config-path}/internal/api/backend/**"]
          deny:
            - {pkg: net/http, desc: the backend knows no transport}
            - {pkg: github.com/nats-io/, desc: the backend knows no transport}
            - {pkg: github.com/mmgrid/mmgrid/internal/api/cluster, desc: the backend knows no transport}
            - {pkg: github.com/mmgrid/mmgrid/internal/api/server, desc: the backend knows no transport}
        wire:
          files: ["!$test", "${config-path}/internal/api/wire/**", "${config-path}/internal/api/backend/write/**"]
          deny:
            - {pkg: github.com/mmgrid/mmgrid/internal/trackio, desc: the binary codec needs no file reader}
            - {pkg: github.com/mmgrid/mmgrid/internal/api/request, desc: the binary codec needs no file reader}
            - {pkg: github.com/mmgrid/mmgrid/internal/api/backend$, desc: the binary codec needs no engine}
        cluster:
          files: ["!$test", "${config-path}/internal/api/cluster/**"]
          deny:
            - {pkg: net/http, desc: the cluster is a backend and knows no front end}
            - {pkg: github.com/mmgrid/mmgrid/internal/api/server, desc: the cluster is a backend and knows no front end}
