PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint requirements.txt
NATIVE := pyproject.toml CMakeLists.txt requirements.txt $(wildcard pretrained_weights/*.npz solver/native/*)

.PHONY: run test lint weights bench bench-reader bench-scale bench-scaling bench-long race soak smoke release-check clean

run: .venv/installed
	@$(BIN)/rbmsat examples/stations.wcnf 10 --models final; code=$$?; test $$code = 10 || test $$code = 30

test: lint
	$(BIN)/pytest -q -n 2

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

weights: .venv/tools
	$(BIN)/python -m rbmsat._rbm.pretrain pretrained_weights/gates.npz --seed $(or $(SEED),0)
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
	touch $@

.venv/tools: .venv/installed
	$(PIP) pytest pytest-xdist ruff mypy types-psutil optax matplotlib
	touch $@
