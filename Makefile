# Every target sets up what it needs under build/. PYTHON chooses the interpreter.
PYTHON ?= python3
BUILD ?= build
TAG := $(shell $(PYTHON) -c 'import sys; print(sys.implementation.cache_tag + sys.abiflags)')
VENV := $(abspath $(BUILD))/$(TAG)
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
UV ?= $(shell command -v uv)
INSTALL := PATH="$(BIN):$$PATH" $(PIP) --no-build-isolation --no-deps --force-reinstall
SOURCES := pyproject.toml meson.build $(shell find src -type f -not -name '*.pyc')
C_FILES := $(shell find src tests benchmarks -name '*.[ch]')
SANITIZERS := -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
FUZZ_SECONDS ?= 1200

.PHONY: demo test test-all test-python readme bench lint lint-layers lint-versioned format clean \
  test-core test-sanitized test-sanitized-core test-sanitized-python test-cpython \
  test-cpython-whole test-libraries test-packaging fuzz wheel wheels test-wheel test-workflow \
  test-races test-musl test-aarch64 test-aarch64-core test-aarch64-python test-windows build-macos
.SECONDARY:

demo: $(VENV)/installed
	$(BIN)/everycall run -o build/demo.prof examples/word_index.py
	$(BIN)/everycall view --no-open -o build/demo.html build/demo.prof

MARKERS := not slow
test: test-core test-python

test-all: MARKERS :=
test-all: test-core test-python

REQUIREMENTS ?= test
test-python: $(VENV)/installed $(VENV)/has-$(REQUIREMENTS)
	$(BIN)/python -m pytest -m "$(MARKERS)" $(TESTS)

readme: $(VENV)/installed $(VENV)/has-test
	REFRESH_README=1 $(BIN)/python -m pytest tests/release/test_readme.py

BENCHMARKS ?= overhead short_profiles accuracy samplers lines commands memory reading growth timeline viewer attach scaling
bench: $(VENV)/installed $(VENV)/has-bench
	for name in $(BENCHMARKS); do $(BIN)/python benchmarks/$$name.py || exit; done

# Runs clang-tidy on the files that it reads from standard input.
TIDY = xargs -n 1 -P 2 sh -c '$(BIN)/clang-tidy --quiet "$$1" -- \
  -std=c11 -Isrc -Isrc/core -Isrc/bindings -isystem "$$0"' \
  "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("include"))')"
CORE_FILES := $(filter src/core/% tests/core/%,$(C_FILES))

lint: lint-layers lint-versioned node_modules
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	npx eslint .
	@$(BIN)/clang-format --dry-run --Werror $(C_FILES)
	@echo $(filter %.c,$(CORE_FILES)) | $(TIDY)

lint-layers:
	$(PYTHON) tools/check_layers.py

# These see only the code for this Python: 3.11 has one kind of hooks, and later versions another.
lint-versioned: $(VENV)/has-lint $(VENV)/has-test
	$(BIN)/mypy --cache-dir $(VENV)/mypy
	@echo $(filter %.c,$(filter-out $(CORE_FILES),$(C_FILES))) | $(TIDY)

format: $(VENV)/has-lint
	$(BIN)/ruff format
	$(BIN)/clang-format -i $(C_FILES)

clean:
	rm -rf build node_modules

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# uv is much faster, but does not read pip's settings, which a machine may depend on.
$(VENV)/has-%: requirements/%.txt | $(BIN)/python
	$(if $(UV),$(UV) pip install --quiet --python $(BIN)/python -r $< ||) $(PIP) -r $<
	touch $@

$(VENV)/installed: $(SOURCES) $(VENV)/has-build
	$(INSTALL) -Cbuild-dir=$(VENV)/meson .
	touch $@

node_modules: package.json
	npm install --no-package-lock --no-audit --no-fund
	touch $@

