MODULES := . integration examples
# The column scanner of Go 1.27 is behind a build tag, so it needs that toolchain.
NEXT_GO := go1.27.3
LINT_VERSION := v2.15.0
LINT := $(CURDIR)/.bin/golangci-lint-$(LINT_VERSION)

# Extra flags for go test, such as -race or -run Shapes.
TESTFLAGS ?=
# A PostgreSQL DSN for the demo and the service. Without one they run on embedded SQLite.
export DSN
# How long make fuzz runs each target.
FUZZTIME ?= 20s
# The programs that make differential generates.
SEED ?= 0
PROGRAMS ?= 100000
# The benchmarks that make bench runs, and flags such as -full.
BENCH ?= Loops|Tax
BENCHFLAGS ?=
# The drivers that make load runs on, as a regular expression.
DRIVER ?= .

# The tests in integration/ in which goroutines meet.
CONCURRENT := Scope|Concurrent|Goroutines|Cancel|Deadlock|Deadline|CommitOption|TestLoad|Tenants|Migrations|Stats|Counters

SERVERS := ../scripts/with-postgres ../scripts/with-mariadb
SAMPLE := ^Test(CommonTable|KeysChangeGoType|OpenRows|MappedStrategies|MappedLeftJoins|EntityStrategies)
# A standby can run the tests whose programs only read, below SERIALIZABLE.
READ_ONLY := $(SAMPLE)|^Test(Shapes|PreparedOnThePool|PostgresKeyTypes|ArrayAsAConstant|PostgresProtocols)
READ_ONLY := $(READ_ONLY)|^Test(NestedLoops|AnyOrderOfAccess|KeysWrittenIntoTheText|LiteralsKeep|AFewRows|UnusedBlocks)
READ_ONLY := $(READ_ONLY)|^Test(LookupsWhileRowsAreOpen|Descriptor|CompiledQueries|EntityLeftJoins|EntityLazyGroups|EntitiesWithNo)
READ_ONLY := $(READ_ONLY)|^TestMapped(Windows|Relationship|WithNoTransaction|LazyGroups|.*HoweverSpelt|Lookalikes|ListCache)

.PHONY: demo service test test-modules test-race test-deployments test-pgbouncer test-standby load exhaustive differential fuzz bench lint compiler

demo:
	@cd examples && go run ./demo $${DSN:+"$$DSN"}

service:
	@cd examples && go run ./service $${DSN:+-dsn "$$DSN"}

test: compiler
	@scripts/with-postgres scripts/with-mariadb $(MAKE) --no-print-directory test-modules

test-modules:
	for module in $(MODULES); do (cd $$module && go test -count=1 -timeout 60m $(TESTFLAGS) ./...) || exit; done
	GOTOOLCHAIN=$(NEXT_GO) go test -count=1 $(TESTFLAGS) ./...
	cd integration && GOTOOLCHAIN=$(NEXT_GO) go test -count=1 -timeout 40m -run '/^pgx$$' -short $(TESTFLAGS) .

test-race: compiler
	go test -count=1 -race ./...
	cd examples && $(SERVERS) go test -count=1 -race ./...
	cd integration && $(SERVERS) sh -ec 'go test -count=1 -timeout 40m -race -run "$(CONCURRENT)" .; \
		go test -count=1 -race ./differential -programs 300'

# Quicker than the next two, which it samples.
test-deployments: compiler
	cd integration && ../scripts/with-standby ../scripts/with-pgbouncer ../scripts/with-mariadb sh -ec ' \
		go test -count=1 -run "PgBouncer|HotStandby" "$$@" .; \
		for behind in pgbouncer standby; do go test -count=1 -short -run "$(SAMPLE)" "$$@" . -behind $$behind; done' - $(TESTFLAGS)

test-pgbouncer: compiler
	cd integration && $(SERVERS) ../scripts/with-pgbouncer go test -count=1 -timeout 40m -short -run ^Test $(TESTFLAGS) . -behind pgbouncer

test-standby: compiler
	cd integration && ../scripts/with-standby ../scripts/with-mariadb \
		go test -count=1 -timeout 40m -short -run '$(READ_ONLY)' $(TESTFLAGS) . -behind standby

load: compiler
	cd integration && $(SERVERS) go test -count=1 -timeout 40m -v -race -run '^TestLoad$$/$(DRIVER)' . -load 1m

exhaustive: compiler
	cd integration && $(SERVERS) go test -count=1 -timeout 2h -v -run 'InFlatMemory|AtEach|NoWritePasses' $(TESTFLAGS) . -exhaustive

differential: compiler
	cd integration && $(SERVERS) go test -count=1 -timeout 0 -v $(TESTFLAGS) ./differential -seed $(SEED) -programs $(PROGRAMS)

fuzz: compiler
	@scripts/with-postgres scripts/with-mariadb scripts/fuzz $(FUZZTIME) $(MODULES)

bench: compiler
	@cd integration && $(SERVERS) go test -run '^$$' -timeout 0 -bench '$(BENCH)' -benchtime 1x . $(BENCHFLAGS)

lint: $(LINT) compiler
	for module in $(MODULES); do (cd $$module && go vet ./... && $(LINT) run ./...) || exit; done
	for module in $(MODULES); do (cd $$module && export GOTOOLCHAIN=$(NEXT_GO) && go vet ./... && $(LINT) run ./...) || exit; done

# Built by the newer Go, as it cannot read code for a Go newer than its own.
$(LINT):
	GOTOOLCHAIN=$(NEXT_GO) GOBIN=$(dir $@) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv $(dir $@)golangci-lint $@

# mattn/go-sqlite3 and the race detector use cgo.
compiler:
	@command -v "$$(go env CC)" >/dev/null || scripts/apt-install gcc libc6-dev || \
		{ echo "A C compiler is needed for mattn/go-sqlite3." >&2; exit 1; }
