# Written by `daa deploy`. To change it, run that again.

x-daa: &daa
  image: ${DAA_IMAGE:-daa-mmwave:1.0.0}
  init: true
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 5s
  logging:
    driver: json-file
    options: {max-size: 5m, max-file: '2'}
  user: 10001:10001
  security_opt: ['no-new-privileges:true']
  tmpfs: [/tmp]
  restart: 'no'

services:
  keys:
    <<: *daa
    command: [python, -m, daa.deploy.first_start, /etc/daa/roster.toml, /keys]
    network_mode: none
    volumes:
    - {type: bind, source: ./deploy/testbed/first-start, target: /etc/daa, read_only: true}
    - monitor-keys:/keys/0
    - coordinator-keys:/keys/1
    - ap1-keys:/keys/2
    - ap2-keys:/keys/3
    - ap3-keys:/keys/4
    - client1-keys:/keys/5
    - client2-keys:/keys/6
    - client3-keys:/keys/7
    - client4-keys:/keys/8
    - client5-keys:/keys/9
    - client6-keys:/keys/10
    - client7-keys:/keys/11
    - client8-keys:/keys/12
    - client9-keys:/keys/13
    - client10-keys:/keys/14
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args: {BASE_IMAGE: '${BASE_IMAGE:-python:3.11-slim}'}

  monitor:
    <<: *daa
    command: [daa, monitor, --settings, /etc/daa/monitor.toml, --http, '0.0.0.0:8080']
    healthcheck:
      test: [CMD, bash, -c, 'exec 3<>/dev/tcp/127.0.0.1/8080 && printf ''GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n'' >&3 && grep -q ''^HTTP/1.. 200'' <&3']
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/monitor, target: /etc/daa, read_only: true}
    - monitor-keys:/keys/own:ro
    networks: [agents, dashboard]
    labels: {daa.settings: sha-aaae735c4d}
    depends_on:
      keys: {condition: service_completed_successfully}
    ports: ['127.0.0.1:${DAA_HTTP_PORT:-8080}:8080']
    pull_policy: never

  coordinator:
    <<: *daa
    command: [daa, coordinator, --settings, /etc/daa/coordinator.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/coordinator, target: /etc/daa, read_only: true}
    - coordinator-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-a9141a43fc}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  ap1:
    <<: *daa
    command: [daa, ap, --settings, /etc/daa/ap1.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/ap1, target: /etc/daa, read_only: true}
    - ap1-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-86d7ee6cd2}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  ap2:
    <<: *daa
    command: [daa, ap, --settings, /etc/daa/ap2.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/ap2, target: /etc/daa, read_only: true}
    - ap2-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-ddbe16181f}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  ap3:
    <<: *daa
    command: [daa, ap, --settings, /etc/daa/ap3.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/ap3, target: /etc/daa, read_only: true}
    - ap3-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-5c5f75851a}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  client1:
    <<: *daa
    command: [daa, client, --settings, /etc/daa/client1.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/client1, target: /etc/daa, read_only: true}
    - client1-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-8bd63cc408}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  client2:
    <<: *daa
    command: [daa, client, --settings, /etc/daa/client2.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/client2, target: /etc/daa, read_only: true}
    - client2-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-4462aeff85}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  client3:
    <<: *daa
    command: [daa, client, --settings, /etc/daa/client3.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/client3, target: /etc/daa, read_only: true}
    - client3-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-b23acb0ce7}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  client4:
    <<: *daa
    command: [daa, client, --settings, /etc/daa/client4.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/client4, target: /etc/daa, read_only: true}
    - client4-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-ec0e903fb5}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  client5:
    <<: *daa
    command: [daa, client, --settings, /etc/daa/client5.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/client5, target: /etc/daa, read_only: true}
    - client5-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-b541a43103}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  client6:
    <<: *daa
    command: [daa, client, --settings, /etc/daa/client6.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/client6, target: /etc/daa, read_only: true}
    - client6-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-57c6e0b53f}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  client7:
    <<: *daa
    command: [daa, client, --settings, /etc/daa/client7.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/client7, target: /etc/daa, read_only: true}
    - client7-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-268b054cf6}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  client8:
    <<: *daa
    command: [daa, client, --settings, /etc/daa/client8.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/client8, target: /etc/daa, read_only: true}
    - client8-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-1c8dc9c233}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  client9:
    <<: *daa
    command: [daa, client, --settings, /etc/daa/client9.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/client9, target: /etc/daa, read_only: true}
    - client9-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-665a126e68}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

  client10:
    <<: *daa
    command: [daa, client, --settings, /etc/daa/client10.toml]
    healthcheck:
      test: [CMD-SHELL, find /tmp -name '*.alive' -newermt '8 seconds ago' | grep -c '' | grep -qx 1]
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes:
    - {type: bind, source: ./deploy/testbed/containers/client10, target: /etc/daa, read_only: true}
    - client10-keys:/keys/own:ro
    networks: [agents]
    labels: {daa.settings: sha-171fb84b47}
    depends_on:
      keys: {condition: service_completed_successfully}
    pull_policy: never

networks:
  agents: {internal: true}
  dashboard: {}
volumes:
  monitor-keys: {}
  coordinator-keys: {}
  ap1-keys: {}
  ap2-keys: {}
  ap3-keys: {}
  client1-keys: {}
  client2-keys: {}
  client3-keys: {}
  client4-keys: {}
  client5-keys: {}
  client6-keys: {}
  client7-keys: {}
  client8-keys: {}
  client9-keys: {}
  client10-keys: {}
