# The test targets. docs/code.md says what each covers.

UNIT = $(BUILD)/unit-tests
REQUESTS = $(filter-out %/main.o,$(call objects,daemon))
RUN = RECKON_BUILD=$(BUILD) python3 -B tests/run.py
SANITIZERS = -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all -fno-omit-frame-pointer
SUBMAKE = $(MAKE) --no-print-directory -s $(JOBS)

.PHONY: test test-sanitized test-firmware test-browser test-ros2 test-package test-rooms test-worlds test-soak test-arm test-system figures figures-update fuzz lint format bench

test:
	@tools/install-packages build test
	+@$(SUBMAKE) all $(UNIT)
	@$(RUN) unit offline live

test-sanitized:
	+@RECKON_CFLAGS="$(SANITIZERS)" $(SUBMAKE) BUILD=$(BUILD)/sanitized CFLAGS="-O2 -g1 $(SANITIZERS)" test

test-firmware:
	@tools/install-packages build test firmware
	+@$(SUBMAKE) all $(BUILD)/board
	@$(RUN) firmware

test-browser:
	@tools/install-packages build test browser
	+@$(SUBMAKE) all
	@$(RUN) browser

test-ros2: ros2
	@tools/install-packages test fastdds
	+@$(SUBMAKE) $(BUILD)/fastdds-peer
	@$(RUN) ros2

test-package: deb-ros2
	@tools/install-packages test package
	+@$(SUBMAKE) all
	@$(RUN) package

test-rooms:
	@tools/install-packages build test
	+@$(SUBMAKE) all
	@$(RUN) rooms

WORLDS ?= 300
test-worlds:
	@tools/install-packages build test
	+@$(SUBMAKE) all
	@RECKON_BUILD=$(BUILD) PYTHONPATH=tests python3 -B tests/worlds/table.py --count $(WORLDS)

figures figures-update:
	@tools/install-packages build test
	+@$(SUBMAKE) all
	@RECKON_BUILD=$(BUILD) PYTHONPATH=tests python3 -B tests/figures/compare.py $(if $(filter %-update,$@),--update)

test-soak:
	@tools/install-packages build test
	+@$(SUBMAKE) all
	@$(RUN) soak

test-arm:
	@tools/install-packages build test arm
	@tests/arm.sh $(BUILD) arm64 aarch64-linux-gnu qemu-aarch64
	@tests/arm.sh $(BUILD) armhf arm-linux-gnueabihf qemu-arm

test-system: deb
	@tools/install-packages test package system
	+@$(SUBMAKE) all
	@$(RUN) system

FUZZ_SECONDS ?= 120
fuzz:
	@tools/install-packages build test fuzz
	+@$(SUBMAKE) all
	+@$(SUBMAKE) BUILD=$(BUILD)/fuzz CC=clang CFLAGS="-O1 -g -fsanitize=fuzzer-no-link $(SANITIZERS)" $(BUILD)/fuzz/fuzzer
	@tests/fuzz/run.sh $(BUILD) $(FUZZ_SECONDS)

lint:
	@tools/install-packages build test firmware bench ros2 fastdds lint
	@tools/lint

format:
	@tools/lint --format

bench:
	@tools/install-packages build test bench
	+@$(SUBMAKE) all $(BUILD)/bench $(BUILD)/peer
	@RECKON_BUILD=$(BUILD) PYTHONPATH=tests python3 -B tests/bench/table.py

# Wrapped, so that a test can count allocations.
$(UNIT): $(call objects,tests/unit) $(BUILD)/obj/tests/fuzz/targets.o $(REQUESTS) $(LIBRARIES)
	$(LINK) -o $@ $^ -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc \
		$$($(PKG_CONFIG) --libs check) -lserialport -lsystemd $(BAG_LIBRARIES) -lcholmod -lcjson -lyaml -lpng -lm

$(BUILD)/fuzzer: $(call objects,tests/fuzz) $(REQUESTS) $(LIBRARIES)
	$(LINK) -fsanitize=fuzzer -o $@ $^ -lserialport -lsystemd $(BAG_LIBRARIES) -lcholmod -lcjson -lyaml -lpng -lm

$(BUILD)/board: $(call objects,tests/firmware)
	$(LINK) -o $@ $^ -lsimavr -lelf

$(BUILD)/fastdds-peer: tests/ros2/peer.cpp
	$(CXX) -std=c++17 -O1 -Wall -Wextra -o $@ $< -lfastrtps -lfastcdr -pthread

$(BUILD)/bench: $(call objects,tests/bench) $(LIBRARIES)
	$(LINK) -o $@ $^ -lcjson -lyaml -lpng -lm

MRPT = slam maps obs poses bayes math core random img config serialization rtti system io opengl \
	containers typemeta tfest graphs vision expr comms nanogui
$(BUILD)/peer: tests/bench/peer.cpp
	$(CXX) -std=c++17 -O2 -Wall -Wextra -o $@ $< -isystem /usr/include/eigen3 \
		$(foreach part,$(MRPT),$(addprefix -isystem ,$(wildcard /usr/include/mrpt/$(part)/include))) \
		$(addprefix -lmrpt-,slam maps obs poses bayes math core random serialization rtti system config)
