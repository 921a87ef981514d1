# BIND signs and answers in Knot's place, for large zones. If Knot has signed yours, follow
# docs/bind.md: on its own, this makes new keys, which the parent's DS does not name.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
components: [../bind-beside-knot]
patches:
  - target: {kind: Service, name: dns}
    patch: |
      - {op: replace, path: /spec/selector/app, value: bind}
  - target: {kind: Deployment, name: zone}
    patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: zone}
      spec:
        template:
          spec:
            containers:
              - name: main
                env: [{name: ENUMREG_DNS_NOTIFY_ADDRESSES, value: "bind:5353"}]
  - target: {kind: StatefulSet, name: bind}
    patch: |
      - {op: replace, path: /spec/template/spec/containers/0/env/0/value, value: "yes"}
  - target: {name: knot|knot-start|knot-template}
    patch: |
      $patch: delete
      apiVersion: v1
      kind: Each
      metadata: {name: each}
