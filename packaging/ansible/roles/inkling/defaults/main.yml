---
# Settings by their full names, such as {budget.extra_traffic: 5%}.
inkling_settings: {}

# As for "inkling connect --disk-cache", such as 50GB. Empty leaves Squid's stores alone.
inkling_disk_cache: ""

# From a repository of yours. Leave it empty if inkling is installed in another way.
inkling_packages: [inkling]

inkling_program: inkling
inkling_settings_file: /etc/inkling/inkling.conf
inkling_restart_command: [systemctl, restart, inkling]
