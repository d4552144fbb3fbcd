# Written by `daa deploy`. To change it, run that again.

x-daa: &daa
  image: ${DAA_IMAGE:-daa-mmwave:1.1.0}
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
    network_mode: none
    command: [python, -m, daa.deploy.first_start, /keys]
    volumes: ['monitor-keys:/keys/0', 'coordinator-keys:/keys/1', 'ap1-keys:/keys/2', 'ap2-keys:/keys/3', 'ap3-keys:/keys/4', 'client1-keys:/keys/5', 'client2-keys:/keys/6', 'client3-keys:/keys/7', 'client4-keys:/keys/8', 'client5-keys:/keys/9', 'client6-keys:/keys/10', 'client7-keys:/keys/11', 'client8-keys:/keys/12', 'client9-keys:/keys/13', 'client10-keys:/keys/14']
    environment:
      DAA_VOLUME_0: |
        format = 1

        [agents]
        monitor = [
            "coordinator",
            "ap:ap1",
            "ap:ap2",
            "ap:ap3",
            "client:client1",
            "client:client2",
            "client:client3",
            "client:client4",
            "client:client5",
            "client:client6",
            "client:client7",
            "client:client8",
            "client:client9",
            "client:client10",
        ]

        [text]
        "monitor.toml" = """
        format = 1
        role = \"monitor\"
        secret_key = \"monitor.key\"
        public_keys = \"monitor.peers\"
        listen = \"0.0.0.0:7700\"
        network = \"network.csv\"
        """
        "network.csv" = """
        client,ap,rate_mbps,demand_mbps,client_x,client_y,ap_x,ap_y
        client1,ap1,2310,260,-3.6,1.4,0,0
        client2,ap1,3080,320,-1.8,-2.2,0,0
        client3,ap1,1925,240,0.4,-4.0,0,0
        client4,ap1,1925,300,3.2,-1.8,0,0
        client5,ap1,2310,380,3.0,1.0,0,0
        client6,ap1,1540,200,3.3,2.8,0,0
        client4,ap2,1540,300,3.2,-1.8,7,0
        client5,ap2,1925,380,3.0,1.0,7,0
        client6,ap2,1251.25,200,3.3,2.8,7,0
        client7,ap2,3080,280,8.4,2.4,7,0
        client8,ap2,2502.5,180,10.2,-0.8,7,0
        client9,ap2,1925,220,6.6,-3.8,7,0
        client3,ap3,1540,240,0.4,-4.0,3.5,-6
        client4,ap3,1540,300,3.2,-1.8,3.5,-6
        client9,ap3,1540,220,6.6,-3.8,3.5,-6
        client10,ap3,3850,340,3.0,-8.2,3.5,-6
        """
      DAA_VOLUME_1: |
        format = 1

        [agents]
        coordinator = [
            "ap:ap1",
            "ap:ap2",
            "ap:ap3",
            "monitor",
        ]

        [text]
        "coordinator.toml" = """
        format = 1
        role = \"coordinator\"
        secret_key = \"coordinator.key\"
        public_keys = \"coordinator.peers\"
        listen = \"0.0.0.0:7700\"
        health_file = \"/tmp/coordinator.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap1=ap1:7700\",
            \"ap2=ap2:7700\",
            \"ap3=ap3:7700\",
        ]
        period_s = 10.0
        algorithm = \"balanced\"
        step = 1.0
        gap = 0.0
        tolerance = 0.03
        advisory = false
        """
      DAA_VOLUME_2: |
        format = 1

        [agents]
        "ap:ap1" = [
            "coordinator",
            "ap:ap2",
            "ap:ap3",
            "monitor",
            "client:client1",
            "client:client2",
            "client:client3",
            "client:client4",
            "client:client5",
            "client:client6",
        ]

        [text]
        "ap1.toml" = """
        format = 1
        role = \"ap\"
        name = \"ap1\"
        secret_key = \"ap1.key\"
        public_keys = \"ap1.peers\"
        listen = \"0.0.0.0:7700\"
        health_file = \"/tmp/ap1.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        coordinator = \"coordinator:7700\"
        aps = [
            \"ap1=ap1:7700\",
            \"ap2=ap2:7700\",
            \"ap3=ap3:7700\",
        ]
        period_s = 10.0
        algorithm = \"balanced\"
        step = 1.0
        gap = 0.0
        tolerance = 0.03
        advisory = false
        clients = [
            \"client1\",
            \"client2\",
            \"client3\",
            \"client4\",
            \"client5\",
            \"client6\",
        ]
        """
      DAA_VOLUME_3: |
        format = 1

        [agents]
        "ap:ap2" = [
            "coordinator",
            "ap:ap1",
            "ap:ap3",
            "monitor",
            "client:client4",
            "client:client5",
            "client:client6",
            "client:client7",
            "client:client8",
            "client:client9",
        ]

        [text]
        "ap2.toml" = """
        format = 1
        role = \"ap\"
        name = \"ap2\"
        secret_key = \"ap2.key\"
        public_keys = \"ap2.peers\"
        listen = \"0.0.0.0:7700\"
        health_file = \"/tmp/ap2.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        coordinator = \"coordinator:7700\"
        aps = [
            \"ap1=ap1:7700\",
            \"ap2=ap2:7700\",
            \"ap3=ap3:7700\",
        ]
        period_s = 10.0
        algorithm = \"balanced\"
        step = 1.0
        gap = 0.0
        tolerance = 0.03
        advisory = false
        clients = [
            \"client4\",
            \"client5\",
            \"client6\",
            \"client7\",
            \"client8\",
            \"client9\",
        ]
        """
      DAA_VOLUME_4: |
        format = 1

        [agents]
        "ap:ap3" = [
            "coordinator",
            "ap:ap1",
            "ap:ap2",
            "monitor",
            "client:client3",
            "client:client4",
            "client:client9",
            "client:client10",
        ]

        [text]
        "ap3.toml" = """
        format = 1
        role = \"ap\"
        name = \"ap3\"
        secret_key = \"ap3.key\"
        public_keys = \"ap3.peers\"
        listen = \"0.0.0.0:7700\"
        health_file = \"/tmp/ap3.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        coordinator = \"coordinator:7700\"
        aps = [
            \"ap1=ap1:7700\",
            \"ap2=ap2:7700\",
            \"ap3=ap3:7700\",
        ]
        period_s = 10.0
        algorithm = \"balanced\"
        step = 1.0
        gap = 0.0
        tolerance = 0.03
        advisory = false
        clients = [
            \"client3\",
            \"client4\",
            \"client9\",
            \"client10\",
        ]
        """
      DAA_VOLUME_5: |
        format = 1

        [agents]
        "client:client1" = [
            "ap:ap1",
            "monitor",
        ]

        [text]
        "client1.toml" = """
        format = 1
        role = \"client\"
        name = \"client1\"
        secret_key = \"client1.key\"
        public_keys = \"client1.peers\"
        measurements = \"/tmp/client1.in\"
        health_file = \"/tmp/client1.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap1=ap1:7700\",
        ]
        rank = 0

        [links.utilization]
        ap1 = 0.11255411255411256

        [links.signal]
        ap1 = 2310.0
        """
      DAA_VOLUME_6: |
        format = 1

        [agents]
        "client:client2" = [
            "ap:ap1",
            "monitor",
        ]

        [text]
        "client2.toml" = """
        format = 1
        role = \"client\"
        name = \"client2\"
        secret_key = \"client2.key\"
        public_keys = \"client2.peers\"
        measurements = \"/tmp/client2.in\"
        health_file = \"/tmp/client2.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap1=ap1:7700\",
        ]
        rank = 1

        [links.utilization]
        ap1 = 0.1038961038961039

        [links.signal]
        ap1 = 3080.0
        """
      DAA_VOLUME_7: |
        format = 1

        [agents]
        "client:client3" = [
            "ap:ap1",
            "ap:ap3",
            "monitor",
        ]

        [text]
        "client3.toml" = """
        format = 1
        role = \"client\"
        name = \"client3\"
        secret_key = \"client3.key\"
        public_keys = \"client3.peers\"
        measurements = \"/tmp/client3.in\"
        health_file = \"/tmp/client3.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap1=ap1:7700\",
            \"ap3=ap3:7700\",
        ]
        rank = 2

        [links.utilization]
        ap1 = 0.12467532467532468
        ap3 = 0.15584415584415584

        [links.signal]
        ap1 = 1925.0
        ap3 = 1540.0
        """
      DAA_VOLUME_8: |
        format = 1

        [agents]
        "client:client4" = [
            "ap:ap1",
            "ap:ap2",
            "ap:ap3",
            "monitor",
        ]

        [text]
        "client4.toml" = """
        format = 1
        role = \"client\"
        name = \"client4\"
        secret_key = \"client4.key\"
        public_keys = \"client4.peers\"
        measurements = \"/tmp/client4.in\"
        health_file = \"/tmp/client4.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap1=ap1:7700\",
            \"ap2=ap2:7700\",
            \"ap3=ap3:7700\",
        ]
        rank = 3

        [links.utilization]
        ap1 = 0.15584415584415584
        ap2 = 0.19480519480519481
        ap3 = 0.19480519480519481

        [links.signal]
        ap1 = 1925.0
        ap2 = 1540.0
        ap3 = 1540.0
        """
      DAA_VOLUME_9: |
        format = 1

        [agents]
        "client:client5" = [
            "ap:ap1",
            "ap:ap2",
            "monitor",
        ]

        [text]
        "client5.toml" = """
        format = 1
        role = \"client\"
        name = \"client5\"
        secret_key = \"client5.key\"
        public_keys = \"client5.peers\"
        measurements = \"/tmp/client5.in\"
        health_file = \"/tmp/client5.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap1=ap1:7700\",
            \"ap2=ap2:7700\",
        ]
        rank = 4

        [links.utilization]
        ap1 = 0.1645021645021645
        ap2 = 0.1974025974025974

        [links.signal]
        ap1 = 2310.0
        ap2 = 1925.0
        """
      DAA_VOLUME_10: |
        format = 1

        [agents]
        "client:client6" = [
            "ap:ap1",
            "ap:ap2",
            "monitor",
        ]

        [text]
        "client6.toml" = """
        format = 1
        role = \"client\"
        name = \"client6\"
        secret_key = \"client6.key\"
        public_keys = \"client6.peers\"
        measurements = \"/tmp/client6.in\"
        health_file = \"/tmp/client6.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap1=ap1:7700\",
            \"ap2=ap2:7700\",
        ]
        rank = 5

        [links.utilization]
        ap1 = 0.12987012987012986
        ap2 = 0.15984015984015984

        [links.signal]
        ap1 = 1540.0
        ap2 = 1251.25
        """
      DAA_VOLUME_11: |
        format = 1

        [agents]
        "client:client7" = [
            "ap:ap2",
            "monitor",
        ]

        [text]
        "client7.toml" = """
        format = 1
        role = \"client\"
        name = \"client7\"
        secret_key = \"client7.key\"
        public_keys = \"client7.peers\"
        measurements = \"/tmp/client7.in\"
        health_file = \"/tmp/client7.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap2=ap2:7700\",
        ]
        rank = 6

        [links.utilization]
        ap2 = 0.09090909090909091

        [links.signal]
        ap2 = 3080.0
        """
      DAA_VOLUME_12: |
        format = 1

        [agents]
        "client:client8" = [
            "ap:ap2",
            "monitor",
        ]

        [text]
        "client8.toml" = """
        format = 1
        role = \"client\"
        name = \"client8\"
        secret_key = \"client8.key\"
        public_keys = \"client8.peers\"
        measurements = \"/tmp/client8.in\"
        health_file = \"/tmp/client8.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap2=ap2:7700\",
        ]
        rank = 7

        [links.utilization]
        ap2 = 0.07192807192807193

        [links.signal]
        ap2 = 2502.5
        """
      DAA_VOLUME_13: |
        format = 1

        [agents]
        "client:client9" = [
            "ap:ap2",
            "ap:ap3",
            "monitor",
        ]

        [text]
        "client9.toml" = """
        format = 1
        role = \"client\"
        name = \"client9\"
        secret_key = \"client9.key\"
        public_keys = \"client9.peers\"
        measurements = \"/tmp/client9.in\"
        health_file = \"/tmp/client9.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap2=ap2:7700\",
            \"ap3=ap3:7700\",
        ]
        rank = 8

        [links.utilization]
        ap2 = 0.11428571428571428
        ap3 = 0.14285714285714285

        [links.signal]
        ap2 = 1925.0
        ap3 = 1540.0
        """
      DAA_VOLUME_14: |
        format = 1

        [agents]
        "client:client10" = [
            "ap:ap3",
            "monitor",
        ]

        [text]
        "client10.toml" = """
        format = 1
        role = \"client\"
        name = \"client10\"
        secret_key = \"client10.key\"
        public_keys = \"client10.peers\"
        measurements = \"/tmp/client10.in\"
        health_file = \"/tmp/client10.alive\"
        timeout_s = 2.0
        monitor = \"monitor:7700\"
        aps = [
            \"ap3=ap3:7700\",
        ]
        rank = 9

        [links.utilization]
        ap3 = 0.08831168831168831

        [links.signal]
        ap3 = 3850.0
        """
    build:
      context: .
      dockerfile: deploy/Dockerfile
      args: {BASE_IMAGE: '${BASE_IMAGE:-python:3.11-slim}'}

  monitor:
    <<: *daa
    command: [daa, monitor, --settings, /etc/daa/monitor.toml, --http, '0.0.0.0:8080', --http-via, dashboard]
    healthcheck:
      test: [CMD, bash, -c, 'exec 3<>/dev/tcp/127.0.0.1/8080 && printf ''GET /healthz HTTP/1.0\r\nHost: localhost\r\n\r\n'' >&3 && grep -q ''^HTTP/1.. 200'' <&3']
      interval: 10s
      timeout: 5s
      retries: 2
      start_period: 60s
    volumes: ['monitor-keys:/etc/daa:ro']
    networks:
      agents: {}
      dashboard:
        aliases: [dashboard]
    labels: {daa.settings: sha-59b39a9b59}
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
    volumes: ['coordinator-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-7175d080b2}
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
    volumes: ['ap1-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-a93d895e6b}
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
    volumes: ['ap2-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-c62a4d31cc}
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
    volumes: ['ap3-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-17bcfc52c5}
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
    volumes: ['client1-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-d55dd1e188}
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
    volumes: ['client2-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-b5cdb1483f}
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
    volumes: ['client3-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-0b874f2d31}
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
    volumes: ['client4-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-6dac6b9887}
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
    volumes: ['client5-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-e9f00b6a44}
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
    volumes: ['client6-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-a81a9b8096}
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
    volumes: ['client7-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-1300b6799d}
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
    volumes: ['client8-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-aa3206cfb2}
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
    volumes: ['client9-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-27e0c88bd3}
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
    volumes: ['client10-keys:/etc/daa:ro']
    networks: [agents]
    labels: {daa.settings: sha-ee13a3d959}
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
