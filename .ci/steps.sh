# The steps of .ci/run. Each runs at the top of the clone, under set -e.

module=$(go list -m)
linter_version=2.15.0
apidiff_version=v0.0.0-20261211212107-2c960c75c82f
tools=${XDG_CACHE_HOME:-$HOME/.cache}/mmgrid
linter_home=$tools/golangci-lint-$linter_version
apidiff_home=$tools/apidiff-$apidiff_version
PATH=$linter_home:$apidiff_home:$PATH

if [[ -d ../shared ]]; then
	MMGRID_SHARED=$(cd ../shared && pwd)
	export MMGRID_SHARED
fi

# Compilers and linters are faster when they collect less garbage. Tests keep
# the default, as users do.
quickly() { GOGC=400 "$@"; }

# On a cold machine most of the time goes to compiling. With the settings of a
# release, and no debug information, all steps but the race detector share one build.
export CGO_ENABLED=0 GOFLAGS="$(go env GOFLAGS) -trimpath -gcflags=all=-dwarf=false"

for_target() { GOOS=${1%/*} GOARCH=${1#*/} quickly "${@:2}"; }

public_packages() { go list -find -f '{{if ne .Name "main"}}{{.ImportPath}}{{end}}' ./... | grep -vE '/internal(/|$)'; }

# The engine and all below it, which is where systems and processors differ.
library() { go list -deps ./engine ./pgrid ./pastis | grep "^$module/" | sed "s|^$module|.|"; }

nested_module_folders() { find . -mindepth 2 -name go.mod -not -path '*/testdata/*' -not -path './.*' | sed 's|/go.mod$||' | sort; }

# folders_with PATTERN FOLDER... lists those in whose Go files it occurs.
folders_with() {
	for folder in "${@:2}"; do
		if grep -qE "$1" "$folder"/*.go; then echo "$folder"; fi
	done
}

# Chromium is for the browser test, curl for the manual's examples, gcc for the race
# detector, Python for the cases.
install_packages() {
	local package missing=() as_root=()
	for package in chromium curl gcc python3; do
		command -v "$package" || missing+=("$package")
	done
	((${#missing[@]})) || return 0
	((EUID == 0)) || as_root=(sudo -n)
	"${as_root[@]}" apt-get update -qq
	"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
		apt-get install -qq --no-install-recommends "${missing[@]}" libc6-dev >/dev/null
}

install_linter() {
	if [[ $(golangci-lint version --short 2>/dev/null) != "$linter_version" ]]; then
		GOBIN=$linter_home quickly go install -ldflags='-s -w' \
			"github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v$linter_version" 2>&1 | sed '/^go: downloading/d'
	fi
	golangci-lint version
}

build() { quickly go build ./...; }

vet() { quickly go vet ./...; }

tests() { go test ./...; }

# No exported name of a commit in .ci/releases may go or change. Flags and routes
# are held by tests, to the lists in testdata/released.
#
# apidiff knows a type of another package only by its path and name, and does not
# look inside. So a public package declares its own types, and aliases no internal one.
released_api() {
	local commit old packages package folder changes status=0
	[[ -x $apidiff_home/apidiff ]] ||
		GOBIN=$apidiff_home quickly go install "golang.org/x/exp/cmd/apidiff@$apidiff_version"
	for commit in $(<.ci/releases); do
		for folder in $(find . -path '*/testdata/released'); do
			[[ -s $folder/$commit.txt ]] || { echo "$folder has no list for $commit"; status=1; }
		done
		old=$scratch/release-$commit
		mkdir "$old"
		git archive "$commit" | tar -x -C "$old"
		packages=$(cd "$old" && public_packages)
		for package in $packages; do
			(cd "$old" && apidiff -w "$scratch/api" "$package")
			# It exits with 0 whatever it finds.
			changes=$(apidiff -incompatible "$scratch/api" "$package" 2>&1) || status=1
			echo "$package since $commit: ${changes:-compatible}"
			[[ -z $changes ]] || status=1
		done
	done
	return "$status"
}

cases() {
	if [[ ! -d ../shared/cases ]]; then
		echo "skipped: there is no ../shared/cases"
		return
	fi
	go build -o "$scratch/mmgrid" ./cmd/mmgrid
	python3 ../shared/check-cases "$scratch/mmgrid" ../shared/cases/*
}

# An outside module runs the README's first Go block, by the README's steps.
embedding() {
	local clone=$PWD
	mkdir "$scratch/fleet"
	awk '/^```go$/ { inside = 1; next } inside && /^```/ { exit } inside' README.md >"$scratch/fleet/main.go"
	cd "$scratch/fleet"
	if ! grep -q "\"$module/engine\"" main.go; then
		echo "the README's first Go block is not a program that imports the engine"
		return 1
	fi
	go mod init example.com/fleet
	go mod edit -replace "$module=$clone"
	go mod tidy
	go run .
}

purego() { go test -vet=off -tags purego ./internal/simd ./internal/raw ./internal/grid/... ./pgrid; }

nested_modules() {
	for folder in $(nested_module_folders); do
		quickly go vet -C "$folder" ./...
		go test -C "$folder" ./...
	done
}

detect_races() {
	CGO_ENABLED=1 quickly go list -race -export -test "$@" >/dev/null
	CGO_ENABLED=1 go test -vet=off -race -short "$@"
}

# A race takes a package that starts goroutines or synchronises.
race() { detect_races $(folders_with '^\s*go [[:alpha:]]|"sync(/atomic)?"' $(library)); }

# This step and the next run only when named. Each compiles the edges' libraries
# again, which on two cores would bring the whole run too near a quarter of an hour.
race_edges() { detect_races ./internal/{trackio,server,cluster} ./internal/bench/... ./cmd/...; }

cross_compile_programs() { cross_compile ./...; }

cross_compile() {
	for target in linux/arm64 darwin/arm64 windows/amd64; do
		echo "$target"
		for_target "$target" go build -gcflags='all=-N -l -dwarf=false' "${1:-./engine}" ./pgrid ./pastis
	done
}

release() {
	local version=v0.0.0-ci host
	host=mmgrid_${version}_$(go env GOOS)_$(go env GOARCH)
	quickly go run ./internal/release -version "$version" -targets "$(go env GOOS)/$(go env GOARCH)" -out "$scratch/dist"
	cd "$scratch/dist"
	sha256sum --check SHA256SUMS
	tar -xzf "$host.tar.gz"
	for program in mmgrid mmbench; do
		"$host/$program" --version | grep -F "$version"
	done
}

lint() {
	local status=0 config=$PWD/.golangci.yml
	for folder in . $(nested_module_folders); do
		echo "$folder"
		(cd "$folder" && quickly golangci-lint run --config "$config" ./...) || status=1
	done
	echo "files for other systems and for the purego tag"
	GOFLAGS="$GOFLAGS '-gcflags=all=-N -l -dwarf=false'" for_target windows/amd64 \
		golangci-lint run ./numa ./internal/vfs || status=1
	quickly golangci-lint run --build-tags purego ./internal/simd ./internal/raw || status=1
	return "$status"
}

# The first line names the generator's arguments, which differ here.
generated_code() {
	go run -C internal/simd/gen . | tail -n +2 | diff - <(tail -n +2 internal/simd/vector_amd64.s)
}
