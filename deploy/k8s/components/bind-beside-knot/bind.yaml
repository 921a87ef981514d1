apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: bind
spec:
  # A second one would have serials and signatures of its own. More servers copy the signed zones.
  replicas: 1
  serviceName: bind
  selector:
    matchLabels: {app: bind}
  template:
    metadata:
      labels: {app: bind}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 53
        runAsGroup: 53
        fsGroup: 53
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: main
          image: internetsystemsconsortium/bind9:9.18
          command: [sh, /etc/enumreg/start/start-bind.sh]
          envFrom: [configMapRef: {name: dns}]
          env:
            - {name: MAKE_KEYS, value: "no"}
            - {name: TEMPLATE, value: /etc/enumreg/template/named.conf}
            - {name: KEY_FILE, value: /etc/enumreg/tsig/tsig.key}
            - {name: MORE_KEYS_DIR, value: /etc/enumreg/keys}
            - {name: RUN_DIR, value: /rundir}
            - {name: STORAGE_DIR, value: /storage}
            - {name: PORT, value: "5353"}
            - {name: CONTROL_PORT, value: "9953"}
            - {name: PRIMARY, value: "zone-transfers:5300"}
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
          ports:
            - {name: dns-udp, containerPort: 5353, protocol: UDP}
            - {name: dns-tcp, containerPort: 5353, protocol: TCP}
          # During its first signing BIND serves a partly unsigned zone, which would not validate.
          readinessProbe:
            exec: {command: [sh, /etc/enumreg/start/is-signed.sh]}
            periodSeconds: 5
            timeoutSeconds: 10
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: start, mountPath: /etc/enumreg/start, readOnly: true}
            - {name: template, mountPath: /etc/enumreg/template, readOnly: true}
            - {name: tsig-key, mountPath: /etc/enumreg/tsig, readOnly: true}
            - {name: keys, mountPath: /etc/enumreg/keys, readOnly: true}
            - {name: run, mountPath: /rundir}
            - {name: storage, mountPath: /storage}
      volumes:
        - name: start
          configMap: {name: bind-start}
        - name: template
          configMap: {name: bind-template}
        - name: tsig-key
          secret: {secretName: tsig-key}
        - name: keys
          secret: {secretName: bind-keys, optional: true}
        - name: run
          emptyDir: {medium: Memory}
  volumeClaimTemplates:
    - metadata:
        name: storage
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 10Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: bind
spec:
  clusterIP: None
  # NOTIFY must reach a BIND that is still signing.
  publishNotReadyAddresses: true
  selector: {app: bind}
  ports: [{name: dns-udp, port: 5353, protocol: UDP}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bind
spec:
  podSelector:
    matchLabels: {app: bind}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 5353, protocol: UDP}, {port: 5353, protocol: TCP}]
  egress:
    - to:
        - podSelector: {matchLabels: {app: zone}}
      ports: [port: 5300]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: zone-and-bind
spec:
  podSelector:
    matchLabels: {app: zone}
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector: {matchLabels: {app: bind}}
      ports: [port: 5300]
  egress:
    - to:
        - podSelector: {matchLabels: {app: bind}}
      ports: [{port: 5353, protocol: UDP}]
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: admin-to-bind
spec:
  podSelector:
    matchLabels: {app: admin}
  policyTypes: [Egress]
  egress:
    - to:
        - podSelector: {matchLabels: {app: bind}}
      ports: [{port: 5353, protocol: UDP}, {port: 5353, protocol: TCP}]
