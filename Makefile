MODULES := . integration examples
# The column scanner of Go 1.27 is behind a build tag, so it needs that toolchain.
NEXT_GO := go1.27.3
LINT_VERSION := v2.15.0
LINT := $(CURDIR)/.bin/golangci-lint-$(LINT_VERSION)

# Extra flags for go test, such as -race or -run Shapes.
TESTFLAGS ?=
# A PostgreSQL DSN for the demo. Without one it runs on embedded SQLite.
export DSN
# How long make fuzz runs each target.
FUZZTIME ?= 20s

.PHONY: demo test test-modules test-deployments soak fuzz bench lint compiler

demo:
	@cd examples && go run ./demo $${DSN:+"$$DSN"}

test: compiler
	@scripts/with-postgres scripts/with-mariadb $(MAKE) --no-print-directory test-modules test-deployments

test-modules:
	for module in $(MODULES); do (cd $$module && go test -count=1 -timeout 40m $(TESTFLAGS) ./...) || exit; done
	GOTOOLCHAIN=$(NEXT_GO) go test -count=1 $(TESTFLAGS) ./...
	cd integration && GOTOOLCHAIN=$(NEXT_GO) go test -count=1 -timeout 40m -run '/^pgx$$' -short $(TESTFLAGS) .

test-deployments: compiler
	cd integration && ../scripts/with-standby ../scripts/with-pgbouncer go test -count=1 -run 'PgBouncer|HotStandby' $(TESTFLAGS) .

# The long forms of tests that make test keeps short.
soak: compiler
	cd integration && ../scripts/with-postgres ../scripts/with-mariadb go test -count=1 -timeout 40m -v -race -run '^TestLoad$$' -load 1m .
	cd integration && ../scripts/with-postgres ../scripts/with-mariadb go test -count=1 -timeout 60m -v -run 'InFlatMemory|AtEach' -exhaustive .

fuzz: compiler
	@scripts/with-postgres scripts/with-mariadb scripts/fuzz $(FUZZTIME) $(MODULES)

bench: compiler
	@cd integration && ../scripts/with-postgres ../scripts/with-mariadb go test -run '^$$' -bench . -benchtime 9x .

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
