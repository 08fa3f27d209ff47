---
- name: Install inkling
  ansible.builtin.package:
    name: "{{ inkling_packages }}"
  when: inkling_packages | length > 0

- name: Write the settings
  ansible.builtin.template:
    src: inkling.conf.j2
    dest: "{{ inkling_settings_file }}"
    mode: "0644"
    validate: "{{ inkling_program | quote }} check -c %s"
  notify: Restart inkling

# The daemon must have its new settings, and Squid its own, before the two are connected.
- name: Run the handlers
  ansible.builtin.meta: flush_handlers

- name: See whether Squid's files are due a change
  ansible.builtin.command:
    argv: "{{ inkling_connect + ['--check'] }}"
  register: inkling_check
  check_mode: false
  changed_when: ansible_check_mode and inkling_check.rc == 1
  failed_when: inkling_check.rc not in [0, 1]

- name: Connect Squid
  ansible.builtin.command:
    argv: "{{ inkling_connect + ['--yes'] }}"
  when: inkling_check.rc == 1
  changed_when: true
