apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: enumreg
spec:
  selector:
    matchLabels: {tier: service}
  podTargetLabels: [app]
  podMetricsEndpoints:
    - port: http
      interval: 10s
      relabelings: [{targetLabel: job, replacement: enumreg}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: from-prometheus
spec:
  podSelector:
    matchLabels: {tier: service}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}
      ports: [port: 8080]
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: enumreg-postgres
spec:
  selector:
    matchLabels: {cnpg.io/cluster: postgres}
  podMetricsEndpoints:
    - port: metrics
      relabelings: [{targetLabel: job, replacement: enumreg-postgres}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: postgres-from-prometheus
spec:
  podSelector:
    matchLabels: {app: postgres}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: monitoring}}
      ports: [port: 9187]
