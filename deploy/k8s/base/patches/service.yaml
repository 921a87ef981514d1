# What the services' Deployments share.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: each
spec:
  # Callers must know a new replica before the old one goes. The cluster's DNS may keep an answer
  # for 30 s, and they ask it every two.
  minReadySeconds: 40
  strategy:
    rollingUpdate: {maxSurge: 1, maxUnavailable: 0}
  template:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # ENUMREG_DRAIN_SECONDS, then up to 15 s each for EPP commands and for RPCs.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - topologyKey: kubernetes.io/hostname
          maxSkew: 1
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {tier: service}
          matchLabelKeys: [pod-template-hash]
      containers:
        - name: main
          image: enumreg:0.2.0
          envFrom: [configMapRef: {name: settings}]
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
          # Over HTTP, since the kubelet's gRPC probe has no TLS.
          startupProbe:
            httpGet: {path: /livez, port: http}
            periodSeconds: 1
            failureThreshold: 120
          livenessProbe:
            httpGet: {path: /livez, port: http}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 2
            timeoutSeconds: 2
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: identity, mountPath: /etc/enumreg/identity, readOnly: true}
