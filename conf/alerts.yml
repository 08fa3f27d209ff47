# Example Prometheus alert rules. Scrape /metrics on admin.listen as the job "inkling".
groups:
  - name: inkling
    rules:
      - alert: InklingDown
        expr: up{job="inkling"} == 0
        for: 5m
        annotations:
          summary: inkling does not answer. Browsing goes on, without prefetching.
      - alert: InklingHearsNothing
        expr: increase(inkling_requests_total[1h]) == 0 or increase(inkling_traffic_replies_total[1h]) == 0
        annotations:
          summary: Squid has reported no request or no reply for an hour. Run inkling doctor.
      - alert: InklingCannotReachSquid
        expr: inkling_prefetch_state{state=~"unreachable|fallback"} == 1
        for: 10m
        annotations:
          summary: Squid's prefetch port or counters do not answer. Run inkling doctor.
      - alert: InklingSnippetOutdated
        expr: inkling_squid_connection{state=~"outdated|reload_due"} == 1
        for: 2m
        annotations:
          summary: The snippet no longer fits Squid's configuration. inkling status names the line and the fix.
      - alert: InklingSquidDisconnected
        expr: inkling_squid_connection{state="disconnected"} == 1
        for: 2m
        annotations:
          summary: Squid's configuration does not include the snippet. Run sudo inkling connect.
      - alert: InklingSquidStopped
        expr: inkling_squid_connection{state="stopped"} == 1
        for: 2m
        annotations:
          summary: Squid does not answer on its prefetch port. Start it, or run sudo inkling doctor.
      - alert: InklingDropsEvents
        expr: rate(inkling_events_dropped_total[10m]) > 0.01 * rate(inkling_requests_total[10m])
        for: 10m
        annotations:
          summary: The engine is behind, and drops more than 1% of events.
      - alert: InklingPrefetchesFail
        expr: rate(inkling_prefetch_failed_total[30m]) > 0.5 * rate(inkling_prefetch_asked_total[30m])
        for: 30m
        annotations:
          summary: More than half of all asks fail.
      - alert: InklingGainsNothing
        expr: >
          increase(inkling_prefetch_used_total[1d]) < 0.001 * increase(inkling_traffic_replies_total[1d])
        for: 1d
        annotations:
          summary: Prefetching serves under one request in a thousand. See inkling advise.
      - alert: InklingCannotSave
        expr: increase(inkling_store_failures_total[30m]) > 0
        annotations:
          summary: The model cannot be saved. inkling status says why.
