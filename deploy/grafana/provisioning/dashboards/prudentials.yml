apiVersion: 1
providers:
  - name: prudentials
    folder: NEM prudentials
    type: file
    options:
      path: /etc/grafana/dashboards
