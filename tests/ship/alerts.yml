# For `promtool test rules`: each alert is quiet when it should be, and fires when it should.
rule_files: [../../config/prometheus/alerts.yml]

tests:
  # A missed scrape is no outage, and other jobs are not ours.
  - interval: 1m
    input_series:
      - series: up{job="zoneherald", instance="a"}
        values: 1 0 1 0x10
      - series: up{job="other", instance="c"}
        values: 0x13
    alert_rule_test:
      - { alertname: ZoneheraldDown, eval_time: 4m }
      - alertname: ZoneheraldDown
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a }
            exp_annotations: { summary: "a does not answer" }

  - interval: 1m
    input_series:
      - series: zoneherald_source_age_seconds{job="zoneherald", instance="a"}
        values: 0+60x10
      - series: zoneherald_source_age_seconds{job="zoneherald", instance="b"}
        values: 1x10
    alert_rule_test:
      - { alertname: ZoneheraldSourceStale, eval_time: 5m }
      - alertname: ZoneheraldSourceStale
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a }
            exp_annotations: { summary: "a serves data that is 10m 0s old" }

  # It ends once the drift has stopped. A source with no change log never fires.
  - interval: 1m
    input_series:
      - series: zoneherald_source_drift_total{job="zoneherald", instance="a"}
        values: 0x5 3x200
      - series: zoneherald_source_seq{job="zoneherald", instance="a"}
        values: 9x200
      - series: zoneherald_source_drift_total{job="zoneherald", instance="b"}
        values: 0+1x200
      - series: zoneherald_source_seq{job="zoneherald", instance="b"}
        values: 0x200
    alert_rule_test:
      - { alertname: ZoneheraldSourceDrift, eval_time: 5m }
      - alertname: ZoneheraldSourceDrift
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, instance: a }
            exp_annotations: { summary: "a found changes that pub_change did not log" }
      - { alertname: ZoneheraldSourceDrift, eval_time: 3h }

  # One alert, however many nodes see it.
  - interval: 1m
    input_series:
      - series: zoneherald_source_faulty_objects{job="zoneherald", instance="a"}
        values: 0 2x70
      - series: zoneherald_source_faulty_objects{job="zoneherald", instance="b"}
        values: 0 2x70
    alert_rule_test:
      - { alertname: ZoneheraldBadData, eval_time: 30m }
      - alertname: ZoneheraldBadData
        eval_time: 65m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald }
            exp_annotations: { summary: "The registry has bad data, or a status that its profile does not name" }

  # A status word with no bad data.
  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="source_bad_data", part="source", severity="warning"}
        values: 0 1x70
    alert_rule_test:
      - alertname: ZoneheraldBadData
        eval_time: 65m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald }
            exp_annotations: { summary: "The registry has bad data, or a status that its profile does not name" }

  # A takeover is quiet; so is a standby.
  - interval: 1m
    input_series:
      - series: zoneherald_signer_leading{job="zoneherald", instance="a"}
        values: 1 1 0x12
      - series: zoneherald_signer_leading{job="zoneherald", instance="b"}
        values: 0 0 0 1x5 0x5
    alert_rule_test:
      - { alertname: ZoneheraldNoSigner, eval_time: 2m }
      - { alertname: ZoneheraldNoSigner, eval_time: 8m }
      - alertname: ZoneheraldNoSigner
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald }
            exp_annotations: { summary: "No node leads the signing" }

  - interval: 1m
    input_series:
      - series: zoneherald_signer_state_up{job="zoneherald", instance="a"}
        values: 1x5 0x5
    alert_rule_test:
      - { alertname: ZoneheraldStateDown, eval_time: 6m }
      - alertname: ZoneheraldStateDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a }
            exp_annotations: { summary: "a cannot reach its state" }

  - interval: 1m
    input_series:
      - series: zoneherald_zone_failing{job="zoneherald", instance="a", zone="example"}
        values: 0x5 1x10
    alert_rule_test:
      - { alertname: ZoneheraldZoneFailing, eval_time: 8m }
      - alertname: ZoneheraldZoneFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a, zone: example }
            exp_annotations: { summary: "a cannot publish example" }

  - interval: 1m
    input_series:
      - series: zoneherald_zone_held_changes{job="zoneherald", instance="a", zone="example"}
        values: 0x5 900x5
      - series: zoneherald_zone_held_changes{job="zoneherald", instance="b", zone="example"}
        values: 0x11
    alert_rule_test:
      - { alertname: ZoneheraldZoneHeldBack, eval_time: 5m }
      - alertname: ZoneheraldZoneHeldBack
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, zone: example }
            exp_annotations: { summary: "900 changes to example wait for approval" }

  # Five days and ten minutes are left at the start. An unsigned zone never fires.
  - interval: 1m
    input_series:
      - series: zoneherald_zone_signature_expiry_timestamp_seconds{job="zoneherald", instance="a", zone="example"}
        values: 432600x30
      - series: zoneherald_zone_signature_expiry_timestamp_seconds{job="zoneherald", instance="a", zone="unsigned"}
        values: 0x30
    alert_rule_test:
      - { alertname: ZoneheraldSignaturesExpiring, eval_time: 10m }
      - alertname: ZoneheraldSignaturesExpiring
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a, zone: example }
            exp_annotations: { summary: "Signatures of example on a expire in under five days" }

  - interval: 1m
    input_series:
      - series: zoneherald_zone_key_step_due{job="zoneherald", instance="a", zone="example"}
        values: 0x20 1x20
      - series: zoneherald_zone_key_step_due{job="zoneherald", instance="b", zone="example"}
        values: 0x20 1x20
    alert_rule_test:
      - { alertname: ZoneheraldKeyStepDue, eval_time: 20m }
      - alertname: ZoneheraldKeyStepDue
        eval_time: 40m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, zone: example }
            exp_annotations: { summary: "A rollover of example waits for the parent's DS" }

  - interval: 1m
    input_series:
      # Four weeks and ten minutes.
      - series: zoneherald_zone_ksk_covered_until_timestamp_seconds{job="zoneherald", instance="a", zone="example"}
        values: 2419800x40
      - series: zoneherald_zone_ksk_covered_until_timestamp_seconds{job="zoneherald", instance="a", zone="online"}
        values: 0x40
    alert_rule_test:
      - { alertname: ZoneheraldKskSignaturesEnding, eval_time: 20m }
      - alertname: ZoneheraldKskSignaturesEnding
        eval_time: 40m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, zone: example }
            exp_annotations: { summary: "The offline KSK's signatures for example end in under four weeks" }

  - interval: 1m
    input_series:
      - series: zoneherald_zone_clock_behind{job="zoneherald", instance="a", zone="example"}
        values: 0x15 1x15
    alert_rule_test:
      - { alertname: ZoneheraldClockBehind, eval_time: 20m }
      - alertname: ZoneheraldClockBehind
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, instance: a, zone: example }
            exp_annotations: { summary: "The clock of a is behind the last version of example" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="clock_doubtful"}
        values: 0x15 1x15
    alert_rule_test:
      - { alertname: ZoneheraldClockDoubtful, eval_time: 20m }
      - alertname: ZoneheraldClockDoubtful
        eval_time: 30m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, instance: a, kind: clock_doubtful }
            exp_annotations: { summary: "The clock of a has leapt, or differs from a database server's" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="parent_ds_wrong"}
        values: 0x15 1x15
    alert_rule_test:
      - { alertname: ZoneheraldParentDsWrong, eval_time: 15m }
      - alertname: ZoneheraldParentDsWrong
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a, kind: parent_ds_wrong }
            exp_annotations: { summary: "a has found a DS at the parent that makes a zone bogus" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="signers_disagree"}
        values: 0x15 1x15
    alert_rule_test:
      - { alertname: ZoneheraldSignersDisagree, eval_time: 15m }
      - alertname: ZoneheraldSignersDisagree
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a, kind: signers_disagree }
            exp_annotations: { summary: "a has found that one signer of a zone lacks a key that another signs with" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="rollover_stalled"}
        values: 0x15 1x70
    alert_rule_test:
      - { alertname: ZoneheraldKeysWaiting, eval_time: 60m }
      - alertname: ZoneheraldKeysWaiting
        eval_time: 80m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, instance: a, kind: rollover_stalled }
            exp_annotations: { summary: "a reports rollover_stalled" }

  # What a former leader last saw does not count.
  - interval: 1m
    input_series:
      - series: zoneherald_secondary_lag_seconds{job="zoneherald", instance="a", zone="example", secondary="192.0.2.53:53"}
        values: 0+60x10
      - series: zoneherald_secondary_lag_seconds{job="zoneherald", instance="b", zone="example", secondary="192.0.2.53:53"}
        values: 900x10
      - series: zoneherald_signer_leading{job="zoneherald", instance="a"}
        values: 1x10
      - series: zoneherald_signer_leading{job="zoneherald", instance="b"}
        values: 0x10
    alert_rule_test:
      - { alertname: ZoneheraldSecondaryLagging, eval_time: 5m }
      - alertname: ZoneheraldSecondaryLagging
        eval_time: 10m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a, zone: example, secondary: "192.0.2.53:53" }
            exp_annotations: { summary: "192.0.2.53:53 is 10m 0s behind on example" }

  # One failed attempt is quiet.
  - interval: 1m
    input_series:
      - series: zoneherald_czds_file_failures_total{job="zoneherald", instance="a", zone="example"}
        values: 0 1x20 2+1x20
    alert_rule_test:
      - { alertname: ZoneheraldDailyFileFailing, eval_time: 12m }
      - alertname: ZoneheraldDailyFileFailing
        eval_time: 40m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, instance: a, zone: example }
            exp_annotations: { summary: "a cannot make the daily file of example" }

  - interval: 1m
    input_series:
      - series: zoneherald_czds_file_timestamp_seconds{job="zoneherald", instance="a", zone="example"}
        values: 0x1560
    alert_rule_test:
      - { alertname: ZoneheraldDailyFileStale, eval_time: 25h }
      - alertname: ZoneheraldDailyFileStale
        eval_time: 26h
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, instance: a, zone: example }
            exp_annotations: { summary: "The daily file of example is over 25 hours old" }

  - interval: 1m
    input_series:
      - series: zoneherald_audit_failures_total{job="zoneherald", instance="a"}
        values: 0x5 1x30
    alert_rule_test:
      - { alertname: ZoneheraldAuditFailing, eval_time: 5m }
      - alertname: ZoneheraldAuditFailing
        eval_time: 7m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a }
            exp_annotations: { summary: "a refuses requests that it cannot audit" }
      - { alertname: ZoneheraldAuditFailing, eval_time: 30m }

  - interval: 1m
    input_series:
      - series: zoneherald_redis_up{job="zoneherald", instance="a"}
        values: 1x5 0x10
    alert_rule_test:
      - { alertname: ZoneheraldRedisDown, eval_time: 8m }
      - alertname: ZoneheraldRedisDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, instance: a }
            exp_annotations: { summary: "a limits its clients alone" }

  - interval: 1m
    input_series:
      - series: zoneherald_reload_failed{job="zoneherald", instance="a"}
        values: 0x5 1x10
    alert_rule_test:
      - { alertname: ZoneheraldReloadFailed, eval_time: 5m }
      - alertname: ZoneheraldReloadFailed
        eval_time: 14m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, instance: a }
            exp_annotations: { summary: "a refused its last reload" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="node_silent", part="node", severity="critical"}
        values: 0x5 1x10
      - series: zoneherald_attention{job="zoneherald", instance="b", kind="node_silent", part="node", severity="critical"}
        values: 0x16
    alert_rule_test:
      - { alertname: ZoneheraldNodeSilent, eval_time: 7m }
      - alertname: ZoneheraldNodeSilent
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, kind: node_silent, part: node }
            exp_annotations: { summary: "Nodes that have stopped reporting: 1" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="node_not_ready", part="node", severity="critical"}
        values: 0x5 1x40
      - series: zoneherald_attention{job="zoneherald", instance="b", kind="node_not_ready", part="node", severity="critical"}
        values: 0x46
    alert_rule_test:
      - { alertname: ZoneheraldNodeNotReady, eval_time: 30m }
      - alertname: ZoneheraldNodeNotReady
        eval_time: 40m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a, kind: node_not_ready, part: node }
            exp_annotations: { summary: "a has not become ready" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="source_setup", part="source", severity="warning"}
        values: 0x5 1x30
      - series: zoneherald_attention{job="zoneherald", instance="b", kind="source_setup", part="source", severity="warning"}
        values: 0x36
    alert_rule_test:
      - { alertname: ZoneheraldSetup, eval_time: 15m }
      - alertname: ZoneheraldSetup
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, instance: a, kind: source_setup, part: source }
            exp_annotations: { summary: "a reports source_setup" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="source_replica", part="source", severity="critical"}
        values: 0x5 1x10
      - series: zoneherald_attention{job="zoneherald", instance="b", kind="source_replica", part="source", severity="critical"}
        values: 0x16
    alert_rule_test:
      - { alertname: ZoneheraldSourceDown, eval_time: 7m }
      - alertname: ZoneheraldSourceDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a, kind: source_replica, part: source }
            exp_annotations: { summary: "a is not following the registry" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="state_down", part="state", severity="critical"}
        values: 0x5 1x10
      - series: zoneherald_attention{job="zoneherald", instance="b", kind="state_down", part="state", severity="critical"}
        values: 0x16
    alert_rule_test:
      - { alertname: ZoneheraldStateDown, eval_time: 7m }
      - alertname: ZoneheraldStateDown
        eval_time: 9m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, instance: a }
            exp_annotations: { summary: "a cannot reach its state" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="counts_unstored", part="state", severity="warning"}
        values: 0x5 1x30
    alert_rule_test:
      - { alertname: ZoneheraldCountsUnstored, eval_time: 15m }
      - alertname: ZoneheraldCountsUnstored
        eval_time: 25m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, instance: a }
            exp_annotations: { summary: "a cannot store its monthly query counts" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="grant_waiting", part="zone_access", severity="warning"}
        values: 0x5 1x1600
      - series: zoneherald_attention{job="zoneherald", instance="b", kind="grant_waiting", part="zone_access", severity="warning"}
        values: 0x1606
    alert_rule_test:
      - { alertname: ZoneheraldGrantWaiting, eval_time: 23h }
      - alertname: ZoneheraldGrantWaiting
        eval_time: 25h
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, kind: grant_waiting, part: zone_access }
            exp_annotations: { summary: "Requests for zone access have been waiting for a day" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="disclosure_due", part="disclosure", severity="warning"}
        values: 0x5 1x10
    alert_rule_test:
      - { alertname: ZoneheraldDisclosureDue, eval_time: 9m }
      - alertname: ZoneheraldDisclosureDue
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, kind: disclosure_due, part: disclosure }
            exp_annotations: { summary: "A disclosure request must be answered soon" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="disclosure_overdue", part="disclosure", severity="critical"}
        values: 0x5 1x10
    alert_rule_test:
      - { alertname: ZoneheraldDisclosureOverdue, eval_time: 9m }
      - alertname: ZoneheraldDisclosureOverdue
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, job: zoneherald, kind: disclosure_overdue, part: disclosure }
            exp_annotations: { summary: "A disclosure request is past its deadline" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="disclosure_form_full", part="disclosure", severity="warning"}
        values: 0x5 1x10
    alert_rule_test:
      - { alertname: ZoneheraldDisclosureFailing, eval_time: 9m }
      - alertname: ZoneheraldDisclosureFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, kind: disclosure_form_full, part: disclosure }
            exp_annotations: { summary: "Disclosure requests need attention: disclosure_form_full" }

  - interval: 1m
    input_series:
      - series: zoneherald_attention{job="zoneherald", instance="a", kind="mail_delayed", part="mail", severity="warning"}
        values: 0x5 1x10
    alert_rule_test:
      - { alertname: ZoneheraldMailFailing, eval_time: 9m }
      - alertname: ZoneheraldMailFailing
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: warning, job: zoneherald, kind: mail_delayed, part: mail }
            exp_annotations: { summary: "Mail is not getting out: mail_delayed" }
