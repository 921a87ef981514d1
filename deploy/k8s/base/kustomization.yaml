# The registry without its PostgreSQL and its certificates, which an overlay adds.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: enumreg

resources:
  - namespace.yaml
  - epp-frontend.yaml
  - token-verifier.yaml
  - policy.yaml
  - messaging.yaml
  - zone.yaml
  - admin.yaml
  - knot.yaml
  - valkey.yaml
  - otel-collector.yaml
  - ../../dns

components: [patches]

configMapGenerator:
  # For all services; each reads the settings that it knows.
  - name: settings
    literals:
      - ENUMREG_GRPC_ADDRESS=0.0.0.0:50051
      - ENUMREG_HTTP_ADDRESS=0.0.0.0:8080
      - ENUMREG_TLS_DIR=/etc/enumreg/identity
      - ENUMREG_DRAIN_SECONDS=10
      - OTEL_EXPORTER_OTLP_ENDPOINT=http://otel-collector:4317
      - OTEL_TRACES_SAMPLER=parentbased_traceidratio
      - OTEL_TRACES_SAMPLER_ARG=0.01
  - name: dns
    literals:
      - ZONES=1.3.e164.arpa,4.4.e164.arpa
      # Transfers also need the TSIG key, and a network policy that lets them through.
      - POD_NETWORKS=10.0.0.0/8,100.64.0.0/10,172.16.0.0/12,192.168.0.0/16
  - name: knot-start
    files: [start-knot.sh]
  - name: otel-collector
    files: [collector.yaml]
  - name: database-roles
    files: [roles.sql]
    # CloudNativePG refers to it in a field that Kustomize does not know.
    options: {disableNameSuffixHash: true}
