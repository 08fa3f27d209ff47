check_PROGRAMS = \
	tests/unit/accounts_test \
	tests/unit/arena_test \
	tests/unit/auto_test \
	tests/unit/base_test \
	tests/unit/budget_bound_test \
	tests/unit/cache_test \
	tests/unit/congestion_test \
	tests/unit/crowd_test \
	tests/unit/direct_table_test \
	tests/unit/ecap_test \
	tests/unit/event_queue_test \
	tests/unit/eviction_test \
	tests/unit/feed_test \
	tests/unit/fill_test \
	tests/unit/first_visit_test \
	tests/unit/fit_test \
	tests/unit/guess_test \
	tests/unit/http_test \
	tests/unit/icap_test \
	tests/unit/link_header_test \
	tests/unit/log_line_test \
	tests/unit/model_test \
	tests/unit/page_test \
	tests/unit/pins_test \
	tests/unit/requests_test \
	tests/unit/playlist_reading_test \
	tests/unit/predict_test \
	tests/unit/read_index_test \
	tests/unit/read_page_test \
	tests/unit/recovery_test \
	tests/unit/rules_test \
	tests/unit/settings_test \
	tests/unit/share_test \
	tests/unit/squid_conf_test \
	tests/unit/storage_test \
	tests/unit/store_ids_test \
	tests/unit/strain_test \
	tests/unit/survey_test \
	tests/unit/synth_test \
	tests/unit/tier_test \
	tests/unit/trace_test \
	tests/unit/typed_test \
	tests/unit/under_way_test \
	tests/unit/updates_test \
	tests/unit/uplink_test \
	tests/unit/cache_status_test \
	tests/unit/video_test

EXTRA_DIST += \
	tests/unit/browse.h \
	tests/unit/drive.h \
	tests/unit/drive_reads.h \
	tests/unit/offers.h \
	tests/unit/read.h \
	tests/unit/shared_link.h \
	tests/unit/town.h \
	tests/unit/unit.h
