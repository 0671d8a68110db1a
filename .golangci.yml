version: "2"

linters:
  default: standard
  enable:
    - copyloopvar
    - errorlint
    - gocritic
    - gocyclo
    - misspell
    - nilerr
    - noctx
    - nolintlint
    - predeclared
    - revive
    - rowserrcheck
    - sqlclosecheck
    - testifylint
    - unconvert
    - unparam
    - usetesting
  settings:
    errcheck:
      exclude-functions:
        - (*database/sql.Conn).Close
        - (*database/sql.DB).Close
        - (*database/sql.Rows).Close
        - (*database/sql.Stmt).Close
    gocyclo:
      min-complexity: 22
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # A wrapper must forward the interfaces that old drivers still implement.
      - linters: [staticcheck]
        text: "SA1019: .*(driver\\.(Queryer|Execer|ColumnConverter)|\\.(Begin|Query|Exec)) (has been|is) deprecated"

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes: [github.com/cmpsql/cmpsql]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
