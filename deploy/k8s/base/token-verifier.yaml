# patches/ adds what all the services share.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: token-verifier
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: token-verifier
  labels: {app: token-verifier, tier: service, database: client}
spec:
  selector:
    matchLabels: {app: token-verifier}
  template:
    metadata:
      labels: {app: token-verifier, tier: service, database: client}
    spec:
      serviceAccountName: token-verifier
      initContainers:
        - name: migrate
          args: [migrate, token-verifier]
          env:
            - &password
              name: DATABASE_PASSWORD
              valueFrom: {secretKeyRef: {name: verifier-database, key: password}}
            - &url
              name: ENUMREG_DATABASE_URL
              value: postgresql://verifier:$(DATABASE_PASSWORD)@postgres-rw:5432/enumreg
      containers:
        - name: main
          args: [serve, token-verifier]
          env:
            - *password
            - *url
            - {name: ENUMREG_VERDICT_KEY_FILE, value: /etc/enumreg/verdict/verdict.key}
          resources:
            requests: {cpu: 250m, memory: 192Mi}
            limits: {memory: 512Mi}
          volumeMounts:
            - {name: verdict-key, mountPath: /etc/enumreg/verdict, readOnly: true}
      volumes:
        - name: identity
          projected:
            sources:
              - secret: {name: grpc-trust}
              - secret:
                  name: token-verifier-tls
                  items: [{key: tls.crt, path: tls.crt}, {key: tls.key, path: tls.key}]
        - name: verdict-key
          secret: {secretName: verdict-key}
---
apiVersion: v1
kind: Service
metadata:
  name: token-verifier
spec:
  clusterIP: None
  selector: {app: token-verifier}
  ports: [{name: grpc, port: 50051}]
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: token-verifier
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: token-verifier}
  minReplicas: 2
  maxReplicas: 4
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: token-verifier
spec:
  selector:
    matchLabels: {app: token-verifier}
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: token-verifier
spec:
  podSelector:
    matchLabels: {app: token-verifier}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app: admin}}
        - podSelector: {matchLabels: {app: epp-frontend}}
        - podSelector: {matchLabels: {app: policy}}
      ports: [port: 50051]
