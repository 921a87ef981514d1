import subprocess

import yaml

from tests.deploy.manifests import K8S
from tests.support import needs

MONITORING = K8S / "components" / "monitoring"
RULES = yaml.safe_load((MONITORING / "alerts.yaml").read_text())["spec"]
ALERTS = {rule["alert"] for group in RULES["groups"] for rule in group["rules"]}

DAY = 86400
LAG = 'enumreg_feed_lag_seconds{consumer="zone"}'
OVERDUE = 'enumreg_job_overdue_seconds{app="zone", name="apply"}'
BACKLOG = 'enumreg_zone_backlog_seconds{cause="name_servers"}'
SIGNER = 'enumreg_zone_secondary_up{zone="z", secondary="knot:5353"}'
SIGNATURES = 'enumreg_zone_signature_expiry_timestamp_seconds{zone="z", secondary="knot:5353"}'
PROFILE = 'enumreg_profile_info{{instance="{}", zone="{}", digest="{}"}}'.format
ERRORS = 'enumreg_unexpected_errors_total{{place="{}"}}'.format
ARCHIVER = 'cnpg_pg_stat_archiver_last_{}_time{{job="enumreg-postgres"}}'.format
BACKUP = 'barman_cloud_cloudnative_pg_io_last_{}_backup_timestamp{{job="enumreg-postgres"}}'.format
VOLUME = 'kubelet_volume_stats_{}_bytes{{namespace="enumreg", persistentvolumeclaim="c"}}'.format

# A sample a minute for 70 minutes, of a registry that is well.
WELL = {
    **{
        f'up{{job="enumreg", app="{app}"}}': "1x70"
        for app in ("epp-frontend", "token-verifier", "policy", "messaging", "zone")
    },
    'up{job="enumreg", app="policy", pod="one-of-two"}': "0x70",
    'enumreg_epp_commands_total{result="1000"}': "0+1000x70",
    'enumreg_epp_commands_total{result="2302"}': "0+500x70",
    'enumreg_epp_commands_total{result="2400"}': "0+10x70",
    'enumreg_epp_command_seconds_bucket{le="1.0"}': "0+995x70",
    'enumreg_epp_command_seconds_bucket{le="2.5"}': "0+1000x70",
    'enumreg_epp_command_seconds_bucket{le="+Inf"}': "0+1000x70",
    'enumreg_http_requests_total{status="404"}': "0+1000x70",
    'enumreg_http_requests_total{status="501"}': "0+20x70",
    'enumreg_http_requests_total{status="503"}': "0+5x70",
    "enumreg_tokens_accepted_total": "0+5x70",
    'enumreg_tokens_refused_total{condition="EN000053"}': "0+6x70",
    'enumreg_feed_broken{consumer="zone"}': "0x70",
    'enumreg_feed_lag_seconds{consumer="billing"}': "2x66 300x3",
    'enumreg_zone_secondary_lag_seconds{zone="z", secondary="s"}': "1x70",
    'enumreg_zone_held{zone="z"}': "0x70",
    'enumreg_queue_depth{registrar="9001"}': "0x30 20000x39",
    'enumreg_certificate_expiry_timestamp_seconds{certificate="epp"}': f"{11 * DAY}x70",
    LAG: "2x70",
    OVERDUE: "5x70",
    BACKLOG: "0x70",
    SIGNER: "1x70",
    SIGNATURES: f"{15 * DAY}x70",
    PROFILE("one", "z", "a"): "1x70",
    PROFILE("other", "z", "a"): "1x70",
    PROFILE("rolling-out", "z", "b"): "_x65 1x5",
    ERRORS("long ago"): "3x70",
    'up{job="enumreg-postgres"}': "1x70",
    ARCHIVER("archived"): "0+60x70",
    ARCHIVER("failed"): "100x70",
    BACKUP("available"): f"{-DAY}x70",
    BACKUP("failed"): f"{-2 * DAY}x70",
    VOLUME("capacity"): "100000x70",
    VOLUME("available"): "50000-10x70",
}
# An alert, and one series whose change must raise it and no other.
FAULTS = [
    ("EnumregServiceDown", 'up{job="enumreg", app="policy"}', "1x60 0x9"),
    ("EnumregServiceDown", 'up{job="enumreg", app="web"}', "1x60 0x9"),
    ("EnumregRequestsFail", 'enumreg_http_requests_total{status="503"}', "0+20x70"),
    ("EnumregCommandsFail", 'enumreg_epp_commands_total{result="2400"}', "0+20x70"),
    ("EnumregCommandsSlow", 'enumreg_epp_command_seconds_bucket{le="1.0"}', "0+980x70"),
    ("EnumregTokensRefused", 'enumreg_tokens_refused_total{condition="EN000053"}', "0+7x70"),
    ("EnumregFeedBroken", 'enumreg_feed_broken{consumer="zone"}', "0x66 1x3"),
    ("EnumregFeedLags", 'enumreg_feed_lag_seconds{consumer="billing"}', "2x60 300x9"),
    (
        "EnumregSecondaryLags",
        'enumreg_zone_secondary_lag_seconds{zone="z", secondary="s"}',
        "61x70",
    ),
    ("EnumregRemovalsHeld", 'enumreg_zone_held{zone="z"}', "0x68 500x1"),
    ("EnumregQueueDeep", 'enumreg_queue_depth{registrar="9001"}', "20000x70"),
    (
        "EnumregCertificateExpires",
        'enumreg_certificate_expiry_timestamp_seconds{certificate="epp"}',
        f"{9 * DAY}x70",
    ),
    ("EnumregSignaturesExpire", SIGNATURES, f"{9 * DAY}x70"),
    ("EnumregProfilesDiffer", PROFILE("third", "z", "b"), "1x70"),
    ("EnumregProfilesDiffer", PROFILE("one", "private", "c"), "1x70"),
    ("EnumregProfilesDiffer", 'enumreg_zone_profile_mismatch{zone="z"}', "1x70"),
    ("EnumregProfilesDiffer", 'enumreg_numbers_without_profile{zone="z"}', "4x70"),
    ("EnumregUnexpectedErrors", ERRORS("long ago"), "3x65 4x4"),
    ("EnumregUnexpectedErrors", ERRORS("new"), "_x65 1x5"),
    ("EnumregDatabaseUnwatched", 'up{job="enumreg-postgres"}', "0x70"),
    ("EnumregArchivingFails", ARCHIVER("archived"), "50x70"),
    ("EnumregArchivingFails", ARCHIVER("archived"), "-1x70"),
    ("EnumregBackupFails", BACKUP("failed"), "60x70"),
    ("EnumregBackupFails", BACKUP("available"), f"{-1.5 * DAY}x70"),
    ("EnumregDiskFills", VOLUME("available"), "14000x70"),
    ("EnumregDiskFills", VOLUME("available"), "50000-50x70"),
]
# A sample every 10 s from the start of a stall, each as old as a sample can be.
STALLS = [
    ("EnumregChangesStall", LAG, "0 0+10x5"),
    ("EnumregChangesStall", LAG.replace("zone", "messaging"), "0 0+10x5"),
    ("EnumregJobStalls", OVERDUE, "0 0+10x5"),
    ("EnumregZoneBacklog", BACKLOG, "0 0+10x5"),
    ("EnumregNameServerDown", SIGNER, "1 1 0x4"),
]


