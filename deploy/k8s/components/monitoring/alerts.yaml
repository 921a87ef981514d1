# Without the Prometheus Operator, `spec` is a rule file as it stands.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: enumreg
spec:
  groups:
    - name: enumreg
      rules:
        - alert: EnumregServiceDown
          expr: |
            absent(up{job="enumreg", app="epp-frontend"} == 1)
            or absent(up{job="enumreg", app="token-verifier"} == 1)
            or absent(up{job="enumreg", app="policy"} == 1)
            or absent(up{job="enumreg", app="messaging"} == 1)
            or absent(up{job="enumreg", app="zone"} == 1)
            or max by (app) (up{job="enumreg", app="web"}) == 0
          for: 2m
          labels: {severity: critical}
          annotations: {summary: A service has no replica that answers.}
        - alert: EnumregCommandsFail
          expr: |
            sum(rate(enumreg_epp_commands_total{result="2400"}[5m]))
            / sum(rate(enumreg_epp_commands_total[5m])) > 0.01
          for: 5m
          labels: {severity: critical}
          annotations: {summary: Over 1% of commands fail by the registry's own fault.}
        - alert: EnumregRequestsFail
          expr: |
            sum(rate(enumreg_http_requests_total{status=~"5..",status!="501"}[5m]))
            / sum(rate(enumreg_http_requests_total[5m])) > 0.01
          for: 5m
          labels: {severity: critical}
          annotations: {summary: Over 1% of HTTP requests fail by the registry's own fault.}
        - alert: EnumregCommandsSlow
          expr: |
            histogram_quantile(0.99, sum by (le) (rate(enumreg_epp_command_seconds_bucket[5m]))) > 1
          for: 10m
          labels: {severity: warning}
          annotations: {summary: Over 1% of commands take more than a second.}
        - alert: EnumregTokensRefused
          expr: |
            sum(increase(enumreg_tokens_refused_total[15m]))
            > sum(increase(enumreg_tokens_accepted_total[15m])) + 20
          labels: {severity: warning}
          annotations: {summary: Most tokens are refused.}
        - alert: EnumregFeedBroken
          expr: max by (consumer) (enumreg_feed_broken) == 1
          for: 1m
          labels: {severity: critical}
          annotations: {summary: The feed refuses a consumer's cursor.}
        - alert: EnumregFeedLags
          expr: max by (consumer) (enumreg_feed_lag_seconds{consumer!~"zone|messaging"}) > 60
          for: 5m
          labels: {severity: warning}
          annotations: {summary: A consumer is over a minute behind policy.}
        - alert: EnumregSecondaryLags
          expr: max by (zone, secondary) (enumreg_zone_secondary_lag_seconds) > 60
          for: 5m
          labels: {severity: warning}
          annotations: {summary: A name server is over a minute behind its zone.}
        - alert: EnumregRemovalsHeld
          expr: max by (zone) (enumreg_zone_held) > 0
          labels: {severity: warning}
          annotations: {summary: Removals from a zone wait for approval.}
        - alert: EnumregQueueDeep
          expr: max by (registrar) (enumreg_queue_depth) > 10000
          for: 1h
          labels: {severity: info}
          annotations: {summary: A registrar does not poll its messages.}
        - alert: EnumregCertificateExpires
          expr: |
            min by (app, certificate) (enumreg_certificate_expiry_timestamp_seconds) - time()
            < 10 * 86400
          labels: {severity: warning}
          annotations: {summary: A certificate expires within ten days.}
        - alert: EnumregProfilesDiffer
          expr: |
            count by (zone) (count by (zone, digest) (enumreg_profile_info)) > 1
            or count by (zone) (enumreg_profile_info)
              < scalar(count(count by (instance) (enumreg_profile_info)))
            or max by (zone) (enumreg_zone_profile_mismatch) > 0
            or max by (zone) (enumreg_numbers_without_profile) > 0
          # They differ while a change rolls out.
          for: 10m
          labels: {severity: critical}
          annotations: {summary: The services disagree about a zone.}
        - alert: EnumregUnexpectedErrors
          # A labelled counter appears with its first error, which `increase` does not see.
          expr: |
            sum by (app, place) (
              increase(enumreg_unexpected_errors_total[15m]) > 0
              or enumreg_unexpected_errors_total unless enumreg_unexpected_errors_total offset 15m
            ) > 0
          labels: {severity: warning}
          annotations: {summary: A service met an error of no expected kind.}
        - alert: EnumregSignaturesExpire
          # Knot renews them with 15 days left.
          expr: |
            min by (zone, secondary) (enumreg_zone_signature_expiry_timestamp_seconds) - time()
            < 10 * 86400
          labels: {severity: critical}
          annotations: {summary: A zone's signatures expire within ten days.}
    # A stall shows within a minute: 30 s to pass the threshold, and 10 s each to scrape and to judge.
    - name: enumreg-stalls
      interval: 10s
      rules:
        - alert: EnumregChangesStall
          expr: max by (consumer) (enumreg_feed_lag_seconds{consumer=~"zone|messaging"}) > 30
          labels: {severity: critical}
          annotations: {summary: Changes do not reach the DNS or the poll queues.}
        - alert: EnumregJobStalls
          expr: max by (app, name) (enumreg_job_overdue_seconds) > 30
          labels: {severity: critical}
          annotations: {summary: A background job hangs or keeps failing.}
        - alert: EnumregZoneBacklog
          expr: max by (cause) (enumreg_zone_backlog_seconds) > 30
          labels: {severity: warning}
          annotations: {summary: The zone service has changes that it has not published.}
        - alert: EnumregNameServerDown
          expr: max by (zone, secondary) (enumreg_zone_secondary_up) == 0
          for: 30s
          labels: {severity: critical}
          annotations: {summary: The signer or another secondary does not answer for a zone.}
    # From CloudNativePG, its Barman Cloud plugin and the kubelet.
    - name: enumreg-storage
      rules:
        - alert: EnumregDatabaseUnwatched
          expr: max(up{job="enumreg-postgres"}) == 0
          for: 5m
          labels: {severity: warning}
          annotations: {summary: "PostgreSQL gives no metrics, so failing backups would not show."}
        - alert: EnumregArchivingFails
          expr: |
            cnpg_pg_stat_archiver_last_failed_time{job="enumreg-postgres"}
            > cnpg_pg_stat_archiver_last_archived_time{job="enumreg-postgres"}
          for: 5m
          labels: {severity: critical}
          annotations: {summary: "PostgreSQL cannot archive its log, which fills its disk."}
        - alert: EnumregBackupFails
          # Both are 0 until there is one.
          expr: |
            max(barman_cloud_cloudnative_pg_io_last_available_backup_timestamp{job="enumreg-postgres"})
            < max(barman_cloud_cloudnative_pg_io_last_failed_backup_timestamp{job="enumreg-postgres"})
            or
            max(barman_cloud_cloudnative_pg_io_last_available_backup_timestamp{job="enumreg-postgres"})
            < time() - 26 * 3600
          for: 30m
          labels: {severity: critical}
          annotations: {summary: "The last base backup failed, or none is younger than 26 hours."}
        - alert: EnumregDiskFills
          expr: |
            min by (persistentvolumeclaim) (
              kubelet_volume_stats_available_bytes{namespace="enumreg"}
              / kubelet_volume_stats_capacity_bytes{namespace="enumreg"}
            ) < 0.15
            or min by (persistentvolumeclaim) (
              predict_linear(kubelet_volume_stats_available_bytes{namespace="enumreg"}[6h], 86400)
            ) < 0
          for: 30m
          labels: {severity: warning}
          annotations: {summary: "A volume is 85% full, or will be full within a day."}
