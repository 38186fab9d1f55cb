# The steps of .ci/run. Each runs at the top of the clone, under set -e.

module=$(go list -m)
linter_version=2.15.0
apidiff_version=v0.0.0-20261211212107-2c960c75c82f
tools=${XDG_CACHE_HOME:-$HOME/.cache}/mmgrid
linter_home=$tools/golangci-lint-$linter_version
apidiff_home=$tools/apidiff-$apidiff_version
readers_home=$tools/readers
PATH=$linter_home:$apidiff_home:$readers_home/path:$PATH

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

# These tests push a great deal of data through one caller. The tests step runs them;
# under the race detector or an emulator they would take a quarter of an hour.
bulk='^Test(LongService|EveryQuery(OfManyObjects)?Stops|StaysAndPairsTake|LongTracksEqual|HardStays|IndexingAPolygon'
bulk+='|TheTimesOfNeighbors|ALargeFleet|PredictionNeverStops|RemovedObjectsLeave|VacantRecords|FleetThatMigrates'
bulk+='|ForgottenHistoryLeaves|KeptEventsAreCounted|FencesAreCounted|RestartsDoNotKeep|IDsIssuedUpFront|UnusedNamesDoNot'
bulk+='|PagesStayWellFilled|LargePolygonsAgree|IndexingIsLinear|AViewAnswersAsAList|CompactStopsAtAnyPoint'
bulk+='|EveryClaimIsTested|EveryTargetIsMeasured|LossOfPowerAtAnyStepOfAnUpgrade|WhatIsPastALimit|RareSpeedsAndPatterns)'

for_target() { GOOS=${1%/*} GOARCH=${1#*/} quickly "${@:2}"; }

public_packages() { go list -find -f '{{if ne .Name "main"}}{{.ImportPath}}{{end}}' ./... | grep -vE '/internal(/|$)'; }

as_folders() { sed "s|^$module|.|"; }

# The public packages, the benchmark's aside, and all below them, which is where systems and processors differ.
library() { go list -deps $(public_packages | grep -v "^$module/cmd/") | grep "^$module/" | as_folders; }

nested_module_folders() { find . -mindepth 2 -name go.mod -not -path '*/testdata/*' -not -path './.*' | sed 's|/go.mod$||' | sort; }

# folders_with PATTERN FOLDER... lists those in whose Go files, tests aside, it occurs.
folders_with() {
	for folder in "${@:2}"; do
		if grep -qE --exclude='*_test.go' "$1" "$folder"/*.go; then echo "$folder"; fi
	done
}

for_some_processors() { folders_with '^//go:build.*(amd64|arm64|purego)' $(library); }

for_some_systems() { folders_with '^//go:build.*(linux|unix|windows)' $(library); }

# DuckDB and GeoPandas open what the recipes write, and DuckDB is a baseline of mmbench.
# Only their two commands go on the PATH. Without micromamba, their tests are skipped.
install_readers() {
	[[ ! -x $readers_home/path/duckdb ]] && command -v micromamba || return 0
	micromamba create -qy -p "$readers_home" -c conda-forge duckdb-cli geopandas-base pyarrow pyproj >/dev/null
	mkdir -p "$readers_home/path"
	ln -sf ../bin/python ../bin/duckdb "$readers_home/path"
}

# Chromium is for the browser test, curl for the manual's examples, gcc for the race
# detector and spin, Python for the cases. Each is a command and its Debian package.
install_packages() {
	local need missing=() as_root=()
	for need in chromium curl gcc python3 qemu-aarch64:qemu-user spin; do
		command -v "${need%:*}" || missing+=("${need#*:}")
	done
	if ((${#missing[@]})); then
		((EUID == 0)) || as_root=(sudo -n)
		"${as_root[@]}" apt-get update -qq
		"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
			apt-get install -qq --no-install-recommends "${missing[@]}" libc6-dev >/dev/null
	fi
	install_readers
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

# The randomised tests again, on seeds that no run has tried. MMGRID_SEED repeats a run.
fresh_seed() {
	local packages
	export MMGRID_SEED=${MMGRID_SEED:-$((SRANDOM + 1))}
	echo "MMGRID_SEED=$MMGRID_SEED"
	packages=$(go list -test -f '{{.ImportPath}} {{.Deps}}' ./... | sed -nE "s|^([^ ]+)\.test .*$module/[^ ]*/seeded\b.*|\1|p" | grep .)
	go test -vet=off -count=1 -short $packages
}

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
			# storage.Format means the version that this release writes, so its value rises.
			[[ $package == "$module/storage" && $changes == '- Format: value changed from 1 to 2' ]] && changes=
			echo "$package since $commit: ${changes:-compatible}"
			[[ -z $changes ]] || status=1
		done
	done
	return "$status"
}

