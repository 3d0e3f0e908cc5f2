# The demos and the tests share the quick, unoptimised build. Measurements use the release build.

TARGET := $(or $(CARGO_TARGET_DIR),target)
PROCESS_TESTS := cargo test --locked --workspace --test processes
BENCH := tools/bench.py "$(TARGET)/release/blindfix" $(if $(ONLY),--only $(ONLY))
# The Python baseline and its network, which are optional and not part of this repository.
REFERENCE ?= ../shared

ifeq ($(shell uname),Darwin)
export LIBRARY_PATH := $(shell brew --prefix)/lib:$(LIBRARY_PATH)
endif

.PHONY: demo test install compose-demo test-hosts soak bench build gmp

demo: build
	"$(TARGET)/debug/blindfix" run examples/swarm/edges.csv

test: gmp
	cargo test --locked --workspace

install: gmp
	cargo install --locked --path crates/blindfix

compose-demo: build
	deploy/build-image "$(TARGET)/debug"
	deploy/compose-demo "$(TARGET)/debug/blindfix"

# Needs root and iproute2, for network namespaces.
test-hosts: gmp
	$(PROCESS_TESTS) -- --ignored hosts::

soak: gmp
	$(PROCESS_TESTS) -- --ignored --nocapture soak::

bench: gmp
	cargo build --locked --release
ifeq ($(wildcard $(REFERENCE)/reference/paper_model.py),)
	python3 $(BENCH)
else
	python3 -m venv "$(TARGET)/baseline"
	"$(TARGET)/baseline/bin/pip" install --quiet -r "$(REFERENCE)/reference/requirements.txt"
	PYTHONDONTWRITEBYTECODE=1 "$(TARGET)/baseline/bin/python" $(BENCH) \
		--edges "$(REFERENCE)/cases/random100/edges.csv" --baseline "$(REFERENCE)/reference/paper_model.py"
endif

build: gmp
	cargo build --locked

gmp:
	@tools/ensure-gmp
