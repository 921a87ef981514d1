# Knot transfers the zones, signs them and answers the public.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: knot
spec:
  # A second one would sign with keys of its own. More name servers copy the signed zones instead.
  replicas: 1
  serviceName: knot
  selector:
    matchLabels: {app: knot}
  template:
    metadata:
      labels: {app: knot}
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
          image: cznic/knot:3.4
          command: [sh, /etc/knot/start/start-knot.sh]
          envFrom: [configMapRef: {name: dns}]
          env:
            - {name: TEMPLATE, value: /etc/knot/template/knot.conf}
            - {name: KEY_FILE, value: /etc/knot/tsig/tsig.key}
            - {name: MORE_KEYS_DIR, value: /etc/knot/keys}
            - {name: RUN_DIR, value: /rundir}
            - {name: STORAGE_DIR, value: /storage}
            - {name: LISTEN, value: "0.0.0.0:5353"}
            - {name: PRIMARY, value: "zone-transfers:5300"}
            - name: POD_IP
              valueFrom: {fieldRef: {fieldPath: status.podIP}}
          ports:
            - {name: dns-udp, containerPort: 5353, protocol: UDP}
            - {name: dns-tcp, containerPort: 5353, protocol: TCP}
          # Knot listens before it has a zone, and would answer SERVFAIL.
          readinessProbe:
            exec:
              command:
                - sh
                - -c
                - knotc -s "$RUN_DIR/knot.sock" zone-status +serial | grep -q 'serial. [0-9]'
            periodSeconds: 5
            timeoutSeconds: 5
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: start, mountPath: /etc/knot/start, readOnly: true}
            - {name: template, mountPath: /etc/knot/template, readOnly: true}
            - {name: tsig-key, mountPath: /etc/knot/tsig, readOnly: true}
            - {name: keys, mountPath: /etc/knot/keys, readOnly: true}
            - {name: run, mountPath: /rundir}
            # Knot compiles its configuration into a database there.
            - {name: scratch, mountPath: /tmp}
            - {name: storage, mountPath: /storage}
      volumes:
        - name: start
          configMap: {name: knot-start}
        - name: template
          configMap: {name: knot-template}
        - name: tsig-key
          secret: {secretName: tsig-key}
        - name: keys
          secret: {secretName: knot-keys, optional: true}
        - name: scratch
          emptyDir: {medium: Memory}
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
  name: knot
spec:
  clusterIP: None
  # NOTIFY must reach a Knot that is still waiting for its first zone.
  publishNotReadyAddresses: true
  selector: {app: knot}
  ports: [{name: dns-udp, port: 5353, protocol: UDP}]
---
apiVersion: v1
kind: Service
metadata:
  name: dns
spec:
  type: LoadBalancer
  externalTrafficPolicy: Local
  selector: {app: knot}
  ports:
    - {name: dns-udp, port: 53, targetPort: dns-udp, protocol: UDP}
    - {name: dns-tcp, port: 53, targetPort: dns-tcp, protocol: TCP}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: knot
spec:
  podSelector:
    matchLabels: {app: knot}
  policyTypes: [Ingress, Egress]
  ingress:
    - ports: [{port: 5353, protocol: UDP}, {port: 5353, protocol: TCP}]
  egress:
    - to:
        - podSelector: {matchLabels: {app: zone}}
      ports: [port: 5300]
