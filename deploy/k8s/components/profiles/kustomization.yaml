# Your own zones instead of the shipped ones. Generate a ConfigMap `profiles` from their TOML files,
# and list their apexes as ZONES in `dns`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
configMapGenerator:
  - name: settings
    behavior: merge
    literals: [ENUMREG_PROFILE_DIR=/etc/enumreg/profiles]
patches:
  # Web has this mount already.
  - target: {kind: Deployment, labelSelector: "tier=service,app!=web"}
    patch: |
      - op: add
        path: /spec/template/spec/volumes/-
        value: {name: profiles, configMap: {name: profiles}}
      - op: add
        path: /spec/template/spec/containers/0/volumeMounts/-
        value: {name: profiles, mountPath: /etc/enumreg/profiles, readOnly: true}
