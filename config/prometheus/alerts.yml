# Alert rules for Prometheus. docs/guides/alerts.md says what to do when one fires.
# The rules expect all the nodes of one installation to be scraped under one job, named zoneherald.
groups:
  - name: zoneherald
    rules:
      - alert: ZoneheraldDown
        expr: up{job="zoneherald"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer"

      - alert: ZoneheraldNodeSilent
        expr: max without (instance) (zoneherald_attention{kind="node_silent"}) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "Nodes that have stopped reporting: {{ $value }}"

      - alert: ZoneheraldNodeNotReady
        # A large zone's first signing takes minutes.
        expr: zoneherald_attention{kind="node_not_ready"} > 0
        for: 30m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has not become ready"

      - alert: ZoneheraldSetup
        expr: zoneherald_attention{kind=~"source_setup|source_comparison_failing|checkpoint_failing|ignored_parameter|restart_needed"} > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} reports {{ $labels.kind }}"

      - alert: ZoneheraldReloadFailed
        expr: zoneherald_reload_failed == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} refused its last reload"

      - alert: ZoneheraldSourceDown
        expr: zoneherald_attention{kind=~"source_down|source_replica"} > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is not following the registry"

      - alert: ZoneheraldSourceStale
        expr: zoneherald_source_age_seconds > 300
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} serves data that is {{ $value | humanizeDuration }} old"

      - alert: ZoneheraldSourceDrift
        # With no change log, every change is found by a comparison, so drift is then normal.
        expr: increase(zoneherald_source_drift_total[2h]) > 0 and zoneherald_source_seq > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} found changes that pub_change did not log"

      - alert: ZoneheraldBadData
        expr: >
          max without (instance) (zoneherald_source_faulty_objects) > 0
          or max without (instance, kind, part, severity) (zoneherald_attention{kind="source_bad_data"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The registry has bad data, or a status that its profile does not name"

      - alert: ZoneheraldNoSigner
        expr: sum without (instance) (zoneherald_signer_leading) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "No node leads the signing"

      - alert: ZoneheraldStateDown
        expr: >
          zoneherald_signer_state_up == 0
          or max without (kind, part, severity) (zoneherald_attention{kind="state_down"}) > 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot reach its state"

      - alert: ZoneheraldZoneFailing
        expr: zoneherald_zone_failing == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot publish {{ $labels.zone }}"

      - alert: ZoneheraldZoneHeldBack
        expr: max without (instance) (zoneherald_zone_held_changes) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value }} changes to {{ $labels.zone }} wait for approval"

      - alert: ZoneheraldSignaturesExpiring
        # The metric is 0 for an unsigned zone. By default, signatures are renewed with seven days left.
        expr: (zoneherald_zone_signature_expiry_timestamp_seconds > 0) - time() < 5 * 86400
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "Signatures of {{ $labels.zone }} on {{ $labels.instance }} expire in under five days"

      - alert: ZoneheraldKskSignaturesEnding
        # The metric is 0 unless the KSK is offline.
        expr: min without (instance) (zoneherald_zone_ksk_covered_until_timestamp_seconds > 0) - time() < 28 * 86400
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "The offline KSK's signatures for {{ $labels.zone }} end in under four weeks"

      - alert: ZoneheraldKeyStepDue
        expr: max without (instance) (zoneherald_zone_key_step_due) == 1
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "A rollover of {{ $labels.zone }} waits for the parent's DS"

      - alert: ZoneheraldClockBehind
        expr: zoneherald_zone_clock_behind == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The clock of {{ $labels.instance }} is behind the last version of {{ $labels.zone }}"

      - alert: ZoneheraldClockDoubtful
        expr: zoneherald_attention{kind="clock_doubtful"} > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The clock of {{ $labels.instance }} has leapt, or differs from a database server's"

      - alert: ZoneheraldParentDsWrong
        expr: zoneherald_attention{kind="parent_ds_wrong"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has found a DS at the parent that makes a zone bogus"

      - alert: ZoneheraldSignersDisagree
        expr: zoneherald_attention{kind="signers_disagree"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} has found that one signer of a zone lacks a key that another signs with"

      - alert: ZoneheraldKeysWaiting
        expr: zoneherald_attention{kind=~"parent_unreachable|child_keys_foreign|key_missing|rollover_stalled|signer_.+|foreign_key_missing"} > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} reports {{ $labels.kind }}"

      - alert: ZoneheraldSecondaryLagging
        # Only the leader watches the secondaries.
        expr: zoneherald_secondary_lag_seconds > 300 and on (job, instance) zoneherald_signer_leading == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.secondary }} is {{ $value | humanizeDuration }} behind on {{ $labels.zone }}"

      - alert: ZoneheraldDailyFileFailing
        expr: increase(zoneherald_czds_file_failures_total[5m]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot make the daily file of {{ $labels.zone }}"

      - alert: ZoneheraldDailyFileStale
        expr: time() - zoneherald_czds_file_timestamp_seconds > 25 * 3600
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The daily file of {{ $labels.zone }} is over 25 hours old"

      - alert: ZoneheraldCountsUnstored
        expr: max without (kind, part, severity) (zoneherald_attention{kind="counts_unstored"}) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} cannot store its monthly query counts"

      - alert: ZoneheraldGrantWaiting
        expr: max without (instance) (zoneherald_attention{kind="grant_waiting"}) > 0
        for: 1d
        labels: { severity: warning }
        annotations:
          summary: "Requests for zone access have been waiting for a day"

      - alert: ZoneheraldAuditFailing
        expr: increase(zoneherald_audit_failures_total[10m]) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} refuses requests that it cannot audit"

      - alert: ZoneheraldRedisDown
        expr: zoneherald_redis_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} limits its clients alone"

      - alert: ZoneheraldDisclosureDue
        expr: max without (instance) (zoneherald_attention{kind="disclosure_due"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A disclosure request must be answered soon"

      - alert: ZoneheraldDisclosureOverdue
        expr: max without (instance) (zoneherald_attention{kind="disclosure_overdue"}) > 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "A disclosure request is past its deadline"

      - alert: ZoneheraldDisclosureFailing
        expr: max without (instance) (zoneherald_attention{kind=~"disclosure_form_full|disclosure_not_erased"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Disclosure requests need attention: {{ $labels.kind }}"

      - alert: ZoneheraldMailFailing
        expr: max without (instance) (zoneherald_attention{part="mail"}) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "Mail is not getting out: {{ $labels.kind }}"