# verify MODEL [MACRO] has spin search all of a model's states, and prints its report.
verify() (
	cp "$1" "$scratch/model.pml"
	cd "$scratch"
	spin ${2:+"-D$2"} -a model.pml >&2 && gcc -w -O1 -DSAFETY -DMEMLIM=1024 -o pan pan.c && ./pan -n
)

# spin must accept each Promela model, and reject each variant that the model
# lists as "MACRO breaks ASSERTION", for that assertion. It exits with 0 either way.
models() {
	local models model variants macro assertion report
	models=$(find . -name '*.pml' | grep .)
	for model in $models; do
		report=$(verify "$model")
		if ! grep -q 'errors: 0$' <<<"$report" || grep -qE 'not completed|too small' <<<"$report"; then
			echo "$report"
			return 1
		fi
		echo "$model holds in $(awk '/states, stored/ { print $1 }' <<<"$report") states"
		variants=$(grep -oE '[A-Z][A-Z_0-9]+ +breaks +\w+' "$model")
		while read -r macro _ assertion; do
			report=$(verify "$model" "$macro")
			if ! grep "assertion violated $assertion " <<<"$report" | sed "s/^pan:1:/  $macro:/"; then
				printf '%s\n' "$report" "$macro did not break $assertion"
				return 1
			fi
		done <<<"$variants"
	done
}

cases() {
	if [[ ! -d ../shared/cases ]]; then
		echo "skipped: there is no ../shared/cases"
		return
	fi
	go build -o "$scratch/mmgrid" ./cmd/mmgrid
	python3 ../shared/check-cases "$scratch/mmgrid" ../shared/cases/* ../shared/wanted/files.jsonl ../shared/wanted/{attributes,between-reports}.jsonl
}

# Two outside modules use the public packages.
embedding() {
	(readme_program)
	(own_index)
}

# One runs the README's first Go block, by the README's steps.
readme_program() {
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

# The other adds an index to mmbench, by the steps of docs/research.md.
own_index() {
	local clone=$PWD
	if go list -deps ./cmd/mmgrid $(library) | grep "^$module/cmd/mmbench"; then
		echo "mmgrid or the library links the benchmark"
		return 1
	fi
	mkdir "$scratch/myindex"
	cp examples/ownindex/main.go "$scratch/myindex"
	cd "$scratch/myindex"
	go mod init example.com/myindex
	go mod edit -replace "$module=$clone"
	go mod tidy
	go run . figure pgrid-16c --workload city --objects 2000 --repetitions 1 --set strips=100 --out results
	grep -q strips results/pgrid-16c.svg
}

# The portable kernels, and the grid that runs on them.
purego() { go test -vet=off -tags purego $(for_some_processors) $(library | grep -E '/p?grid(/|$)'); }

nested_modules() {
	for folder in $(nested_module_folders); do
		quickly go vet -C "$folder" ./...
		go test -C "$folder" ./...
	done
}

# Every package that has tests, in every module.
race() {
	local folder packages status=0
	# By default a raced program sleeps for a second as it exits, and the tests start hundreds.
	export CGO_ENABLED=1 GORACE=atexit_sleep_ms=0
	for folder in . $(nested_module_folders); do
		packages=$(go list -C "$folder" -f '{{if or .TestGoFiles .XTestGoFiles}}{{.ImportPath}}{{end}}' ./...)
		[[ $packages ]] || continue
		quickly go list -C "$folder" -race -export -test $packages >/dev/null
		go test -C "$folder" -vet=off -race -short -skip "$bulk" $packages || status=1
	done
	return "$status"
}

# Emulation checks arm64's code and its fused multiply-add, but not its weaker
# ordering of memory.
arm64() {
	GOOS=linux GOARCH=arm64 go test -vet=off -short -skip "$bulk" -exec qemu-aarch64 ./engine $(for_some_processors)
}

# Without optimisation, as nothing here is run.
cross_compile() {
	for target in linux/arm64 darwin/arm64 windows/amd64; do
		echo "$target"
		for_target "$target" go build -gcflags='all=-N -l -dwarf=false' ./...
	done
}

release() {
	local version=v0.0.0-ci host
	host=mmgrid_${version}_$(go env GOOS)_$(go env GOARCH)
	quickly go run ./tools/release -version "$version" -targets "$(go env GOOS)/$(go env GOARCH)" -out "$scratch/dist"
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
		golangci-lint run $(for_some_systems) || status=1
	quickly golangci-lint run --build-tags purego $(for_some_processors) || status=1
	return "$status"
}

# The first line names the generator's arguments, which differ here.
generated_code() {
	local generated
	generated=$(find . -name vector_amd64.s)
	go run -C "${generated%/*}/gen" . | tail -n +2 | diff - <(tail -n +2 "$generated")
}
