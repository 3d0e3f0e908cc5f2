# The demos and the tests share the quick, unoptimised build. Measurements use the release build.

TARGET := $(or $(CARGO_TARGET_DIR),target)
PROCESS_TESTS := cargo test --locked --workspace --test processes
VENV := $(TARGET)/python
PYTEST := BLINDFIX_BIN="$(abspath $(TARGET))/debug" "$(VENV)/bin/python" -m pytest --quiet
# The yardsticks in Python and their networks, which are optional and not part of this repository.
REFERENCE ?= ../shared
# The releases that today's executables must mix with. They are built from git, unless
# RELEASED_<commit>=DIR names a folder that already has the two executables.
RELEASES := 16a5b5e cf2576d
released = $(or $(RELEASED_$(1)),$(TARGET)/releases/$(1)/debug)
# The last of them, optimised, which this build must be no slower than.
RELEASED_OPTIMISED ?= $(TARGET)/releases/cf2576d/release
BENCH := tools/bench "$(TARGET)/release/blindfix" $(if $(ONLY),--only $(ONLY))

ifeq ($(shell uname),Darwin)
export LIBRARY_PATH := $(shell brew --prefix)/lib:$(LIBRARY_PATH)
endif

# Cargo uses every core, and the releases share one target folder.
.NOTPARALLEL:
.PHONY: demo test test-python wheel install compose-demo test-hosts test-browser test-release test-mixed soak bench bench-release build gmp

demo: build
	"$(TARGET)/debug/blindfix" run examples/swarm/edges.csv

test: gmp $(VENV)/ready
	cargo test --locked --workspace
	$(PYTEST)

test-python: build $(VENV)/ready
	$(PYTEST)

$(VENV)/ready: python/tests/requirements.txt
	tools/make-venv "$(VENV)" -r $<
	touch "$@"

# With a copy of GMP, so that it needs nothing else.
PROFILE ?= release
wheel: gmp
	tools/make-wheel "$(TARGET)/maturin-venv" $(PROFILE) "$(or $(OUT),$(TARGET)/wheels)"

install: gmp
	cargo install --locked --path crates/blindfix

compose-demo: build
	deploy/build-image "$(TARGET)/debug"
	deploy/compose-demo "$(TARGET)/debug/blindfix" $(OPTIONS)

# Needs root and iproute2, for network namespaces.
test-hosts: gmp
	$(PROCESS_TESTS) -- --ignored hosts:: host_names::

# Needs Chromium; CHROMIUM names another executable.
test-browser: gmp
	$(PROCESS_TESTS) -- --ignored in_a_browser

# Before a release: what takes too long for .ci/run.
test-release: test-mixed
	.ci/install git crates
	.ci/install-python target git wheel

test-mixed: gmp $(foreach commit,$(RELEASES),$(call released,$(commit))/blindfix)
	$(foreach commit,$(RELEASES),BLINDFIX_RELEASED_$(commit)="$(abspath $(call released,$(commit)))") \
		$(PROCESS_TESTS) -- --ignored release::mixed::

$(TARGET)/releases/%/blindfix: | gmp
	tools/build-release $(*D) $(*F) "$(TARGET)/releases"

soak: gmp
	$(PROCESS_TESTS) -- --ignored --nocapture --test-threads 1 soak::

bench: export PYTHONDONTWRITEBYTECODE := 1
bench: gmp
	cargo build --locked --release --bins --example crowd
ifeq ($(wildcard $(REFERENCE)/reference/paper_model.py),)
	python3 $(BENCH)
else
	tools/make-venv "$(TARGET)/baseline" -r "$(REFERENCE)/reference/requirements.txt"
	"$(TARGET)/baseline/bin/python" $(BENCH) --reference "$(REFERENCE)"
endif

bench-release: BENCH += --beside "$(RELEASED_OPTIMISED)/blindfix"
bench-release: $(RELEASED_OPTIMISED)/blindfix bench

build: gmp
	cargo build --locked

gmp:
	@tools/ensure-gmp
