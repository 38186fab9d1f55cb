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
      - path: internal/trackio/vocabulary.go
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

    # Imports point down these floors, never up. Tests may reach for any floor.
    #
    #   programs  cmd
    #   edges     files, requests, rendering, HTTP, the cluster, the benchmarks
    #   face      engine
    #   features  internal/feature/fence, internal/feature/join, internal/feature/predict, internal/feature/text
    #   indexes   pgrid and pastis, which do not know each other
    #   store     storage
    #   ground    geo, latch, numa, internal/model/fixed, internal/sys/simd
    #
    # A package that no rule names is held to those of the floors below the engine.
    depguard:
      rules:
        engine-and-below:
          list-mode: strict
          files:
            - "!$test"
            - "!${config-path}/cmd/**"
            - "!${config-path}/cmd/mmbench/internal/bench/**"
            - "!${config-path}/internal/api/cluster/**"
            - "!${config-path}/internal/demo/**"
            - "!${config-path}/internal/oracle/frozen/**"
            - "!${config-path}/internal/oracle/**"
            - "!${config-path}/cmd/mmgrid/internal/plot/**"
            - "!${config-path}/internal/api/render/**"
            - "!${config-path}/internal/api/request/**"
            - "!${config-path}/internal/api/server/**"
            - "!${config-path}/internal/trackio/**"
            - "!${config-path}/internal/api/wire/**"
            - "!${config-path}/internal/workload/**"
            - "!${config-path}/internal/sys/simd/gen/**"
          allow:
            - $gostd
            - github.com/RoaringBitmap/roaring/v2
            - github.com/klauspost/cpuid/v2
            - github.com/mmgrid/mmgrid/
            - golang.org/x/sys/
          deny:
            - {pkg: github.com/mmgrid/mmgrid/cmd, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/cmd/mmbench/internal/bench, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/api/cluster, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/demo, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/oracle, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/cmd/mmgrid/internal/plot, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/api/render, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/api/request, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/api/server, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/trackio, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/api/wire, desc: it is above the engine}
            - {pkg: github.com/mmgrid/mmgrid/internal/workload, desc: it is above the engine}
        below-engine:
          files:
            - "!$test"
            - "!${config-path}/cmd/**"
            - "!${config-path}/engine/**"
            - "!${config-path}/cmd/mmbench/internal/bench/**"
            - "!${config-path}/internal/api/cluster/**"
            - "!${config-path}/internal/demo/**"
            - "!${config-path}/internal/oracle/**"
            - "!${config-path}/cmd/mmgrid/internal/plot/**"
            - "!${config-path}/internal/api/render/**"
            - "!${config-path}/internal/api/request/**"
            - "!${config-path}/internal/api/server/**"
            - "!${config-path}/internal/trackio/**"
            - "!${config-path}/internal/api/wire/**"
            - "!${config-path}/internal/workload/**"
          deny:
            - {pkg: github.com/mmgrid/mmgrid/engine, desc: only edges and programs use the engine}
        below-features:
          files:
            - "!$test"
            - "!${config-path}/cmd/**"
            - "!${config-path}/engine/**"
            - "!${config-path}/internal/feature/fence/**"
            - "!${config-path}/internal/feature/join/**"
            - "!${config-path}/internal/feature/predict/**"
            - "!${config-path}/internal/feature/text/**"
            - "!${config-path}/cmd/mmbench/internal/bench/**"
            - "!${config-path}/internal/api/cluster/**"
            - "!${config-path}/internal/demo/**"
            - "!${config-path}/internal/oracle/**"
            - "!${config-path}/cmd/mmgrid/internal/plot/**"
            - "!${config-path}/internal/api/render/**"
            - "!${config-path}/internal/api/request/**"
            - "!${config-path}/internal/api/server/**"
            - "!${config-path}/internal/trackio/**"
            - "!${config-path}/internal/api/wire/**"
            - "!${config-path}/internal/workload/**"
          deny:
            - {pkg: github.com/mmgrid/mmgrid/internal/feature/fence, desc: features are above the indexes}
            - {pkg: github.com/mmgrid/mmgrid/internal/feature/join, desc: features are above the indexes}
            - {pkg: github.com/mmgrid/mmgrid/internal/feature/predict, desc: features are above the indexes}
            - {pkg: github.com/mmgrid/mmgrid/internal/feature/text, desc: features are above the indexes}
        below-indexes:
          files:
            - "!$test"
            - "!${config-path}/cmd/**"
            - "!${config-path}/engine/**"
            - "!${config-path}/pgrid/**"
            - "!${config-path}/internal/pgrid/grid/**"
            - "!${config-path}/pastis/**"
            - "!${config-path}/internal/pastis/history/**"
            - "!${config-path}/engine/internal/journal/**"
            - "!${config-path}/internal/feature/fence/**"
            - "!${config-path}/internal/feature/join/**"
            - "!${config-path}/internal/feature/predict/**"
            - "!${config-path}/internal/feature/text/**"
            - "!${config-path}/cmd/mmbench/internal/bench/**"
            - "!${config-path}/internal/api/cluster/**"
            - "!${config-path}/internal/demo/**"
            - "!${config-path}/internal/oracle/**"
            - "!${config-path}/cmd/mmgrid/internal/plot/**"
            - "!${config-path}/internal/api/render/**"
            - "!${config-path}/internal/api/request/**"
            - "!${config-path}/internal/api/server/**"
            - "!${config-path}/internal/trackio/**"
            - "!${config-path}/internal/api/wire/**"
            - "!${config-path}/internal/workload/**"
          deny:
            - {pkg: github.com/mmgrid/mmgrid/pastis, desc: the indexes are above the store}
            - {pkg: github.com/mmgrid/mmgrid/internal/pastis/history, desc: the indexes are above the store}
            - {pkg: github.com/mmgrid/mmgrid/pgrid, desc: the indexes are above the store}
            - {pkg: github.com/mmgrid/mmgrid/internal/pgrid/grid, desc: the indexes are above the store}
        present:
          files: ["!$test", "${config-path}/pgrid/**", "${config-path}/internal/pgrid/grid/**"]
          deny:
            - {pkg: github.com/mmgrid/mmgrid/pastis, desc: the indexes do not know each other}
            - {pkg: github.com/mmgrid/mmgrid/internal/pastis/history, desc: the indexes do not know each other}
        past:
          files: ["!$test", "${config-path}/pastis/**", "${config-path}/internal/pastis/history/**"]
          deny:
            - {pkg: github.com/mmgrid/mmgrid/pgrid, desc: the indexes do not know each other}
            - {pkg: github.com/mmgrid/mmgrid/internal/pgrid/grid, desc: the indexes do not know each other}
        ground:
          files:
            - "!$test"
            - "${config-path}/geo/**"
            - "${config-path}/latch/**"
            - "${config-path}/numa/**"
            - "${config-path}/internal/model/fixed/**"
            - "${config-path}/internal/sys/simd/**"
          deny:
            - {pkg: github.com/mmgrid/mmgrid/storage, desc: the store is above the ground}
