# Each new pod brings its schema up to date. Pods that start together take turns.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: each
spec:
  template:
    spec:
      initContainers:
        - name: migrate
          image: enumreg:0.2.0
          envFrom: [configMapRef: {name: settings}]
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
