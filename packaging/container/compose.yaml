# inkling beside Squid: run "docker compose up" in this directory, and use port 3128 as the proxy.
# After a change to squid.conf or inkling.conf, run "docker compose down" and "up" again.
x-inkling: &inkling
  build: {context: ../.., dockerfile: packaging/container/Containerfile, target: inkling}
  cap_drop: [ALL]
  read_only: true

x-files:
  - &settings ./inkling.conf:/etc/inkling/inkling.conf:ro,z
  - &squid-conf ./squid.conf:/etc/squid/squid.conf:ro,z

services:
  # Writes the snippet that Squid includes, and ends.
  snippet:
    <<: *inkling
    user: root
    network_mode: none
    entrypoint: [sh, -c, "inkling squid-conf >/etc/squid/inkling.d/inkling.conf"]
    volumes: [*settings, *squid-conf, "snippet:/etc/squid/inkling.d"]

  inkling:
    <<: *inkling
    depends_on:
      snippet: {condition: service_completed_successfully}
    volumes: [*settings, *squid-conf, "snippet:/etc/squid/inkling.d:ro", "state:/var/lib/inkling"]
    networks:
      # Squid's rules name this address. Squid's own may change.
      default: {ipv4_address: 172.30.13.2}
    ports: ["127.0.0.1:1346:1346"]
    restart: unless-stopped

  squid:
    build: {context: ../.., dockerfile: packaging/container/Containerfile, target: squid}
    depends_on: [inkling]
    cap_drop: [ALL]
    volumes: [*squid-conf, "snippet:/etc/squid/inkling.d:ro"]
    # Give the address of your own network here, once squid.conf names that network.
    ports: ["127.0.0.1:3128:3128"]
    restart: unless-stopped

networks:
  default:
    ipam:
      config: [{subnet: 172.30.13.0/24, ip_range: 172.30.13.128/25}]

volumes:
  snippet:
  state:
