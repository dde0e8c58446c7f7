apiVersion: 1

providers:
  - name: Espalier
    folder: Espalier
    type: file
    options:
      path: /var/lib/grafana/dashboards
