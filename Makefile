# Run every target as yourself: the steps that need root (installing Debian packages, and the lab) ask for it through
# sudo.

# Mininet is installed for the system's Python, which need not be the first on the PATH.
PYTHON := /usr/bin/python3
IS_ROOT := $(filter 0,$(shell id -u))
PREFIX ?= $(if $(IS_ROOT),/usr/local,$(HOME)/.local)
BUILD := dist
SOURCES := $(shell find src mininet packaging scripts dashboards $(wildcard examples) ! -path '*/__pycache__*') \
	$(wildcard Directory.*.props)
# The analyzers belong to make lint: they double a build's time, and a newer SDK's could stop a user's.
RELEASE := --configuration Release -p:RunAnalyzers=false
REPORTS := artifacts/results
EXPERIMENTS := iptv-waxman iptv cfqmrp-bound cfqmrp-gap cfqmrp-refinements cfqmrp-asymmetric cfqmrp-routes main-tree \
	optimum protection dmpra-load dmpra-load-costs dmpra-large-calls pim-sm-load pim-sm-session
UNITS := espalier.service espalier-sidecar.service
INSTALLED = $(DESTDIR)$(PREFIX)
# setup.cfg describes the markers.
PYTEST := $(PYTHON) -m pytest tests/lab
TIMED_TESTS := $(PYTEST) -m "timed and not kernel"
BUSY_TESTS := nice $(PYTEST) --numprocesses 2 --dist loadfile -m "busy and not (timed or kernel)"
WAITING_TESTS := $(PYTEST) --numprocesses 5 --dist loadgroup -m "not (timed or busy or kernel)"
# Given the solution, dotnet test runs the last and longest projects one at a time.
ASSEMBLIES := $(foreach name,$(notdir $(wildcard tests/*.Tests)),artifacts/bin/$(name)/release/$(name).dll)
# These start browsers and stage storms, which would starve the lab's switches. Nor can their leases wait.
LOUD_ASSEMBLIES := $(filter %.Server.Tests.dll %.Cli.Tests.dll,$(ASSEMBLIES))
BUILD_TESTS := dotnet build Controller.sln $(RELEASE)
# Tests are short, so the JIT compiler's first optimising, its profiling and its guarding of code pages do not pay.
DOTNET_TEST := env DOTNET_TC_QuickJit=1 DOTNET_TieredPGO=0 DOTNET_EnableWriteXorExecute=0 \
	ESPALIER_PYTHON=$${ESPALIER_PYTHON:-$(PYTHON)} dotnet test
HAS_KERNEL := scripts/has-full-kernel || command -v linux.uml > /dev/null
ON_FULL_KERNEL := ESPALIER_DATAPATH=kernel scripts/on-full-kernel $(PYTEST)

export PYTHONDONTWRITEBYTECODE := 1

SDK := $(shell scripts/find-sdk)
ifneq ($(SDK),)
export DOTNET_ROOT := $(SDK)
export PATH := $(SDK):$(PATH)
endif

ifndef OVERLAP
.NOTPARALLEL:
endif
.DELETE_ON_ERROR:
.PHONY: help build demo test test-dotnet test-lab test-kernel test-images test-downloads test-timed test-giving-way \
	lint lint-dotnet lint-scripts public-api bench bench-dotnet bench-joins bench-floor bench-faults results \
	sdk package package-nuget package-x64 package-arm64 install install-files uninstall clean

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-15s %s\n", $$1, $$2 }' Makefile

build: dist/espalier ## Publish a Release, ReadyToRun build as dist/espalier

sdk:
	@scripts/install-sdk

dist/espalier: $(SOURCES) | sdk
	dotnet publish src/Espalier.Cli $(RELEASE) --use-current-runtime --no-self-contained \
		-p:PublishReadyToRun=true --output dist
	@rm -f dist/dotnet
	$(if $(filter %/.dotnet,$(SDK)),ln -s "$(SDK)" dist/dotnet)
	@touch $@

demo: build ## Carry channels over Mininet; ARGS=--prompt leaves the network up
	@scripts/install-packages lab
	@$(PYTHON) mininet/espalier_lab/oldest_python.py
	$(PYTHON) mininet/demo.py $(ARGS)

# The timed tests need a processor that is free, so they run beside one queue of work that gives way to them. With a
# second queue they lose packets. Then the lab's other tests wait for their packets side by side.
test: build ## Run every test, and on the kernel's datapath a few that cover each kind of entry
	@scripts/install-packages lab test routers kernel
	$(BUILD_TESTS)
	$(MAKE) --no-print-directory --jobs --keep-going --output-sync OVERLAP=yes test-timed test-giving-way
	$(WAITING_TESTS)
	$(DOTNET_TEST) $(LOUD_ASSEMBLIES) -- RunConfiguration.MaxCpuCount=2 xUnit.MaxParallelThreads=3
	@$(HAS_KERNEL) || \
		echo "Left out: the tests on the kernel's datapath. This kernel lacks it, and apt has no User-mode Linux."

test-timed:
	$(TIMED_TESTS)

# CI leaves nothing out.
test-giving-way:
	$(BUSY_TESTS)
	if [ "$$CI" = true ] || $(HAS_KERNEL); then KERNEL_SECONDS=1800 nice env $(ON_FULL_KERNEL) -m kernel; fi
	nice $(DOTNET_TEST) $(filter-out $(LOUD_ASSEMBLIES),$(ASSEMBLIES)) -- RunConfiguration.MaxCpuCount=2

test-dotnet: sdk ## Run the tests that need no root
	@scripts/install-packages test
	$(BUILD_TESTS)
	$(DOTNET_TEST) $(ASSEMBLIES) -- RunConfiguration.MaxCpuCount=3

test-lab: build ## Run the tests on real switches; with ARGS for pytest, one after another
	@scripts/install-packages lab test
ifdef ARGS
	$(PYTEST) -m "not kernel" $(ARGS)
else
	$(TIMED_TESTS)
	$(BUSY_TESTS)
	$(WAITING_TESTS)
endif

test-kernel: build ## Run the lab's tests on the kernel's datapath, under User-mode Linux if need be; takes ARGS
	@scripts/install-packages lab test routers kernel
	KERNEL_SECONDS=$${KERNEL_SECONDS:-10800} $(ON_FULL_KERNEL) -m "not busy" $(ARGS)

test-images: build ## Build the container images on stand-in bases, and run them; not part of make test
	@scripts/install-packages lab test images
	scripts/with-images $(PYTHON) -m pytest tests/lab/test_images.py $(ARGS)

test-downloads: package-x64 ## Try the archive and the .deb in fresh roots of Debian 11 and 13; not part of make test
	@scripts/install-packages lab roots
	scripts/with-roots $(PYTHON) -m pytest tests/lab/test_downloads.py $(ARGS)

lint: lint-scripts lint-dotnet ## Check layout, analyzers and types

lint-dotnet: sdk
	scripts/check-columns
	dotnet build Controller.sln
	dotnet format Controller.sln --verify-no-changes --no-restore

lint-scripts:
	@scripts/install-packages lint
	$(PYTHON) -m flake8
	cd mininet && $(PYTHON) -m mypy --strict --config-file ../setup.cfg . ../src/Espalier.Plugins/Python
	cd docs && $(PYTHON) -m mypy --strict --config-file ../setup.cfg --python-version 3.10 research/draw_results.py
	shellcheck .ci/run scripts/* packaging/debian/p* tests/released/record tests/Espalier.Fuzz/fuzz.sh tests/lab/boot-systemd
	shellcheck --shell bash packaging/completions/espalier.bash

public-api: ## Record the libraries' new public members in PublicAPI.Unshipped.txt
	scripts/record-public-api

bench: ## Run every benchmark, and fail at the end if one fell short
	$(MAKE) --keep-going bench-dotnet bench-joins bench-floor bench-faults

bench-dotnet: build ## Run the C# benchmarks; ARGS chooses among them
	@scripts/install-packages bench
	dotnet run --configuration Release --project tests/Espalier.Benchmarks -- $(ARGS)

bench-joins: build ## Measure join times on real switches, against snooping
	@scripts/install-packages lab
	PYTHONPATH=mininet $(PYTHON) tests/lab/bench_joins.py $(ARGS)

bench-floor: build ## Measure a join against the least controller, and what idle switches cost
	@scripts/install-packages lab
	PYTHONPATH=mininet $(PYTHON) tests/lab/bench_floor.py $(ARGS)

bench-faults: build ## Measure what a viewer loses in each fault
	@scripts/install-packages lab bench
	PYTHONPATH=mininet $(PYTHON) tests/lab/bench_faults.py $(ARGS)

results: $(EXPERIMENTS:%=$(REPORTS)/%/results.json) ## Run the experiments, and draw docs/research/results.md again
	$(PYTHON) docs/research/draw_results.py docs/research/results.md $(REPORTS)

$(REPORTS)/%/results.json: examples/%.yaml dist/espalier
	dist/espalier simulate $< --out $(@D) > /dev/null

$(REPORTS)/pim-sm-load/results.json: examples/pim-sm-load.yaml dist/espalier
	mkdir -p $(@D)
	dist/espalier model $< --json > $@

$(REPORTS)/optimum/results.json: dist/espalier $(wildcard tests/Espalier.Benchmarks/Routing/*.cs)
	dotnet run $(RELEASE) --project tests/Espalier.Benchmarks -- optimum

package: package-nuget package-x64 package-arm64 ## Make the archives, the .debs and the NuGet packages in dist/packages

package-nuget: sdk
	dotnet pack packaging/Packages.slnf $(RELEASE) --output dist/packages

package-x64 package-arm64: package-%: sdk
	rm -rf artifacts/self-contained/$*
	dotnet publish src/Espalier.Cli $(RELEASE) --runtime linux-$* --self-contained -p:PublishReadyToRun=true \
		--output artifacts/self-contained/$*
	scripts/make-downloads artifacts/self-contained/$* $* dist/packages

install: build uninstall ## Install under PREFIX: ~/.local, or /usr/local for root
	@$(MAKE) --no-print-directory install-files

# A program that root installs must not run on a .NET that one user can change.
install-files:
	install -d "$(INSTALLED)/bin" "$(INSTALLED)/lib/espalier" "$(INSTALLED)/lib/systemd/system"
	tar -C "$(BUILD)" --exclude ./packages $(if $(IS_ROOT),--exclude ./dotnet) -c . | \
		tar -C "$(INSTALLED)/lib/espalier" --no-same-owner -x
	chmod -R a+rX "$(INSTALLED)/lib/espalier"
	ln -s ../lib/espalier/espalier "$(INSTALLED)/bin/espalier"
	for unit in $(UNITS); do \
		sed 's|/usr/local|$(PREFIX)|' packaging/$$unit > "$(INSTALLED)/lib/systemd/system/$$unit" || exit; done
	install -Dm 644 packaging/completions/espalier.bash "$(INSTALLED)/share/bash-completion/completions/espalier"
	install -Dm 644 packaging/completions/espalier.zsh "$(INSTALLED)/share/zsh/site-functions/_espalier"
	install -Dm 644 packaging/completions/espalier.fish "$(INSTALLED)/share/fish/vendor_completions.d/espalier.fish"

uninstall: ## Remove what make install put there
	rm -rf $(addprefix "$(INSTALLED)"/, bin/espalier lib/espalier $(UNITS:%=lib/systemd/system/%) \
		share/bash-completion/completions/espalier share/zsh/site-functions/_espalier \
		share/fish/vendor_completions.d/espalier.fish)

clean: ## Remove everything that was built
	rm -rf artifacts dist
