# Example alerting rules for a group's appliances. See monitoring.md for the scrape job.
groups:
  - name: endec
    rules:
      - alert: EndecUnreachable
        expr: up{job="endec"} == 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: EndecEngineDown
        expr: endec_up == 0
        for: 1m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} is not processing audio and cannot relay an alert"

      - alert: EndecStillInPractice
        expr: endec_practice == 1
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.instance }} is running the practice station"

      - alert: EndecAlertWaiting
        expr: endec_station_alerts_waiting > 0
        for: 2m
        labels: {severity: page}
        annotations:
          summary: "An alert is waiting for an operator at {{ $labels.station }}"

      - alert: EndecOnAirTooLong
        expr: endec_station_on_air == 1
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "{{ $labels.station }} has had the air for ten minutes"

      - alert: EndecRestarting
        expr: changes(endec_start_time_seconds[30m]) > 2
        labels: {severity: page}
        annotations:
          summary: "The engine at {{ $labels.instance }} keeps restarting"

      - alert: EndecAlarm
        expr: endec_alarm == 1
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} has the alarm {{ $labels.key }}"

      - alert: EndecTestAtRisk
        expr: endec_tests_at_risk > 0
        for: 15m
        labels: {severity: ticket}
        annotations:
          summary: "{{ $labels.instance }} is about to miss a required test"

      - alert: EndecLogNeglected
        expr: endec_log_duties > 0
        for: 4d
        labels: {severity: ticket}
        annotations:
          summary: "The log at {{ $labels.instance }} needs its chief operator"
