# The controller, Prometheus, and Grafana with the dashboards loaded: docker compose up
#
# All three share the machine's network and listen on its loopback alone, so they need no token and no certificate.
# Grafana is at http://127.0.0.1:3000, and the live map at http://127.0.0.1:9653.
name: espalier

services:
  espalier:
    build: { context: .., target: controller }
    image: espalier
    command: [run, --config, /etc/espalier/espalier.yaml, --state, /var/lib/espalier]
    network_mode: host
    restart: unless-stopped
    volumes:
      # A folder, because an editor that replaces a mounted file would leave the container with the old one.
      - ./controller:/etc/espalier:ro
      - state:/var/lib/espalier

  prometheus:
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --web.listen-address=127.0.0.1:9090
    network_mode: host
    restart: unless-stopped
    volumes:
      - ./prometheus:/etc/prometheus:ro
      - samples:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SERVER_HTTP_ADDR: 127.0.0.1
      GF_AUTH_ANONYMOUS_ENABLED: "true"
    network_mode: host
    restart: unless-stopped
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/var/lib/grafana/dashboards:ro

volumes:
  state:
  samples:
