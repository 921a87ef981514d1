# base/patches adds what all the services share.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: web
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web
  labels: {app: web, tier: service}
spec:
  selector:
    matchLabels: {app: web}
  template:
    metadata:
      labels: {app: web, tier: service}
    spec:
      serviceAccountName: web
      containers:
        - name: main
          args: [serve, web]
          env:
            - {name: ENUMREG_POLICY_ADDRESS, value: "policy:50051"}
            - {name: ENUMREG_VERIFIER_ADDRESS, value: "token-verifier:50051"}
            - {name: ENUMREG_MESSAGING_ADDRESS, value: "messaging:50051"}
            - {name: ENUMREG_ZONE_ADDRESS, value: "zone:50051"}
            - {name: ENUMREG_SITE_ADDRESS, value: "0.0.0.0:8700"}
            - {name: ENUMREG_SITE_TLS_DIR, value: /etc/enumreg/site}
            - name: VALKEY_PASSWORD
              valueFrom: {secretKeyRef: {name: valkey, key: password}}
            - {name: ENUMREG_REDIS_URL, value: "redis://:$(VALKEY_PASSWORD)@valkey:6379"}
          ports:
            - {name: site, containerPort: 8700}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 1Gi}
          volumeMounts:
            - {name: site-tls, mountPath: /etc/enumreg/site, readOnly: true}
            - {name: profiles, mountPath: /etc/enumreg/profiles, readOnly: true}
      volumes:
        - name: identity
          projected:
            sources:
              - secret: {name: grpc-trust}
              - secret:
                  name: web-tls
                  items: [{key: tls.crt, path: tls.crt}, {key: tls.key, path: tls.key}]
        - name: site-tls
          secret: {secretName: site-tls}
        # For the component `profiles`, whether it comes before this one or after.
        - name: profiles
          configMap: {name: profiles, optional: true}
---
apiVersion: v1
kind: Service
metadata:
  name: web
spec:
  clusterIP: None
  selector: {app: web}
  ports: [{name: grpc, port: 50051}]
---
apiVersion: v1
kind: Service
metadata:
  name: site
spec:
  type: LoadBalancer
  # Address lists and rate limits need the client's own address.
  externalTrafficPolicy: Local
  selector: {app: web}
  ports: [{name: https, port: 443, targetPort: site}]
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: web
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: web}
  minReplicas: 2
  maxReplicas: 8
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: web
spec:
  selector:
    matchLabels: {app: web}
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
