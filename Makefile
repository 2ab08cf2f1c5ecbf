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
  test-core test-sanitized test-sanitized-core test-sanitized-python test-aarch64 test-cpython \
  test-cpython-whole test-libraries test-packaging fuzz
.SECONDARY:

demo: $(VENV)/installed
	$(BIN)/everycall run -o build/demo.prof examples/word_index.py
	$(BIN)/everycall view --no-open -o build/demo.html build/demo.prof

MARKERS := not slow
test: test-core test-python

test-all: MARKERS :=
test-all: test-core test-python

test-python: $(VENV)/installed $(VENV)/has-test
	$(BIN)/python -m pytest -m "$(MARKERS)" $(TESTS)

readme: $(VENV)/installed $(VENV)/has-test
	REFRESH_README=1 $(BIN)/python -m pytest tests/release/test_readme.py

BENCHMARKS ?= overhead short_profiles accuracy samplers lines commands memory reading growth timeline viewer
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

test-aarch64:
	$(MAKE) test-core FLAVOUR=aarch64 CC=aarch64-linux-gnu-gcc CORE_FLAGS=-static EMULATOR=qemu-aarch64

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
	$(BIN)/python tests/safety/compare_suites.py

# These two take hours.
test-cpython-whole: $(VENV)/installed
	$(BIN)/python tests/safety/compare_suites.py --whole

LIBRARIES ?= numpy pandas scipy
test-libraries: $(VENV)/installed $(VENV)/has-libraries
	$(BIN)/python tests/safety/compare_suites.py $(LIBRARIES)

test-packaging: $(VENV)/has-test
	$(BIN)/python tests/release/check_packaging.py

# PYTHON must be a free-threaded one.
.PHONY: test-races
test-races: $(VENV)/has-build
	rm -f $(VENV)/installed
	$(INSTALL) -Cbuild-dir=$(VENV)/meson-races -Csetup-args=-Db_sanitize=thread \
	  -Csetup-args=-Dbuildtype=debugoptimized .
	$(BIN)/python tests/safety/check_races.py "$$($(CC) -print-file-name=libtsan.so)"
