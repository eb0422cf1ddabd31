version: "2"

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bidichk
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - gocheckcompilerdirectives
    - intrange
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - unconvert
    - usetesting
    - wastedassign
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments: [{ allowTypesBefore: "*testing.T,testing.TB" }]
        - name: error-return
        - name: exported
          arguments: [disableStutteringCheck]
        - name: package-comments
    staticcheck:
      # The QF checks are matters of taste, and messages may start with a name.
      checks: [all, "-QF*", -ST1000, -ST1003, -ST1005]
    # Imports point down:
    #   cli > compare, convert, dataset, demo, describe, starter
    #       > jobs > recipe, runreport > jobfile > report, evidence, extrapolate
    #       > process > survey, modelio
    #       > misfits, solver, segy, mpi, slurm > the other internal packages
    # Each rule names a layer and the files that may import it. Tests, examples,
    # benchmarks and packaging may import anything. A package that no rule names is a leaf.
    depguard:
      rules:
        cli:
          files:
            - $all
            - "!$test"
            - "!${base-path}/{examples,benchmarks,packaging}/**"
            - "!${base-path}/main.go"
            - "!${base-path}/internal/cli/**"
          deny:
            - { pkg: "skipless/internal/cli", desc: "imports point down" }
        behind-commands:
          files:
            - $all
            - "!$test"
            - "!${base-path}/{examples,benchmarks,packaging}/**"
            - "!${base-path}/internal/cli/**"
            - "!${base-path}/internal/{compare,convert,dataset,demo,describe,starter}/**"
          deny:
            - { pkg: "skipless/internal/cli/compare", desc: "imports point down" }
            - { pkg: "skipless/internal/cli/convert", desc: "imports point down" }
            - { pkg: "skipless/internal/cli/dataset", desc: "imports point down" }
            - { pkg: "skipless/internal/cli/demo", desc: "imports point down" }
            - { pkg: "skipless/internal/cli/describe", desc: "imports point down" }
            - { pkg: "skipless/internal/cli/starter", desc: "imports point down" }
        jobs:
          files:
            - $all
            - "!${base-path}/main.go"
            - "!$test"
            - "!${base-path}/{examples,benchmarks,packaging}/**"
            - "!${base-path}/internal/cli/**"
            - "!${base-path}/internal/{compare,convert,dataset,demo,describe,starter}/**"
            - "!${base-path}/jobs/**"
          deny:
            - { pkg: "skipless/jobs", desc: "imports point down" }
        behind-jobs:
          files:
            - $all
            - "!$test"
            - "!${base-path}/{examples,benchmarks,packaging}/**"
            - "!${base-path}/internal/cli/**"
            - "!${base-path}/internal/{compare,convert,dataset,demo,describe,starter}/**"
            - "!${base-path}/jobs/**"
            - "!${base-path}/internal/{recipe,runreport}/**"
          deny:
            - { pkg: "skipless/internal/inversion/recipe", desc: "imports point down" }
            - { pkg: "skipless/internal/report", desc: "imports point down" }
        jobfile:
          files:
            - $all
            - "!$test"
            - "!${base-path}/{examples,benchmarks,packaging}/**"
            - "!${base-path}/internal/cli/**"
            - "!${base-path}/internal/{compare,convert,dataset,demo,describe,starter}/**"
            - "!${base-path}/jobs/**"
            - "!${base-path}/internal/{recipe,runreport,jobfile}/**"
          deny:
            - { pkg: "skipless/internal/jobfile", desc: "imports point down" }
        report:
          files:
            - $all
            - "!$test"
            - "!${base-path}/{examples,benchmarks,packaging}/**"
            - "!${base-path}/internal/cli/**"
            - "!${base-path}/internal/{compare,convert,dataset,demo,describe,starter}/**"
            - "!${base-path}/jobs/**"
            - "!${base-path}/internal/{recipe,runreport,jobfile}/**"
            - "!${base-path}/internal/{report,evidence,extrapolate}/**"
          deny:
            - { pkg: "skipless/internal/plot", desc: "imports point down" }
            - { pkg: "skipless/internal/report/record", desc: "imports point down" }
            - { pkg: "skipless/internal/extrapolate", desc: "imports point down" }
        process:
          files:
            - $all
            - "!$test"
            - "!${base-path}/{examples,benchmarks,packaging}/**"
            - "!${base-path}/internal/cli/**"
            - "!${base-path}/internal/{compare,convert,dataset,demo,describe,starter}/**"
            - "!${base-path}/jobs/**"
            - "!${base-path}/internal/{recipe,runreport,jobfile}/**"
            - "!${base-path}/internal/{report,evidence,extrapolate}/**"
            - "!${base-path}/internal/process/**"
          deny:
            - { pkg: "skipless/internal/process", desc: "imports point down" }
        data:
          files:
            - $all
            - "!$test"
            - "!${base-path}/{examples,benchmarks,packaging}/**"
            - "!${base-path}/internal/cli/**"
            - "!${base-path}/internal/{compare,convert,dataset,demo,describe,starter}/**"
            - "!${base-path}/jobs/**"
            - "!${base-path}/internal/{recipe,runreport,jobfile}/**"
            - "!${base-path}/internal/{report,evidence,extrapolate}/**"
            - "!${base-path}/internal/process/**"
            - "!${base-path}/internal/{survey,modelio}/**"
          deny:
            - { pkg: "skipless/internal/survey", desc: "imports point down" }
            - { pkg: "skipless/internal/modelio", desc: "imports point down" }
        public:
          files:
            - $all
            - "!$test"
            - "!${base-path}/{examples,benchmarks,packaging}/**"
            - "!${base-path}/internal/cli/**"
            - "!${base-path}/internal/{compare,convert,dataset,demo,describe,starter}/**"
            - "!${base-path}/jobs/**"
            - "!${base-path}/internal/{recipe,runreport,jobfile}/**"
            - "!${base-path}/internal/{report,evidence,extrapolate}/**"
            - "!${base-path}/internal/process/**"
            - "!${base-path}/internal/{survey,modelio}/**"
            - "!${base-path}/{misfits,solver,segy,mpi,slurm}/**"
          deny:
            - { pkg: "skipless/misfits", desc: "imports point down" }
            - { pkg: "skipless/solver", desc: "imports point down" }
            - { pkg: "skipless/segy", desc: "imports point down" }
            - { pkg: "skipless/mpi", desc: "imports point down" }
            - { pkg: "skipless/slurm", desc: "imports point down" }
        no-solver:
          files: ["${base-path}/misfits/**", "${base-path}/segy/**", "${base-path}/mpi/**", "${base-path}/slurm/**", "!$test"]
          deny:
            - { pkg: "skipless/solver", desc: "only jobs joins the solver to the rest" }
        no-misfits:
          files: ["${base-path}/solver/**", "${base-path}/segy/**", "${base-path}/mpi/**", "${base-path}/slurm/**", "!$test"]
          deny:
            - { pkg: "skipless/misfits", desc: "only jobs joins the misfits to the rest" }
        no-files:
          files: ["${base-path}/misfits/**", "${base-path}/solver/**", "${base-path}/mpi/**", "${base-path}/slurm/**", "!$test"]
          deny:
            - { pkg: "skipless/segy", desc: "this package knows nothing of file formats" }
        no-cluster:
          files: [$all, "!$test", "!${base-path}/jobs/**", "!${base-path}/internal/cli/**"]
          deny:
            - { pkg: "skipless/mpi", desc: "only jobs and the commands know of ranks" }
            - { pkg: "skipless/slurm", desc: "only jobs and the commands know of Slurm" }
        no-generators:
          files: [$all, "!**/generate/**", "!${base-path}/internal/simd/asmgen/**"]
          deny:
            - { pkg: "github.com/mmcloughlin/avo", desc: "only generators of assembly may use it" }
            - { pkg: "skipless/internal/simd/asmgen", desc: "only generators of assembly may use it" }
  exclusions:
    generated: lax
    rules:
      # Files are written through internal/rundir/durable, which checks Close.
      - linters: [errcheck]
        source: 'defer .*\.Close\(\)'

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
