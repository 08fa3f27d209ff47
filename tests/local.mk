# Each tests/unit/NAME_test.c is one cmocka program.
include tests/unit/local.mk
TESTS = $(check_PROGRAMS)

EXTRA_DIST += .ci .clang-format .clang-tidy .flake8 tests/data tests/e2e tests/run
EXTRA_DIST += tests/fuzz
