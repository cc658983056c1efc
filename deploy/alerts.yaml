# Prometheus rules, for a scrape job named gsup-map. They allow for a standby, which has no node
# and no active link.
groups:
  - name: gsup-map
    rules:
      - alert: GsupMapDown
        expr: up{job="gsup-map"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} does not answer.'

      - alert: GsupMapNodeDisconnected
        expr: max by (node) (gsup_map_node_connected) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.node }} is connected to no gateway.'

      - alert: GsupMapHlrUnreachable
        expr: max by (hlr) (gsup_map_hlr_available) == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: 'No link reaches the HLR {{ $labels.hlr }}.'

      - alert: GsupMapLinkDown
        expr: gsup_map_link_state{state=~"disconnected|down"} == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'Link {{ $labels.link }} of {{ $labels.instance }} is {{ $labels.state }}.'

      - alert: GsupMapLinkInactive
        expr: >
          gsup_map_link_state{state="inactive"} == 1 and on (instance)
          (gsup_map_node_connected == 1 or gsup_map_link_state{state="active"} == 1)
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'Link {{ $labels.link }} of {{ $labels.instance }} is up, but carries no traffic.'

      - alert: GsupMapRegisterUnavailable
        expr: gsup_map_register_available == 0
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: 'Location updates fail: {{ $labels.instance }} cannot use its register.'

      - alert: GsupMapHlrFailing
        expr: >
          sum by (hlr) (rate(gsup_map_procedures_total{cause=~"17|22"}[5m]))
          / sum by (hlr) (rate(gsup_map_procedures_total[5m])) > 0.05
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: 'Over 5% of procedures with {{ $labels.hlr }} end in network failure or congestion.'

      - alert: GsupMapHlrSlow
        expr: >
          histogram_quantile(0.99, sum by (hlr, le)
          (rate(gsup_map_procedure_duration_seconds_bucket{procedure="send-auth-info"}[5m]))) > 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.hlr }} takes over a second to give vectors.'

      - alert: GsupMapStrangers
        expr: sum by (reason) (rate(gsup_map_refusals_total{reason=~"untrustedSender|unknownClient|wrongLogin"}[10m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'Requests keep being refused as {{ $labels.reason }}. The log has their addresses.'

      - alert: GsupMapHistoryDropped
        expr: sum by (reason) (increase(gsup_map_history_dropped_total[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: 'The history is dropping records, because of its {{ $labels.reason }}.'

      - alert: GsupMapMessageStoreFilling
        expr: gsup_map_smsc_messages > 0.4 * gsup_map_smsc_messages_limit
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The service centre holds {{ $value }} messages. An application is refused at half of the limit.'

      - alert: GsupMapApplicationUnbound
        expr: max by (application) (gsup_map_smsc_sessions) == 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'The application {{ $labels.application }} is not bound.'
