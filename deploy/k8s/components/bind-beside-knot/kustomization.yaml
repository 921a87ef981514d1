# BIND signs the zones with Knot's keys, while Knot still answers the public: the first half of the
# move in docs/bind.md. Needs the secret `bind-keys`.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources: [bind.yaml, ../../../dns/bind-signer]
configMapGenerator:
  - name: bind-start
    files: [start-bind.sh, is-signed.sh]
patches:
  - patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: zone}
      spec:
        template:
          spec:
            containers:
              - name: main
                env: [{name: ENUMREG_DNS_NOTIFY_ADDRESSES, value: "knot:5353,bind:5353"}]
    target: {kind: Deployment, name: zone}
