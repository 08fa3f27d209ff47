---
inkling_connect: >-
  {{ [inkling_program, 'connect', '-c', inkling_settings_file]
     + (['--disk-cache', inkling_disk_cache] if inkling_disk_cache else []) }}
