# An idle pod to run `enumreg admin` in. Whoever may exec into it is the operator.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: admin
spec:
  selector:
    matchLabels: {app: admin}
  template:
    metadata:
      labels: {app: admin}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 1
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: main
          image: enumreg:0.2.0
          command: [sleep, infinity]
          workingDir: /tmp
          env:
            - {name: ENUMREG_TLS_DIR, value: /etc/enumreg/identity}
            - {name: ENUMREG_TSIG_KEY_FILE, value: /etc/enumreg/tsig/tsig.key}
            - {name: ENUMREG_FRONTEND_ADDRESS, value: "epp-frontend:50051"}
            - {name: ENUMREG_VERIFIER_ADDRESS, value: "token-verifier:50051"}
            - {name: ENUMREG_POLICY_ADDRESS, value: "policy:50051"}
            - {name: ENUMREG_MESSAGING_ADDRESS, value: "messaging:50051"}
            - {name: ENUMREG_ZONE_ADDRESS, value: "zone:50051"}
          resources:
            requests: {cpu: 10m, memory: 32Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: identity, mountPath: /etc/enumreg/identity, readOnly: true}
            - {name: tsig-key, mountPath: /etc/enumreg/tsig, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - name: identity
          projected:
            sources:
              - secret: {name: grpc-trust}
              - secret:
                  name: operator-tls
                  items: [{key: tls.crt, path: tls.crt}, {key: tls.key, path: tls.key}]
        - name: tsig-key
          secret: {secretName: tsig-key}
        - name: scratch
          emptyDir: {}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: admin
spec:
  podSelector:
    matchLabels: {app: admin}
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector: {matchLabels: {tier: service}}
      ports: [port: 50051]
    - to:
        - podSelector: {matchLabels: {app: knot}}
      ports: [{port: 5353, protocol: UDP}, {port: 5353, protocol: TCP}]
