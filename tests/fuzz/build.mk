# Builds the libFuzzer targets into $(OUT), from the parsers alone. scripts/fuzz runs it.

SOURCES := $(shell find src/base src/config src/wire src/squid -name '*.c')
OBJECTS := $(SOURCES:%.c=$(OUT)/objects/%.o)
PACKAGES := libxxhash inih jansson libidn2 libxml-2.0 libarchive yaml-0.1 libbrotlidec liblzma libzstd zlib
FLAGS := -std=c11 -O1 -gline-tables-only -D_GNU_SOURCE -Isrc -I$(OUT) -Wall -Wextra -Wconversion \
	-Wno-enum-float-conversion -Wno-enum-enum-conversion -Wno-enum-compare-conditional -Werror \
	-DPKGLIBDIR='""' -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all \
	$(shell pkg-config --cflags $(PACKAGES))
LIBS := $(shell pkg-config --libs $(PACKAGES)) -lm

$(OUT)/%/fuzzer: $(OUT)/objects/tests/fuzz/%.o $(OUT)/parsers.a
	mkdir -p $(@D)
	clang $(FLAGS) -o $@ $^ $(LIBS)

$(OUT)/parsers.a: $(OBJECTS)
	$(RM) $@
	$(AR) qc $@ $^

$(OUT)/objects/%.o: %.c | $(OUT)/config.h
	mkdir -p $(@D)
	clang $(FLAGS) -MMD -MP -c -o $@ $<

$(OUT)/config.h:
	echo '#define PACKAGE_VERSION ""' >$@

.SECONDARY:
-include $(shell find $(OUT) -name '*.d')
