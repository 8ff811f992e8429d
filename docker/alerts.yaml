# Example Prometheus rules. They hold even where gasgrid's own alerts cannot get out.
groups:
  - name: gasgrid
    rules:
      - alert: GasgridDown
        expr: up{job="gasgrid"} == 0
        for: 1m
        annotations: {summary: "gasgrid cannot be reached, so no verdict stands."}
      - alert: GasgridInsecure
        expr: gasgrid_watch_state{state="insecure"} == 1
        annotations: {summary: "Watch {{ $labels.watch }}: the dispatch in force does not survive every event."}
      - alert: GasgridNoVerdict
        expr: sum by (instance, watch) (gasgrid_watch_state{state=~"unknown|stale|failed"}) == 1
        for: 5m
        annotations: {summary: "Watch {{ $labels.watch }} has had no verdict for five minutes."}
      - alert: GasgridLeftPaused
        expr: gasgrid_watch_state{state="paused"} == 1
        for: 1h
        annotations: {summary: "Watch {{ $labels.watch }} has been paused for an hour."}
      - alert: GasgridOldData
        expr: gasgrid_watch_data_age_seconds > 1800
        annotations: {summary: "Watch {{ $labels.watch }}: its {{ $labels.data }} data is over half an hour old."}
      - alert: GasgridPeerSilent
        expr: gasgrid_peer_silence_seconds{feed="impact"} > 120
        annotations: {summary: "The other utility has given no acceptable answer for two minutes."}
      - alert: GasgridWebhookBehind
        expr: gasgrid_webhook_backlog > 0
        for: 5m
        annotations: {summary: "Alerts are not reaching the webhook."}
      - alert: GasgridAlertsUnanswered
        expr: gasgrid_alerts_unacknowledged > 0
        for: 30m
        annotations: {summary: "Alerts have gone unacknowledged for half an hour."}
