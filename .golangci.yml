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
    # Imports point down, in the order of these rules, which is that of the table in
    # docs/architecture.md. Each rule names a layer, and exempts its own files and those
    # above it. Tests, examples, benchmarks and packaging may import anything. A package
    # that no rule names is a leaf, and a $ keeps a rule off the packages under a folder.
    depguard:
      rules:
        cli:
          files:
            - $all
            - "!$test"
            - &outside "!${base-path}/{main.go,examples/**,benchmarks/**,packaging/**,internal/testutil/**}"
            - &cli "!${base-path}/internal/cli/**"
          deny:
            - { pkg: "skipless/internal/cli", desc: "imports point down" }
        jobs:
          files: [$all, "!$test", *outside, *cli,
            &jobs "!${base-path}/jobs/*"]
          deny:
            - { pkg: "skipless/jobs", desc: "imports point down" }
        commands:
          files: [$all, "!$test", *outside, *cli, *jobs,
            &commands "!${base-path}/internal/{inversion,diagnose,simulate,migrate}/*"]
          deny:
            - { pkg: "skipless/internal/inversion$", desc: "imports point down" }
            - { pkg: "skipless/internal/diagnose$", desc: "imports point down" }
            - { pkg: "skipless/internal/simulate", desc: "imports point down" }
            - { pkg: "skipless/internal/migrate", desc: "imports point down" }
        plan:
          files: [$all, "!$test", *outside, *cli, *jobs, *commands,
            &plan "!${base-path}/internal/{plan,inversion/descent,inversion/judge}/*"]
          deny:
            - { pkg: "skipless/internal/plan", desc: "imports point down" }
            - { pkg: "skipless/internal/inversion/descent", desc: "imports point down" }
            - { pkg: "skipless/internal/inversion/judge", desc: "imports point down" }
        objective:
          files: [$all, "!$test", *outside, *cli, *jobs, *commands, *plan,
            &objective "!${base-path}/internal/{objective,extrapolate/predict,extrapolate/train}/*"]
          deny:
            - { pkg: "skipless/internal/objective", desc: "imports point down" }
            - { pkg: "skipless/internal/extrapolate/predict", desc: "imports point down" }
            - { pkg: "skipless/internal/extrapolate/train", desc: "imports point down" }
        cost:
          files: [$all, "!$test", *outside, *cli, *jobs, *commands, *plan, *objective,
            &cost "!${base-path}/internal/cost/*"]
          deny:
            - { pkg: "skipless/internal/cost", desc: "imports point down" }
        setup:
          files: [$all, "!$test", *outside, *cli, *jobs, *commands, *plan, *objective, *cost,
            &setup "!${base-path}/internal/setup/**"]
          deny:
            - { pkg: "skipless/internal/setup", desc: "imports point down" }
        recipe-and-report:
          files: [$all, "!$test", *outside, *cli, *jobs, *commands, *plan, *objective, *cost, *setup,
            &recipe-and-report "!${base-path}/internal/{inversion/recipe,report}/*"]
          deny:
            - { pkg: "skipless/internal/inversion/recipe", desc: "imports point down" }
            - { pkg: "skipless/internal/report$", desc: "imports point down" }
        jobfile-and-ranks:
          files: [$all, "!$test", *outside, *cli, *jobs, *commands, *plan, *objective, *cost, *setup, *recipe-and-report,
            &jobfile-and-ranks "!${base-path}/internal/{jobfile,ranks,ranks/*}/*"]
          deny:
            - { pkg: "skipless/internal/jobfile", desc: "imports point down" }
            - { pkg: "skipless/internal/ranks$", desc: "imports point down" }
            - { pkg: "skipless/internal/ranks/pool", desc: "imports point down" }
        plot:
          files: [$all, "!$test", *outside, *cli, *jobs, *commands, *plan, *objective, *cost, *setup, *recipe-and-report, *jobfile-and-ranks,
            &plot "!${base-path}/internal/{plot,report/record,extrapolate}/*"]
          deny:
            - { pkg: "skipless/internal/plot", desc: "imports point down" }
            - { pkg: "skipless/internal/report/record", desc: "imports point down" }
            - { pkg: "skipless/internal/extrapolate$", desc: "imports point down" }
        process:
          files: [$all, "!$test", *outside, *cli, *jobs, *commands, *plan, *objective, *cost, *setup, *recipe-and-report, *jobfile-and-ranks, *plot,
            &process "!${base-path}/internal/process/**"]
          deny:
            - { pkg: "skipless/internal/process", desc: "imports point down" }
        data:
          files: [$all, "!$test", *outside, *cli, *jobs, *commands, *plan, *objective, *cost, *setup, *recipe-and-report, *jobfile-and-ranks, *plot, *process,
            &data "!${base-path}/internal/{survey,modelio}/**"]
          deny:
            - { pkg: "skipless/internal/survey", desc: "imports point down" }
            - { pkg: "skipless/internal/modelio$", desc: "imports point down" }
        public:
          files: [$all, "!$test", *outside, *cli, *jobs, *commands, *plan, *objective, *cost, *setup, *recipe-and-report, *jobfile-and-ranks, *plot, *process, *data,
            &public "!${base-path}/{misfits,solver,segy,mpi,slurm}/**"]
          deny:
            - { pkg: "skipless/misfits", desc: "imports point down" }
            - { pkg: "skipless/solver", desc: "imports point down" }
            - { pkg: "skipless/segy", desc: "imports point down" }
            - { pkg: "skipless/mpi", desc: "imports point down" }
            - { pkg: "skipless/slurm", desc: "imports point down" }
        no-solver:
          files: ["${base-path}/misfits/**", "${base-path}/segy/**", "${base-path}/mpi/**", "${base-path}/slurm/**", "!$test"]
          deny:
            - { pkg: "skipless/solver", desc: "this package knows nothing of the solver" }
        no-misfits:
          files: ["${base-path}/solver/**", "${base-path}/segy/**", "${base-path}/mpi/**", "${base-path}/slurm/**", "!$test"]
          deny:
            - { pkg: "skipless/misfits", desc: "this package knows nothing of misfits" }
        no-files:
          files: ["${base-path}/misfits/**", "${base-path}/solver/**", "${base-path}/mpi/**", "${base-path}/slurm/**", "!$test"]
          deny:
            - { pkg: "skipless/segy", desc: "this package knows nothing of file formats" }
        no-cluster:
          files: [$all, "!$test", "!${base-path}/internal/ranks/**", "!${base-path}/internal/testutil/ranktest/*", *cli, *outside]
          deny:
            - { pkg: "skipless/mpi", desc: "only internal/ranks and the commands call MPI" }
            - { pkg: "skipless/slurm", desc: "only internal/ranks and the commands know of Slurm" }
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
