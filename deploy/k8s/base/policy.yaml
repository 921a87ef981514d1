# patches/ adds what all the services share.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: policy
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: policy
  labels: {app: policy, tier: service, database: client}
spec:
  selector:
    matchLabels: {app: policy}
  template:
    metadata:
      labels: {app: policy, tier: service, database: client}
    spec:
      serviceAccountName: policy
      initContainers:
        - name: migrate
          args: [migrate, policy]
          env:
            - &password
              name: DATABASE_PASSWORD
              valueFrom: {secretKeyRef: {name: policy-database, key: password}}
            - &url
              name: ENUMREG_DATABASE_URL
              value: postgresql://policy:$(DATABASE_PASSWORD)@postgres-rw:5432/enumreg
      containers:
        - name: main
          args: [serve, policy]
          env:
            - *password
            - *url
            - {name: ENUMREG_VERIFIER_ADDRESS, value: "token-verifier:50051"}
            - {name: ENUMREG_VERDICT_KEY_FILE, value: /etc/enumreg/verdict/verdict.key}
          resources:
            requests: {cpu: 500m, memory: 256Mi}
            limits: {memory: 768Mi}
          volumeMounts:
            - {name: verdict-key, mountPath: /etc/enumreg/verdict, readOnly: true}
      volumes:
        - name: identity
          projected:
            sources:
              - secret: {name: grpc-trust}
              - secret:
                  name: policy-tls
                  items: [{key: tls.crt, path: tls.crt}, {key: tls.key, path: tls.key}]
        - name: verdict-key
          secret: {secretName: verdict-key}
---
apiVersion: v1
kind: Service
metadata:
  name: policy
spec:
  clusterIP: None
  selector: {app: policy}
  ports: [{name: grpc, port: 50051}]
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: policy
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: policy}
  minReplicas: 2
  maxReplicas: 8
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: policy
spec:
  selector:
    matchLabels: {app: policy}
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: policy
spec:
  podSelector:
    matchLabels: {app: policy}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app: admin}}
        - podSelector: {matchLabels: {app: epp-frontend}}
        - podSelector: {matchLabels: {app: messaging}}
        - podSelector: {matchLabels: {app: zone}}
      ports: [port: 50051]
  egress:
    - to:
        - podSelector: {matchLabels: {app: token-verifier}}
      ports: [port: 50051]
