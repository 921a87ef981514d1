# Scraping, alerts and a dashboard, for a Prometheus Operator in the namespace `monitoring`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [scraping.yaml, alerts.yaml]
configMapGenerator:
  - name: enumreg-dashboard
    files: [enumreg.json=dashboard.json]
    options:
      disableNameSuffixHash: true
      labels: {grafana_dashboard: "1"}
patches:
  # kube-prometheus-stack reads only what is labelled with the name of its Helm release.
  - target: {group: monitoring.coreos.com}
    patch: |
      - {op: add, path: /metadata/labels, value: {release: kube-prometheus-stack}}
