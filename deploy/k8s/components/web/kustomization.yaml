# The JSON API, RDAP and the console, over HTTPS. Needs cert-manager; your overlay sets the name and
# the issuer of the Certificate `site`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [service, certificates.yaml, network-policy.yaml]
patches:
  - target: {kind: Deployment, name: admin}
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: {name: ENUMREG_WEB_ADDRESS, value: "web:50051"}