# The C tests. Each flavour of them has a folder of its own.
FLAVOUR ?= plain
CORE := $(BUILD)/core-$(FLAVOUR)
CORE_OBJECTS := $(patsubst %.c,$(CORE)/%.o,$(wildcard src/core/*/*.c) src/recorder/system/clock.c \
  src/recorder/system/platform.c src/recorder/system/process_copy.c src/recorder/system/sampling.c \
  src/recorder/system/disk.c tests/core/sample.c tests/core/consume.c)
CORE_TESTS := $(patsubst tests/core/%.c,$(CORE)/%,$(wildcard tests/core/test_*.c))
ifneq ($(shell uname),Linux)
CORE_TESTS := $(filter-out %/test_allocation,$(CORE_TESTS))
endif

$(CORE)/%.o: %.c $(filter %.h,$(C_FILES))
	@mkdir -p $(@D)
	@$(CC) -std=c11 -g -O1 -Wall -Wextra -Wno-unused-parameter $(CORE_FLAGS) -Isrc -Isrc/core -c $< -o $@

$(CORE)/test_allocation: WRAP := -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=free
$(CORE)/%: $(CORE)/tests/core/%.o $(CORE_OBJECTS)
	@$(CC) $(CORE_FLAGS) $(WRAP) $^ -o $@ -lm -lpthread

test-core: $(CORE_TESTS)
	for program in $^; do $(EMULATOR) $$program || exit; done

# The C tests, the fuzzer's corpus and the extension's tests, under ASan and UBSan.
test-sanitized: test-sanitized-core test-sanitized-python

test-sanitized-core:
	$(MAKE) test-core FLAVOUR=sanitized CORE_FLAGS="$(SANITIZERS)"
	$(MAKE) fuzz FUZZ_OPTIONS=-runs=0

test-sanitized-python: $(VENV)/has-build $(VENV)/has-test
	rm -f $(VENV)/installed
	$(INSTALL) -Cbuild-dir=$(VENV)/meson-sanitized -Csetup-args=-Db_sanitize=address,undefined \
	  -Csetup-args=-Dbuildtype=debugoptimized .
	LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	  ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=halt_on_error=1 PYTHONMALLOC=malloc \
	  $(BIN)/python -m pytest -m "$(MARKERS)" \
	  $(addprefix tests/,recorder files classic reports runner safety exports/test_timeline.py \
	  viewer/test_embedding.py)

FUZZ_OPTIONS ?= -max_total_time=$(FUZZ_SECONDS)
fuzz:
	$(MAKE) $(BUILD)/core-fuzz/fuzz_reader FLAVOUR=fuzz CC=clang CORE_FLAGS="$(SANITIZERS) -fsanitize=fuzzer"
	mkdir -p build/corpus
	$(BUILD)/core-fuzz/fuzz_reader $(FUZZ_OPTIONS) -max_len=4096 -timeout=10 -malloc_limit_mb=64 \
	  -artifact_prefix=build/ build/corpus tests/core/corpus tests/files/fixtures

test-cpython: $(VENV)/installed
	$(BIN)/python tests/safety/compare_suites.py $(SUITES)

test-cpython-whole: $(VENV)/installed
	$(BIN)/python tests/safety/compare_suites.py --whole $(SUITES)

LIBRARIES ?= numpy pandas scipy
test-libraries: $(VENV)/installed $(VENV)/has-libraries
	$(BIN)/python tests/safety/compare_suites.py $(LIBRARIES) $(SUITES)

test-packaging: $(VENV)/has-test
	$(BIN)/python tests/release/check_packaging.py

# PYTHON must be a free-threaded one.
test-races: $(VENV)/has-build
	rm -f $(VENV)/installed
	$(INSTALL) -Cbuild-dir=$(VENV)/meson-races -Csetup-args=-Db_sanitize=thread \
	  -Csetup-args=-Dbuildtype=debugoptimized .
	$(BIN)/python tests/safety/check_races.py "$$($(CC) -print-file-name=libtsan.so)"

# Wheels for Linux, into $(DIST). `wheel` builds those of PYTHON, and `wheels` those of every version.
DIST ?= dist
WHEEL_KINDS ?= manylinux musllinux
WHEEL_PYTHONS ?= 3.11 3.12 3.13 3.14 3.15 3.13t 3.14t

wheel: $(VENV)/has-wheels
	for kind in $(WHEEL_KINDS); do $(BIN)/python tools/build_wheel.py $$kind $(VENV)/$$kind $(DIST) || exit; done

wheels:
	@for version in $(WHEEL_PYTHONS); do \
	  python=$$(.ci/python $$version) || exit; \
	  if [ -n "$$python" ]; then $(MAKE) wheel PYTHON=$$python || exit; else missing="$$missing $$version"; fi; \
	done; \
	[ -z "$$missing" ] || echo "No wheels for these Pythons, which micromamba would provide:$$missing"

test-wheel:
	rm -rf $(VENV)/wheels
	$(MAKE) wheel DIST=$(VENV)/wheels
	$(BIN)/python tests/release/check_wheel.py $(VENV)/wheels/*.whl

ACTIONLINT ?= $(or $(shell command -v actionlint),$(BUILD)/actionlint/bin/actionlint)
test-workflow: $(VENV)/has-release $(ACTIONLINT)
	$(BIN)/python tests/release/check_workflow.py $(ACTIONLINT)

$(BUILD)/actionlint/bin/actionlint:
	micromamba create -q -y -p $(abspath $(BUILD))/actionlint -c conda-forge actionlint

# Other platforms, from Linux on x86-64.
# A script that lacks a tool says so and exits with 77. That is no failure, but .ci/run must know.
platform_script = PATH="$(BIN):$$PATH" tools/$(1) || { [ $$? = 77 ] && mkdir -p $(BUILD) && touch $(BUILD)/skipped; }

test-musl:
	$(MAKE) test-core FLAVOUR=musl CC=musl-gcc

test-aarch64: test-aarch64-core test-aarch64-python

test-aarch64-core:
	$(MAKE) test-core FLAVOUR=aarch64 CC=aarch64-linux-gnu-gcc CORE_FLAGS=-static EMULATOR=qemu-aarch64

test-aarch64-python: $(VENV)/has-build
	$(call platform_script,test_aarch64.sh $(BUILD)/aarch64 $(TESTS))

test-windows:
	$(call platform_script,test_windows.sh $(BUILD)/windows $(TESTS))

build-macos:
	$(call platform_script,build_macos.sh $(BUILD)/macos)