def case(series, firing, interval="1m", at="70m"):
    expected = [{"labels": f'{{alertname="{alert}"}}', "value": 1} for alert in firing]
    query = 'count by (alertname) (ALERTS{alertstate="firing"})'
    return {
        "interval": interval,
        "input_series": [{"series": name, "values": values} for name, values in series.items()],
        "promql_expr_test": [{"expr": query, "eval_time": at, "exp_samples": expected}],
    }


def check(folder, cases, interval):
    tests = {"rule_files": ["rules.yaml"], "evaluation_interval": interval, "tests": cases}
    (folder / "rules.yaml").write_text(yaml.safe_dump(RULES))
    (folder / "tests.yaml").write_text(yaml.safe_dump(tests))
    command = [needs.program("promtool"), "test", "rules", "tests.yaml"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_each_fault_raises_its_own_alert_and_a_well_registry_none(tmp_path):
    assert {alert for alert, *_ in FAULTS + STALLS} == ALERTS
    cases = [case(WELL | {name: values}, [alert]) for alert, name, values in FAULTS]
    check(tmp_path, [case(WELL, []), *cases], "1m")


def test_a_stall_raises_its_alert_within_a_minute(tmp_path):
    [group] = [each for each in RULES["groups"] if each["name"] == "enumreg-stalls"]
    assert {rule["alert"] for rule in group["rules"]} == {alert for alert, *_ in STALLS}
    monitor = next(yaml.safe_load_all((MONITORING / "scraping.yaml").read_text()))
    [endpoint] = monitor["spec"]["podMetricsEndpoints"]
    cases = [
        case({name: values}, [alert], endpoint["interval"], "50s") for alert, name, values in STALLS
    ]
    check(tmp_path, cases, group["interval"])


def test_the_guide_says_what_to_do_about_each_alert():
    guide = (needs.ROOT / "docs" / "monitoring.md").read_text()
    assert not {alert for alert in ALERTS if f"| `{alert}` |" not in guide}
