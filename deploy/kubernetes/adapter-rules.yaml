# Values for prometheus-adapter's Helm chart. They give the autoscalers each pod's backlog.
rules:
  custom:
    - seriesQuery: gaitbus_backlog_messages{namespace!="", pod!=""}
      resources: {template: <<.Resource>>}
      name: {matches: .+, as: gaitbus_backlog_messages}
      metricsQuery: sum by (<<.GroupBy>>) (avg_over_time(gaitbus_backlog_messages{<<.LabelMatchers>>}[2m]))
    # Seconds waited per second is the mean length of the queue, wherever it stands (Little's law).
    - seriesQuery: gaitbus_wait_seconds_sum{namespace!="", pod!=""}
      resources: {template: <<.Resource>>}
      name: {matches: .+, as: gaitbus_waiting_parcels}
      metricsQuery: sum by (<<.GroupBy>>) (rate(gaitbus_wait_seconds_sum{<<.LabelMatchers>>}[2m]))
