# `make` builds the three programs in build/. docs/code.md lists the other targets.

BUILD ?= build
PKG_CONFIG ?= pkg-config
CFLAGS ?= -O2 -g
WARNINGS = -Wall -Wextra -Wshadow -Wformat=2 -Wstrict-prototypes -Wno-missing-field-initializers
# The filter's inner loops are written for the vectorizer, and nothing reads errno after a sqrt.
COMPILE = $(CC) -std=c11 -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -Ilib -I. -I/usr/include/suitesparse \
	-ftree-vectorize -fno-math-errno $(WARNINGS) $(CPPFLAGS) $(CFLAGS)
LINK = $(CC) $(CFLAGS) $(LDFLAGS) -Wl,--as-needed

objects = $(patsubst %,$(BUILD)/obj/%.o,$(basename $(wildcard $(addsuffix /*.c,$(1)) $(addsuffix /*.S,$(1)))))
CORE = $(call objects,$(addprefix lib/,base geometry wire map motion sense model model/grid filter engine format serial client))
WORKBENCH = $(call objects,lib/sim lib/slam lib/calibrate lib/checkup lib/bag)
LIBRARIES = $(BUILD)/workbench.a $(BUILD)/core.a
BAG_LIBRARIES = -lsqlite3 -lbz2 -llz4 -lzstd -lz
PROGRAMS = $(BUILD)/reckond $(BUILD)/reckonctl $(BUILD)/reckon-lab
JOBS = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

.PHONY: all demo ros2 clean
all: $(PROGRAMS) $(BUILD)/libreckon.a

demo:
	@tools/install-packages build
	@$(MAKE) --no-print-directory -s $(JOBS) all
	@$(BUILD)/reckon-lab demo --out $(BUILD)/demo

ros2:
	@tools/install-packages build ros2
	@$(MAKE) --no-print-directory -s $(JOBS) all $(BUILD)/reckon-ros2

clean:
	rm -rf $(BUILD)

$(BUILD)/reckond: $(call objects,daemon cli) $(BUILD)/core.a
	$(LINK) -o $@ $^ -lserialport -lsystemd -lcjson -lyaml -lpng -lm -pthread

$(BUILD)/reckonctl: $(call objects,cli cli/reckonctl) $(BUILD)/core.a
	$(LINK) -o $@ $^ -lcjson -lm

$(BUILD)/reckon-lab: $(call objects,cli cli/lab) $(LIBRARIES)
	$(LINK) -o $@ $^ -lserialport -lmicrohttpd $(BAG_LIBRARIES) -lcholmod -lcjson -lyaml -lpng -lm

$(BUILD)/reckon-ros2: $(call objects,cli cli/ros2) $(BUILD)/idl/messages.o $(LIBRARIES)
	$(LINK) -o $@ $^ -lddsc -lcjson -lm -pthread

$(call objects,cli/ros2): COMPILE += -std=gnu11 -isystem $(BUILD)/idl
$(call objects,cli/ros2): $(BUILD)/idl/messages.o

# Without type information, as ROS 2 itself, so that peers match the types by their names.
$(BUILD)/idl/messages.o: cli/ros2/messages.idl
	@mkdir -p $(@D)
	cd $(@D) && idlc -t -x final $(abspath $<)
	$(CC) $(CPPFLAGS) $(CFLAGS) -c -o $@ $(@D)/messages.c

$(BUILD)/core.a: $(CORE)
$(BUILD)/workbench.a: $(WORKBENCH)
$(BUILD)/libreckon.a: $(BUILD)/obj/lib/client/reckon.o
$(BUILD)/%.a:
	rm -f $@ && $(AR) rcs $@ $^

# Users link the client into shared libraries too.
$(BUILD)/obj/lib/client/reckon.o: COMPILE += -fPIC

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(COMPILE) -MMD -MP -c -o $@ $<

$(BUILD)/obj/%.o: %.S
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) -DSCENARIOS="$(basename $(notdir $(sort $(wildcard etc/scenarios/*.yaml))))" -c -o $@ $<

$(BUILD)/obj/lib/sim/shipped.o: $(wildcard etc/scenarios/*.yaml)
$(BUILD)/obj/cli/lab/page.o: $(wildcard cli/lab/page/*)

-include $(wildcard $(BUILD)/obj/*/*.d $(BUILD)/obj/*/*/*.d $(BUILD)/obj/*/*/*/*.d)
-include tools/install.mk tests/tests.mk
