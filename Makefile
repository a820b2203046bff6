PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt
NATIVE := pyproject.toml CMakeLists.txt requirements.txt $(wildcard pretrained_weights/*.npz solver/native/*.* solver/native/*/*)
# Files and single tests that call the C++ module in their own process. Together they reach each of its loops.
SANITIZED := tests/native tests/provers/test_branch_and_bound.py tests/provers/test_cores.py::test_groups_need_no_call_of_the_solver \
	tests/provers/test_branch_and_cut.py::test_cliques_refute_the_pigeons \
	tests/rbm/test_sweeps.py tests/rbm/test_sliced.py::test_the_order_of_a_phase_changes_no_bit tests/rbm/test_moves.py tests/reductions/test_circuit.py tests/reductions/test_numbering.py \
	tests/reductions/test_factoring.py tests/reductions/test_recovery.py tests/certificates/test_proofs_of_provers.py::test_proofs_on_a_wcnf_file_are_accepted \
	tests/readers/test_wcnf.py tests/readers/test_opb.py tests/readers/test_lists.py tests/provers/live/test_sequences.py tests/reductions/test_simplify.py \
	tests/reductions/test_ising.py tests/dimod_sampler/test_annealer.py tests/searches/local tests/searches/integer tests/reductions/encoding/test_long_constraints.py \
	tests/searches/sat/test_sat_searches.py tests/searches/sampling/test_structured.py \
	tests/searches/test_large.py::test_flips_keep_their_cost_exact_and_end_in_a_local_optimum
WHEELS ?= build/wheels
comma := ,
# $(call instrumented,FOLDER,COMPILER,SANITIZERS) builds the C++ module apart from the installed one.
instrumented = export PATH="$(CURDIR)/$(BIN):$$PATH"; \
	cmake -S . -B $(1) -G Ninja --log-level=WARNING -DCMAKE_CXX_COMPILER=$(2) -DRBMSAT_SANITIZE=$(3) \
		-DPython_EXECUTABLE="$(CURDIR)/$(BIN)/python" -Dnanobind_DIR="$$(python -m nanobind --cmake_dir)" \
	&& cmake --build $(1) && cp pretrained_weights/gates.npz $(1)
# Python does not free everything at its exit, and a stack trace for each allocation slows XLA's compiler.
SANITIZER_OPTIONS := ASAN_OPTIONS=detect_leaks=0:malloc_context_size=0 UBSAN_OPTIONS=print_stacktrace=1

.PHONY: run ipamir test lint sanitize fuzz weights bench bench-reader bench-scale bench-scaling bench-long race prove gpu-wheels gpu-check soak smoke release-check clean

run: .venv/installed
	@$(BIN)/rbmsat examples/stations.wcnf 10 --models final; code=$$?; test $$code = 10 || test $$code = 30

# Its server is the one in .venv.
ipamir: .venv/installed
	$(MAKE) -B -C ipamir OUT=../build/ipamir SERVER="$(CURDIR)/$(BIN)/rbmsat-ipamir" VERSION=$(word 2,$(shell $(BIN)/rbmsat --version))

test: lint
	$(BIN)/pytest -q -n 2

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The C++ library is preloaded too, or the sanitizer cannot pass exceptions on. A report goes to
# descriptor 2 as the process ends, so pytest must not capture that.
sanitize: .venv/tools
	$(call instrumented,build/sanitize,g++,address$(comma)undefined)
	$(SANITIZER_OPTIONS) LD_PRELOAD="$$(g++ -print-file-name=libasan.so) $$(g++ -print-file-name=libstdc++.so)" \
		$(BIN)/python tests/instrumented.py build/sanitize pytest -q --capture=sys $(SANITIZED) $(ARGS)

# Needs Clang, as GCC cannot report coverage to libFuzzer.
fuzz: .venv/tools
	$(PIP) atheris
	$(call instrumented,build/fuzz,clang++,address$(comma)undefined$(comma)fuzzer-no-link)
	$(SANITIZER_OPTIONS) LD_PRELOAD="$$($(BIN)/python -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so" \
		$(BIN)/python tests/instrumented.py build/fuzz fuzz build/fuzz -max_total_time=$(or $(DURATION),600) $(ARGS)

weights: .venv/tools
	$(BIN)/python -m rbmsat._rbm.model.pretrain pretrained_weights/gates.npz --seed $(or $(SEED),0)
	$(MAKE) .venv/installed

bench: .venv/tools
	$(BIN)/python -m benchmarks.sweeps $(ARGS)

bench-reader: .venv/tools
	$(BIN)/python -m benchmarks.reader

bench-scale: .venv/tools
	$(BIN)/python -m benchmarks.scale $(PEERS) $(ARGS)

bench-scaling: .venv/tools
	$(BIN)/python -m benchmarks.scaling $(ARGS)

bench-long: .venv/tools
	$(BIN)/python -m benchmarks.long_run $(ARGS)

# make race FOLDER=instances PEERS="name=command ..." ARGS="--seconds 10 60 --jobs 2"
race: .venv/tools
	$(if $(FOLDER),,$(error Name the instances: make race FOLDER=path))
	$(BIN)/python -m benchmarks.race "$(FOLDER)" "RbmSAT=$(BIN)/rbmsat --competition" $(PEERS) $(ARGS)

# make prove FOLDER=instances INDEX=exact.csv PEERS="name=command ..." ARGS="--jobs 2"
prove: .venv/tools
	$(if $(and $(FOLDER),$(INDEX)),,$(error Name the instances and their best costs: make prove FOLDER=path INDEX=file))
	$(BIN)/python -m benchmarks.prove "$(FOLDER)" "$(INDEX)" "RbmSAT --exact=$(BIN)/rbmsat --competition --exact" $(PEERS) $(ARGS)

# On a machine with a network, with the Python of the card's machine. ONLY=". highspy" takes just those.
gpu-wheels:
	rm -rf $(WHEELS)
	$(PYTHON) -m pip wheel --quiet --disable-pip-version-check --wheel-dir $(WHEELS) $(if $(ONLY),--no-deps $(ONLY),".[cuda]")

# It needs no network and no compiler. Packages that have no wheel in the folder must be installed already.
gpu-check:
	rm -rf build/gpu
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --no-index --no-deps --target build/gpu $(WHEELS)/*.whl
	PYTHONPATH="$(CURDIR)/build/gpu" $(PYTHON) -m benchmarks.gpu $(ARGS)

soak: .venv/tools
	$(BIN)/python tests/soak.py $(or $(RUNS),200)

smoke: .venv/tools
	./build.sh --bundle-only
	$(BIN)/python release/check.py wheel bundle

release-check: .venv/tools
	./build.sh
	$(BIN)/python release/check.py wheel git bundle archives chroot conduct image

clean:
	rm -rf .venv build dist results

.venv/installed: $(NATIVE)
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(PIP) scikit-build-core nanobind jaxlib cmake ninja
	PATH="$(CURDIR)/$(BIN):$$PATH" $(PIP) --no-build-isolation --editable . \
		--config-settings build-dir=build/native --config-settings cmake.define.RBMSAT_WERROR=$(if $(CI),ON,OFF)
	$(BIN)/python -m compileall -q solver/rbmsat  # --competition writes no byte code, so it would compile at each start
	touch $@

.venv/tools: .venv/installed
	$(PIP) pytest pytest-xdist ruff mypy import-linter types-psutil optax matplotlib dimod cpmpy \
		"cuda-bindings; sys_platform == 'linux'" "nvidia-cuda-nvrtc; sys_platform == 'linux'"
	touch $@
