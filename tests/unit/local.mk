check_PROGRAMS = \
	tests/unit/base_test \
	tests/unit/settings_test
