apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: web
spec:
  podSelector:
    matchLabels: {app: web}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [port: 8700]
    - from:
        - podSelector: {matchLabels: {app: admin}}
      ports: [port: 50051]
  egress:
    - to:
        - podSelector: {matchLabels: {app: messaging}}
        - podSelector: {matchLabels: {app: policy}}
        - podSelector: {matchLabels: {app: token-verifier}}
        - podSelector: {matchLabels: {app: zone}}
      ports: [port: 50051]
    - to:
        - podSelector: {matchLabels: {app: valkey}}
      ports: [port: 6379]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: backends-from-web
spec:
  podSelector:
    matchLabels: {database: client}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app: web}}
      ports: [port: 50051]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: valkey-from-web
spec:
  podSelector:
    matchLabels: {app: valkey}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app: web}}
      ports: [port: 6379]
