apiVersion: postgresql.cnpg.io/v1
kind: Cluster
metadata:
  name: postgres
spec:
  instances: 3
  # Without it, the operator's own version would choose the major version, also for a recovery.
  imageName: ghcr.io/cloudnative-pg/postgresql:18.4-system-trixie
  # Until a stopping primary's sessions end, nobody can connect and no standby takes over.
  smartShutdownTimeout: 15
  affinity: {podAntiAffinityType: required}
  inheritedMetadata:
    labels: {app: postgres}
  postgresql:
    # A 1000 means that two machines have the change, and a failover picks one that does.
    synchronous: {method: any, number: 1, dataDurability: required, failoverQuorum: true}
    parameters:
      # Every autoscaler at its most, during a rolling update, while a standby stalls.
      max_connections: "800"
      shared_buffers: 1GB
      max_wal_size: 4GB
  bootstrap:
    initdb:
      database: enumreg
      owner: enumreg
      dataChecksums: true
      postInitApplicationSQLRefs:
        configMapRefs: [{name: database-roles, key: roles.sql}]
  managed:
    roles:
      - {name: policy, login: true, passwordSecret: {name: policy-database}}
      - {name: verifier, login: true, passwordSecret: {name: verifier-database}}
      - {name: messaging, login: true, passwordSecret: {name: messaging-database}}
      - {name: zone, login: true, passwordSecret: {name: zone-database}}
  resources:
    requests: {cpu: "2", memory: 4Gi}
    limits: {memory: 4Gi}
  storage: {size: 50Gi}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: cloudnative-pg
spec:
  podSelector:
    matchLabels: {app: postgres}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app: postgres}}
        - namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: cnpg-system}}
          podSelector: {matchLabels: {app.kubernetes.io/name: cloudnative-pg}}
      ports: [port: 5432, port: 8000]
  egress:
    - to:
        - podSelector: {matchLabels: {app: postgres}}
      ports: [port: 5432, port: 8000]
    # The Kubernetes API, which no selector can name, and an object store for backups.
    - ports: [port: 443, port: 6443]
