---
- name: Restart inkling
  ansible.builtin.command:
    argv: "{{ [inkling_program, 'restart', '-c', inkling_settings_file, '--'] + inkling_restart_command }}"
  changed_when: true
